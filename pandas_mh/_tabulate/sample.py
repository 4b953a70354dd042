"""From a tally of any layout to one form: complete entries of people, each in a stratum."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._tabulate import audit as checks
from pandas_mh._tabulate import values
from pandas_mh._tabulate.amounts import LARGEST_COUNT
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.grid import Grid
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.tally import COLUMN, EXPOSURE, OUTCOME, ROWS, Slot, Tally

MOST_LEVELS = 100_000
_MOST_LEVELS_IN_BLOCK = 20_000_000  # columns times their distinct values
_NO_YES = pd.Index([False, True])


@dataclass(frozen=True)
class Variable:
    """The exposure or the outcome: one column, or the several of a scan."""

    role: str
    entries: Coded
    names: list[Hashable]  # none where the layout implies it, as False and True
    rows: Floats  # by column and value, before any row was left out
    scanned: bool

    def of_entries(self, table: "np.ndarray", column: Ints) -> "np.ndarray":
        """Look each entry up in a table by column and value."""
        if len(table) == 1 or (table == table[0]).all():
            return np.asarray(table[0][self.entries.codes])
        return np.asarray(table.ravel()[column * self.entries.size + self.entries.codes])


@dataclass(frozen=True)
class Sample:
    tally: Tally
    exposure: Variable
    outcome: Variable
    column: Ints  # of each entry, within the block
    unit: Ints  # of each entry: its combination of by and strata keys, in key order
    people: Floats
    time: Floats | None
    no_time: Bools | None  # entries with rows of zero follow-up
    strata: list[Coded]  # of each unit
    group: Ints  # of each unit
    by: list[Coded]  # of each group
    grid: Grid | None  # a scan's columns, where the entries are only its contexts

    @property
    def groups(self) -> int:
        return int(self.group[-1]) + 1

    @property
    def width(self) -> int:
        return len(self.tally.block.positions)


def prepare(tally: Tally, request: Request, audit: Audit) -> Sample:
    audit.cautions |= tally.cautions
    keys = {slot: _cleaned(slot, key, tally) for slot, key in tally.keys.items()}
    for slot in keys:
        if (
            slot[0] in ("by", "across", "strata", "exposure", "outcome")
            and slot[0] not in request.scanned
        ):
            checks.check_labels(audit, slot, keys, tally)
    column = _columns(keys, tally)
    if tally.grid:
        slot = tally.block.role, 0
        layers = _cleaned(slot, tally.grid.layers, tally)
        tally = replace(tally, grid=Grid(layers, tally.grid.rows))
        keys[slot] = replace(layers, codes=column)  # a stand-in: no context has a value of its own
    variables = [_variable(slot, keys, tally, column, request) for slot in (EXPOSURE, OUTCOME)]

    placed, complete = _complete(keys, tally, column, request, audit)
    # In a scan, a group keeps its row even for a column that it has no value of.
    unit, strata, group, by = _units(keys, tally, placed if request.scanned else complete)
    totals, grid = tally.sums, tally.grid
    if not complete.all():
        kept = np.flatnonzero(complete)
        unit = unit[complete[placed]] if request.scanned else unit
        keys = {slot: key.take(kept) for slot, key in keys.items()}
        totals, column = {slot: total[kept] for slot, total in totals.items()}, column[kept]
        grid = grid and Grid(grid.layers, grid.rows[:, kept])
    if request.rows_are_strata:
        counts = [total for (role, _), total in totals.items() if role not in ("rows", "time")]
        checks.check_total_row(audit, strata[len(request.across)], counts)

    exposure, outcome, people, time, no_time = _as_people(keys, totals, request)
    if len(people) > len(unit):
        column, unit = (np.tile(each, len(people) // len(unit)) for each in (column, unit))
    if people.sum() >= LARGEST_COUNT * len(tally.block.positions):
        names = [n for role in request.amounts if role != "time" for n in tally.names[role]]
        raise InputError(
            f"the counts in {listing(map(show, names))} add up to {people.sum():.3g}, and sums of "
            "2**53 or above are not exact. Are they counts of people?"
        )
    is_single = len(tally.block.positions) == 1 and not grid
    if request.strata and is_single and (request.outcomes or time is None):
        names = [key.name for key in strata]
        checks.check_fineness(audit, names, unit, len(group), people, exposure, outcome)
    first, second = (
        replace(variable, entries=replace(variable.entries, codes=codes))
        for variable, codes in zip(variables, (exposure, outcome), strict=True)
    )
    return Sample(
        tally, first, second, column, unit, people, time, no_time, strata, group, by, grid
    )


def _columns(keys: dict[Slot, Coded], tally: Tally) -> Ints:
    """Each entry's column, within the block."""
    if COLUMN not in keys:
        return np.zeros(len(tally.sums[ROWS]), dtype=np.intp)
    codes = keys[COLUMN].codes
    places = pd.Index(tally.block.positions).get_indexer(keys[COLUMN].values)
    return codes if (places == np.arange(len(places))).all() else places[codes]


def _cleaned(slot: Slot, key: Coded, tally: Tally) -> Coded:
    if slot[0] in ("by", "across", "strata"):
        return values.as_key(key)
    if slot not in (EXPOSURE, OUTCOME):
        return key
    key, names = key.without_unused(), tally.names[slot[0]]
    if key.size > MOST_LEVELS or key.size * len(names) > _MOST_LEVELS_IN_BLOCK:
        raise InputError(
            f"{slot[0]}= {listing(map(show, names), len(names))} has {key.size:,} distinct values, "
            f"past the limit of {MOST_LEVELS:,} (fewer in a wide scan). Round them, group them "
            "with pd.cut, or compare them with a threshold."
        )
    return values.as_level(key)


def _variable(
    slot: Slot, keys: dict[Slot, Coded], tally: Tally, column: Ints, request: Request
) -> Variable:
    role = slot[0]
    if slot not in keys:
        return Variable(role, Coded(column, _NO_YES), [], np.ones((1, 2)), False)
    key, names = keys[slot], tally.names[role]
    if tally.grid and role == tally.block.role:
        return Variable(role, key, names, tally.grid.by_value[:, :-1], True)
    slots = key.size + 1
    cell = key.codes + 1 if len(names) == 1 else column * slots + key.codes + 1
    rows = sums(cell, tally.sums[ROWS], len(names) * slots).reshape(len(names), slots)[:, 1:]
    repeats = tally.repeats // len(names)  # a scan counts the other role per column
    return Variable(role, key, names, rows / repeats, role in request.scanned)


def _complete(
    keys: dict[Slot, Coded], tally: Tally, column: Ints, request: Request, audit: Audit
) -> tuple[Bools, Bools]:
    """The entries that have everything outside a scan's columns, and those that have everything."""
    rows, width = tally.sums[ROWS], tally.repeats
    audit.rows = rows.sum() / width
    gaps = {slot: key.codes < 0 for slot, key in keys.items() if key.codes.min(initial=0) < 0}
    counts = [slot for slot in keys if slot[0] in request.amounts and slot[0] != "time"]
    unknown = {slot: gaps.pop(slot) for slot in counts if slot in gaps}
    if request.rows_are_strata and len(unknown) == len(counts):
        blank = np.logical_and.reduce(list(unknown.values()))  # an empty line of a spreadsheet
        gaps.update((slot, blank) for slot in counts if blank.any())

    placed, complete = np.ones((2, len(rows)), dtype=bool)
    for slot, gap in gaps.items():
        complete &= ~gap
        if slot[0] not in request.scanned:
            placed &= ~gap
        if COLUMN in keys and slot[0] == tally.block.role:
            audit.note_missing(tally.names[slot[0]], sums(column[gap], rows[gap], width))
        else:
            audit.missing[keys[slot].name] = rows[gap].sum() / width
    if tally.grid:
        audit.note_missing(tally.names[tally.block.role], tally.grid.by_value[:, -1])
    if not request.scanned:
        audit.incomplete = rows[~complete].sum() if gaps else 0.0

    if audit.missing and request.missing == "raise":
        raise InputError(
            f"values are missing: {audit.missing_by_column()}. Fill them in, or pass "
            "missing='drop' to leave those rows out."
        )
    if not placed.any():
        cause = f"values are missing: {audit.missing_by_column()}" if gaps else "the frame is empty"
        raise InputError(f"no rows are left to analyse, as {cause}. Check the data and any filter.")
    for slot, gap in unknown.items():
        if (gap & complete).any():
            raise InputError(
                f"the count in {show(keys[slot].name)} is missing in "
                f"{counted(rows[gap & complete].sum() / width, 'row')}. Is that an empty cell, or "
                "unknown? If it means nobody, use fillna(0); if unknown, drop those rows."
            )
    return placed, complete


def _units(
    keys: dict[Slot, Coded], tally: Tally, kept: Bools
) -> tuple[Ints, list[Coded], Ints, list[Coded]]:
    rows, everyone = np.flatnonzero(kept), kept.all()
    by, strata = (
        [key if everyone else key.take(rows) for slot, key in keys.items() if slot[0] in roles]
        for roles in (["by"], ["across", "strata"])
    )
    digits = [(key.codes, key.size) for key in (*by, *strata)]
    if tally.labels is not None:
        digits.append((rows, len(kept)))
        levels = map(tally.labels.get_level_values, range(tally.labels.nlevels))
        strata += [
            Coded(rows, each, "stratum" if each.name is None else each.name) for each in levels
        ]
    unit, example = combinations(digits, len(rows))
    by = [key.take(example) for key in by]
    group, first = combinations([(key.codes, key.size) for key in by], len(example))
    return unit, [key.take(example) for key in strata], group, [key.take(first) for key in by]


def _as_people(
    keys: dict[Slot, Coded], totals: dict[Slot, Floats], request: Request
) -> tuple[Ints, Ints, Floats, Floats | None, Bools | None]:
    """Exposure, outcome, people, time and zero time. Each count in a row becomes an entry."""
    no, yes = (np.full(len(totals[ROWS]), code, dtype=np.int8) for code in (0, 1))
    arms = [keys[EXPOSURE].codes] if EXPOSURE in keys else [yes, no]

    def stacked(keyword: str) -> Floats:
        return np.concatenate([totals[keyword, arm] for arm in range(len(arms))])

    time = no_time = None
    if request.timed:
        time = stacked("time")
        no_time = np.concatenate([keys["time", arm].codes == 1 for arm in range(len(arms))])
    if OUTCOME in keys:
        people = totals.get(("count", 0), totals[ROWS])
        return arms[0], keys[OUTCOME].codes, people, time, no_time
    counts, outcomes = [stacked("events")], [yes] * len(arms)
    if not request.timed:
        with_events = "total" in request.amounts
        counts.append(stacked("total") - counts[0] if with_events else stacked("nonevents"))
        outcomes += [no] * len(arms)
    exposure = np.concatenate(arms * len(counts))
    return exposure, np.concatenate(outcomes), np.concatenate(counts), time, no_time
