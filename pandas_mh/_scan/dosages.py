"""A trend over columns of many numbers, such as dosages, which needs only their sums."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import MOST_LISTED, listing
from pandas_mh._input.request import Request
from pandas_mh._scan import counted_block, variables
from pandas_mh._scan.blocks import Block
from pandas_mh._scan.counts import Counter
from pandas_mh._stats import flags
from pandas_mh._stats.r_by_c import Axis, Cells
from pandas_mh._stratify import scores
from pandas_mh._stratify.crosstab import Crosstab, finished
from pandas_mh._stratify.levels import check_distinct
from pandas_mh._stratify.sample import Sample
from pandas_mh._values import cleaning


@dataclass(frozen=True)
class Dosages:
    block: Block
    names: list[Hashable]
    contexts: pd.DataFrame
    key_names: dict[str, Hashable]
    words: list[str]
    distinct: Ints  # the number of distinct values in each column
    # By column and context:
    people: Floats
    mean: Floats
    scatter: Floats  # the sum of squares about the mean


def suits(values: "pd.Series[float]", counter: Counter) -> bool:
    """Whether the block holds floats with fractions among the first, and each row is a person."""
    if (
        not isinstance(values.dtype, np.dtype)
        or values.dtype.kind != "f"
        or counter.records.amounts
    ):
        return False
    numbers = values.to_numpy()
    return (
        bool((numbers[:100_000] % 1 > 0).any())
        and not (
            np.abs(numbers) >= min(scores.LARGEST_SCORE, np.finfo(numbers.dtype).max.item())
        ).any()
    )


def summarise(counter: Counter, block: Block, names: list[Hashable], values: Floats) -> Dosages:
    order = np.argsort(counter.context, kind="stable")
    sizes = np.bincount(counter.context)
    starts = np.cumsum(sizes) - sizes
    people, mean, scatter = np.empty((3, len(names), len(sizes)))
    distinct, words = np.empty(len(names), dtype=np.intp), []
    for part, _ in block.split((1 << 17) // len(order)):
        columns = values.reshape(len(names), -1)[part]
        if columns.dtype == np.float64:
            columns = np.where(cleaning.is_xport_zero(columns), 0.0, columns)
        x = columns.take(order, axis=1).astype(np.float64)
        known = ~np.isnan(x)
        # Subtract each context's least value, so that a constant has a scatter of exactly 0.
        least = np.nan_to_num(np.fmin.reduceat(x + 0.0, starts, axis=1))
        x = np.fmax(x - np.repeat(least, sizes, axis=1), 0)
        people[part] = n = np.add.reduceat(known, starts, axis=1, dtype=np.intp)
        above = np.add.reduceat(x, starts, axis=1) / np.maximum(n, 1)
        mean[part], scatter[part] = (
            least + above,
            np.add.reduceat(x * x, starts, axis=1) - n * above**2,
        )

        ranked = np.sort(columns, axis=1)
        is_new = ~np.isnan(ranked)
        is_new[:, 1:] &= ranked[:, 1:] != ranked[:, :-1]
        distinct[part] = np.count_nonzero(is_new, axis=1)
        for row, new, count in zip(ranked, is_new, distinct[part].tolist(), strict=True):
            first = row[new.nonzero()[0][:MOST_LISTED]] + 0.0
            words.append(
                listing((cleaning.label(cleaning.clean(each)) for each in first), count) or "none"
            )
    return Dosages(
        block,
        names,
        counter.contexts,
        counter.records.names,
        words,
        distinct,
        people,
        mean,
        scatter,
    )


def crosstab(found: Dosages, sample: Sample, request: Request, audit: Audit) -> Crosstab:
    names, width = found.names, len(found.names)
    check_distinct("exposure", names[found.distinct.argmax()], int(found.distinct.max()))
    missing = audit.rows - found.people.sum(axis=1)
    audit.note_missing({names[i]: missing[i] for i in np.flatnonzero(missing)})
    outcome = variables.of_sample(sample, "outcome", request)
    (cases,) = outcome.sides(request, audit)
    void = np.select(
        [found.distinct == 0, found.distinct == 1], [flags.ALL_MISSING, flags.CONSTANT], 0
    )
    described = {
        "exposure": (names, found.words, void),
        "outcome": (outcome.names, [cases.words], outcome.void),
    }
    labels = counted_block.label(sample, request, audit, found.block, np.arange(width), described)

    counted = outcome.spread([cases.either]) > 0
    people, mean, scatter = (
        x[:, sample.kept[counted]].ravel() for x in (found.people, found.mean, found.scatter)
    )
    is_case, ordered = (
        np.tile(outcome.spread([cases.first])[counted], width),
        np.ones(len(labels.order), dtype=bool),
    )
    x, y = (
        Axis(np.zeros(len(mean), dtype=np.intp), 2, score, ordered) for score in (mean, is_case)
    )
    column = np.arange(width)[:, None]
    stratum = (column * len(sample.group) + sample.stratum[counted]).ravel()
    analysis = (column + sample.group * width).ravel()
    cells = Cells(stratum, x, y, people, None, analysis, len(labels.order), scatter)
    table = finished(replace(labels, strata=sample.strata), cells, sample, slice(None), {})
    return replace(table, cells=lambda: cells)  # regrouping would lose the scatter
