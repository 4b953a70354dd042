"""What counts a frame's records. ``pandas_mh.dask`` adds an engine for Dask's frames."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

import pandas as pd

from pandas_mh._audit import Audit
from pandas_mh._count.frequencies import frequencies, to_frame
from pandas_mh._errors import InputError
from pandas_mh._input import records
from pandas_mh._input.columns import Columns
from pandas_mh._input.request import Request
from pandas_mh._scan import blocks, scan
from pandas_mh._scan.counts import Counts
from pandas_mh._scan.dosages import Dosages


class Engine:
    def __init__(self, frame: Any, request: Request, audit: Audit) -> None:
        self.request, self.columns = request, Columns(frame, request, audit)
        self.columns.check()

    def count(self) -> records.Records:
        """The frequency table of the whole frame."""
        return frequencies(records.read(self.columns, self.request, self.request.variables))

    def frequency_table(self) -> tuple[pd.DataFrame, dict[str, Hashable]]:
        """The counts as a DataFrame, and the user's name for each of its keys."""
        table = self.count()
        return to_frame(table), table.names

    def scan_counts(self, sums_suffice: bool = False) -> Iterator[Counts | Dosages]:
        plan = blocks.plan(self.columns, self.request, len(self.columns.frame))
        return scan.count(self.columns, self.request, plan, sums_suffice)

    @staticmethod
    def map_rows(
        frame: Any, labels: list[Any], survey: Callable[..., Any], apply: Callable[..., Any]
    ) -> Any:
        """``apply`` each part of the frame, given the ``survey`` of these columns in all parts."""
        return apply(frame, [survey(frame)])


ENGINES: dict[type, type[Engine]] = {pd.DataFrame: Engine}


def for_frame(frame: object) -> type[Engine]:
    for kind, engine in ENGINES.items():
        if isinstance(frame, kind):
            return engine
    kind = type(frame)
    from_dask = kind.__module__.startswith("dask")
    remedy = "First import pandas_mh.dask." if from_dask else "Convert it to one first."
    raise InputError(
        f"expected a pandas DataFrame, not {kind.__module__}.{kind.__name__}. {remedy}"
    )
