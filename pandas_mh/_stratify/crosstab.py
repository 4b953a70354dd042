"""A sample's rows as the cells of tables of more than two levels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._input.request import VARIABLES, Request
from pandas_mh._stats.entries import Entries
from pandas_mh._stats.r_by_c import Axis, Cells
from pandas_mh._stats.survey.people import Sampling
from pandas_mh._stratify import checks, labels, same_day, scores, sides, study
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.scores import Trend


@dataclass(frozen=True)
class Crosstab:
    labels: Labels
    exposure: Axis
    cells: Callable[[], Cells]  # built on demand, as are the entries
    entries: Callable[[], Entries]
    sampling: Sampling | None


def crosstab(sample: Sample, request: Request, audit: Audit, trend: Trend | None) -> Crosstab:
    axes, words = [], []
    for role in VARIABLES:
        if scores.takes_sides(role, request, trend):
            own = scores.of_sides(study.two_sides(sample, role, request, audit))
        else:
            own = scores.of_levels(sample.levels[role], request, trend, audit)
        codes = sample.keys[role].codes
        size, ordered = max(own.level.max() + 1, 2), np.full(sample.groups, own.ordered)
        axes.append(Axis(own.level[codes], size, own.score[codes], ordered))
        words.append(sides.contrast(sample.levels.get(role), own.words, audit))
    levels = (axis.level for axis in axes)
    checks.check_fineness(audit, request, sample.strata, sample.stratum, sample.people, *levels)
    time = sample.amounts.get("time")
    cells = Cells(
        sample.stratum, axes[0], axes[1], sample.people, time, sample.group, sample.groups
    )
    if request.timed:
        same_day.check_cells(audit, sample, cells, sample.has_no_time)
    return finished(
        labels.by_group(sample, slice(None), words[:1], words[1]),
        cells,
        sample,
        slice(None),
        sample.amounts,
    )


def finished(
    names: Labels, cells: Cells, sample: Sample, rows: Ints | slice, amounts: dict[str, Floats]
) -> Crosstab:
    """``rows`` holds each cell's row of the sample."""
    x, owners = cells.exposure, (cells.analysis, cells.size)

    def entries() -> Entries:
        own = cells.stratum, sample.code[rows], x.level, x.score, cells.outcome.score > 0
        return Entries(*own, amounts, *owners).where(cells.is_counted)

    return Crosstab(names, x, cells.counted, entries, sample.sampling)
