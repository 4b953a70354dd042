"""The one type that every two-by-two formula takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, combinations, renumber, sums

ARMS = ("exposed", "unexposed")
_Values = TypeVar("_Values", Floats, Bools)


@dataclass(frozen=True)
class Tables:
    """A two-by-two table per stratum, sorted by the analysis that each belongs to.

    ``a`` and ``c`` are exposed and unexposed cases. ``b`` and ``d`` are their non-cases or, when
    ``timed``, their follow-up time.
    """

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    analysis: Ints
    size: int  # the number of analyses; some may have no stratum
    timed: bool = False
    copies: Floats | None = None  # how many identical strata each table stands for
    standard: Floats | None = None  # a standard population, in place of Mantel-Haenszel weights

    @cached_property
    def n1(self) -> Floats:
        return self.b if self.timed else self.a + self.b

    @cached_property
    def n0(self) -> Floats:
        return self.d if self.timed else self.c + self.d

    @cached_property
    def m1(self) -> Floats:
        return self.a + self.c

    @cached_property
    def m0(self) -> Floats:
        return self.b + self.d

    @cached_property
    def n(self) -> Floats:
        return self.n1 + self.n0

    @cached_property
    def p1(self) -> Floats:
        return self.a / self.n1

    @cached_property
    def p0(self) -> Floats:
        return self.c / self.n0

    @cached_property
    def weight(self) -> Floats:
        """Weight of a stratum's risks or rates."""
        return self.n1 * self.n0 / self.n if self.standard is None else self.standard

    @cached_property
    def share(self) -> Floats:
        """Each stratum's ``weight``, as a share of its analysis's."""
        return self.weight / self.each(self.total(self.weight))

    @cached_property
    def lowest(self) -> Floats:
        """The least ``a`` that the margins allow."""
        return np.zeros_like(self.a) if self.timed else self.a - np.minimum(self.a, self.d)

    @cached_property
    def highest(self) -> Floats:
        """The greatest ``a`` that the margins allow."""
        return self.m1 if self.timed else np.minimum(self.n1, self.m1)

    @cached_property
    def least_expected(self) -> Floats:
        """The least cell that the margins lead one to expect."""
        cases = self.m1 if self.timed else np.minimum(self.m1, self.m0)
        return cases * np.minimum(self.n1, self.n0) / self.n

    @cached_property
    def has_both_arms(self) -> Bools:
        return (self.n1 > 0) & (self.n0 > 0)

    @cached_property
    def can_vary(self) -> Bools:
        """Whether the margins allow more than one table, so that a conditional test can use it."""
        return self.has_both_arms & (self.highest > self.lowest)

    @cached_property
    def has_zero(self) -> Bools:
        return np.asarray((self.a == 0) | (self.b == 0) | (self.c == 0) | (self.d == 0))

    def total(self, values: Floats | Bools) -> Floats:
        """Sum over the strata of each analysis."""
        if values.dtype == bool and not values.any():  # as with most flags
            return np.zeros(self.size)
        weighted = values if self.copies is None else values * self.copies
        occupied, starts = self._runs
        found: Floats = np.add.reduceat(weighted, starts, dtype=np.float64)
        return found if len(found) == self.size else sums(occupied, found, self.size)

    @cached_property
    def _lengths(self) -> Ints:
        return np.bincount(self.analysis, minlength=self.size)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """The analyses that have strata, and where those start."""
        occupied = np.flatnonzero(self._lengths)
        return occupied, (np.cumsum(self._lengths) - self._lengths)[occupied]

    def any(self, mask: Bools) -> Bools:
        return self.total(mask) > 0

    def count(self) -> Floats:
        """The number of strata in each analysis."""
        return self._count

    @cached_property
    def _count(self) -> Floats:
        return (
            self._lengths * 1.0
            if self.copies is None
            else sums(self.analysis, self.copies, self.size)
        )

    def each(self, per_analysis: _Values) -> _Values:
        """Hand an analysis's value to each of its strata."""
        return per_analysis[self.analysis]

    def take(self, index: Ints | slice) -> "Tables":
        return Tables(
            self.a[index],
            self.b[index],
            self.c[index],
            self.d[index],
            self.analysis[index],
            self.size,
            self.timed,
            None if self.copies is None else self.copies[index],
            None if self.standard is None else self.standard[index],
        )

    def where(self, strata: Bools) -> "Tables":
        """The same analyses with only these strata."""
        return self if strata.all() else self.take(np.flatnonzero(strata))

    def only(self, analyses: Bools) -> "Tables":
        """Only these analyses, numbered afresh."""
        kept = self.where(analyses[self.analysis])
        numbers = np.cumsum(analyses) - 1
        return replace(kept, analysis=numbers[kept.analysis], size=int(analyses.sum()))

    def separately(self) -> "Tables":
        """Each stratum as an analysis of its own."""
        size = len(self.a)
        return Tables(self.a, self.b, self.c, self.d, np.arange(size), size, self.timed)

    def collapsed(self) -> "Tables":
        """One crude table per analysis."""
        return self._collapsed

    @cached_property
    def _collapsed(self) -> "Tables":
        a, b, c, d = map(self.total, (self.a, self.b, self.c, self.d))
        return Tables(a, b, c, d, np.arange(self.size), self.size, self.timed)

    def in_scope(self, scope: str) -> "Tables":
        """The analyses behind the rows of this scope."""
        if scope == "pooled":
            return self
        return self.collapsed() if scope == "crude" else self.separately()

    def grouped(self, strata: "Tables") -> "Tables":
        """Move each table from its stratum, which was its analysis, to that stratum's analysis."""
        return replace(self, analysis=strata.analysis[self.analysis], size=strata.size)

    def led_by(self, arm: str) -> "Tables":
        """With the arms swapped, if it is the unexposed one that should come first."""
        return replace(self, a=self.c, b=self.d, c=self.a, d=self.b) if arm == "unexposed" else self

    def plus(self, amount: Floats) -> "Tables":
        """Add to the counts of each table. Follow-up time stays as it is."""
        b, d = (self.b, self.d) if self.timed else (self.b + amount, self.d + amount)
        return replace(self, a=self.a + amount, b=b, c=self.c + amount, d=d)

    def at(self, p1: Floats, p0: Floats) -> "Tables":
        """The same arms with these risks or rates."""
        b, d = (self.b, self.d) if self.timed else (self.n1 * (1 - p1), self.n0 * (1 - p0))
        return replace(self, a=self.n1 * p1, b=b, c=self.n0 * p0, d=d)

    def distinct(self) -> tuple["Tables", Ints]:
        """Each analysis's distinct tables with their copies, and which of them each stratum is."""
        digits = [(self.analysis, self.size), *map(_digit, (self.a, self.b, self.c, self.d))]
        which, example = combinations(digits, len(self.a))
        return replace(self.take(example), copies=sums(which, self.copies, len(example))), which

    def condensed(self) -> tuple["Tables", Ints]:
        """Like ``distinct``, but only where it pays: matched data repeat a few small tables."""
        strata = len(self.a)
        many = strata > max(1000, 50 * self.size) and not self.timed and self.standard is None
        if many and sum(cell.sum() for cell in (self.a, self.b, self.c, self.d)) < 20 * strata:
            return self.distinct()
        return self, np.arange(strata)


def _digit(cell: Floats) -> tuple[Ints, int]:
    largest = cell.max(initial=0)
    if largest < 2**31 and ((whole := cell.astype(np.int64)) == cell).all():
        size = int(largest) + 1
        return (whole, size) if size <= 64 else renumber(whole, size)
    values, codes = np.unique(cell, return_inverse=True)
    return codes, len(values)
