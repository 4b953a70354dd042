"""Split the gap between a crude and a pooled estimate, and measure the evidence on its cause."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats import differences
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.results import ALPHA, Test, critical_value
from pandas_mh._stats.tables import Tables

_Z = critical_value(1 - ALPHA)


def marginal(t: Tables, measure: Measure) -> Floats:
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
    """The crude, standardised and pooled estimate. ``t.standard`` is everyone in each stratum."""
    everyone = t.where(t.has_both_arms)
    t = replace(everyone, standard=None)
    empty = np.full(t.size, np.nan)
    crude = measure.pooled(t.collapsed())
    standardized = _without_rounding(marginal(everyone, measure), crude) if has_marginal else empty
    pooled = _without_rounding(_without_rounding(measure.pooled(t), standardized), crude)
    return {
        "crude": crude,
        "standardized": standardized,
        "pooled": pooled,
        "change": crude / pooled - 1,
        "confounding": crude / standardized if measure.is_ratio else crude - standardized,
        "noncollapsibility": standardized / pooled if measure is ODDS_RATIO else empty,
    }


def chance_gap(t: Tables, measure: Measure) -> Floats:
    """The widest gap that the cases' own randomness explains, were each arm's risk even.

    It is on the scale of the limits, and comes from the delta method.
    """
    crude, t, variance = t.collapsed(), t.where(t.has_both_arms), np.zeros(t.size)
    for cases, others, n, arm in (
        (crude.a, crude.b, crude.n1, t.n1),
        (crude.c, crude.d, crude.n0, t.n0),
    ):
        own = measure.step(cases, others, n) ** 2 * cases * (1 if t.timed else others / n)
        variance += own * np.maximum(n * t.total(t.share**2 / arm) - 1, 0)
    return _Z * np.sqrt(variance)


def baseline(t: Tables) -> Floats:
    """Each stratum's risk or rate, less the part that is due to its own share of exposed."""
    effect = np.nan_to_num(differences.pooled(t.where(t.has_both_arms)))
    return np.asarray(np.nan_to_num((t.m1 - t.each(effect) * t.n1) / t.n))


def half_step(risk: Floats, is_held: Bools, analysis: Ints, smaller_arm: Floats) -> Floats:
    """The continuity correction for an arm's sum of risks. For two strata it is Yates's.

    The sum moves in steps, as two people of different strata change arms. A step is taken to be
    the mean distance between neighbouring risks, over the strata that hold anyone. A small arm
    has coarser steps: one person's is the whole range.
    """
    risk, analysis, size = risk[is_held], analysis[is_held], len(smaller_arm)
    least, most = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(least, analysis, risk)
    np.maximum.at(most, analysis, risk)
    steps = np.fmin(sums(analysis, None, size) - 1, np.sqrt(smaller_arm))
    return np.asarray(np.fmax(most - least, 0) / np.maximum(steps, 1) / 2)


def imbalance(t: Tables, n1: Floats, n0: Floats, risk: Floats) -> Floats:
    """The p-value of the permutation test that the arms' people share one mean baseline risk."""
    exposed, unexposed, n = t.total(n1), t.total(n0), n1 + n0
    excess = risk - t.each(t.total(n * risk) / (exposed + unexposed))
    spread = t.total(n * excess**2) / (exposed + unexposed - 1)
    correction = half_step(risk, n > 0, t.analysis, np.minimum(exposed, unexposed))
    surplus = np.maximum(np.abs(t.total(n1 * excess)) - correction, 0)
    varies = spread > 1e-24 * t.total(n * risk**2)
    z = np.where(varies, surplus / np.sqrt(spread / (1 / exposed + 1 / unexposed)), 0.0)
    return Test.normal(np.nan_to_num(z), "two-sided").p_value


def are_allocated_unevenly(t: Tables, n1: Floats, n0: Floats) -> Bools:
    """Pearson's test that every stratum has the same share of exposed people."""
    n = n1 + n0
    share = t.each(t.total(n1) / t.total(n))
    squares = np.nan_to_num((n1 - share * n) ** 2 / (share * (1 - share) * n))
    return Test.chi_square(t.total(squares), t.total(n > 0) - 1).p_value < ALPHA


def risks_vary_together(t: Tables) -> Bools:
    """The covariance of the arms' risks is all that parts a pooled from a marginal odds ratio."""
    p1, p0 = t.total(t.share * t.p1), t.total(t.share * t.p0)
    covariance = t.total(t.share * (t.p1 - t.each(p1)) * (t.p0 - t.each(p0)))
    by_chance = p1 * (1 - p1) * p0 * (1 - p0) * t.total(t.share**2 / (t.n1 * t.n0))
    return covariance > _Z * np.sqrt(by_chance)
