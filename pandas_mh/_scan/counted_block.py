"""From a block's counts to the same studies and crosstabs that one column gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._input.request import VARIABLES, Request
from pandas_mh._scan import variables
from pandas_mh._scan.blocks import Block
from pandas_mh._scan.counts import Counts, entries
from pandas_mh._scan.variables import Variable
from pandas_mh._stats import flags
from pandas_mh._stats.entries import Entries
from pandas_mh._stats.r_by_c import Axis, Cells
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify import checks, same_day, sides
from pandas_mh._stratify.crosstab import Crosstab, finished
from pandas_mh._stratify.labels import Labels, amount_words
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.scores import Trend
from pandas_mh._stratify.sides import Sides
from pandas_mh._stratify.study import Study, entries_of
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded


def label(
    sample: Sample,
    request: Request,
    audit: Audit,
    block: Block,
    columns: Ints,
    described: Mapping[str, tuple[list[Any], Sequence[str], Ints]],
) -> Labels:
    """An analysis for each group and each of these columns, with no strata yet.

    ``described`` has each variable's names, and each of its columns' words and flags.
    """
    group, which = np.divmod(np.arange(sample.groups * len(columns)), len(columns))
    keys, order, pairs = [key.take(group) for key in sample.by], group, 1
    void, texts = {}, []
    for role in VARIABLES:
        names, words, notes = described[role]
        own = columns[which] if role == block.role else np.zeros_like(which)
        void[role] = notes[own]
        named = zip(names, words, strict=False)
        texts.append([f"{audit.called(role, name)}: {text}" for name, text in named] or [""])
        if role in request.scanned:
            keys.append(Coded(own, pd.Index(names, name=role, tupleize_cols=False)))
            position = block.positions[own] if role == block.role else block.other
            order, pairs = (
                order * len(request.keys[role]) + position,
                pairs * len(request.keys[role]),
            )
    amounts = amount_words(sample)
    contrasts = ["; ".join(filter(None, (x, y, amounts))) for x in texts[0] for y in texts[1]]
    # An outcome that nobody had still limits a difference, so its numbers stay.
    is_void = void["exposure"] | void["outcome"] & flags.ALL_MISSING
    found = Labels(
        keys, len(sample.by), [], contrasts, columns[which], is_void, order, pairs / len(columns)
    )
    return replace(found, one_outcome=void["outcome"] == flags.CONSTANT)


class CountedBlock:
    """One block's counts, with the sample that its contexts make."""

    def __init__(self, counts: Counts, sample: Sample, request: Request, audit: Audit) -> None:
        self.block, self.sample, self.request, self.audit = counts.block, sample, request, audit
        self.scanned = variables.of_block(counts, request, audit)
        other = "outcome" if self.block.role == "exposure" else "exposure"
        self.fixed = variables.of_sample(sample, other, request)
        self.variables = {each.role: each for each in (self.scanned, self.fixed)}
        complete = len(sample.kept) == len(counts.contexts)
        self.amounts = {
            name: x if complete else x[:, sample.kept] for name, x in counts.amounts.items()
        }
        self.people = "people" if "people" in self.amounts else "rows"

    def _check_fineness(self, read: Mapping[str, Sequence[Any]]) -> None:
        """In a block of one column."""
        if len(self.scanned.names) > 1:
            return
        row, context, found = entries(self.amounts)
        levels = []
        for role in VARIABLES:
            each = self.variables[role]
            own = each.spread([x.level for x in read[role]], -1)
            levels.append(own.astype(np.intp)[row if role == self.block.role else context])
        stratum, people = self.sample.stratum[context], found[self.people]
        checks.check_fineness(
            self.audit, self.request, self.sample.strata, stratum, people, *levels
        )

    def _label(self, columns: Ints, read: Mapping[str, Sequence[Any]]) -> Labels:
        described = {
            role: (
                each.names,
                [read[role][k].words for k in each.kind.tolist()],
                each.void[each.kind],
            )
            for role, each in self.variables.items()
        }
        return label(self.sample, self.request, self.audit, self.block, columns, described)

    def studies(self) -> Iterator[Study]:
        """One study or, with ``reference=``, one for the columns' first levels, and so on."""
        exposure, outcome = (self.variables[role] for role in VARIABLES)
        request, width = self.request, len(self.scanned.names)
        if "reference" not in request.named:
            read = {each.role: each.sides(request, self.audit) for each in (exposure, outcome)}
            self._check_fineness(read)
            yield self._study(read, np.ones(width, dtype=bool))
            return
        comparisons = exposure.against_reference(request)
        cases = {"outcome": outcome.sides(request, self.audit)}
        rests = [sides.rest_against(own[0][1]) for own in comparisons]
        self._check_fineness(cases | {"exposure": rests})
        everyone = cases | {"exposure": list(map(sides.everyone, exposure.levels))}
        lengths = np.array(list(map(len, comparisons)))
        for rank in range(lengths.max()):
            places, read_as = zip(
                *(own[min(rank, len(own) - 1)] for own in comparisons), strict=True
            )
            chosen = np.broadcast_to(lengths[exposure.kind] > rank, width)
            study = self._study(cases | {"exposure": list(read_as)}, chosen)
            labels = study.labels
            kind = np.broadcast_to(exposure.kind, width)[labels.contrast]
            codes = np.append(exposure.values.codes, -1)[np.array(places)[kind]]
            level = cleaning.as_key(Coded(codes, exposure.values.values)).named("level")
            order = labels.order * (sides.MOST_COMPARED_LEVELS + 1) + rank
            labels = replace(
                labels, keys=[*labels.keys, level], order=order, parts=labels.parts * lengths.max()
            )
            yield replace(study, labels=labels, all_levels=partial(self._study, everyone, chosen))

    def _study(self, read: dict[str, list[Sides]], chosen: Bools) -> Study:
        sample, request, columns = self.sample, self.request, np.flatnonzero(chosen)
        exposure, outcome = (_weights(self.variables[role], read[role]) for role in VARIABLES)
        by_column: dict[tuple[str, int], Any] = {}

        def total(amount: str, arm: Floats, side: Floats, only: Bools | bool = True) -> Floats:
            """An amount's sum in this arm and side of the outcome, by column and stratum.

            The scanned variable weights the rows of the counts, and the other their contexts.
            """
            own, fixed = (arm, side) if self.block.role == "exposure" else (side, arm)
            if (amount, id(own)) not in by_column:
                adder = _adder(own, self.scanned.column, len(chosen))[columns]
                by_column[amount, id(own)] = (adder @ self.amounts[amount]).T.astype(np.float64)
            found: Any = (
                _adder(fixed * only, sample.stratum, len(sample.group)) @ by_column[amount, id(own)]
            )
            return np.asarray((found if isinstance(found, np.ndarray) else found.toarray()).T)

        anyone, any_outcome = ((each.either > 0) * 1.0 for each in (exposure, outcome))
        others = ("time", any_outcome) if request.timed else (self.people, outcome.second)
        cells = [
            total(amount, arm, side)
            for arm in (exposure.first, exposure.second)
            for amount, side in ((self.people, outcome.first), others)
        ]
        rows = (
            total("rows", anyone, any_outcome) if len(self.amounts) > 1 else np.sum(cells, axis=0)
        )

        column, stratum = np.nonzero(rows)
        if sample.groups > 1:
            order = np.argsort(sample.group[stratum], kind="stable")
            column, stratum = column[order], stratum[order]
        cell = column * len(sample.group) + stratum
        a, b, c, d = (each.ravel()[cell] for each in cells)
        analysis = sample.group[stratum] * len(columns) + column
        tables = Tables(a, b, c, d, analysis, sample.groups * len(columns), request.timed)
        if request.timed:
            sudden = total(self.people, anyone, outcome.first, sample.has_no_time)
            same_day.check_tables(self.audit, sample, sudden.sum(axis=1).max(), tables)
        people = (
            total(self.people, anyone, any_outcome).ravel()[cell]
            if request.timed
            else tables.n / request.ploidy
        )
        labels = replace(
            self._label(columns, read), strata=[key.take(stratum) for key in sample.strata]
        )

        def finer() -> Entries:
            place = np.full((len(chosen), len(sample.group)), -1)
            place[columns[column], stratum] = np.arange(len(cell))
            row, context, found = entries(self.amounts)
            x, y = (row, context) if self.block.role == "exposure" else (context, row)
            own = place[self.scanned.column[row], sample.stratum[context]]
            own[self.variables["exposure"].place[x] < 0] = -1
            arms = exposure.first[x], exposure.second[x]
            return entries_of(tables, own, sample.code[context], found, arms, outcome, y, request)

        return Study(labels, tables, people, finer, sample.sampling, request.has_people)

    def crosstab(self, trend: Trend | None) -> Crosstab:
        sample, width, strata = self.sample, len(self.scanned.names), len(self.sample.group)
        read = {
            role: self.variables[role].scores(self.request, self.audit, trend) for role in VARIABLES
        }
        self._check_fineness(read)
        labels = replace(self._label(np.arange(width), read), strata=sample.strata)
        row, context, found = entries(self.amounts)
        axes = []
        for role in VARIABLES:
            each, own = self.variables[role], row if role == self.block.role else context
            level = each.spread([kind.level for kind in read[role]], -1).astype(np.intp)
            score = each.spread([kind.score for kind in read[role]])
            ordered = np.broadcast_to(
                np.array([kind.ordered for kind in read[role]])[each.kind], width
            )
            axes.append(
                Axis(level[own], max(level.max() + 1, 2), score[own], ordered[labels.contrast])
            )
        stratum = self.scanned.column[row] * strata + sample.stratum[context]
        analysis = (np.arange(width)[:, None] + sample.group * width).ravel()
        cells = Cells(
            stratum,
            axes[0],
            axes[1],
            found[self.people],
            found.get("time"),
            analysis,
            len(labels.order),
        )
        if self.request.timed:
            same_day.check_cells(self.audit, sample, cells, sample.has_no_time[context])
        return finished(labels, cells, sample, context, found)


def _weights(variable: Variable, per_kind: list[Sides]) -> Sides:
    first = variable.spread([each.first for each in per_kind])
    return Sides(first, variable.spread([each.second for each in per_kind]), "")


def _adder(weights: Floats, group: Ints, groups: int) -> Any:
    """The matrix that adds rows up by group, with these weights."""
    used = np.flatnonzero(weights)
    return sparse.csr_array((weights[used], (group[used], used)), (groups, len(weights)))
