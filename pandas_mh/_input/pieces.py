"""Cut follow-up at the edges of bands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Ints
from pandas_mh._errors import InputError, show
from pandas_mh._input import dates
from pandas_mh._input.follow_up import FollowUp

MOST_PIECES = 50_000_000
_ROUNDING = 1e-12  # a time within this share of its own size from an edge is on that edge
_FAR = 2.0**61  # the microseconds that stand for an infinite edge


@dataclass(frozen=True)
class Pieces:
    row: Ints  # the position in the frame of the row that each piece comes from
    band: Ints
    entry: "np.ndarray[Any, Any]"
    exit: "np.ndarray[Any, Any]"
    last: Ints  # for each row of the frame: the piece that ends at its exit, or -1 if none does
    is_cut_short: Bools  # for each row of the frame: some of its time is outside the edges


def _share_a_zone(dates: "pd.Index[Any]") -> bool:
    return len({getattr(date, "tzinfo", None) for date in dates}) == 1


def intervals(edges: Any) -> "pd.IntervalIndex[Any]":
    if (
        isinstance(edges, pd.IntervalIndex)
        and edges.closed == "left"
        and (edges.left[1:] == edges.right[:-1]).all()
    ):
        edges = [*edges.left, *edges.right[-1:]]
    breaks = pd.Index(list(edges) if pd.api.types.is_list_like(edges) else [])
    if breaks.inferred_type in ("date", "datetime"):
        breaks = pd.to_datetime(breaks) if _share_a_zone(breaks) else breaks
    is_sound = len(breaks) > 1 and breaks.dtype.kind in "iufM" and not breaks.hasnans
    if not (is_sound and breaks.is_monotonic_increasing and breaks.is_unique):
        raise InputError(
            f"edges={show(edges)} cannot be used. Give two or more numbers or dates in rising "
            "order, such as [40, 50, 60, np.inf] or pd.to_datetime(['2000-01-01', '2010-01-01'])."
        )
    return pd.IntervalIndex.from_breaks(breaks, closed="left")


def _edges(bands: "pd.IntervalIndex[Any]", spans: FollowUp) -> "np.ndarray[Any, Any]":
    """The edges of the bands, on the time scale and in the unit of the follow-up."""
    breaks = pd.Series(bands.left.append(bands.right[-1:]), name="edges")
    on_calendar = spans.kind.endswith("dates") and "origin" not in spans.columns
    if on_calendar != (breaks.dtype.kind == "M"):
        raise InputError(
            "without origin=, dates are cut at dates: give edges=pd.to_datetime([...]). For bands "
            "of age, give the date of birth as origin=."
            if on_calendar
            else "edges= holds dates, but the time scale is in numbers. Give numbers: with dates "
            "and origin=, they are years."
        )
    if on_calendar:
        points = dates.read("edges", breaks)
        dates.common_kind(spans.columns["entry"], points)
        return points.values
    numbers = breaks.to_numpy(dtype=np.float64)
    if spans.kind == "numbers":
        return numbers
    return np.asarray(np.clip(numbers * dates.YEAR, -_FAR, _FAR).round(), dtype=np.int64)


def cut(spans: FollowUp, bands: "pd.IntervalIndex[Any]") -> Pieces:
    """Cut each row into pieces. An exit on an edge is in the band where the time was spent."""
    edges = _edges(bands, spans)
    entry, exit = spans.columns["entry"].values, spans.columns["exit"].values
    slack = np.maximum(np.abs(exit), np.abs(spans.origin))
    slack *= _ROUNDING if spans.kind == "numbers" else 0
    first = np.searchsorted(edges, spans.since_origin("entry") + slack, "right").astype("i4") - 1
    last = np.searchsorted(edges, spans.since_origin("exit") - slack, "left").astype("i4") - 1
    on_edge = last < first  # entry and exit are both on one edge
    first[on_edge] = last[on_edge] = np.maximum(last[on_edge], 0)
    start = np.maximum(first, 0)
    counts = np.maximum(np.minimum(last, len(bands) - 1) - start + 1, 0) * spans.known
    if (total := int(counts.sum())) > MOST_PIECES:
        raise InputError(
            f"split_time would make {total:,} rows, past the limit of {MOST_PIECES:,}. Use wider "
            "bands, split a part of the frame at a time, or use Dask."
        )
    # Most pieces run from edge to edge, so each row's own entry and exit are written in afterwards.
    heads = np.cumsum(counts, dtype=np.int32) - counts
    band = np.repeat(start - heads, counts)
    band += np.arange(total, dtype=np.int32)
    row, starts, stops = np.repeat(np.arange(len(counts)), counts), edges[band], edges[1:][band]
    if "origin" in spans.columns:
        starts += (origin := spans.origin[row])
        stops += origin
    enters, exits = (counts > 0) & (first >= 0), (counts > 0) & (last < len(bands))
    last_piece = np.where(exits, heads + counts - 1, -1)
    starts[heads[enters]], stops[last_piece[exits]] = entry[enters], exit[exits]
    return Pieces(row, band, starts, stops, last_piece, spans.known & ~(enters & exits))
