"""Read the values of a scan's columns. Columns with the same values are read once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError
from pandas_mh._input.request import Request
from pandas_mh._scan.counts import Counts
from pandas_mh._stats import flags
from pandas_mh._stratify import checks, scores, sides
from pandas_mh._stratify.levels import Levels, check_distinct
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.scores import Scores, Trend
from pandas_mh._stratify.sides import Sides
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, declares

_BITS = 52  # of a whole number that a float holds exactly


@dataclass(frozen=True)
class Variable:
    """The exposure or the outcome of a block. Columns of one kind have the same values."""

    role: str
    names: list[Hashable]  # of its columns; none where the layout implies it
    fewest: int  # a listed column with fewer values gets an empty row, and no error
    kind: Ints  # of each column
    levels: list[Levels]  # of each kind
    values: Coded  # of all kinds, end to end
    # For each row of the counts if this variable is the scanned one, and else for each context:
    column: Ints
    place: Ints  # in ``values``, or -1 if it is missing
    rows: Floats

    def spread(self, per_kind: Sequence[Any], missing: float = 0) -> Any:
        """From an array over each kind's values to one over the rows."""
        return np.concatenate([*per_kind, [missing]])[self.place]

    @property
    def void(self) -> Ints:
        """For each kind, the flag that says why it has no result, if it has none."""
        found = np.array([len(each.found) for each in self.levels] or [2])
        return np.where(found < self.fewest, np.where(found, flags.CONSTANT, flags.ALL_MISSING), 0)

    def _each(self, read: Callable[[Levels], Any], instead: Callable[[Levels], Any]) -> list[Any]:
        """``read`` each kind. One with too few values gets ``instead`` in place of an error."""
        found = []
        for levels, void in zip(self.levels, self.void, strict=True):
            try:
                found.append(read(levels))
            except InputError:
                if not void:
                    raise
                found.append(instead(levels))
        return found

    def sides(self, request: Request, audit: Audit) -> list[Sides]:
        if not self.names:
            return [sides.IMPLIED]
        found = self._each(
            lambda each: sides.split(each, request), lambda each: sides.nobody(each, request)
        )
        for levels, own in zip(self.levels, found, strict=True):
            checks.check_unnamed(audit, request, levels, own)
        if self.role == "exposure" and request.ploidy == 2 and not request.amounts:
            copies, width = self.spread([each.first for each in found]), len(self.names)
            varies = (self.place >= 0) & (self.void[self.kind] == 0)[self.column]
            rows = sums(copies.astype(np.intp) * width + self.column, self.rows * varies, 3 * width)
            checks.check_genotypes(audit, self.names, rows.reshape(3, -1))
        neither = self.rows * self.spread([each.either == 0 for each in found])
        unnamed = sums(self.column, neither, len(self.names)) * (self.void[self.kind] == 0)
        audit.note_unnamed({self.names[i]: unnamed[i] for i in np.flatnonzero(unnamed)})
        if len(request.keys[self.role]) > 1 and unnamed.any():
            known = sums(self.column, self.rows * (self.place >= 0), len(self.names))
            checks.check_mostly_unnamed(audit, self.role, self.names, unnamed, known)
        return found

    def against_reference(self, request: Request) -> list[list[tuple[int, Sides]]]:
        """Each kind's comparisons, with the place of each one's level in ``values``."""
        starts, found = np.cumsum([0, *(len(each.values) for each in self.levels)]), []
        for levels, void, start in zip(self.levels, self.void, starts, strict=False):
            if void:
                base = levels.token("reference", request.named["reference"][0])
                found.append([(-1, sides.between(levels, [], [base]))])
            else:
                own = sides.against_reference(levels, request)
                found.append([(start + position, each) for position, each in own.items()])
        return found

    def scores(self, request: Request, audit: Audit, trend: Trend | None) -> list[Scores]:
        if scores.takes_sides(self.role, request, trend):
            return list(map(scores.of_sides, self.sides(request, audit)))
        return self._each(
            lambda each: scores.of_levels(each, request, trend, audit),
            lambda each: scores.of_sides(sides.nobody(each, request)),
        )


def _fewest(role: str, request: Request) -> int:
    if role not in request.scanned:
        return 0
    # A group with no cases still has a rate, and one with nothing else still has hazards.
    return 1 if role == "outcome" and (request.takes.one_group or request.takes.risk_sets) else 2


def of_block(counts: Counts, request: Request, audit: Audit) -> Variable:
    """The scanned variable, from the counts of its columns."""
    role, names, column = counts.block.role, counts.names, counts.column
    rows = np.asarray(counts.amounts["rows"].sum(axis=1), dtype=np.float64)
    distinct = np.bincount(column, rows > 0)
    check_distinct(role, names[distinct.argmax()], int(distinct.max()))
    codes, values = cleaning.as_level(counts.value)
    missing = sums(column, rows * (codes < 0), len(names))

    occurs = (rows > 0) & (codes >= 0)
    kind = np.arange(len(names))
    if len(values) <= _BITS:  # each column's set of values then fits the bits of a float
        kind = pd.factorize(sums(column, occurs * 2.0**codes, len(names)))[0]
    bounds = np.searchsorted(column, np.arange(len(names) + 1))
    levels, own_codes = [], []
    for first in np.unique(kind, return_index=True)[1].tolist():
        own = bounds[first] + np.flatnonzero(occurs[bounds[first] : bounds[first + 1]])
        own_codes.append(np.arange(len(values)) if declares(values) else codes[own])
        sizes = sums(codes[own], rows[own], len(values)) if declares(values) else rows[own]
        levels.append(Levels(role, names[first], values[own_codes[-1]], sizes, missing[first]))

    has_gaps = np.flatnonzero(missing)
    for i in has_gaps[np.unique(kind[has_gaps], return_index=True)[1]].tolist():
        checks.check_blanks(audit, request, levels[kind[i]], missing[i], names[i])
    audit.note_missing(
        dict(zip([names[i] for i in has_gaps.tolist()], missing[has_gaps].tolist(), strict=True))
    )

    earlier: Ints = np.cumsum(occurs) - occurs
    within = codes if declares(values) else earlier - earlier[bounds[column]]
    starts = np.cumsum([0, *map(len, own_codes)])
    place = np.where(occurs, starts[kind[column]] + within, -1)
    stacked = Coded(np.concatenate(own_codes), values)
    return Variable(role, names, _fewest(role, request), kind, levels, stacked, column, place, rows)


def of_sample(sample: Sample, role: str, request: Request) -> Variable:
    """The variable that is the same for the whole block."""
    key, levels = sample.keys[role], [sample.levels[role]] if role in sample.levels else []
    names, zeros = [each.name for each in levels], np.zeros(len(key.codes), dtype=np.intp)
    every = Coded(np.arange(key.size), key.values)
    fewest, rows = _fewest(role, request), sample.amounts["rows"]
    return Variable(role, names, fewest, zeros[:1], levels, every, zeros, key.codes, rows)
