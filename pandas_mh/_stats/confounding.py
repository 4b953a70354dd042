"""Split the gap between a crude and a pooled estimate, and judge what it shows."""

from dataclasses import dataclass, replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import association
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.results import ALPHA, critical_value
from pandas_mh._stats.tables import Tables

NOTABLE_CHANGE = 0.1  # the customary change-in-estimate threshold
VERDICTS = ("untested", "little change", "inconclusive", "confounded")
_Z = critical_value(1 - ALPHA)


def _marginal(t: Tables, measure: Measure) -> Floats:
    """The measure of the arms' weighted risks or rates."""
    if measure is not ODDS_RATIO:
        return measure.pooled(t)
    a, b = t.total(t.weight * t.a / t.n1), t.total(t.weight * t.b / t.n1)
    c, d = t.total(t.weight * t.c / t.n0), t.total(t.weight * t.d / t.n0)
    return a * d / (b * c)


def _without_rounding(x: Floats, y: Floats) -> Floats:
    """``x``, or ``y`` where only rounding parts them, so that no gap is exactly none."""
    return np.where(np.isclose(x, y, rtol=1e-13, atol=0), y, x)


def decompose(t: Tables, measure: Measure, has_marginal: bool) -> dict[str, Floats]:
    """``t.standard`` is everyone in each stratum."""
    everyone = t.where(t.has_both_arms)
    t = replace(everyone, standard=None)
    empty = np.full(t.size, np.nan)
    crude = measure.pooled(t.collapsed())
    standardized = _without_rounding(_marginal(everyone, measure), crude) if has_marginal else empty
    pooled = _without_rounding(_without_rounding(measure.pooled(t), standardized), crude)
    return {
        "crude": crude,
        "standardized": standardized,
        "pooled": pooled,
        "change": crude / pooled - 1,
        "confounding": crude / standardized if measure.is_ratio else crude - standardized,
        "noncollapsibility": standardized / pooled if measure is ODDS_RATIO else empty,
    }


@dataclass(frozen=True)
class Judgement:
    """What adjustment does to each analysis's estimate."""

    verdict: Ints  # a position in VERDICTS
    adjusted: Floats  # what the crude estimate is held against
    is_large: Bools
    reverses: Bools
    changes_conclusion: Bools
    noncollapsible: Bools  # whether that visibly parts the pooled odds ratio from ``adjusted``
    in_small_sets: Bools


def _in_small_sets(t: Tables) -> Bools:
    """Whether there are many strata, and most people are in tiny ones."""
    tiny = t.total(t.n * (t.n <= 10)) > 0.75 * t.total(t.n)
    return (t.count() >= 10) & tiny & (not t.timed)


def _chance_gap(t: Tables, crude: Tables, measure: Measure) -> Floats:
    """Standard error of the gap by the delta method, were each arm's risk the same throughout."""
    variance = np.zeros(t.size)
    for cases, others, n, arm in (
        (crude.a, crude.b, crude.n1, t.n1),
        (crude.c, crude.d, crude.n0, t.n0),
    ):
        own = measure.step(cases, others, n) ** 2 * cases * (1 if t.timed else others / n)
        variance += own * np.maximum(n * t.total(t.share**2 / arm) - 1, 0)
    return np.sqrt(variance)


def _risks_vary_together(t: Tables) -> Bools:
    """The covariance of the arms' risks is all that parts a pooled from a marginal odds ratio."""
    p1, p0 = t.total(t.share * t.p1), t.total(t.share * t.p0)
    covariance = t.total(t.share * (t.p1 - t.each(p1)) * (t.p0 - t.each(p0)))
    by_chance = p1 * (1 - p1) * p0 * (1 - p0) * t.total(t.share**2 / (t.n1 * t.n0))
    return covariance > _Z * np.sqrt(by_chance)


@dataclass(frozen=True)
class Evidence:
    """Everyone's crude estimate, beside one with the Mantel-Haenszel weights.

    For an odds ratio that is the marginal one, so that non-collapsibility is no part of the gap.
    """

    crude: Floats
    pooled: Floats
    adjusted: Floats
    by_chance: Floats  # the widest gap that chance explains, on the scale of the limits
    width: Floats  # of the pooled interval
    p_crude: Floats
    p_pooled: Floats


def evidence(t: Tables, measure: Measure, has_marginal: bool, level: float) -> Evidence:
    collapsed, compared = t.collapsed(), t.where(t.has_both_arms)
    crude, pooled = measure.pooled(collapsed), measure.pooled(compared)
    adjusted = _without_rounding(_marginal(compared, measure) if has_marginal else pooled, crude)
    fit = None if measure.is_ratio else measure.methods["mh"].fit(compared, level)
    width = np.zeros(t.size) if fit is None else fit.high - fit.low
    p_values = (association.mantel_haenszel(each).p_value for each in (collapsed, t))
    return Evidence(
        crude, pooled, adjusted, _Z * _chance_gap(compared, collapsed, measure), width, *p_values
    )


def judge(t: Tables, measure: Measure, found: Evidence, level: float) -> Judgement:
    crude, pooled, adjusted = found.crude, found.pooled, found.adjusted
    gap = measure.link(crude) - measure.link(adjusted)
    beyond_chance = np.abs(gap) > found.by_chance + 1e-12 * np.abs(crude)
    # A tenth of a difference near 0 is nothing, so its limits count too.
    is_large = np.abs(crude - adjusted) > NOTABLE_CHANGE * np.fmax(np.abs(adjusted), found.width)
    null = np.full(t.size, measure.null)
    reverses = (crude - null) * (_without_rounding(pooled, null) - null) < 0
    changes = (found.p_crude < 1 - level) != (found.p_pooled < 1 - level)

    in_small_sets = _in_small_sets(t)
    tested = np.isfinite(gap) & (t.count() > 1) & ~in_small_sets
    confounded = beyond_chance & (is_large | reverses | changes)
    verdict = np.select([~tested, confounded, is_large], [0, 3, 2], 1)
    parted = (measure is ODDS_RATIO) & (np.abs(adjusted / pooled - 1) > NOTABLE_CHANGE / 2)
    noncollapsible = (
        parted & np.isfinite(np.log(pooled)) & _risks_vary_together(t.where(t.has_both_arms))
    )
    return Judgement(verdict, adjusted, is_large, reverses, changes, noncollapsible, in_small_sets)
