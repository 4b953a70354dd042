"""What each stratum's table adds up: its people by cluster, or by time of entry and exit."""

from dataclasses import dataclass, replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints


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

    def where(self, entries: Bools) -> "Details":
        if entries.all():
            return self
        kept = np.flatnonzero(entries)
        return replace(
            self,
            stratum=self.stratum[kept],
            code=self.code[kept],
            level=self.level[kept],
            score=self.score[kept],
            is_case=self.is_case[kept],
            amounts={name: values[kept] for name, values in self.amounts.items()},
        )

    def compared(self) -> "Details":
        return self.where(self.level >= 0)

    def separately(self) -> "Details":
        """Each stratum as an analysis of its own."""
        return replace(self, analysis=np.arange(len(self.analysis)), size=len(self.analysis))

    def collapsed(self) -> "Details":
        """Each analysis as one stratum."""
        return replace(self, stratum=self.analysis[self.stratum], analysis=np.arange(self.size))
