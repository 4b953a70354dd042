"""From each entry's linearised value to a variance, by the totals of the sampled clusters."""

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

    def __sub__(self, other: "Gradient") -> "Gradient":
        return Gradient(self.cases - other.cases, self.size - other.size)


def weighted_cases(d: PeopleByCluster) -> Floats:
    return d.amounts["weight"] * d.is_case


def weighted_size(d: PeopleByCluster) -> Floats:
    return d.amounts.get("weighted time", d.amounts["weight"])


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
        self.factor = np.where(m > 1, m / (m - 1), float(d.sampling.lonely == "center"))
        self.centring = np.where(m > 1, 1 / (m - 1), 0.0)

    @cached_property
    def within_strata(self) -> "Clusters":
        are_apart = np.array_equal(self.d.analysis, np.arange(self.d.size))
        return self if are_apart else Clusters(self.d.separately())

    def where(self, entries: Bools) -> "Clusters":
        return self if entries.all() else Clusters(self.d.where(entries))

    def _by_cluster(self, values: Floats) -> Floats:
        return sums(self.cluster, values, len(self.layer))

    @cached_property
    def _units(self) -> Floats:
        people = self._by_cluster(self.d.people)
        if self.sampling.has_clusters:
            return (people + self._by_cluster(weighted_size(self.d)) > 0) * 1.0
        return people

    @cached_property
    def count(self) -> Floats:
        return sums(self.cluster_owner, self._units, self.d.size)

    @cached_property
    def df(self) -> Floats:
        has_units = sums(self.layer, self._units, len(self.factor)) > 0
        return self.count - sums(self.layer_owner, has_units, self.d.size)

    def _values(self, g: Gradient) -> Floats:
        return g.cases * weighted_cases(self.d) + g.size * weighted_size(self.d)

    def _personal_squares(self, g: Gradient) -> Floats:
        """For each entry, the sum of its people's squared values."""
        amounts, cases = self.d.amounts, g.cases * self.d.is_case
        plain, mixed, timed = (
            amounts.get(x, amounts["square"])
            for x in ("square", "square by time", "square of time")
        )
        return cases**2 * plain + 2 * cases * g.size * mixed + g.size**2 * timed

    def _totals(self, g: Gradient) -> tuple[Floats, Floats]:
        """For each code, the sum of its clusters' values, and of their squares."""
        totals = self._by_cluster(self._values(g))
        if self.sampling.has_clusters:
            return totals, totals**2
        return totals, self._by_cluster(self._personal_squares(g))

    def variance(self, g: Gradient) -> Floats:
        """Missing where it is 0, or has no degrees of freedom."""
        total, squares = (sums(self.layer, x, len(self.factor)) for x in self._totals(g))
        found = sums(
            self.layer_owner, self.factor * squares - self.centring * total**2, self.d.size
        )
        scale = sums(self.owner, np.abs(g.size * weighted_size(self.d)), self.d.size) ** 2
        noise = 1e-24 * scale + 1e-12 * sums(self.layer_owner, squares, self.d.size)
        return np.where((found > noise) & (self.df > 0), found, np.nan)

    def effective(self, part: Ints | int = 0, parts: int = 1, of_size: bool = True) -> Floats:
        """By part and analysis: the number of equal clusters that would spread a total as evenly.

        Each entry is in one of the ``parts``. The total is of their size, or else of their people.
        """
        amounts, timed = self.d.amounts, of_size and "weighted time" in self.d.amounts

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
        """A sparse array, between the strata. An entry's gradient is that of its own stratum."""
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
