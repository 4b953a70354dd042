"""The distribution of the exposed cases, given every stratum's margins.

Its probabilities span thousands of orders of magnitude. So it is always built at a log ratio
``theta`` that centres it on the outcomes of interest, and only the part that matters is kept.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats, Ints, Runs
from pandas_mh._stats import odds
from pandas_mh._stats.tables import Tables

_NEGLIGIBLE = 1e-40  # as a share of the likeliest outcome
_DEPTH = -np.log(_NEGLIGIBLE)


@dataclass(frozen=True)
class Distributions:
    """Distributions on consecutive integers, laid end to end."""

    runs: Runs
    values: Floats
    log_p: Floats

    def mean(self) -> Floats:
        first: Floats = self.values[self.runs.starts]  # taken off, so huge values keep their digits
        return first + self.runs.sum(np.exp(self.log_p) * self.runs.positions())


def by_margins(t: Tables) -> Tables:
    """Each distinct set of margins once, as the table with the least ``a``."""
    shift = t.a - t.lowest
    b, d = (t.b, t.d) if t.timed else (t.b + shift, t.d - shift)
    return replace(t, a=t.lowest, b=b, c=t.c + shift, d=d).distinct()[0]


def reach(variance: Floats) -> Floats:
    """Distance from the mean past which all is negligible, by Bernstein's inequality."""
    return np.asarray(_DEPTH / 3 + np.sqrt(_DEPTH**2 / 9 + 2 * _DEPTH * (variance + 1)))


def null_log_probability(t: Tables, x: Floats) -> Floats:
    """Log P(a = x) under no association.

    Differences of log-factorials lose the digits that tell ties apart in a huge stratum, so the
    large parts of Stirling's formula are gathered into deviances, which do not cancel.
    """
    cells = [(x, t.n1 * t.m1 / t.n), (t.m1 - x, t.n0 * t.m1 / t.n)]
    log_p = _stirling_rest(t.m1)
    if not t.timed:
        cells += [(t.n1 - x, t.n1 * t.m0 / t.n), (t.n0 - t.m1 + x, t.n0 * t.m0 / t.n)]
        log_p = log_p + sum(map(_stirling_rest, (t.m0, t.n1, t.n0))) - _stirling_rest(t.n)
    for count, mean in cells:
        deviance = special.xlog1py(count, (count - mean) / mean) - (count - mean)
        log_p = log_p - deviance - _stirling_rest(count)
    return log_p


def _stirling_rest(x: Floats) -> Floats:
    """log(x!) - x log(x) + x."""
    series = np.log(2 * np.pi * x) / 2 + 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)
    return np.where(x < 50, special.gammaln(x + 1) - special.xlogy(x, x) + x, series)


def distributions(t: Tables, theta: Floats) -> tuple[Distributions, Ints]:
    """Each stratum's distribution of ``a - lowest``, and the place of a value near its mean."""
    tilt = t.each(theta)
    centre: Floats
    variance: Floats
    if t.timed:
        log_odds = tilt + np.log(t.n1) - np.log(t.n0)
        centre = t.m1 * special.expit(log_odds)
        variance = centre * special.expit(-log_odds)
    else:
        centre, variance = odds.moments(t, np.exp(tilt))
    first = np.maximum(np.floor(centre - reach(variance)), t.lowest)
    last = np.minimum(np.ceil(centre + reach(variance)), t.highest)
    runs = Runs((last - first + 1).astype(np.intp))
    x = runs.spread(first) + runs.positions()

    # Each probability follows from the one before it.
    growth = (runs.spread(t.m1 + 1) - x) / x
    if t.timed:
        steps = np.log(growth) + runs.spread(log_odds)
    else:
        growth *= (runs.spread(t.n1 + 1) - x) / (runs.spread(t.n0 - t.m1) + x)
        steps = np.log(growth) + runs.spread(tilt)
    steps[runs.starts] = 0
    steps[runs.starts[1:]] = -runs.sum(steps)[:-1]  # each run starts again near 0
    log_p = np.cumsum(steps)
    log_p -= runs.spread(runs.log_sum(log_p))

    middle = runs.starts + (np.clip(np.round(centre), first, last) - first).astype(np.intp)
    return Distributions(runs, x - runs.spread(t.lowest), log_p), middle


def strata_at(t: Tables, theta: Floats) -> tuple[Distributions, Floats]:
    """The strata's distributions at theta, and the term that leads back to the null.

    For the sum s over an analysis, log P(s | 0) = log P(s | theta) - theta * s + the second result.
    """
    strata, middle = distributions(t, theta)
    x = strata.values[middle]
    to_null = null_log_probability(t, x + t.lowest) - strata.log_p[middle] + t.each(theta) * x
    return strata, t.total(to_null)


def summed(t: Tables, strata: Distributions) -> Distributions:
    """The distribution of each analysis's sum, from those of its strata."""
    if (t.count() == 1).all():
        return strata
    copies = np.ones(len(t.a)) if t.copies is None else t.copies
    pieces = np.split(np.exp(strata.log_p), strata.runs.starts[1:])
    firsts = strata.values[strata.runs.starts]
    queues: list[deque[_Piece]] = [deque() for _ in range(t.size)]
    for analysis, first, piece, times in zip(t.analysis, firsts, pieces, copies, strict=True):
        queues[analysis].append(_power(_trimmed(first, piece), int(times)))
    for queue in queues:
        while len(queue) > 1:  # in a tree, so that most products are short
            queue.append(_product(queue.popleft(), queue.popleft()))
    starts, results = zip(*(queue[0] for queue in queues), strict=True)
    lengths: Ints = np.array([len(result) for result in results])
    runs = Runs(lengths)
    values = runs.spread(np.array(starts)) + runs.positions()
    return Distributions(runs, values, np.log(np.concatenate(results)))


_Piece = tuple[float, Floats]  # the first value, and the probabilities from there on


def _trimmed(first: float, probabilities: Floats) -> _Piece:
    kept = np.flatnonzero(probabilities > _NEGLIGIBLE * probabilities.max())
    return first + int(kept[0]), probabilities[kept[0] : kept[-1] + 1]


def _product(left: _Piece, right: _Piece) -> _Piece:
    # Direct convolution adds only positive terms. An FFT would drown the tails in rounding.
    return _trimmed(left[0] + right[0], np.convolve(left[1], right[1]))


def _power(piece: _Piece, times: int) -> _Piece:
    if times == 1:
        return piece
    half = _power(piece, times // 2)
    square = _product(half, half)
    return _product(square, piece) if times % 2 else square
