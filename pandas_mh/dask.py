"""Importing this module gives Dask frames ``.mh`` too.

Each partition is counted on its own and the small tallies are added in a tree, so the records
are read once and never gathered. The results are pandas frames.

Examples
--------
>>> import dask.dataframe as dd
>>> import pandas_mh.dask
>>> oswego = dd.from_pandas(pandas_mh.datasets.load("oswego"), npartitions=3)
>>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
>>> result["exposed_cases"].tolist()
[27, 16, 43, 43]
"""

from collections.abc import Iterator
from functools import partial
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

from pandas_mh._errors import InputError
from pandas_mh._tabulate import scan, source, tally
from pandas_mh._tabulate.columns import Columns, is_label
from pandas_mh._tabulate.request import Request
from pandas_mh.accessor import MantelHaenszelAccessor

__all__: list[str] = []

_BRANCHES = 8

register_dataframe_accessor("mh")(MantelHaenszelAccessor)


def _count(
    partition: pd.DataFrame, request: Request, blocks: list[tally.Block]
) -> list[tally.Tally]:
    columns = Columns(partition, request)
    with np.errstate(all="ignore"):
        return [tally.merge(list(scan.tallies(columns, request, block))) for block in blocks]


def _add(*partitions: list[tally.Tally]) -> list[tally.Tally]:
    return [tally.merge(parts) for parts in zip(*partitions, strict=True)]


@source.tallies.register(dd.DataFrame)
def _tallies(frame: dd.DataFrame, request: Request) -> Iterator[tally.Tally]:
    for role, key in request.roles():
        if not is_label(key):
            raise InputError(
                f"on a Dask frame, {role}= takes column labels only, since a function would see "
                f"one partition at a time. Make the column first: ddf.assign(name=...), and pass "
                f"{role}='name'."
            )
    columns = Columns(make_meta(frame), request)
    columns.check()
    blocks = scan.plan(columns, request, categories_known=False)
    needed = list(dict.fromkeys(key for _, key in request.roles() if key in columns.positions))
    # Bound beforehand, or Dask would search the request's labels for tasks.
    count = delayed(partial(_count, request=request, blocks=blocks), name=f"count-{uuid4().hex}")
    level = [count(partition) for partition in frame[needed].to_delayed()]
    while len(level) > 1:
        level = [delayed(_add)(*level[i : i + _BRANCHES]) for i in range(0, len(level), _BRANCHES)]
    yield from level[0].compute()
