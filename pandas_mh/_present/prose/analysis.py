"""A report's frames, and one analysis's rows of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import counted, listing
from pandas_mh._input.request import Request
from pandas_mh._present import formatting, lines, reading
from pandas_mh._present.frames import Part
from pandas_mh._present.look import Look, is_ratio, measure_name
from pandas_mh._stats import flags
from pandas_mh._stats.measures import Measure
from pandas_mh._stratify.labels import Labels

_METHODS = {"miettinen-nurminen": "Miettinen-Nurminen", "cox": "Cox"}
MOST_STRATA = 20  # listed for one analysis
MOST_WITH_STRATA = 4  # with more analyses than this, each gets only its pooled line


@dataclass(frozen=True)
class Results:
    estimates: Part
    tests: Part
    confounding: Part
    verdicts: Part
    judgements: Part  # each analysis's grounds for its verdicts, with its pooled row's flags
    request: Request
    audit: Audit
    measures: list[Measure]  # the leading one comes first
    level: float
    look: Look
    labels: Labels  # of one part of the call
    arms: tuple[str, str] | None  # their names, if the user gave them
    remedies: Part | None = None  # pooled rows of the leading measure, where its own are doubtful
    conventional: Part | None = None  # the test of homogeneity that other tools print

    @property
    def lead(self) -> Measure:
        return self.measures[0]

    def name(self, measure: str) -> str:
        return measure_name(measure, self.request.design)

    @property
    def unit(self) -> tuple[str, str]:
        """What is counted. A row is a person only if the user says so, as a count does."""
        if self.request.ploidy == 2:
            return "allele", "alleles"
        if not self._has_counts:
            return "record", "records"
        # A cluster, a row of events, or several spans of follow-up may be those of one person.
        may_repeat = "cluster" in self.request.sampling or self.adds_up_events or self.request.dates
        return ("observation", "observations") if may_repeat else ("person", "people")

    @cached_property
    def adds_up_events(self) -> bool:
        """Whether the arms of strata have several rows each, and not just a merged arm or two."""
        audit, frame = self.audit, self.estimates.frame
        strata = (frame["scope"] == "stratum").sum() / len(self.measures)
        # The levels of reference= share their unexposed arm.
        levels = frame["level"].nunique() if "reference" in self.request.named else 1
        rows = audit.rows * max(len(self.request.exposures), 1)  # a scan reads each row again
        rows -= (audit.incomplete or 0) + sum(audit.unnamed.values())
        return bool(not self.request.outcomes and rows > 1.5 * (strata + strata / max(levels, 1)))

    @property
    def unit_of_sizes(self) -> tuple[str, str]:
        return ("case", "cases") if self.lead.timed else self.unit

    @property
    def _has_counts(self) -> bool:
        return "count" in self.request.amounts or not self.request.outcomes

    def rows(self, count: float) -> str:
        """In a paper, a reader would take plain "rows" for people."""
        return counted(count, "row") + " of counts" * self._has_counts

    @cached_property
    def p_values(self) -> Floats:
        """Of each analysis's association: the exact one, where sparse data have that."""
        pooled = self.estimates.frame["scope"] == "pooled"
        is_exact = self.estimates.frame["method"] == "exact"
        chosen = pooled & (is_exact | (self.estimates.frame["measure"] == self.lead.name))
        p_values = self.estimates.frame["p_value"][chosen]
        return p_values.groupby(self.estimates.order[chosen]).last().to_numpy()

    @cached_property
    def stand_out(self) -> Bools:
        """In a scan, the associations that Bonferroni's correction leaves standing."""
        tested = np.count_nonzero(~np.isnan(self.p_values))
        return (self.p_values * tested < 1 - self.level) & bool(self.request.scanned)

    def foremost(self, most: int) -> Ints:
        """The analyses to show, led by those that stand out and those whose strata differ."""
        differ = (self.verdicts.frame["homogeneity"] == "differ").to_numpy()
        rank = self.p_values if self.request.scanned else np.zeros(len(differ))
        return np.lexsort((rank, ~differ & ~self.stand_out, ~self.stand_out))[:most]


class Analysis:
    """One analysis's rows of each frame, and its figures as text."""

    def __init__(self, results: Results, position: int) -> None:
        self.results, self.lead, self.name = results, results.lead, results.name(results.lead.name)
        self.verdict, self.confounding, self.judgement = (
            part.frame.iloc[position]
            for part in (results.verdicts, results.confounding, results.judgements)
        )
        order = results.verdicts.order[position]
        self.flags = int(results.judgements.flags[position])  # of the pooled row
        self.test_flags = int(results.verdicts.flags[position])  # of the test of homogeneity

        def own(part: Part) -> pd.DataFrame:
            return part.frame.iloc[slice(*np.searchsorted(part.order, [order, order + 1]))]

        self.rows, self.tests = own(results.estimates), own(results.tests)
        self.association = self.tests.iloc[0]
        is_exact, is_lead = self.rows["method"] == "exact", self.rows["measure"] == self.lead.name
        self.exact = self.rows.iloc[-1] if is_exact.any() else None
        self.leading = self.rows[is_lead & ~is_exact]
        self.others = self.rows[~is_lead & ~is_exact & (self.rows["scope"] == "pooled")]
        self.strata = self.leading.iloc[:-2]
        self.crude, self.pooled = self.leading.iloc[-2], self.leading.iloc[-1]
        # Where the usual row is doubtful: one of the leading measure whose limits hold.
        self.remedy, self.remedy_flags = self.rows[is_lead & is_exact], 0
        # At a ratio of 0 or infinity, Cox's method falls back on the same score limits.
        if (
            self.remedy.empty
            and results.remedies
            and ((sound := own(results.remedies))["method"] != "score").any()
        ):
            figures = sound[["estimate", "conf_low", "conf_high", "std_error", "method", "note"]]
            self.remedy = self.leading.iloc[-1:].assign(**dict(figures.iloc[0]))
            self.remedy_flags = int(results.remedies.flags[sound.index[0]])
        self.position = position
        self.cells = "cases" if self.lead.timed else "cases or non-cases"  # that may be too few
        self.stands_out, self.p_value = results.stand_out[position], results.p_values[position]

        groups = list(results.verdicts.frame.columns).index("p_homogeneity")
        keys = list(self.rows.columns[: list(self.rows.columns).index("scope")])
        self.keys = keys[groups:]
        named = (lines.key_words(key, self.rows[key].iloc[0]) for key in keys[:groups])
        self.title = ", ".join(filter(None, named))
        self.key_names = [
            "the condition on " * (("strata", key) in results.audit.conditions)
            + "a part of " * (reading.key_name(key).rstrip("_") in results.audit.parts_of_dates)
            + reading.key_name(key)
            for key in self.keys
        ]
        self.factors = listing(map(lines.one_line, self.key_names))
        self.sizes = self.strata.filter(regex="^(un)?exposed_(non)?cases$").to_numpy().sum(axis=1)
        # A table of frequencies may list strata that hold nobody.
        self.occupied = int(self.strata.filter(regex="^(un)?exposed_").to_numpy().any(axis=1).sum())
        self.informs = self.strata["estimate"].notna().to_numpy()
        self.is_small_sets = bool(self.judgement["in_small_sets"])

    @property
    def listed(self) -> pd.DataFrame:
        """The strata that the report prints: all, the largest, or none."""
        if not self.keys or len(self.results.verdicts.frame) > MOST_WITH_STRATA:
            return self.strata.iloc[:0]
        if len(self.strata) <= MOST_STRATA:
            return self.strata
        # Not by weight, which is 0 where only the exposed have cases.
        largest = np.lexsort((-self.sizes, ~self.informs))
        return self.strata.iloc[np.sort(largest[: 0 if self.is_small_sets else MOST_STRATA])]

    @property
    def quoted(self) -> "pd.Series[Any]":
        """The pooled row that the findings quote."""
        return self.pooled if self.remedy.empty else self.remedy.iloc[0]

    def interval(self, row: "pd.Series[Any]") -> str:
        look, measure = self.results.look, row["measure"]
        estimate, low, high = (
            look.scale(measure) * row[x] for x in ("estimate", "conf_low", "conf_high")
        )
        # A limit that rounds to 1 would hide on which side of no effect it lies.
        gap = (
            min((abs(x - 1) for x in (low, high) if x != 1), default=1) if is_ratio(measure) else 1
        )
        digits = 2 + int(gap < 0.005) + int(gap < 0.0005)
        text = formatting.interval(estimate, low, high, is_ratio(measure), digits)
        figure, _, limits = text.partition(" (")
        return figure + self._unit(measure) + (limits and f" ({look.limits} {limits}")

    def _unit(self, measure: str) -> str:
        unit = self.results.look.unit(measure)
        return " percentage points" if unit == "%" else unit and f" {unit}"

    @property
    def shows_effect(self) -> bool:
        """Whether the quoted limits leave out no effect."""
        row, null = self.quoted, self.lead.null
        return bool(row["conf_low"] > null or row["conf_high"] < null)

    @property
    def disagrees(self) -> bool:
        """Whether the quoted limits show an effect and their test does not, or the reverse."""
        p, low = self.quoted["p_value"], self.quoted["conf_low"]
        return not np.isnan(p + low) and self.shows_effect != (p < 1 - self.results.level)

    def pooled_interval(self) -> str:
        """With the name of its method, if that is not the usual one."""
        text, method = self.interval(self.quoted), self.quoted["method"]
        return (
            text if self.remedy.empty else text.replace(")", f", {_METHODS.get(method, method)})")
        )

    def numbers(self, *figures: float) -> list[str]:
        """Figures of the leading measure. Differences share the decimals that the largest needs."""
        scaled = [self.results.look.scale(self.lead.name) * x for x in figures]
        if self.lead.is_ratio:
            return [
                formatting.number(x, 2 + int(0 < x < 0.0995) + int(0 < x < 0.00995)) for x in scaled
            ]
        decimals = len(formatting.difference(max(map(abs, scaled))).partition(".")[2])
        texts = (formatting.fixed(x, decimals) for x in scaled)
        return [text and text + self._unit(self.lead.name) for text in texts]

    def stratum(self, position: int) -> str:
        values = (formatting.label(self.strata[key].iloc[position]) for key in self.keys)
        label = " and ".join(
            value if value.casefold().startswith(f"{name.casefold()} ") else f"{name} = {value}"
            for name, value in zip(self.key_names, values, strict=True)
        )
        is_sparse = self.results.estimates.flags[self.strata.index[position]] & flags.SPARSE
        text = f"{self.interval(self.strata.iloc[position])} for {lines.one_line(label)}"
        return f"{text}, on sparse data" if is_sparse else text

    def titled(self, sentence: str) -> str:
        return f"[{self.title}] {sentence}" if self.title else sentence


def p_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {formatting.p_value(p)}"
