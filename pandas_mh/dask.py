"""Importing this module gives Dask frames ``.mh`` too.

Each partition is counted on its own and the small counts are added in a tree, so the records
are never gathered. The results are pandas frames.

Examples
--------
>>> import dask.dataframe as dd
>>> import pandas_mh.dask
>>> oswego = dd.from_pandas(pandas_mh.datasets.load("oswego"), npartitions=3)
>>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
>>> result["exposed_cases"].tolist()
[27, 16, 43, 43]
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np
import pandas as pd

try:
    import dask.dataframe as dd
    from dask.dataframe.dispatch import make_meta
    from dask.dataframe.extensions import register_dataframe_accessor
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError("pandas_mh.dask needs Dask: pip install 'dask[dataframe]'.") from error

from pandas_mh._api.engines import ENGINES, Engine
from pandas_mh._audit import Audit
from pandas_mh._count import frequencies
from pandas_mh._errors import InputError
from pandas_mh._input.columns import Columns, is_label
from pandas_mh._input.records import Records
from pandas_mh._input.request import VARIABLES, Request
from pandas_mh._scan import blocks, counts, scan
from pandas_mh._scan.blocks import Block
from pandas_mh._scan.counts import Counts
from pandas_mh._stratify.levels import check_distinct
from pandas_mh._values.codes import encode
from pandas_mh.accessor import MantelHaenszelAccessor

__all__: list[str] = []

_Sum = TypeVar("_Sum")
_BRANCHES = 4  # partitions whose counts one task adds up
_FIRST_PASS = 256  # columns in a scan's first pass, whose counts show how many more will fit
# Dask's planning of each pass takes time for every column of the frame, so passes are few and long.
# Their counts are added and analysed in blocks, which keeps the working memory small.
_CELLS_PER_PASS, _BLOCKS_PER_PASS = 1 << 23, 16


class _Dask(Engine):
    def __init__(self, frame: dd.DataFrame, request: Request, audit: Audit) -> None:
        for role, key in request.roles():
            if not is_label(key):
                raise InputError(
                    f"on a Dask frame, {role}= takes column labels only, since a function or a "
                    "Grouper would see one partition at a time. Make the column first, with "
                    "assign(), and give its label."
                )
        super().__init__(make_meta(frame), request, audit)
        self.frame = frame

    def count(self) -> Records:
        request, names = self.request, super().count().names
        count, add = partial(_table, request=request), partial(_add_tables, request=request)
        table = self._reduce([key for _, key in request.roles()], count, add)
        return frequencies.from_frame(table, names)

    def scan_counts(self, sums_suffice: bool = False) -> Iterator[Counts]:
        """Count as many columns in each pass over the frame as keep the counts small."""
        waiting = blocks.plan(self.columns, self.request, None)[::-1]
        width = widest = _FIRST_PASS
        while waiting:
            batch, room = [], width
            while waiting and room:
                block, taken = waiting.pop(), min(room, widest)
                if len(block.positions) > taken:
                    waiting.append(block.take(slice(taken, None)))
                batch.append(block.take(slice(taken)))
                room -= len(batch[-1].positions)
            found = self._scan_pass(batch)
            cells = sum(
                max(each.amounts["rows"].nnz, len(each.contexts) * len(each.names))
                for each in found
            )
            width = max(1, _CELLS_PER_PASS * (width - room) // max(cells, 1))
            widest = max(width // _BLOCKS_PER_PASS, 2)
            yield from found

    @staticmethod
    def map_rows(
        frame: Any, labels: list[Any], survey: Callable[..., Any], apply: Callable[..., Any]
    ) -> Any:
        look, do = (delayed(each, name=f"split-{uuid4().hex}") for each in (survey, apply))
        needed = [label for label in dict.fromkeys(labels) if label in frame.columns]
        surveys = delayed([look(partition) for partition in frame[needed].to_delayed()])
        parts = [do(partition, surveys) for partition in frame.to_delayed()]
        divisions = frame.divisions if frame.known_divisions else None
        return dd.from_delayed(parts, apply(make_meta(frame), []), divisions, verify_meta=False)

    def _scan_pass(self, batch: list[Block]) -> list[Counts]:
        request = self.request
        keys = [key for role, key in request.roles() if role not in VARIABLES]
        for block in batch:
            keys += [request.keys[block.role][i] for i in block.positions]
            keys += block.other_variable(request).values()
        return self._reduce(keys, partial(_counts, request=request, batch=batch), _add_counts)

    def _reduce(
        self, keys: list[Any], count: Callable[[pd.DataFrame], _Sum], add: Callable[..., _Sum]
    ) -> _Sum:
        needed = list(dict.fromkeys(key for key in keys if key in self.columns.positions))
        # The functions come with their arguments bound, or Dask would search those for tasks.
        first, then = (delayed(each, name=f"count-{uuid4().hex}") for each in (count, add))
        level = [first(partition) for partition in self.frame[needed].to_delayed()]
        while len(level) > 1:
            level = [then(*level[i : i + _BRANCHES]) for i in range(0, len(level), _BRANCHES)]
        return level[0].compute()  # type: ignore[no-any-return]


@np.errstate(all="ignore")
def _table(partition: pd.DataFrame, request: Request) -> pd.DataFrame:
    table, _ = Engine(partition, request, Audit(request.missing)).frequency_table()
    return _add_tables(table, request=request)


@np.errstate(all="ignore")
def _add_tables(*tables: pd.DataFrame, request: Request) -> pd.DataFrame:
    rows = frequencies.stacked(tables)
    if request.rows_are_strata:  # such rows are never added, and the index labels them
        first, *others = [table.index for table in tables if len(table)] or [tables[0].index]
        return pd.DataFrame(rows.keys | rows.amounts).set_axis(first.append(others))
    for role, name in request.variables.items():
        check_distinct(role, name, int(encode(rows.keys[role], name).occurs().sum()))
    return frequencies.distinct(rows)[0]


@np.errstate(all="ignore")
def _counts(partition: pd.DataFrame, request: Request, batch: list[Block]) -> list[Counts]:
    columns = Columns(partition, request, Audit(request.missing))
    return [_sum(list(scan.count(columns, request, [block])), block) for block in batch]


@np.errstate(all="ignore")
def _add_counts(*partitions: list[Counts]) -> list[Counts]:
    return [_sum(parts, parts[0].block) for parts in zip(*partitions, strict=True)]


def _sum(parts: Sequence[Any], block: Block) -> Counts:
    total = counts.add(parts, block)
    distinct = np.bincount(total.column[total.value.codes >= 0], minlength=1)
    check_distinct(block.role, total.names[distinct.argmax()], int(distinct.max()))
    return total


register_dataframe_accessor("mh")(MantelHaenszelAccessor)
ENGINES[dd.DataFrame] = _Dask
