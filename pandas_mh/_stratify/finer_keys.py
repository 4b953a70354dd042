"""Keys finer than the stratum: a row's cluster in a design, or the rank of its time."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, listing, literal, show
from pandas_mh._input.follow_up import are_calendar_years
from pandas_mh._input.records import keyword_of
from pandas_mh._input.request import Request
from pandas_mh._stats.survey.people import Sampling
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, number_rows

_ROUNDING = 1e-10  # times closer than this share of their size are one


def moments(
    columns: "dict[str, pd.Series[Any]]", names: Mapping[str, Hashable], audit: Audit
) -> Ints:
    """Take the times out of a frequency table's columns, and give each row its time's rank."""
    times, rounding = columns.pop("moment").to_numpy(), columns.pop("rounding", None)
    if "entry" in columns and "origin" not in columns:
        known = (columns["entry"].notna() & columns["exit"].notna()).to_numpy()
        if are_calendar_years(times[known]):
            audit.caution(
                "calendar",
                f"{show(names['entry'])} and {show(names['exit'])} look like calendar years, so "
                "people are compared on the same date, whatever their age or time since entry. "
                f"For time since entry, pass origin={literal(names['entry'])} or, if the rows "
                "were split, a copy of it made before that. For age, pass the year of birth, and "
                "for calendar time a column of zeros.",
            )
    return ranks(times, None if rounding is None else rounding.to_numpy())


def ranks(times: "np.ndarray[Any, Any]", rounding: Floats | None = None) -> Ints:
    """As 0.1 + 0.2 is not 0.3, times that differ only by rounding error share a rank.

    ``rounding`` is how far each time may be out, where it is a difference of larger numbers.
    """
    order = np.argsort(times)
    times, rank, slack = times[order], np.zeros(len(order), dtype=np.intp), 0
    if times.dtype.kind == "f" and len(times):
        slack = _ROUNDING * np.maximum(np.abs(times[1:]), abs(times[len(times) // 2]))
    is_new = np.diff(times) > slack
    if rounding is not None and rounding.any():
        is_new &= ~_within_rounding(times, rounding[order])
    rank[order[1:]] = np.cumsum(is_new)
    return rank


def _within_rounding(times: Floats, rounding: Floats) -> Bools:
    """Which steps between sorted times lie inside a run that could all be one time.

    A wider run is of dense times, each close to the next, and merging those would tie them all.
    """
    is_close = np.diff(times) <= rounding[1:] + rounding[:-1]
    starts = np.flatnonzero(np.append(True, ~is_close))
    width = np.maximum.reduceat(times, starts) - times[starts]
    is_narrow = width <= 2 * np.maximum.reduceat(rounding, starts)
    return np.asarray(is_close & is_narrow[np.cumsum(~is_close)])


def _check_stages(inner: list[Coded], audit: Audit) -> None:
    """Look for the stages of a sample, listed as R takes them."""
    clusters = len(number_rows(inner, len(inner[0].codes))[1])
    for key in inner:
        if len(np.unique(key.codes)) == clusters:
            audit.caution(
                "stages",
                "a list as cluster= makes each combination of values a cluster, and "
                f"{show(key.name)} alone does that, so the other keys are not allowed for. If they "
                "are larger units that were sampled, the limits are too narrow: give only the "
                "largest.",
            )


def clusters(
    keys: dict[str, Coded], people: Floats, request: Request, audit: Audit
) -> tuple[Ints, Sampling]:
    """Each row's cluster, numbered within the sampling strata, before any row is left out."""
    outer, inner = (
        [key for label, key in keys.items() if keyword_of(label) == keyword]
        for keyword in ("sampling_strata", "cluster")
    )
    digits = [(key.codes.astype(np.intp) + 1, key.size + 1) for key in (*outer, *inner)]
    code, example = combinations(digits, len(people))
    if len(inner) > 1:
        _check_stages([key.take(example) for key in inner], audit)
    stratum, first = combinations(
        [(codes[example], size) for codes, size in digits[: len(outer)]], len(example)
    )
    is_known = np.logical_and.reduce([example >= 0, *(codes[example] > 0 for codes, _ in digits)])
    units = is_known * (1.0 if inner else sums(code, people, len(example)))
    counts = sums(stratum, units, len(first))
    if request.lonely == "raise" and (counts == 1).any():
        unit = "cluster" if inner else "person"
        if not outer:
            raise InputError(
                f"the frame has one {unit}, and a variance needs two. Check any filter."
            )
        rows = example[first[counts == 1]]
        names = (
            show(", ".join(cleaning.label(k.values[k.codes[row]]) for k in outer)) for row in rows
        )
        raise InputError(
            f"a sampling stratum of one {unit} has no variance: {listing(names, len(rows))} of "
            f"{listing(show(key.name) for key in outer)}. If the frame was filtered, use all of "
            "it, and choose the subgroup with by=. Else merge such strata, or pass "
            "lonely='center' (cautious) or lonely='certainty' (it was sure to be drawn)."
        )
    return code, Sampling(bool(inner), stratum, counts, request.lonely)
