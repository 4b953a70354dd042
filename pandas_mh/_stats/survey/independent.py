"""What a weighted sample would tell if its people were independent.

A linearised variance sees only the cases that occurred. These variances rest on expected cells,
so they exist where an arm has no case.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Floats, combinations, sums
from pandas_mh._stats.survey.clusters import Gradient
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables


class Arms:
    """Totals for each exposure level of each stratum. Two rows are of non-cases, then cases."""

    def __init__(self, d: PeopleByCluster) -> None:
        self.d, self._levels = d, int(d.level.max(initial=0)) + 1
        digits = [(d.stratum, len(d.analysis)), (d.level, self._levels)]
        self.place, example = combinations(digits, len(d.level))
        self.stratum, self.level, self.score = (
            d.stratum[example],
            d.level[example],
            d.score[example],
        )
        self.owner, self._cell = d.analysis[self.stratum], self.place + len(example) * d.is_case
        self._weight, self._square = (self._by_cell(d.amounts[x]) for x in ("weight", "square"))
        self.cases = self._weight[1]
        self.size = self._by_cell(d.weighted_size).sum(axis=0)

    def _by_cell(self, values: Floats) -> Floats:
        return sums(self._cell, values, 2 * len(self.level)).reshape(2, -1)

    def total(self, values: Floats) -> Floats:
        return sums(self.owner, values, self.d.size)

    def _in_stratum(self, values: Floats) -> Floats:
        return sums(self.stratum, values, len(self.d.analysis))[self.stratum]

    def _in_level(self, values: Floats) -> Floats:
        level = self.owner * self._levels + self.level
        return np.take(sums(level, values, 0), level)

    @cached_property
    def centred_score(self) -> Floats:
        """Each score less its stratum's mean; exactly 0 in a stratum with one score."""
        origin = np.zeros(len(self.d.analysis))
        origin[self.stratum[self.size > 0]] = self.score[self.size > 0]
        x = self.score - origin[self.stratum]
        return x - np.nan_to_num(self._in_stratum(self.size * x) / self._in_stratum(self.size))

    @cached_property
    def stratum_risk(self) -> Floats:
        return np.nan_to_num(self._in_stratum(self.cases) / self._in_stratum(self.size))

    @cached_property
    def crude_risk(self) -> Floats:
        """That of the same exposure level in all strata together."""
        return np.nan_to_num(self._in_level(self.cases) / self._in_level(self.size))

    def gradient(self, x: Floats, risk: Floats) -> Gradient:
        """That of the sum of ``x`` times each arm's cases in excess of this risk or rate."""
        return Gradient(x[self.place], (-x * risk)[self.place])

    @cached_property
    def person(self) -> Floats:
        """The weight that each cell's people carry, Σω²/Σω.

        An empty cell takes that of the same cell in all strata, or else that of its arm.
        """
        own = self._square / self._weight
        pooled = [
            self._in_level(square) / self._in_level(weight)
            for square, weight in zip(self._square, self._weight, strict=True)
        ]
        arm = self._square.sum(axis=0) / self._weight.sum(axis=0)
        if self.d.timed:  # totals of time tell of no people but the cases
            mean = self.size / self._by_cell(self.d.amounts["time"]).sum(axis=0)
            arm = np.where(arm > 0, arm, mean)
        return np.select([own > 0, np.array(pooled) > 0, arm > 0], [own, pooled, arm], 0.0)

    @cached_property
    def cluster(self) -> Floats:
        """The same, if a cluster's people in one cell were one person: the most cautious view."""
        if not self.d.sampling.has_clusters:
            return self.person
        squares = self._by_cell(self.d.amounts["weight"] ** 2)  # an entry is one cluster's part
        pooled = [
            (self.total(joint) / self.total(apart))[self.owner]
            for joint, apart in zip(squares, self._square, strict=True)
        ]
        together = np.fmax(squares / self._square, pooled)
        if not self.d.timed:  # with no case at all, cases are taken to cluster as the others do
            together = np.where(np.isnan(together), together[::-1], together)
        return np.asarray(self.person * np.fmax(together, 1))

    def _unit(self, weights: Floats, risk: Floats) -> Floats:
        """The weighted people who count as one independent person, at this risk."""
        return np.asarray(
            weights[1] if self.d.timed else (1 - risk) * weights[1] + risk * weights[0]
        )

    def expected_variance(self, x: Floats, risk: Floats, weights: Floats) -> Floats:
        """The variance of the sum that `gradient` describes, if the arms had this risk or rate."""
        spread = risk if self.d.timed else risk * (1 - risk)
        return self.total(x**2 * self.size * spread * self._unit(weights, risk))

    def observed_variance(self, x: Floats, risk: Floats) -> Floats:
        """The same variance, from the cells as they are."""
        others, cases = self._square
        return self.total(
            x**2 * (cases if self.d.timed else (1 - risk) ** 2 * cases + risk**2 * others)
        )

    def effective(self, t: Tables, weights: Floats) -> Tables:
        """The weighted tables ``t``, shrunk to the unweighted people who would tell as much."""
        scale, unit = np.zeros((2, len(t.a))), self._unit(weights, self.cases / self.size)
        scale[self.level, self.stratum] = np.where(unit > 0, 1 / unit, 0.0)
        return scaled(t, scale[1], scale[0])


def scaled(t: Tables, exposed: Floats, unexposed: Floats) -> Tables:
    """Tables of the same risks or rates, with each arm's size multiplied."""
    return replace(t, a=exposed * t.a, b=exposed * t.b, c=unexposed * t.c, d=unexposed * t.d)
