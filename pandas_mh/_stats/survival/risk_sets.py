"""Risk sets: at each time of an event in a stratum, who was at risk and who failed."""

from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._stats import flags, r_by_c
from pandas_mh._stats.entries import Entries
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables

MOST_LEVELS = 200


class PeopleByTime(Entries):
    """An entry's ``people`` leave at its time, and any that are ``entering`` come then."""


@dataclass(frozen=True)
class RiskSets:
    stratum: Ints
    at_risk: Floats  # by set and exposure level
    events: Floats


def moments(d: PeopleByTime) -> tuple[Ints, Ints]:
    """Number each stratum's distinct times, in order. Also returns one entry of each."""
    digits = [(d.stratum, len(d.analysis)), (d.code, int(d.code.max(initial=0)) + 1)]
    return combinations(digits, len(d.code))


def count(d: PeopleByTime, width: int) -> RiskSets:
    """Those with entry < time <= exit are at risk."""
    moment, example = moments(d)
    stratum, people = d.stratum[example], d.people
    has_event = sums(moment, people * d.is_case, len(example)) > 0
    stratum, sets = stratum[has_event], int(has_event.sum())
    # Each entry or exit counts towards the last event time that is not after it, if there is one.
    last = (np.cumsum(has_event) - 1)[moment]
    last[np.append(stratum, -1)[last] != d.stratum] = sets

    def total(values: Floats) -> Floats:
        return sums(last * width + d.level, values, (sets + 1) * width).reshape(-1, width)

    later = np.cumsum(total(people - d.amounts.get("entering", 0))[::-1], axis=0)[::-1]
    ends = np.cumsum(np.bincount(stratum))[stratum]
    events = total(people * d.is_case)[:-1]
    # An entry and its exit may have become one time, by rounding.
    return RiskSets(stratum, np.maximum(later[:-1] - later[ends], events), events)


def tables(d: PeopleByTime) -> Tables:
    """The risk sets that hold both arms, with each stratum as an analysis."""
    sets = count(d, 2)
    (c, a), (d_, b) = sets.events.T, (sets.at_risk - sets.events).T
    t = Tables(a, b, c, d_, sets.stratum, len(d.analysis))
    return t.where(t.has_both_arms)


def is_too_large(d: PeopleByTime, width: int) -> bool:
    sets = int(d.is_case.sum())  # at most
    work, elements = (10 * sets + d.size * width) * width**2, (sets + d.size * width) * width
    return width > MOST_LEVELS or work > r_by_c.MOST_WORK or elements > r_by_c.MOST_ELEMENTS


def log_rank(d: PeopleByTime, width: int, ordered: Bools) -> dict[str, Test]:
    """Mantel's (1966) test of any number of levels, and its trend over their scores."""
    sets = count(d, width)
    analysis = d.analysis[sets.stratum]
    n, failed = sets.at_risk.sum(axis=1), sets.events.sum(axis=1)
    excess = sets.events - sets.at_risk * (failed / n)[:, None]
    g = np.column_stack([sums(analysis, column, d.size) for column in excess.T[:-1]])
    scale = np.where(n > 1, failed * (n - failed) / (n * (n - 1)), 0.0)
    v = r_by_c.summed_covariance(analysis, d.size, sets.at_risk, None, scale)

    scores = np.zeros((d.size, width))
    scores[d.analysis[d.stratum], d.level] = d.score
    x = scores[:, :-1] - scores[:, -1:]
    spread, bound = np.einsum("ai,aij,aj->a", x, v, x), np.einsum("ai,aii,ai->a", x, v, x)
    trend = Test.normal(
        (x * g).sum(axis=1) / np.sqrt(spread * (spread > 1e-12 * bound)), "two-sided"
    )
    return {
        "log-rank": r_by_c.quadratic_form(g, v),
        "trend": r_by_c.needing_order(trend, ~ordered * flags.UNORDERED_EXPOSURE),
    }
