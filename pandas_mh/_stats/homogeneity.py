"""Whether the strata share one effect: tests for any measure, and the automatic choice."""

from dataclasses import replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, Runs
from pandas_mh._stats import association, breslow_day, flags, ratios, score_differences, tails
from pandas_mh._stats.breslow_day import across_strata
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables

# Set by simulation: see "Homogeneity" in docs/methods.md.
_LEAST_EXPECTED = 2.0
_MOST_THINNESS = 0.5
_MOST_SKEWNESS = 0.04


def _least_expected(t: Tables) -> Floats:
    cases = t.m1 if t.timed else np.minimum(t.m1, t.m0)
    return cases * np.minimum(t.n1, t.n0) / t.n


def _too_thin(t: Tables) -> Bools:
    """Whether the bias of a Wald chi-square on these strata would be large beside its spread."""
    thinness = t.total(1 / _least_expected(t))
    return (t.count() > 1) & (thinness > _MOST_THINNESS * np.sqrt(2 * (t.count() - 1)))


def _large_strata(t: Tables) -> Tables:
    """The strata that Wald statistics can be trusted on: none, if they are not the bulk."""
    large = t.where(_least_expected(t) >= _LEAST_EXPECTED)
    bulk = large.total(association.variance(large)) >= t.total(association.variance(t)) / 2
    return large.where((bulk & ~_too_thin(large))[large.analysis])


def _deviations(t: Tables, measure: Measure) -> Floats:
    """Each stratum's Wald distance from the Mantel-Haenszel estimate."""
    y, variance = measure.per_stratum(t)
    common = t.each(measure.pooled(t))
    return np.asarray((y - (np.log(common) if measure.is_ratio else common)) / np.sqrt(variance))


def _without_broken(t: Tables, measure: Measure) -> tuple[Bools, Ints]:
    """The strata that have a Wald statistic, and the notes that using only those calls for."""
    broken = measure.is_broken(t)
    return ~broken, t.any(broken) * flags.LEFT_OUT | _too_thin(t.where(t.can_vary)) * flags.THIN


def wald(t: Tables, measure: Measure) -> Test:
    t = t.where(measure.informs(t))
    usable, notes = _without_broken(t, measure)
    used = t.where(usable)
    return across_strata(used, used.total(_deviations(t, measure)[usable] ** 2), notes)


def _too_skewed(t: Tables, measure: Measure) -> Bools:
    """Whether small arms make Wald's variances so unsteady that they inflate its chi-square."""
    common = t.each(measure.pooled(t))
    if measure.is_ratio:
        base = t.m1 / (common * t.n1 + t.n0)
        fitted = common * base, base
    else:
        fitted = (t.m1 + common * t.n0) / t.n, (t.m1 - common * t.n1) / t.n
    variance, skew, unsteadiness = np.zeros((3, len(t.a)))
    for sign, n, p in ((1, t.n1, fitted[0]), (-1, t.n0, fitted[1])):
        p = np.clip(p, 0, np.inf if t.timed else 1)
        risk = np.zeros_like(p) if t.timed else p  # a rate behaves like a risk near 0
        own, lean = p * (1 - risk) / n, (1 - 2 * risk) / n
        if measure.is_ratio:  # logarithms tame the skew of few cases, but not of few non-cases
            own, lean = own / p**2, np.minimum(lean, 0) / p
        variance += own
        skew += sign * own * lean
        unsteadiness += own**2 * np.minimum(4 * risk, 1) / n
    bias = t.total(skew**2 / variance**3 + 1.5 * unsteadiness / variance**2)
    return ~(bias <= _MOST_SKEWNESS * np.sqrt(2 * (t.count() - 1)))


def _score_deviations(t: Tables, measure: Measure) -> Floats:
    """Like ``_deviations``, with each variance taken at the Mantel-Haenszel estimate."""
    common = t.each(measure.pooled(t))
    if measure.is_ratio:
        gap, variance = t.p1 - common * t.p0, ratios.variance_at(t, common)
    else:
        gap, variance = t.p1 - t.p0 - common, score_differences.variance_at(t, common)
    return np.where(variance > 0, gap / np.sqrt(variance), np.nan)


def _guarded_wald(t: Tables, measure: Measure) -> Test:
    t = t.where(measure.informs(t))
    large = _large_strata(t)
    z = _deviations(large, measure)
    # A zero in a large stratum is evidence, which Wald's form would have to leave out.
    scored = large.any(measure.is_broken(large)) | _too_skewed(large, measure)
    if scored.any():
        z = np.where(scored[large.analysis], _score_deviations(large, measure), z)
    test = across_strata(large, large.total(z**2), (large.count() < t.count()) * flags.LEFT_OUT)
    untested = np.where(t.count() < 2, flags.ONE_STRATUM, flags.THIN)
    notes = np.where(large.count() < 2, untested, test.flags)
    return replace(test, flags=notes, names=np.where(scored & (large.count() > 1), "score", "wald"))


def automatic(t: Tables, measure: Measure) -> Test:
    return breslow_day.automatic(t) if measure is ODDS_RATIO else _guarded_wald(t, measure)


def gail_simon(t: Tables, measure: Measure) -> Test:
    t = t.where(measure.informs(t))
    usable, notes = _without_broken(t, measure)
    t = t.where(usable)
    y, variance = measure.per_stratum(t)
    test = _gail_simon(t, y / np.sqrt(variance))
    return replace(test, flags=test.flags | notes)


def _lesser_side(t: Tables, z: Floats) -> Floats:
    return np.minimum(t.total(np.maximum(z, 0) ** 2), t.total(np.minimum(z, 0) ** 2))


def _gail_simon(t: Tables, z: Floats) -> Test:
    """Gail and Simon (1985), of whether some strata show benefit and others harm."""
    known = t.count() > 1
    q = _lesser_side(t, z)
    log_p, df = np.full((2, t.size), np.nan)
    if known.any():
        runs = Runs(t.count()[known].astype(np.intp) - 1)
        trials, h = runs.spread(runs.lengths), runs.positions() + 1.0
        binomial = -special.betaln(h + 1, trials - h + 1) - np.log(trials + 1) - trials * np.log(2)
        terms = binomial + tails.chi_square(runs.spread(q[known]), h)
        log_p[known] = np.minimum(runs.log_sum(terms), 0)
    return Test(np.where(known, q, np.nan), df, log_p, ~known * flags.ONE_STRATUM)


def verdict(t: Tables, measure: Measure) -> tuple[Floats, Ints]:
    """The automatic test's p-value, and the flags that it earns the pooled row."""
    p_value = automatic(t, measure).p_value
    differ = p_value < ALPHA
    opposite = np.zeros(t.size, dtype=bool)
    if differ.any():
        large = _large_strata(t.only(differ))
        y, variance = measure.per_stratum(large)
        score = association.excess(large) / np.sqrt(association.variance(large))
        z = np.where(measure.is_broken(large), score, y / np.sqrt(variance))
        # With fewer terms the p-value only falls, so the test for two strata rules most out.
        possible = tails.chi_square(_lesser_side(large, z), np.ones(large.size)) < np.log(2 * ALPHA)
        test = _gail_simon(large.only(possible), z[possible[large.analysis]])
        opposite[np.flatnonzero(differ)[possible]] = test.p_value < ALPHA
    return p_value, differ * flags.STRATA_DIFFER | opposite * flags.OPPOSITE
