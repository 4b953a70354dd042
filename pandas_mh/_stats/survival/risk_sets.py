"""Risk sets: at each time of an event in a stratum, who was at risk and who failed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._stats import association, flags, r_by_c
from pandas_mh._stats.entries import Entries
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables

MOST_LEVELS = 200


class PeopleByTime(Entries):
    """People by time. An entry's ``people`` leave at its time, and its "entering" amount join."""


@dataclass(frozen=True)
class RiskSets:
    stratum: Ints  # of each set
    at_risk: Floats  # by set and exposure level, as are the events
    events: Floats


def moments(d: PeopleByTime) -> tuple[Ints, Ints]:
    """Number each stratum's distinct times, in order. Also returns one entry of each."""
    digits = [(d.stratum, len(d.analysis)), (d.code, int(d.code.max(initial=0)) + 1)]
    return combinations(digits, len(d.code))


def count(d: PeopleByTime, width: int) -> RiskSets:
    """The risk sets of ``width`` exposure levels. Those with entry < time <= exit are at risk."""
    moment, example = moments(d)
    stratum, people = d.stratum[example], d.people
    has_event = sums(moment, people * d.is_case, len(example)) > 0
    stratum, sets = stratum[has_event], int(has_event.sum())
    # Each entry or exit counts towards the last event time that is not after it, if there is one.
    last = (np.cumsum(has_event) - 1)[moment]
    last[np.append(stratum, -1)[last] != d.stratum] = sets

    def total(values: Floats) -> Floats:
        return sums(last * width + d.level, values, (sets + 1) * width).reshape(-1, width)

    # Those at risk are all who leave later in the stratum, less those who have yet to enter.
    later = np.cumsum(total(people - d.amounts.get("entering", 0))[::-1], axis=0)[::-1]
    ends = np.cumsum(np.bincount(stratum))[stratum]
    events = total(people * d.is_case)[:-1]
    # A case is at risk for its own event, even if rounding made its entry and exit one time.
    return RiskSets(stratum, np.maximum(later[:-1] - later[ends], events), events)


def tables(d: PeopleByTime) -> Tables:
    """The risk sets that hold both arms, with each stratum as an analysis."""
    sets = count(d, 2)
    (c, a), (d_, b) = sets.events.T, (sets.at_risk - sets.events).T
    t = Tables(a, b, c, d_, sets.stratum, len(d.analysis))
    return t.where(t.has_both_arms)


def expected_cases(d: PeopleByTime) -> tuple[Floats, Floats]:
    """Of each stratum's exposed and unexposed, at everyone's hazard by Nelson and Aalen."""
    everyone = d.collapsed()
    moment, example = moments(everyone)
    analysis, leaving = everyone.stratum[example], d.people - d.amounts.get("entering", 0)

    def running(values: Floats, step: int) -> Floats:
        return pd.Series(values[::step]).groupby(analysis[::step]).cumsum().to_numpy()[::step]

    events = sums(moment, d.people * d.is_case, len(example))
    at_risk = np.maximum(running(sums(moment, leaving, len(example)), -1), events)
    own = leaving * running(np.nan_to_num(events / at_risk), 1)[moment]
    exposed, unexposed = (sums(d.stratum, own * (d.level == x), len(d.analysis)) for x in (1, 0))
    return exposed, unexposed


def is_too_large(d: PeopleByTime, width: int) -> bool:
    """Whether a log-rank test of ``width`` levels would take too much time or memory."""
    sets = int(d.is_case.sum())  # there are no more risk sets than entries of cases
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
    overall = r_by_c.quadratic_form(g, v)
    sparse = _has_sparse_level(sets, analysis, d.size) * flags.SPARSE
    # A trend draws on all levels at once, so a thin one spoils it only where there are just two.
    trend = replace(trend, flags=trend.flags | sparse * (overall.df == 1))
    return {
        "log-rank": replace(overall, flags=overall.flags | sparse),
        "trend": r_by_c.needing_order(trend, ~ordered * flags.UNORDERED_EXPOSURE),
    }


def _has_sparse_level(sets: RiskSets, analysis: Ints, size: int) -> Bools:
    """Whether a level that can be compared with the rest fails Mantel and Fleiss's criterion."""
    n, failed = sets.at_risk.sum(axis=1), sets.events.sum(axis=1)
    found = np.zeros(size, dtype=bool)
    for own in sets.at_risk.T:
        expected = own * failed / n
        room = expected - np.maximum(own + failed - n, 0), np.minimum(own, failed) - expected
        criterion = np.minimum(*(sums(analysis, x, size) for x in room)).round(9)
        found |= (criterion > 0) & (criterion < association.SPARSE_BELOW)
    return found
