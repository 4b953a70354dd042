"""Turn a sample into two-by-two tables, labelled by analysis and stratum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pandas_mh._arrays import Bools, Floats, Runs, sums
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._stats.tables import Tables
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.grid import Grid
from pandas_mh._tabulate.labels import Labels, label, stratify
from pandas_mh._tabulate.reading import MOST_COMPARED_LEVELS, Reading, against_reference, two_sides
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.sample import Sample


@dataclass(frozen=True)
class Study:
    labels: Labels
    tables: Tables
    people: Floats  # per stratum; only the cases, where follow-up comes as totals
    all_levels: "Study | None" = None  # with reference=: the same analyses, of every level at once


def studies(
    sample: Sample, request: Request, audit: Audit, whole_population: bool
) -> Iterator[Study]:
    if "reference" not in request.named:
        exposure = two_sides(sample.exposure, request, audit)
        yield _study(sample, request, exposure, two_sides(sample.outcome, request, audit))
        return
    comparisons = against_reference(sample.exposure, request.named["reference"][0], audit)
    outcome = two_sides(sample.outcome, request, audit)
    for rank, (exposure, level, columns, count) in enumerate(comparisons):
        study = _study(sample, request, exposure, outcome, np.broadcast_to(columns, sample.width))
        labels = study.labels
        level = replace(level.take(np.zeros(study.tables.size, dtype=np.intp)), name="level")
        order = labels.order * (MOST_COMPARED_LEVELS + 1) + rank
        labels = replace(
            labels, keys=[*labels.keys, level], order=order, parts=labels.parts * count
        )
        whole = None
        if whole_population:
            occurs = (sample.exposure.rows > 0) * 1.0
            as_one = replace(exposure, tables=[occurs, 0 * occurs])
            whole = _study(sample, request, as_one, outcome, np.broadcast_to(columns, sample.width))
        yield replace(study, labels=labels, all_levels=whole)


def _study(
    sample: Sample,
    request: Request,
    exposure: Reading,
    outcome: Reading,
    columns: Bools | None = None,
) -> Study:
    if sample.grid:
        return _from_grid(sample, sample.grid, request, exposure, outcome, columns)
    kept = np.ones(len(sample.column), dtype=bool)
    for variable, reading in ((sample.exposure, exposure), (sample.outcome, outcome)):
        counts = reading.tables[0] + reading.tables[1] > 0
        if not counts[variable.rows > 0].all():
            kept &= variable.of_entries(counts, sample.column)
    if columns is not None:
        kept &= columns[sample.column]
    labels, stratum, analysis = stratify(sample, request, exposure, outcome, kept, columns)
    rows, strata = slice(None) if kept.all() else kept, len(analysis)
    is_case = sample.outcome.of_entries(outcome.tables[0] > 0, sample.column)
    if request.timed or request.ploidy == 2:  # an entry may add to more than one cell
        cases = sample.people * is_case
        refuse_cases_without_time(sample, cases, kept)
        others = sample.people - cases if sample.time is None else sample.time
        arms = (sample.exposure.of_entries(table, sample.column) for table in exposure.tables)
        a, b, c, d = (
            sums(stratum, (arm * amount)[rows], strata)
            for arm in arms
            for amount in (cases, others)
        )
        people = sums(stratum, sample.people[rows], strata)
    else:
        cell = sample.exposure.of_entries((exposure.tables[1] > 0) * 2, sample.column) + ~is_case
        cells = sums(cell[rows] * strata + stratum, sample.people[rows], 4 * strata)
        a, b, c, d = cells = cells.reshape(4, strata)
        people = cells.sum(axis=0)
    return Study(labels, Tables(a, b, c, d, analysis, len(labels.order), request.timed), people)


def _from_grid(
    sample: Sample,
    grid: Grid,
    request: Request,
    exposure: Reading,
    outcome: Reading,
    columns: Bools | None,
) -> Study:
    """Add up a scan's values to its two sides, and then its contexts to strata."""
    scans_exposure = sample.tally.block.role == "exposure"
    scanned, fixed = (exposure, outcome) if scans_exposure else (outcome, exposure)
    codes = (sample.outcome if scans_exposure else sample.exposure).entries.codes
    places, shape = (sample.unit, np.arange(len(codes))), (len(sample.group), len(codes))
    adders = [sparse.csr_array((table[0, codes], places), shape) for table in fixed.tables]
    a, b, c, d = (adder @ side for side in map(grid.weighted, scanned.tables) for adder in adders)
    cells = (a, b, c, d) if scans_exposure else (a, c, b, d)

    chosen = np.arange(sample.width) if columns is None else np.flatnonzero(columns)
    units = Runs(np.repeat(np.bincount(sample.group), len(chosen)))  # of each analysis
    first = np.searchsorted(sample.group, np.arange(sample.groups))
    analysis = units.spread(np.arange(len(units.lengths)))
    unit = units.spread(np.repeat(first, len(chosen))) + units.positions()
    cell = unit * sample.width + units.spread(np.tile(chosen, sample.groups))
    a, b, c, d = (each.take(cell) for each in cells)
    tables = Tables(a, b, c, d, analysis, len(units.lengths))
    if not tables.n.all():
        tables, unit = tables.where(tables.n > 0), unit[tables.n > 0]
    strata = [key.take(unit) for key in sample.strata]
    labels = label(sample, request, exposure, outcome, chosen, strata)
    return Study(labels, tables, tables.n / request.ploidy)


def refuse_cases_without_time(sample: Sample, cases: Floats, kept: Bools) -> None:
    if sample.no_time is not None and (count := cases[sample.no_time & kept].sum()):
        raise InputError(
            f"the time in {listing(map(show, sample.tally.names['time']), last='or')} is 0 for "
            f"{counted(count, 'event')}, and a rate needs time at risk. Correct it, credit a "
            "same-day event with half a day, or leave those rows out."
        )
