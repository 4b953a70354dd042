"""A report's frames, and one analysis's rows of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._audit import Audit
from pandas_mh._input.request import Request
from pandas_mh._present import formatting, lines
from pandas_mh._present.frames import Part
from pandas_mh._present.look import Look, is_ratio, measure_name
from pandas_mh._stats.measures import Measure


@dataclass(frozen=True)
class Results:
    estimates: Part
    tests: Part
    confounding: Part
    verdicts: Part
    judgements: Part  # each analysis's grounds for its verdicts, with its pooled row's flags
    request: Request
    audit: Audit
    lead: Measure
    level: float
    look: Look
    remedies: Part | None = None  # of the leading measure, where its own are doubtful

    def name(self, measure: str) -> str:
        name = measure_name(measure)
        return (
            name.replace("risk", "prevalence") if self.request.design == "cross-sectional" else name
        )

    def foremost(self, most: int) -> Ints:
        """Positions of the analyses to show, led by those whose strata differ."""
        differ = (self.verdicts.frame["homogeneity"] == "differ").to_numpy()
        return np.argsort(~differ, kind="stable")[:most]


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
        # On sparse data: a row of the leading measure whose limits hold.
        self.remedy = self.rows[is_lead & is_exact]
        if self.remedy.empty and results.remedies and len(score := own(results.remedies)):
            figures = score[["conf_low", "conf_high", "std_error", "method"]].iloc[0]
            self.remedy = self.leading.iloc[-1:].assign(**dict(figures))

        groups = list(results.verdicts.frame.columns).index("p_homogeneity")
        keys = list(self.rows.columns[: list(self.rows.columns).index("scope")])
        self.keys = keys[groups:]
        named = (lines.key_words(key, self.rows[key].iloc[0]) for key in keys[:groups])
        self.title = ", ".join(filter(None, named))
        self.sizes = self.strata.filter(regex="^(un)?exposed_(non)?cases$").to_numpy().sum(axis=1)
        self.informs = self.strata["estimate"].notna().to_numpy()
        self.is_small_sets = bool(self.judgement["in_small_sets"])

    @property
    def quoted(self) -> "pd.Series[Any]":
        """The pooled row that the findings quote."""
        return self.pooled if self.remedy.empty else self.remedy.iloc[0]

    def interval(self, row: "pd.Series[Any]") -> str:
        look, measure = self.results.look, row["measure"]
        estimate, low, high = (
            look.scale(measure) * row[x] for x in ("estimate", "conf_low", "conf_high")
        )
        figure, _, limits = formatting.interval(estimate, low, high, is_ratio(measure)).partition(
            " ("
        )
        return figure + self._unit(measure) + (limits and f" ({look.limits} {limits}")

    def _unit(self, measure: str) -> str:
        unit = self.results.look.unit(measure)
        return " percentage points" if unit == "%" else unit and f" {unit}"

    def pooled_interval(self) -> str:
        """With the name of its method, if that is not the usual one."""
        text = self.interval(self.quoted)
        if self.remedy.empty:
            return text
        return text.replace(
            ")", f", {self.quoted['method'].replace('miettinen-n', 'Miettinen-N')})"
        )

    def number(self, x: float) -> str:
        scale = self.results.look.scale(self.lead.name)
        digits = 2 if self.lead.is_ratio or scale != 1 else 3
        return formatting.number(scale * x, digits) + self._unit(self.lead.name)

    def stratum(self, position: int) -> str:
        label = " and ".join(
            f"{key} {formatting.label(self.strata[key].iloc[position])}" for key in self.keys
        )
        return f"{self.interval(self.strata.iloc[position])} for {lines.one_line(label)}"

    def titled(self, sentence: str) -> str:
        return f"[{self.title}] {sentence}" if self.title else sentence


def p_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
