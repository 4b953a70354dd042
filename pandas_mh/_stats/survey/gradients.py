"""Each estimate of weighted tables, with its gradient in their cells."""

import numpy as np

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.survey.clusters import Gradient
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables

# For each standard that comes from the sample: whether one more person adds to it, if they are
# exposed, unexposed, or of another level.
SAMPLE_STANDARDS = {"total": (1, 1, 1), "exposed": (1, 0, 0), "unexposed": (0, 1, 0)}


def tables(d: PeopleByCluster) -> Tables:
    others = d.weighted_size if d.timed else d.amounts["weight"] * ~d.is_case
    place, strata = (d.level + 1) * len(d.analysis) + d.stratum, len(d.analysis)
    (_, c, a), (_, d_, b) = (
        sums(place, values, 3 * strata).reshape(3, -1) for values in (d.weighted_cases, others)
    )
    return Tables(a, b, c, d_, d.analysis, d.size, d.timed)


def _per_entry(d: PeopleByCluster, exposed: Floats, unexposed: Floats, others: Floats) -> Floats:
    """Give each entry the value of its own stratum and exposure level."""
    values = np.concatenate([others, unexposed, exposed])
    values[~np.isfinite(values)] = 0
    return np.take(values, (d.level + 1) * len(exposed) + d.stratum)


def means(t: Tables) -> tuple[Floats, Floats, Floats]:
    """Each stratum's share, and the two arms' weighted risks or rates."""
    weight = np.nan_to_num(t.weight)
    share = weight / t.each(t.total(weight))
    return share, *(t.total(np.where(share > 0, share * p, 0.0)) for p in (t.p1, t.p0))  # type: ignore[return-value]


def of_means(d: PeopleByCluster, t: Tables, standard: str, k1: Floats, k0: Floats) -> Gradient:
    """The gradient of ``k1`` times the exposed arm's mean risk, plus ``k0`` times the other's."""
    share, m1, m0 = means(t)
    k1, k0 = t.each(k1), t.each(k0)
    # A stratum's pull is what one more unit of its weight would do to the result.
    pulls = (
        np.where(k == 0, 0.0, k * (p - t.each(m))) for k, p, m in ((k1, t.p1, m1), (k0, t.p0, m0))
    )
    pull = np.where(share > 0, sum(pulls) / t.each(t.total(np.nan_to_num(t.weight))), 0.0)
    growth = (
        ((t.n0 / t.n) ** 2, (t.n1 / t.n) ** 2, 0)
        if standard == "mh"
        else SAMPLE_STANDARDS.get(standard, (0, 0, 0))
    )
    g1, g0 = k1 * share / t.n1, k0 * share / t.n0
    sizes = growth[0] * pull - g1 * t.p1, growth[1] * pull - g0 * t.p0, growth[2] * pull
    return Gradient(_per_entry(d, g1, g0, 0 * pull), _per_entry(d, *sizes))


def marginal(d: PeopleByCluster, t: Tables, measure: Measure, standard: str = "mh") -> Gradient:
    """The gradient of the measure, or of its logarithm, between the arms' mean risks or rates."""
    k1, k0 = (measure.step(m, 1 - m, np.ones(t.size)) for m in means(t)[1:])
    return of_means(d, t, standard, k1, -k0)


def pooled(d: PeopleByCluster, t: Tables, measure: Measure, standard: str = "mh") -> Gradient:
    """The gradient of the pooled estimate, or of its logarithm."""
    if measure is not ODDS_RATIO:
        return marginal(d, t, measure, standard)
    r, s = (np.nan_to_num(x / t.n) for x in (t.a * t.d, t.b * t.c))
    ratio, scale = t.each(t.total(r) / t.total(s)), t.n * t.each(t.total(r))
    h, none = r - ratio * s, np.zeros(len(r))
    return Gradient(
        _per_entry(d, (t.d + ratio * t.c) / scale, -(t.a + ratio * t.b) / scale, none),
        _per_entry(d, -(ratio * t.c + h) / scale, (t.a - h) / scale, none),
    )
