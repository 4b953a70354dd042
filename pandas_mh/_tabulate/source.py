"""The way in: from any supported frame and a request to its samples."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import pandas as pd

from pandas_mh._errors import InputError
from pandas_mh._tabulate import scan, tally
from pandas_mh._tabulate.columns import Columns
from pandas_mh._tabulate.request import Request


@singledispatch
def tallies(frame: Any, request: Request) -> Iterator[tally.Tally]:
    """Count the frame. ``pandas_mh.dask`` adds Dask's frames."""
    raise NotImplementedError


def check_frame(frame: object) -> None:
    kind = type(frame)
    if tallies.dispatch(kind) is tallies.dispatch(object):
        from_dask = kind.__module__.startswith("dask")
        remedy = "First import pandas_mh.dask." if from_dask else "Convert it to one first."
        raise InputError(
            f"expected a pandas DataFrame, not {kind.__module__}.{kind.__name__}. {remedy}"
        )


@tallies.register
def _(frame: pd.DataFrame, request: Request) -> Iterator[tally.Tally]:
    columns = Columns(frame, request)
    columns.check()
    for block in scan.plan(columns, request):
        yield from scan.tallies(columns, request, block)
