"""The table of measures and their methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats import differences, exact, odds, ratios, score_differences, weighted
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables

Formula = Callable[[Tables, float], Estimate]
SCORE = "miettinen-nurminen"


@dataclass(frozen=True)
class Method:
    name: str
    fit: Formula
    wald: bool = True  # a zero cell spoils its limits, so it takes a correction or score limits
    averages: bool = False  # it pools the strata's own estimates, so corrections reach the pool
    arm_by_arm: bool = False  # its variance adds up each arm's own, so it needs arms of some size
    exact: bool = False


@dataclass(frozen=True)
class Measure:
    name: str
    timed: bool
    is_ratio: bool
    informs: Callable[[Tables], Bools]
    pooled: Callable[[Tables], Floats]
    per_stratum: Callable[[Tables], tuple[Floats, Floats]]  # in logs for a ratio; with variance
    fitted: Callable[[Tables, Floats], Tables]  # the likeliest tables at a given effect
    # What one more case does to a stratum's estimate, from an arm's cases, non-cases and size.
    step: Callable[[Floats, Floats, Floats], Floats]
    score: Formula  # limits that exist at the boundary
    own_methods: tuple[Method, ...]

    @property
    def methods(self) -> dict[str, Method]:
        fit = partial(weighted.inverse_variance, self.per_stratum, self.is_ratio)
        shared = Method("inverse-variance", fit, averages=True)
        return {method.name: method for method in (*self.own_methods, shared)}

    @property
    def standardized_methods(self) -> dict[str, Method]:
        fit = weighted.standardized_ratio if self.is_ratio else weighted.standardized_difference
        # Score limits borrow a small arm's variance from one common effect, which a standard is
        # meant to do without. So they too are doubtful where the standard leans on such arms.
        score = replace(self.methods[SCORE], name=f"standardized-{SCORE}", arm_by_arm=True)
        return {"wald": Method("standardized", fit, arm_by_arm=True), SCORE: score}

    @property
    def null(self) -> float:
        return float(self.is_ratio)

    def link(self, effect: Floats) -> Floats:
        """The effect on the scale of its standard error: in logarithms for a ratio."""
        return np.log(effect) if self.is_ratio else effect

    def is_broken(self, t: Tables) -> Bools:
        """Whether a zero leaves an informative table without a Wald estimate and variance."""
        variance = self.per_stratum(t)[1]
        return ~((variance > 0) & (variance < float("inf")))


def _ratio(name: str, timed: bool, *methods: Method) -> Measure:
    return Measure(
        name,
        timed,
        is_ratio=True,
        informs=lambda t: t.has_both_arms & (t.m1 > 0),
        pooled=ratios.pooled,
        per_stratum=ratios.per_stratum,
        fitted=ratios.fitted,
        step=lambda cases, others, n: 1 / cases,
        score=ratios.score,
        own_methods=(
            Method("mh", ratios.mantel_haenszel),
            *methods,
            Method(SCORE, ratios.miettinen_nurminen, wald=False),
        ),
    )


def _difference(name: str, timed: bool, *methods: Method) -> Measure:
    return Measure(
        name,
        timed,
        is_ratio=False,
        informs=lambda t: t.has_both_arms,
        pooled=differences.pooled,
        per_stratum=differences.per_stratum,
        fitted=score_differences.fitted,
        step=lambda cases, others, n: 1 / n,
        score=score_differences.score,
        own_methods=(*methods, Method(SCORE, score_differences.score, wald=False)),
    )


OWN_SHARE = {"exact": 1.0, "mid-p": 0.5}  # of the observed outcome's probability, in a tail
_EXACT = [
    Method(name, partial(exact.estimate, share), wald=False, exact=True)
    for name, share in OWN_SHARE.items()
]

ODDS_RATIO = Measure(
    "odds_ratio",
    timed=False,
    is_ratio=True,
    informs=lambda t: t.can_vary,
    pooled=odds.pooled,
    per_stratum=odds.per_stratum,
    fitted=odds.fitted,
    step=lambda cases, others, n: 1 / cases + 1 / others,
    score=odds.score,
    own_methods=(
        Method("mh", odds.mantel_haenszel),
        *_EXACT,
        Method("peto", odds.peto, wald=False),
    ),
)
RISK_RATIO = _ratio("risk_ratio", False)
RISK_DIFFERENCE = _difference(
    "risk_difference",
    False,
    Method("mh", differences.sato),
    Method("greenland-robins", differences.greenland_robins, arm_by_arm=True),
    Method("klingenberg", differences.klingenberg, wald=False),
    Method("newcombe", differences.newcombe, wald=False),
)
RATE_RATIO = _ratio("rate_ratio", True, *_EXACT)
RATE_DIFFERENCE = _difference("rate_difference", True, Method("mh", differences.greenland_robins))

MEASURES = {
    measure.name: measure
    for measure in (ODDS_RATIO, RISK_RATIO, RISK_DIFFERENCE, RATE_RATIO, RATE_DIFFERENCE)
}
# A hazard ratio's formulas are the risk ratio's, over risk sets. Its strata hold cases and time.
HAZARD_RATIO = replace(RATE_RATIO, name="hazard_ratio", own_methods=(RISK_RATIO.methods["mh"],))
