"""Each estimate of weighted tables, with its gradient in their cells."""

import numpy as np

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.survey.clusters import Gradient, weighted_cases, weighted_size
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables

# How a standard that comes from the sample grows with each arm, and with any other level.
_GROWTH = {"total": (1, 1, 1), "exposed": (1, 0, 0), "unexposed": (0, 1, 0)}


def tables(d: PeopleByCluster) -> Tables:
    timed = "weighted time" in d.amounts
    others = weighted_size(d) if timed else d.amounts["weight"] * ~d.is_case
    place, strata = (d.level + 1) * len(d.analysis) + d.stratum, len(d.analysis)
    (_, c, a), (_, d_, b) = (
        sums(place, values, 3 * strata).reshape(3, -1) for values in (weighted_cases(d), others)
    )
    return Tables(a, b, c, d_, d.analysis, d.size, timed)


def _per_entry(d: PeopleByCluster, exposed: Floats, unexposed: Floats, others: Floats) -> Floats:
    values = np.concatenate([others, unexposed, exposed])
    values[~np.isfinite(values)] = 0
    return np.take(values, (d.level + 1) * len(exposed) + d.stratum)


def means(t: Tables) -> tuple[Floats, Floats, Floats]:
    """Each stratum's share, and the two arms' weighted risks or rates."""
    weight = np.nan_to_num(t.weight)
    share = weight / t.each(t.total(weight))
    return share, *(t.total(np.where(share > 0, share * p, 0.0)) for p in (t.p1, t.p0))  # type: ignore[return-value]


def of_means(d: PeopleByCluster, t: Tables, standard: str, k1: Floats, k0: Floats) -> Gradient:
    """Of ``k1`` times the exposed arm's weighted risk or rate, plus ``k0`` times the other's."""
    share, m1, m0 = means(t)
    k1, k0 = t.each(k1), t.each(k0)
    pulls = (
        np.where(k == 0, 0.0, k * (p - t.each(m))) for k, p, m in ((k1, t.p1, m1), (k0, t.p0, m0))
    )
    pull = np.where(share > 0, sum(pulls) / t.each(t.total(np.nan_to_num(t.weight))), 0.0)
    growth = (
        ((t.n0 / t.n) ** 2, (t.n1 / t.n) ** 2, 0)
        if standard == "mh"
        else _GROWTH.get(standard, (0, 0, 0))
    )
    g1, g0 = k1 * share / t.n1, k0 * share / t.n0
    sizes = growth[0] * pull - g1 * t.p1, growth[1] * pull - g0 * t.p0, growth[2] * pull
    return Gradient(_per_entry(d, g1, g0, 0 * pull), _per_entry(d, *sizes))


def marginal(d: PeopleByCluster, t: Tables, measure: Measure, standard: str = "mh") -> Gradient:
    """Of the measure, on the scale of its limits, between the arms' weighted risks or rates."""
    k1, k0 = (measure.step(m, 1 - m, np.ones(t.size)) for m in means(t)[1:])
    return of_means(d, t, standard, k1, -k0)


def pooled(d: PeopleByCluster, t: Tables, measure: Measure, standard: str = "mh") -> Gradient:
    if measure is not ODDS_RATIO:
        return marginal(d, t, measure, standard)
    r, s = (np.nan_to_num(x / t.n) for x in (t.a * t.d, t.b * t.c))
    ratio, scale = t.each(t.total(r) / t.total(s)), t.n * t.each(t.total(r))
    h, none = r - ratio * s, np.zeros(len(r))
    return Gradient(
        _per_entry(d, (t.d + ratio * t.c) / scale, -(t.a + ratio * t.b) / scale, none),
        _per_entry(d, -(ratio * t.c + h) / scale, (t.a - h) / scale, none),
    )


def centred_scores(d: PeopleByCluster) -> Floats:
    """Each entry's score less its stratum's mean; exactly 0 in a stratum with one score."""
    size, strata = weighted_size(d), len(d.analysis)
    origin = np.zeros(strata)
    origin[d.stratum[size > 0]] = d.score[size > 0]
    x = d.score - origin[d.stratum]
    mean = np.nan_to_num(sums(d.stratum, size * x, strata) / sums(d.stratum, size, strata))
    return x - mean[d.stratum]


def excess(d: PeopleByCluster) -> tuple[Floats, Gradient]:
    """The cases' scores less what no association would give: the test's numerator."""
    x, cases, strata = centred_scores(d), weighted_cases(d), len(d.analysis)
    risk = np.nan_to_num(sums(d.stratum, cases, strata) / sums(d.stratum, weighted_size(d), strata))
    return sums(d.analysis[d.stratum], x * cases, d.size), Gradient(x, -x * risk[d.stratum])
