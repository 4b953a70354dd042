"""Say in plain sentences what an analysis shows, and no more than it shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._errors import counted, listing, show
from pandas_mh._present import formatting, lines
from pandas_mh._present.frames import Part
from pandas_mh._stats import association
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.request import Request

MOST_DESCRIBED = 10  # analyses
_NOTABLE_CHANGE = 0.1  # the customary change-in-estimate threshold


@dataclass(frozen=True)
class Results:
    estimates: Part
    tests: Part
    confounding: Part
    verdicts: Part
    request: Request
    audit: Audit
    lead: Measure
    level: float

    def name(self, measure: str) -> str:
        name = formatting.measure_name(measure)
        return (
            name.replace("risk", "prevalence") if self.request.design == "cross-sectional" else name
        )

    def foremost(self, most: int) -> Ints:
        """Positions of the analyses to show, led by those whose strata differ."""
        differ = (self.verdicts.frame["homogeneity"] == "differ").to_numpy()
        return np.argsort(~differ, kind="stable")[:most]


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


class Analysis:
    """One analysis's rows of each frame."""

    def __init__(self, results: Results, position: int) -> None:
        self.results, self.name = results, results.name(results.lead.name)
        self.verdict = results.verdicts.frame.iloc[position]
        self.confounding = results.confounding.frame.iloc[position]
        order = results.verdicts.order[position]
        self.rows, self.tests = (
            part.frame.iloc[slice(*np.searchsorted(part.order, [order, order + 1]))]
            for part in (results.estimates, results.tests)
        )
        self.association = self.tests.iloc[0]
        self.exact = self.rows.iloc[-1] if self.rows["method"].iloc[-1] == "exact" else None
        self.leading = self.rows[
            (self.rows["measure"] == results.lead.name) & (self.rows["method"] != "exact")
        ]
        self.strata, self.crude, self.pooled = (
            self.leading.iloc[:-2],
            self.leading.iloc[-2],
            self.leading.iloc[-1],
        )

        groups = list(results.verdicts.frame.columns).index("p_homogeneity")
        keys = list(self.rows.columns[: list(self.rows.columns).index("scope")])
        self.keys = keys[groups:]
        named = (lines.key_words(key, self.rows[key].iloc[0]) for key in keys[:groups])
        self.title = ", ".join(filter(None, named))
        self.sizes = self.strata.filter(regex="^(un)?exposed_(non)?cases$").to_numpy().sum(axis=1)
        self.informs = self.strata["estimate"].notna().to_numpy()

    def _interval(self, row: "pd.Series[Any]") -> str:
        numbers = (row["estimate"], row["conf_low"], row["conf_high"])
        text = formatting.interval(*numbers, "difference" not in row["measure"])
        return text.replace("(", f"({100 * self.results.level:.10g}% CI ")

    def _number(self, x: float) -> str:
        return formatting.number(x, 2 if self.results.lead.is_ratio else 3)

    def _stratum(self, position: int) -> str:
        label = ", ".join(
            f"{key} {formatting.label(self.strata[key].iloc[position])}" for key in self.keys
        )
        return f"{self._interval(self.strata.iloc[position])} for {lines.one_line(label)}"

    @property
    def is_small_sets(self) -> bool:
        """Whether there are many strata, and most people are in tiny ones."""
        tiny = self.sizes[self.sizes <= 10].sum() > 0.75 * self.sizes.sum()
        return len(self.sizes) >= 10 and not self.results.lead.timed and tiny

    def sentences(self) -> Iterator[str]:
        if math.isnan(self.pooled["estimate"]):
            if "constant column" in self.pooled["note"] or "all missing" in self.pooled["note"]:
                found = "no" if "all missing" in self.pooled["note"] else "only 1"
                yield f"The {self.name} cannot be estimated, as the column has {found} value."
                return
            need = "both arms" + (" and a case" if self.results.lead.is_ratio else "")
            need = "both arms, a case and a non-case" if self.results.lead is ODDS_RATIO else need
            yield (
                f"The {self.name} cannot be estimated, and homogeneity could not be tested: none "
                f"of {counted(len(self.strata), 'stratum', 'strata')} has {need}."
            )
            return
        if self.verdict["homogeneity"] == "differ":
            yield from self._differences()
        else:
            yield self._estimate()
            yield self._homogeneity()
        yield from self._sparseness()
        if self.keys:
            yield from self._adjustment()
            yield from self._information()

    def _differences(self) -> Iterator[str]:
        # The strata that are most surely low and high, rather than the noisiest ones.
        low, high = (np.nanargmin(self.strata["conf_high"]), np.nanargmax(self.strata["conf_low"]))
        estimates = self.strata["estimate"].to_numpy()
        if not estimates[low] < estimates[high]:
            low, high = np.nanargmin(estimates), np.nanargmax(estimates)
        opposite = ", in opposite directions" if "opposite" in self.pooled["note"] else ""
        yield (
            f"The {self.name} differs between strata{opposite} (homogeneity "
            f"{_p(self.verdict['p_homogeneity'])}): it is {self._stratum(int(low))}, but "
            f"{self._stratum(int(high))}."
        )
        advice = "Report the strata separately"
        if self.is_small_sets:
            advice = "These strata are too small to read one by one, so compare groups of them"
        elif self.results.lead is not ODDS_RATIO:
            advice += ", or standardise to a stated population"
        yield (
            f"Do not rely on one pooled figure: the pooled {self.name} of "
            f"{self._interval(self.pooled)} averages over that difference. {advice}."
        )

    def _estimate(self) -> str:
        adjusted = listing(lines.one_line(str(key)) for key in self.keys)
        opening = f"Adjusted for {adjusted}, the" if self.keys else "With no strata, the unadjusted"
        if self.keys and len(self.strata) == 1:
            opening = "In the only stratum, the"
        p = self.association["p_value"]
        test = "" if math.isnan(p) else f", with Mantel-Haenszel {_p(p)}"
        text = f"{opening} {self.name} is {self._interval(self.pooled)}{test}"
        null = float(self.results.lead.is_ratio)
        holds_null = self.pooled["conf_low"] <= null <= self.pooled["conf_high"]
        if not math.isnan(p) and holds_null == (p < 1 - self.results.level):
            text += "; the limits and the test disagree, as their approximations differ"
        elif holds_null:
            text += "; the data are compatible with no association, and with the whole interval"
        return f"{text}."

    def _homogeneity(self) -> str:
        note, strata = (
            self.verdict["note"],
            counted(self.informs.sum(), "informative stratum", "informative strata"),
        )
        if self.verdict["homogeneity"] == "no evidence":
            scope = ", on those large enough for it" if "left out" in note else ""
            return (
                f"The homogeneity test did not detect variation in the {self.name} over the "
                f"{strata} ({_p(self.verdict['p_homogeneity'])}{scope}). Such tests have little "
                "power, so real variation is not ruled out."
            )
        reason = f"the {strata} are pairs, which cannot show it"
        if self.informs.sum() < 2:
            reason = f"there is only {strata}"
        elif "thin" in note:
            reason = f"the {strata} are too thin"
        elif "zero cell" in note:
            reason = f"the same zero runs through the {strata}"
        return f"Homogeneity of the {self.name} could not be tested: {reason}."

    def _sparseness(self) -> Iterator[str]:
        if "sparse" not in self.pooled["note"]:
            return
        criterion = math.floor(100 * self.verdict["mantel_fleiss"] + 1e-6) / 100  # never up to 5
        text = (
            f"The data are sparse: the Mantel-Fleiss criterion is {criterion:.2f}, under "
            f"{association.SPARSE_BELOW}, so large-sample limits and p-values are doubtful."
        )
        if self.exact is not None:
            name = self.results.name(self.exact["measure"])
            text += (
                f" The exact {name} is {self._interval(self.exact)}, with "
                f"{_p(self.exact['p_value'])} by doubling the smaller tail."
            )
        elif self.verdict["mantel_fleiss"] > 0:
            text += " An exact analysis of so much data is past the limit."
        yield text

    def _adjustment(self) -> Iterator[str]:
        row, lead = self.confounding, self.results.lead
        if self.is_small_sets:
            # The sets with both arms are selected by exposure, so their crude figure would mislead.
            if math.isfinite(self.crude["estimate"]):
                yield (
                    f"The crude {self.name} of {self._number(self.crude['estimate'])} ignores the "
                    "sets, which can bias it; the pooled one compares within them."
                )
            return
        if "left out" in row["note"] and not math.isnan(self.crude["estimate"]):
            people = counted(row["n_excluded"], "person", "people")
            yield (
                f"The crude {self.name} of everyone is {self._number(self.crude['estimate'])}. It "
                f"takes in {'follow-up' if lead.timed else people} from strata with one arm, "
                "which offer no comparison and can confound it."
            )
        if len(self.strata) < 2 or not math.isfinite(row["crude"] + row["pooled"]):
            return
        if lead.is_ratio and not row["crude"] * row["pooled"] > 0:
            return
        marginal = not math.isnan(row["standardized"])
        adjusted = row["standardized"] if marginal else row["pooled"]
        crude, pooled, against = map(self._number, (row["crude"], row["pooled"], adjusted))
        opening = "In the strata with both arms, the" if "left out" in row["note"] else "The"
        basis = "standardised to everyone" if marginal else "pooled"
        text = f"{opening} crude {self.name} is {crude}, against {against} when {basis}"
        factor = lines.one_line(listing(map(str, self.keys)))
        gap = abs(row["crude"] - adjusted)
        size = f"{gap / abs(adjusted):.0%}" if lead.is_ratio else self._number(gap)
        # A tenth of a difference near 0 is nothing, so it is also set against the uncertainty.
        floor = 0 if lead.is_ratio else self.pooled["conf_high"] - self.pooled["conf_low"]
        if gap <= _NOTABLE_CHANGE * max(abs(adjusted), floor):
            yield f"{text}: a gap of {size}, which gives little sign of confounding by {factor}."
        elif "sparse" in self.pooled["note"]:
            yield f"{text}: a gap of {size}, on data too sparse to tell confounding from chance."
        elif self.results.request.design == "trial":
            yield f"{text}: a gap of {size}, which suggests confounding: {factor} is unbalanced."
        else:
            also = "" if marginal else ", though part of it may be non-collapsibility"
            yield f"{text}: a gap of {size}, which suggests confounding by {factor}{also}."
        if (
            abs(row["noncollapsibility"] - 1) > _NOTABLE_CHANGE / 2
            and self.verdict["homogeneity"] != "differ"
        ):
            yield (
                f"The standardised odds ratio ({against}) and the pooled one ({pooled}) differ by "
                "non-collapsibility, a property of odds ratios that is no bias."
            )

    def _information(self) -> Iterator[str]:
        used, total = int(self.informs.sum()), len(self.informs)
        inform = "informs" if used == 1 else "inform"
        if self.is_small_sets:
            yield (
                f"The strata are small sets, as in a matched study (median size "
                f"{np.median(self.sizes):g}); {used:,} of the {total:,} {inform} the {self.name}."
            )
        elif used < total:
            yield (
                f"Of {total:,} strata, {used:,} {inform} the {self.name}; the others lack an arm "
                "or an outcome."
            )

    def who(self) -> str:
        row, arms = self.pooled, []
        for arm in ("exposed", "unexposed"):
            cases = row[f"{arm}_cases"]
            if self.results.lead.timed:
                time = row[f"{arm}_time"]
                style = ",.0f" if time >= 1000 else ".4g"
                arms.append(f"{cases:,} {arm} (follow-up time {time:{style}})")
            else:
                arms.append(f"{cases + row[f'{arm}_noncases']:,} {arm} ({counted(cases, 'case')})")
        unit = ("allele", "alleles") if self.results.request.ploidy == 2 else ("person", "people")
        unit = ("case", "cases") if self.results.lead.timed else unit
        return (
            f"The analysis covers {counted(self.sizes.sum(), *unit)} in "
            f"{counted(len(self.strata), 'stratum', 'strata')}: {listing(arms)}."
        )

    def titled(self, sentence: str) -> str:
        return f"[{self.title}] {sentence}" if self.title else sentence


def conclusions(results: Results, described: list[Analysis]) -> list[str]:
    verdicts = results.verdicts.frame["homogeneity"].value_counts()
    total, sentences = int(verdicts.sum()), []
    if total > 1:
        rest = f" Only {len(described)} are described here; the frames hold all." * (
            total > len(described)
        )
        sentences.append(
            f"Of {total:,} analyses, the strata differ in {verdicts.get('differ', 0):,}, and "
            f"homogeneity could not be tested in {verdicts.get('untested', 0):,}. No p-value is "
            f"adjusted for the number of analyses.{rest}"
        )
    return sentences + [each.titled(text) for each in described for text in each.sentences()]


def sample(results: Results, described: list[Analysis]) -> list[str]:
    """Who was analysed, and who was left out."""
    audit = results.audit
    sentences = [each.titled(each.who()) for each in described]
    if audit.missing:
        sentences.append(audit.left_out())
    if audit.unnamed:
        counts = (f"{counted(n, 'row')} of {show(name)}" for name, n in audit.unnamed.items())
        sentences.append(
            f"Left out for a value named on neither side: {listing(counts, len(audit.unnamed))}."
        )
    if not audit.missing and not audit.unnamed:
        rows = f"None of the {counted(audit.rows, 'row')} was"
        sentences.append(f"{'The one row was not' if audit.rows == 1 else rows} left out.")
    return sentences + [f"Warning: {message}" for message in audit.cautions.values()]
