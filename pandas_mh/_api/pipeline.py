"""The one way through: tabulate, compute, present."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from pandas_mh._errors import InputError
from pandas_mh._present import frames
from pandas_mh._present.frames import Part
from pandas_mh._stats import exact
from pandas_mh._stats.tables import Tables
from pandas_mh._tabulate import crosstab, request, sample, source, study
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.crosstab import Crosstab, Trend
from pandas_mh._tabulate.labels import Labels
from pandas_mh._tabulate.study import Study
from pandas_mh._tabulate.tally import without_grid

MOST_ROWS = 20_000_000


class Call:
    """One call's frame and keywords, and what it has to warn of."""

    def __init__(self, frame: Any, inputs: Mapping[str, Any]) -> None:
        source.check_frame(frame)
        self.frame = frame
        self.request = request.parse(inputs, frame.columns)
        self.audit = Audit()

    def studies(self, whole_population: bool = False) -> Iterator[Study]:
        """The call's tables, a part at a time, so that a long scan needs little memory."""
        for tally in source.tallies(self.frame, self.request):
            each = sample.prepare(tally, self.request, self.audit)
            yield from study.studies(each, self.request, self.audit, whole_population)

    def on_tables(
        self, compute: Callable[[Study], Part], whole_population: bool = False
    ) -> pd.DataFrame:
        return self._finish([compute(each) for each in self.studies(whole_population)])

    def on_levels(self, compute: Callable[[Crosstab], Part], trend: Trend | None) -> pd.DataFrame:
        parts = []
        for tally in source.tallies(self.frame, self.request):
            each = sample.prepare(without_grid(tally), self.request, self.audit)
            parts.append(compute(crosstab.crosstab(each, self.request, self.audit, trend)))
        return self._finish(parts)

    def _finish(self, parts: list[Part]) -> pd.DataFrame:
        self.audit.close(self.request.missing)
        return frames.join(parts).frame


def check_rows(labels: Labels, rows: int) -> None:
    """Refuse, from the first part, a result too long to hold."""
    if rows * labels.parts > MOST_ROWS:
        raise InputError(
            f"the result would have about {rows * labels.parts:,.0f} rows, past the limit of "
            f"{MOST_ROWS:,}. Ask an estimate for scope='pooled', or analyse fewer columns at once."
        )


def is_too_much_exact_work(labels: Labels, *tables: Tables) -> bool:
    return sum(map(exact.work, tables)) * labels.parts > exact.MOST_WORK


def check_exact_work(labels: Labels, instead: str, *tables: Tables) -> None:
    if is_too_much_exact_work(labels, *tables):
        raise InputError(
            f"an exact analysis of so much data is past the limit of {exact.MOST_WORK:,.0f} terms. "
            f"Use {instead}, which agrees with it on data of this size."
        )
