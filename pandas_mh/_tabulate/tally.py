"""One pass over the records. Tallies add, so partitions can be counted apart."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._errors import InputError, counted, show
from pandas_mh._tabulate import amounts, coded, counting
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.columns import Columns, name_or_default
from pandas_mh._tabulate.grid import Grid
from pandas_mh._tabulate.request import Request

# An input keyword and a position in it. An amount's slot has a sum, and a key that tells whether
# the row's amount was missing or, for time, zero.
Slot = tuple[str, int]
ROWS: Slot = ("rows", 0)
EXPOSURE: Slot = ("exposure", 0)
OUTCOME: Slot = ("outcome", 0)
COLUMN: Slot = ("column", 0)  # in a scan, the position in the list of the entry's column

_IS_ZERO = pd.Index([False, True])


@dataclass(frozen=True)
class Block:
    """Exposures and outcomes to count together, by position: several of one, one of the other."""

    role: str  # the one that may have several
    positions: list[int]
    other: int

    def of(self, role: str) -> list[int]:
        return self.positions if role == self.role else [self.other]


@dataclass(frozen=True)
class Tally:
    """Combinations of raw values, and what their rows add up to. A combination may repeat."""

    keys: dict[Slot, Coded]
    sums: dict[Slot, Floats]
    block: Block
    names: dict[str, list[Hashable]]  # of the block's exposures and outcomes, and of each amount
    in_years: bool
    labels: "pd.Index[Any] | None" = None  # each entry's label, where rows are strata
    cautions: dict[str, str] = field(default_factory=dict)
    grid: Grid | None = None  # a scan's columns, where the entries are its contexts

    @property
    def repeats(self) -> int:
        """How many times the entries count each row."""
        return 1 if self.grid else len(self.block.positions)


def uncounted(columns: Columns, request: Request, block: Block) -> Tally:
    """The coded rows of every column but those that a scan counts together."""
    wanted = {"exposure": request.exposures, "outcome": request.outcomes}
    slots = [("by", i, key) for i, key in enumerate(request.by)]
    slots += [
        (role, i, key) for role in ("across", "strata") for i, key in enumerate(request.keys[role])
    ]
    slots += [
        (role, 0, keys[block.of(role)[0]])
        for role, keys in wanted.items()
        if keys and len(block.of(role)) == 1
    ]
    keys = {}
    for role, i, key in slots:
        column = coded.encode(columns.get(role, key))
        keys[role, i] = replace(column, name=name_or_default(role, column.name))
    names = {role: [keys[role, 0].name] for role in wanted if (role, 0) in keys}
    tally = _with_amounts(Tally(keys, {}, block, names, False), columns, request)
    return replace(tally, cautions=columns.cautions)


def row_by_row(tally: Tally) -> Tally:
    """Each row as an entry of its own."""
    keys = {slot: key.plain() for slot, key in tally.keys.items()}
    rows = np.ones(len(next(iter(keys.values())).codes))
    return replace(tally, keys=keys, sums=tally.sums | {ROWS: rows})


def reduced(tally: Tally) -> Tally:
    """Each combination once."""
    if tally.labels is not None:
        return tally
    keys, rows, totals = counting.count(tally.keys, tally.sums)
    return replace(tally, keys=keys, sums={ROWS: rows} | totals)


def with_columns(
    contexts: Tally, column: Ints, context: Ints, values: Coded, totals: dict[Slot, Floats]
) -> Tally:
    """A scan's entries, each a value of one column in one of these contexts."""
    keys = {slot: key.take(context) for slot, key in contexts.keys.items()}
    keys[contexts.block.role, 0] = values
    keys[COLUMN] = Coded(column, pd.Index(np.array(contexts.block.positions)))
    return replace(contexts, keys=keys, sums=totals, grid=None)


def without_grid(tally: Tally) -> Tally:
    """An entry for each cell of the grid that has rows."""
    if tally.grid is None:
        return tally
    counts = tally.grid.rows.T.ravel()
    cell = np.flatnonzero(counts > 0)
    column, context, layer = counting.digits_of(cell, tally.grid.rows.T.shape)
    return with_columns(
        tally,
        column,
        context,
        tally.grid.layers.take(layer),
        {ROWS: counts[cell].astype(np.float64)},
    )


def _with_amounts(tally: Tally, columns: Columns, request: Request) -> Tally:
    read = {
        (keyword, arm): amounts.read(keyword, columns.get(keyword, key))
        for keyword, keys in request.amounts.items()
        for arm, key in enumerate(keys)
    }
    keys, totals, names = dict(tally.keys), {}, dict(tally.names)
    for (keyword, arm), amount in read.items():
        gaps = np.isnan(amount.numbers)
        is_zero = amount.numbers == 0 if keyword == "time" else np.zeros_like(gaps)
        state = is_zero.view(np.int8) - gaps.view(np.int8)
        states = _IS_ZERO[: 1 + (keyword == "time")]
        keys[keyword, arm] = Coded(state, states, amount.name, has_gaps=bool(gaps.any()))
        totals[keyword, arm] = np.where(gaps, 0.0, amount.numbers)
        names[keyword] = [*names.get(keyword, []), amount.name]
        if keyword == "total":
            _check_totals(read["events", arm], amount, columns.frame.index)
    in_years = {amount.in_years for (keyword, _), amount in read.items() if keyword == "time"}
    if len(in_years) > 1:
        raise InputError(
            f"of the time= columns {show(names['time'])}, only one is a timedelta, so their units "
            "may differ. Make both timedeltas, or both numbers in one unit."
        )
    return Tally(keys, totals, tally.block, names, any(in_years))


def _check_totals(events: amounts.Amount, total: amounts.Amount, index: "pd.Index[Any]") -> None:
    over = events.numbers > total.numbers
    if over.any():
        row = int(over.argmax())
        raise InputError(
            f"{show(events.name)} has more events than the total {show(total.name)} in "
            f"{counted(over.sum(), 'row')}: {events.numbers[row]:.0f} of {total.numbers[row]:.0f} "
            f"at {show(index[row])}. Correct them or, if {show(total.name)} counts those without "
            "the event, give it as nonevents=."
        )


def merge(parts: Sequence[Tally]) -> Tally:
    """Add up tallies of other rows, or of other columns of one block."""
    parts = [without_grid(part) for part in parts]
    first = parts[0]
    role = first.block.role
    named = {
        position: name
        for part in parts
        for position, name in zip(part.block.positions, part.names.get(role, ()), strict=False)
    }
    keys = {slot: coded.concatenate([part.keys[slot] for part in parts]) for slot in first.keys}
    totals = {slot: np.concatenate([part.sums[slot] for part in parts]) for slot in first.sums}
    labels = [part.labels for part in parts if part.labels is not None]
    labels = [index for index in labels if len(index)] or labels
    merged = Tally(
        keys,
        totals,
        replace(first.block, positions=list(named)) if named else first.block,
        first.names | ({role: list(named.values())} if named else {}),
        any(part.in_years for part in parts),
        labels[0].append(labels[1:]) if labels else None,
    )
    return reduced(merged)
