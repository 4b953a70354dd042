"""From each entry's linearised value to a variance, by the totals of the sampled clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._stats.survey.people import PeopleByCluster


@dataclass(frozen=True)
class Gradient:
    """For each entry: what one more weighted case, and one more unit of size, would change."""

    cases: Floats
    size: Floats  # people, or follow-up time


class Clusters:
    """The clusters of each analysis. Those with no entry in it count with a total of 0."""

    def __init__(self, d: PeopleByCluster) -> None:
        self.d, self.sampling, self.owner = d, d.sampling, d.analysis[d.stratum]
        codes = len(d.sampling.stratum)
        self.cluster, example = combinations([(self.owner, d.size), (d.code, codes)], len(d.code))
        self.cluster_owner, layer = self.owner[example], d.sampling.stratum[d.code[example]]
        # A layer is one analysis's part of a sampling stratum.
        digits = [(self.cluster_owner, d.size), (layer, len(d.sampling.clusters))]
        self.layer, first = combinations(digits, len(example))
        self.layer_owner, m = self.cluster_owner[first], d.sampling.clusters[layer[first]]
        # With m clusters of totals Z, a layer's variance is factor·ΣZ² - centring·(ΣZ)².
        self.factor = np.where(m > 1, m / (m - 1), float(d.sampling.lonely == "center"))
        self.centring = np.where(m > 1, 1 / (m - 1), 0.0)
        self.lonely = sums(self.layer_owner, m == 1, d.size)  # sampling strata of one cluster

    @cached_property
    def within_strata(self) -> "Clusters":
        are_apart = np.array_equal(self.d.analysis, np.arange(self.d.size))
        return self if are_apart else Clusters(self.d.separately())

    def where(self, entries: Bools) -> "Clusters":
        return self if entries.all() else Clusters(self.d.where(entries))

    def by_cluster(self, values: Floats) -> Floats:
        return sums(self.cluster, values, len(self.layer))

    @cached_property
    def _units(self) -> Floats:
        """The sampled units behind each code: one cluster or, without clusters, its people."""
        people = self.by_cluster(self.d.people)
        if self.sampling.has_clusters:
            return (people + self.by_cluster(self.d.weighted_size) > 0) * 1.0
        return people

    @cached_property
    def count(self) -> Floats:
        return sums(self.cluster_owner, self._units, self.d.size)

    @cached_property
    def df(self) -> Floats:
        has_units = sums(self.layer, self._units, len(self.factor)) > 0
        return self.count - sums(self.layer_owner, has_units, self.d.size)

    def _values(self, g: Gradient) -> Floats:
        return g.cases * self.d.weighted_cases + g.size * self.d.weighted_size

    def _personal_squares(self, g: Gradient) -> Floats:
        """For each entry, the sum of its people's squared values."""
        amounts, cases = self.d.amounts, g.cases * self.d.is_case
        plain, mixed, timed = (
            amounts.get(x, amounts["square"])
            for x in ("square", "square by time", "square of time")
        )
        return cases**2 * plain + 2 * cases * g.size * mixed + g.size**2 * timed

    def spread(self, values: Floats, personal_squares: Callable[[], Floats]) -> Floats:
        """The variance of the sum of the entries' ``values``; exactly 0 within rounding error."""
        totals = self.by_cluster(values)
        own = totals**2 if self.sampling.has_clusters else self.by_cluster(personal_squares())
        total, squares = (sums(self.layer, x, len(self.factor)) for x in (totals, own))
        found = sums(
            self.layer_owner, self.factor * squares - self.centring * total**2, self.d.size
        )
        return np.where(found > 1e-12 * sums(self.layer_owner, squares, self.d.size), found, 0.0)

    def variance(self, g: Gradient) -> Floats:
        """Missing where it is 0, or has no degrees of freedom."""
        found = self.spread(self._values(g), lambda: self._personal_squares(g))
        noise = 1e-24 * sums(self.owner, np.abs(g.size * self.d.weighted_size), self.d.size) ** 2
        return np.where((found > noise) & (self.df > 0), found, np.nan)

    def behind_variance(self, g: Gradient) -> Floats:
        """The number of equal clusters that would spread the variance as evenly."""
        squares = self.by_cluster(self._values(g)) ** 2
        total, square = (sums(self.cluster_owner, x, self.d.size) for x in (squares, squares**2))
        return total**2 / square

    @cached_property
    def size_variation(self) -> Floats:
        """The squared coefficient of variation of each analysis's weighted size."""
        amounts, size = self.d.amounts, self.d.weighted_size
        found = self.spread(size, lambda: amounts.get("square of time", amounts["square"]))
        return np.nan_to_num(found / sums(self.owner, size, self.d.size) ** 2)

    def effective(self, part: Ints | int = 0, parts: int = 1, of_size: bool = True) -> Floats:
        """By part and analysis: the number of equal clusters that would spread a total as evenly.

        Each entry is in one of the ``parts``. The total is of their size, or else of their people.
        """
        amounts, timed = self.d.amounts, of_size and self.d.timed

        def by_cluster(name: str) -> Floats:
            place = part * len(self.layer) + self.cluster
            return sums(place, amounts[name], parts * len(self.layer)).reshape(parts, -1)

        totals = by_cluster("weighted time" if timed else "weight")
        own = "square of time" if timed else "square"
        squares = totals**2 if self.sampling.has_clusters else by_cluster(own)
        total, square = (
            np.array([sums(self.cluster_owner, row, self.d.size) for row in x])
            for x in (totals, squares)
        )
        return np.asarray(np.nan_to_num(total**2 / square).round(9))

    def covariance(self, g: Gradient) -> Any:
        """The covariances of the strata's estimates, sparse. ``g`` is each stratum's gradient."""
        stratum, strata, layer = self.d.stratum, len(self.d.analysis), self.layer[self.cluster]

        def product(values: Floats, row: Ints, weights: Floats) -> Any:
            totals: Any = sparse.csr_array(
                (values * np.sqrt(weights[row]), (row, stratum)), (len(weights), strata)
            )
            return totals.T @ totals

        values = self._values(g)
        if self.sampling.has_clusters:
            squares = product(values, self.cluster, self.factor[self.layer])
        else:  # a person is in one stratum
            own: Any = self._personal_squares(g) * self.factor[layer]
            squares = sparse.csr_array((own, (stratum, stratum)), (strata, strata))
        return (squares - product(values, layer, self.centring)).tocoo()
