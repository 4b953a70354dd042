"""Cut follow-up at the edges of bands."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pandas_mh._arrays import Bools, Ints
from pandas_mh._errors import InputError
from pandas_mh._input import dates
from pandas_mh._input.follow_up import FollowUp

MOST_PIECES = 50_000_000
_ROUNDING = 1e-12  # a time within this share of its own size from an edge is on that edge


@dataclass(frozen=True)
class Pieces:
    row: Ints  # the position in the frame of the row that each piece comes from
    band: Ints
    entry: "np.ndarray[Any, Any]"
    exit: "np.ndarray[Any, Any]"
    last: Ints  # for each row of the frame: the piece that ends at its exit, or -1 if none does
    is_cut_short: Bools  # for each row of the frame: some of its time is outside the edges


def _slack(spans: FollowUp, keyword: str) -> Any:
    """How near an edge each row's entry or exit must be, to count as on it."""
    if spans.kind != "numbers":
        return 0
    # Without an origin nothing is subtracted, and float32 is read as it was written.
    if "origin" in spans.columns and spans.has_float32:
        return spans.rounding(keyword)
    own = [each for k, each in spans.columns.items() if k in (keyword, "origin")]
    return _ROUNDING * reduce(np.maximum, (np.abs(each.values) for each in own))


def _at_midnight(spans: FollowUp, row: Ints, cuts: Any) -> Any:
    """Move a cut that is whole days after its origin to midnight, if a clock change put it off."""
    entry, exit, origin = (spans.columns[keyword] for keyword in ("entry", "exit", "origin"))
    first, last, zero = entry.values[row], exit.values[row], origin.values[row]
    moved = cuts + origin.offset[row] - dates.offsets(cuts, origin.zone)
    is_midnight = (moved + dates.offsets(moved, origin.zone)) % dates.DAY == 0
    is_inside = (first < np.minimum(cuts, moved)) & (np.maximum(cuts, moved) < last)
    return np.where(is_midnight & is_inside & ((cuts - zero) % dates.DAY == 0), moved, cuts)


def cut(spans: FollowUp, edges: "np.ndarray[Any, Any]") -> Pieces:
    """Cut each row into pieces. An exit on an edge is in the band where the time was spent.

    ``edges`` are on the time scale, and in the unit of the follow-up.
    """
    entry, exit, bands = spans.columns["entry"].values, spans.columns["exit"].values, len(edges) - 1
    origin = spans.columns.get("origin")
    first = np.searchsorted(edges, spans.since_origin("entry") + _slack(spans, "entry"), "right")
    last = np.searchsorted(edges, spans.since_origin("exit") - _slack(spans, "exit"), "left")
    first, last = first.astype(np.int32) - 1, last.astype(np.int32) - 1
    last = np.maximum(first, last)  # a row that enters and leaves on an edge is in the later band
    if origin is not None:  # a row with no origin spends all its time in the first band
        first[~origin.known] = last[~origin.known] = 0
    start = np.maximum(first, 0)
    counts = np.maximum(np.minimum(last, bands - 1) - start + 1, 0) * spans.known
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
    if origin is not None:
        starts += (zero := origin.values[row])
        stops += zero
    enters, exits = (counts > 0) & (first >= 0), (counts > 0) & (last < bands)
    last_piece = np.where(exits, heads + counts - 1, -1)
    starts[heads[enters]], stops[last_piece[exits]] = entry[enters], exit[exits]
    if origin is not None and origin.zone is not None:
        starts, stops = _at_midnight(spans, row, starts), _at_midnight(spans, row, stops)
    return Pieces(row, band, starts, stops, last_piece, spans.known & ~(enters & exits))
