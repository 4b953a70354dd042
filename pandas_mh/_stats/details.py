"""What each stratum's table adds up: its people by cluster, or by time of entry and exit."""

from dataclasses import dataclass, replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums


@dataclass(frozen=True)
class Sampling:
    """A survey's design, taken from the whole frame."""

    has_clusters: bool  # if not, each person is one, and a code stands for a sampling stratum
    stratum: Ints  # the sampling stratum of each code
    clusters: Floats  # in each sampling stratum
    lonely: str


@dataclass(frozen=True)
class Details:
    # For each entry, which is some people of one stratum, code, exposure level and outcome:
    stratum: Ints
    code: Ints  # a cluster, or the rank of a time
    level: Ints  # 1 is exposed and 0 unexposed; with reference=, -1 is any other level
    score: Floats
    is_case: Bools
    amounts: dict[str, Floats]
    # For each stratum:
    analysis: Ints
    size: int  # the number of analyses
    sampling: Sampling | None

    @property
    def people(self) -> Floats:
        return self.amounts.get("people", self.amounts["rows"])

    def _with_entries(self, chosen: Ints, amounts: dict[str, Floats]) -> "Details":
        own = ("stratum", "code", "level", "score", "is_case")
        return replace(self, amounts=amounts, **{name: getattr(self, name)[chosen] for name in own})

    def where(self, entries: Bools) -> "Details":
        if entries.all():
            return self
        kept = np.flatnonzero(entries)
        return self._with_entries(kept, {name: x[kept] for name, x in self.amounts.items()})

    def condensed(self) -> "Details":
        """Add up a design's like entries, as its formulas pass over them many times."""
        if self.sampling is None:
            return self
        digits = [
            (self.stratum, len(self.analysis)),
            (self.code, len(self.sampling.stratum)),
            (self.level + 1, int(self.level.max(initial=0)) + 2),
            (self.is_case.astype(np.intp), 2),
        ]
        entry, example = combinations(digits, len(self.code))
        totals = {name: sums(entry, x, len(example)) for name, x in self.amounts.items()}
        return self._with_entries(example, totals)

    def compared(self) -> "Details":
        return self.where(self.level >= 0)

    def separately(self) -> "Details":
        """Each stratum as an analysis of its own."""
        return replace(self, analysis=np.arange(len(self.analysis)), size=len(self.analysis))

    def collapsed(self) -> "Details":
        """Each analysis as one stratum."""
        return replace(self, stratum=self.analysis[self.stratum], analysis=np.arange(self.size))
