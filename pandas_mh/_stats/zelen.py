"""Zelen's (1971) exact test that the strata share one odds ratio.

The configurations of half the strata are listed, and those of the other half, and the two lists
are matched by their sums. That takes about the square root of the work of listing them all.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats, Ints, Runs
from pandas_mh._stats import conditional, flags
from pandas_mh._stats.exact import TIE
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables

MOST_CONFIGURATIONS = 2e7


class _Kind(NamedTuple):
    """Strata with the same margins, whose order does not matter."""

    margins: Tables
    copies: int

    @property
    def outcomes(self) -> int:
        return int(self.margins.highest[0] - self.margins.lowest[0]) + 1

    @property
    def log_size(self) -> float:
        """Logarithm of the number of ways to share the strata among the outcomes."""
        slots = self.copies + self.outcomes
        return float(-special.betaln(self.copies + 1, self.outcomes) - np.log(slots))


class _Configurations(NamedTuple):
    total: Ints  # sum of a - lowest
    log_p: Floats  # of one configuration
    log_mass: Floats  # of all its reorderings


def _halves(t: Tables) -> tuple[tuple[list[_Kind], list[_Kind]], float]:
    """One analysis's strata in two parts of about equal work, and that work."""
    margins = conditional.by_margins(t)
    assert margins.copies is not None
    if len(margins.a) > 2 * np.log2(MOST_CONFIGURATIONS):  # each at least doubles one list
        return ([], []), np.inf
    kinds = []
    for index, copies in enumerate(margins.copies.astype(int)):
        kind = _Kind(margins.take(np.array([index])), copies)
        split = copies > 1 and kind.log_size > np.log(1000)
        parts = (copies // 2, copies - copies // 2) if split else (copies,)
        kinds += [kind._replace(copies=part) for part in parts]
    halves: tuple[list[_Kind], list[_Kind]] = ([], [])
    log_sizes = np.zeros(2)
    for kind in sorted(kinds, key=lambda kind: -kind.log_size):
        smaller = int(log_sizes.argmin())
        halves[smaller].append(kind)
        log_sizes[smaller] += kind.log_size
    sums_to_match = t.total(t.highest - t.lowest)[0]
    return halves, float(np.exp(log_sizes).sum() + 50 * sums_to_match + 2000)


def _analyses(t: Tables) -> list[tuple[int, Tables]]:
    bounds = np.searchsorted(t.analysis, np.arange(t.size + 1))
    return [
        (int(i), t.take(np.arange(bounds[i], bounds[i + 1])).only(np.arange(t.size) == i))
        for i in np.flatnonzero(t.count() > 1)
    ]


def work(t: Tables) -> float:
    """The configurations to list, with an allowance for overheads. Stops once past the limit."""
    t = t.where(t.can_vary)
    if 2000 * (t.count() > 1).sum() > MOST_CONFIGURATIONS:
        return np.inf
    total = 0.0
    for _, one in _analyses(t):
        total += _halves(one)[1]
        if total > MOST_CONFIGURATIONS:
            break
    return total


def _of_kind(kind: _Kind) -> _Configurations:
    values = np.arange(kind.outcomes)
    log_p = conditional.null_log_probability(kind.margins, kind.margins.lowest + values)
    if kind.outcomes == 2:
        ones = np.arange(kind.copies + 1)
        each = ones * log_p[1] + (kind.copies - ones) * log_p[0]
        orders = -special.betaln(ones + 1, kind.copies - ones + 1) - np.log(kind.copies + 1)
        return _Configurations(ones, each, each + orders)
    # Grow the sequences that never fall, and count their reorderings along the way.
    last, repeats, total, each, orders = values, np.ones_like(values), values, log_p, 0 * log_p
    for length in range(2, kind.copies + 1):
        runs = Runs(kind.outcomes - last)
        rise = runs.positions()
        last, repeats = runs.spread(last) + rise, np.where(rise, 1, runs.spread(repeats) + 1)
        total, each = runs.spread(total) + last, runs.spread(each) + log_p[last]
        orders = runs.spread(orders) + np.log(length / repeats)
    return _Configurations(total, each, each + orders)


def _listed(kinds: list[_Kind]) -> _Configurations:
    """All configurations of these strata, in order of their sum."""
    columns: list[Any] = [np.zeros(1, dtype=np.intp), np.zeros(1), np.zeros(1)]
    for kind in kinds:
        pairs = zip(columns, _of_kind(kind), strict=True)
        columns = [np.add.outer(old, new).ravel() for old, new in pairs]
    order = np.argsort(columns[0], kind="stable")
    return _Configurations(*(column[order] for column in columns))


def _one_test(t: Tables) -> tuple[float, float]:
    """Log probability, given the sum, of the observed configuration and of all no likelier."""
    observed = int(t.total(t.a - t.lowest)[0])
    log_observed = t.total(conditional.null_log_probability(t, t.a))[0]
    left, right = map(_listed, _halves(t)[0])
    tail = whole = -np.inf
    for part in range(max(0, observed - right.total[-1]), min(observed, left.total[-1]) + 1):
        ours = slice(*np.searchsorted(left.total, [part, part + 1]))
        theirs = slice(*np.searchsorted(right.total, [observed - part, observed - part + 1]))
        order = np.argsort(right.log_p[theirs])
        below = np.logaddexp.accumulate(np.append(-np.inf, right.log_mass[theirs][order]))
        allowed = log_observed + TIE - left.log_p[ours]
        partners = np.searchsorted(right.log_p[theirs][order], allowed, side="right")
        tail = np.logaddexp(tail, np.logaddexp.reduce(left.log_mass[ours] + below[partners]))
        whole = np.logaddexp(whole, np.logaddexp.reduce(left.log_mass[ours]) + below[-1])
    return log_observed - whole, min(tail - whole, 0.0)


def test(t: Tables) -> Test:
    """Zelen's (1971) test, whose statistic is the probability of the tables, given their sum."""
    log_observed, log_p, df = np.full((3, t.size), np.nan)
    for index, one in _analyses(t.where(t.can_vary)):
        log_observed[index], log_p[index] = _one_test(one)
    return Test(np.exp(log_observed), df, log_p, np.isnan(log_p) * flags.ONE_STRATUM)
