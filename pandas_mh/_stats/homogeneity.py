"""Whether the strata share one effect: tests for any measure, and the automatic choice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, Runs, sums
from pandas_mh._stats import association, breslow_day, flags, pearson, sparseness, tails, zelen
from pandas_mh._stats.breslow_day import across_strata, thinness
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, Measure
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables

# "Thresholds" in docs/methods.md gives the reason for each of these.
_LEAST_EXPECTED = 2.0
_MOST_THINNESS = 0.5
_MOST_BASELINE_THINNESS = 1.5
_FEWEST_FOR_BASELINE = 10
_LARGEST_MATCHED_SET = 5


def _too_thin(t: Tables) -> Bools:
    """Whether the bias of a Wald chi-square on these strata would be large beside its spread."""
    return thinness(t, 1 / t.least_expected) > _MOST_THINNESS


def _large_strata(t: Tables) -> Tables:
    """The strata that Wald statistics can be trusted on: none, if they are not the bulk."""
    large = t.where(t.least_expected >= _LEAST_EXPECTED)
    bulk = large.total(association.variance(large)) >= t.total(association.variance(t)) / 2
    return large.where((bulk & ~_too_thin(large))[large.analysis])


def _deviations(t: Tables, measure: Measure) -> Floats:
    """Each stratum's Wald distance from the Mantel-Haenszel estimate."""
    y, variance = measure.per_stratum(t)
    return np.asarray((y - t.each(measure.link(measure.pooled(t)))) / np.sqrt(variance))


def _without_broken(t: Tables, measure: Measure) -> tuple[Bools, Ints]:
    """The strata that have a Wald statistic, and the notes that using only those calls for."""
    broken = measure.is_broken(t)
    return ~broken, t.any(broken) * flags.LEFT_OUT | _too_thin(t.where(t.can_vary)) * flags.THIN


def wald(t: Tables, measure: Measure) -> Test:
    t = t.where(measure.informs(t))
    usable, notes = _without_broken(t, measure)
    used = t.where(usable)
    return across_strata(used, used.total(_deviations(t, measure)[usable] ** 2), notes)


def automatic(t: Tables, measure: Measure) -> Test:
    """Tarone's test for odds ratios in large strata, and else the weighted Pearson test."""
    t = t.where(measure.informs(t))
    if measure is not ODDS_RATIO:
        return _pearson(t, measure)
    test, holds = breslow_day.where_large(t)
    others = ~holds & (t.count() > 1) & (test.flags == 0)
    return test.overwritten(others, _pearson(t.only(others), measure)) if others.any() else test


def _are_small_sets(t: Tables) -> Bools:
    return thinness(t, 1 / (t.n - 1)) > _MOST_THINNESS


def _testable(t: Tables, measure: Measure) -> Tables:
    """Leave out the strata that would bias the fitted effect, and so raise false alarms."""
    if not t.timed:
        t = t.where(t.n > 2)  # a pair's statistic follows from the common effect alone
    if measure is ODDS_RATIO or measure is RATE_RATIO:
        return t  # given its margins, a stratum has no baseline left to estimate
    if not t.timed:
        t = t.where((t.n > _LARGEST_MATCHED_SET) | ~t.each(_are_small_sets(t)))
    # A stratum's baseline is known only as well as this count allows.
    count = t.m1 if t.timed else t.m0 if measure.is_ratio else np.minimum(t.m1, t.m0)
    return t.where(have_enough(t, count))


def have_enough(t: Tables, count: Floats) -> Bools:
    """All strata, or those with a fair count, or none: the most that leave the test unbiased."""
    used = np.ones(len(count), dtype=bool)
    for fewest in (_FEWEST_FOR_BASELINE, np.inf):
        too_thin = thinness(t.where(used), 1 / (count[used] + 1)) > _MOST_BASELINE_THINNESS
        used &= (count >= fewest) | ~t.each(too_thin)
    return used


def _can_differ(t: Tables) -> Bools:
    """Strata that each allow two tables, at the same odds, are all alike, as pairs are."""
    chance = association.expected(t) - t.lowest
    spread = t.total((chance - t.each(t.total(chance) / t.count())) ** 2)
    return t.any(t.highest - t.lowest != 1) | (spread > 1e-12)


def _pearson(t: Tables, measure: Measure) -> Test:
    used = _testable(t, measure)
    common = measure.pooled(used)
    bounds = (0, np.inf) if measure.is_ratio else () if t.timed else (-1, 1)
    at_boundary = np.isin(common, bounds) | ~used.any(used.can_vary) & (common == measure.null)
    comparable = (used.count() > 1) & _can_differ(used)
    if measure.is_ratio and measure is not ODDS_RATIO:  # one case cannot show a ratio to vary
        comparable &= np.minimum(used.total(used.a), used.total(used.c)) != 1
    possible = comparable & ~at_boundary
    in_sets = possible & (measure is ODDS_RATIO) & _are_small_sets(used)

    empty = np.full(t.size, np.nan)
    test = replace(Test.chi_square(empty, empty), names=np.full(t.size, "pearson-weighted"))
    if (larger := possible & ~in_sets).any():
        test = test.overwritten(larger, pearson.weighted(used.only(larger), measure))
    if in_sets.any():
        test = test.overwritten(in_sets, pearson.conditional_on_margins(used.only(in_sets)))
    notes = np.select(
        [t.count() < 2, ~np.isnan(test.log_p), comparable & at_boundary],
        [flags.ONE_STRATUM, (used.count() < t.count()) * flags.LEFT_OUT, flags.ZERO_CELL],
        flags.THIN,
    )
    return replace(test, flags=notes)


def between_groups(t: Tables, group: Ints, measure: Measure, of_risk_sets: bool = False) -> Test:
    """Cochran's Q of the groups' pooled estimates. A group's strata lie together."""
    starts = (np.diff(t.analysis, prepend=-1) != 0) | (np.diff(group, prepend=-1) != 0)
    owner = t.analysis[starts]
    groups = replace(t, analysis=np.cumsum(starts) - 1, size=len(owner))
    groups = groups.where(measure.informs(groups))
    method = measure.methods["mh"]
    fit = method.fit(groups, 1 - ALPHA)
    assert fit.std_error is not None
    usable, y, error = groups.count() > 0, measure.link(fit.value), fit.std_error
    # An arm of no cases, or only cases, adds nothing to Wald's variance, however small it is.
    has_zero = usable & (~(error > 0) | groups.collapsed().has_zero & (not of_risk_sets))
    if has_zero.any():
        padded = method.fit(groups.plus(groups.each(0.5 * has_zero / groups.count())), 1 - ALPHA)
        error = np.fmax(error, padded.std_error)  # type: ignore[arg-type]
        y = np.where(np.isfinite(y), y, measure.link(padded.value))
    weight, y = np.where(usable, error**-2, 0.0), np.where(usable, y, 0.0)

    def total(values: Floats | Bools) -> Floats:
        return sums(owner, values, t.size)

    mean = total(weight * y) / total(weight)
    test = Test.chi_square(total(weight * (y - mean[owner]) ** 2), total(usable) - 1)
    # The test is sparse where a group's own row is.
    if of_risk_sets:
        is_sparse = association.is_sparse(groups)
    else:
        is_sparse = sparseness.is_sparse(groups, measure, method, fit)
    sparse = total(usable & is_sparse) > 0
    notes = sparse * flags.SPARSE | (total(has_zero) > 0) * flags.CORRECTED
    return replace(test, flags=np.where(total(usable) < 2, flags.ONE_GROUP, notes))


def gail_simon(t: Tables, measure: Measure) -> Test:
    t = t.where(measure.informs(t))
    usable, notes = _without_broken(t, measure)
    usable |= t.least_expected >= _LEAST_EXPECTED
    used = t.where(usable)
    test = gail_simon_of(used, _own_z(used, measure))
    return replace(test, flags=test.flags | notes & flags.THIN | t.any(~usable) * flags.LEFT_OUT)


def _own_z(t: Tables, measure: Measure) -> Floats:
    """Each stratum's Wald z or, where a zero spoils that, Mantel and Haenszel's."""
    y, variance = measure.per_stratum(t)
    score = association.excess(t) / np.sqrt(association.variance(t))
    return np.where(measure.is_broken(t), score, y / np.sqrt(variance))


def lesser_side(t: Tables, z: Floats) -> Floats:
    return np.minimum(t.total(np.maximum(z, 0) ** 2), t.total(np.minimum(z, 0) ** 2))


def gail_simon_of(t: Tables, z: Floats) -> Test:
    """Gail and Simon (1985), of whether some strata show benefit and others harm."""
    known = t.count() > 1
    q = lesser_side(t, z)
    log_p, df = np.full((2, t.size), np.nan)
    if known.any():
        runs = Runs(t.count()[known].astype(np.intp) - 1)
        trials, h = runs.spread(runs.lengths), runs.positions() + 1.0
        binomial = -special.betaln(h + 1, trials - h + 1) - np.log(trials + 1) - trials * np.log(2)
        terms = binomial + tails.chi_square(runs.spread(q[known]), h)
        log_p[known] = np.minimum(runs.log_sum(terms), 0)
    return Test(np.where(known, q, np.nan), df, log_p, ~known * flags.ONE_STRATUM)


def directions(t: Tables, measure: Measure) -> tuple[Tables, Floats]:
    """The strata whose own z can be trusted, and that z."""
    large = _large_strata(t)
    return large, _own_z(large, measure)


FOR_ODDS_RATIOS: dict[str, Callable[[Tables, Measure], Test]] = {
    "breslow-day": lambda t, _: breslow_day.classic(t, tarone=False),
    "tarone": lambda t, _: breslow_day.classic(t, tarone=True),
    "zelen": lambda t, _: zelen.test(t),
}
TESTS = {"auto": automatic, "wald": wald, "gail-simon": gail_simon, **FOR_ODDS_RATIOS}
