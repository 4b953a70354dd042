"""A sample's people by cluster, with the design that drew them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Floats, Ints, combinations, sums
from pandas_mh._stats.entries import Entries


@dataclass(frozen=True)
class Sampling:
    """A survey's design, taken from the whole frame."""

    has_clusters: bool  # if not, each person is one, and a code stands for a sampling stratum
    stratum: Ints  # the sampling stratum of each code
    clusters: Floats  # in each sampling stratum
    lonely: str


@dataclass(frozen=True)
class PeopleByCluster(Entries):
    sampling: Sampling

    @property
    def timed(self) -> bool:
        return "weighted time" in self.amounts

    @cached_property
    def weighted_cases(self) -> Floats:
        return self.amounts["weight"] * self.is_case

    @property
    def weighted_size(self) -> Floats:
        """Each entry's weighted follow-up time, or else its weighted people."""
        return self.amounts.get("weighted time", self.amounts["weight"])

    @cached_property
    def is_sampled_by_outcome(self) -> bool:
        """Whether cases and non-cases were drawn apart, as in a case-cohort study."""
        layer = self.sampling.stratum
        cases, units = (
            sums(self.code, x, len(layer)) for x in (self.people * self.is_case, self.people)
        )
        if self.sampling.has_clusters:  # a cluster may be one person, whose follow-up was split
            units = (np.bincount(self.code, minlength=len(layer)) > 0) * 1.0
        is_drawn = units > 0
        of_cases = (sums(layer, cases, len(self.sampling.clusters)) > 0)[layer]
        return bool(
            (cases == units * of_cases).all() and 0 < of_cases[is_drawn].sum() < is_drawn.sum()
        )

    def condensed(self) -> "PeopleByCluster":
        """With one entry for each stratum, cluster, exposure level and outcome."""
        digits = [
            (self.stratum, len(self.analysis)),
            (self.code, len(self.sampling.stratum)),
            (self.level + 1, int(self.level.max(initial=0)) + 2),
            (self.is_case.view(np.int8), 2),
        ]
        entry, example = combinations(digits, len(self.code))
        totals = {name: sums(entry, x, len(example)) for name, x in self.amounts.items()}
        return self._with_entries(example, totals)
