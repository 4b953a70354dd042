"""The people behind each stratum's table, for inference that needs more than its four cells."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Entries:
    """An entry is some people of one stratum, code, exposure level and outcome."""

    # For each entry:
    stratum: Ints
    code: Ints  # a cluster in `PeopleByCluster`, and the rank of a time in `PeopleByTime`
    level: Ints  # 1 is exposed and 0 unexposed; with reference=, -1 is any other level
    score: Floats
    is_case: Bools
    amounts: dict[str, Floats]
    # For each stratum:
    analysis: Ints
    size: int  # the number of analyses

    @property
    def people(self) -> Floats:
        return self.amounts.get("people", self.amounts["rows"])

    def _with_entries(self, chosen: Ints, amounts: dict[str, Floats]) -> Self:
        own = ("stratum", "code", "level", "score", "is_case")
        return replace(self, amounts=amounts, **{name: getattr(self, name)[chosen] for name in own})

    def where(self, entries: Bools) -> Self:
        if entries.all():
            return self
        kept = np.flatnonzero(entries)
        return self._with_entries(kept, {name: x[kept] for name, x in self.amounts.items()})

    def separately(self) -> Self:
        """Each stratum as an analysis of its own."""
        return replace(self, analysis=np.arange(len(self.analysis)), size=len(self.analysis))

    def collapsed(self) -> Self:
        """Each analysis as one stratum."""
        return replace(self, stratum=self.analysis[self.stratum], analysis=np.arange(self.size))
