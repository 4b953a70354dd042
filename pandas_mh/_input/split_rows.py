"""Warn where the pieces of one person's follow-up are read as if each were a whole person."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._errors import literal
from pandas_mh._input import ageing, joins
from pandas_mh._input.amounts import Amount
from pandas_mh._input.columns import FIRST_ROWS, Columns
from pandas_mh._input.follow_up import FollowUp
from pandas_mh._input.joins import Joins
from pandas_mh._input.request import GROUPING
from pandas_mh._values import cleaning
from pandas_mh._values.codes import factorize

_OPENING = "these rows are pieces of follow-up that was split"
_OWN_EXIT = "If this outcome has an exit of its own, split the whole rows afresh, with that one."


def _values(pieces: Joins, column: "pd.Series[Any]") -> tuple[Ints, Ints]:
    codes = factorize(column.iloc[:FIRST_ROWS]).codes + 1
    return codes[pieces.earlier], codes[pieces.later]


def _repeat(pieces: Joins, column: "pd.Series[Any]") -> bool:
    """Whether the column differs between people, but never between one person's pieces."""
    before, after = _values(pieces, column)
    is_telling = before != np.bincount(before).argmax()
    changed, kept = (before != after).sum(), ((before == after) & is_telling).sum()
    return bool(changed <= pieces.strangers < kept)


def _share(pieces: Joins, keys: "Mapping[str, pd.Series[Any]]", keywords: tuple[str, ...]) -> bool:
    """Whether one person's pieces can agree in all the keys of these keywords."""
    together = np.ones(len(pieces.earlier), dtype=bool)
    for label, key in keys.items():
        if label.startswith(keywords):
            together &= np.equal(*_values(pieces, key))
    return bool(together.sum() > pieces.strangers)


def _pieces(columns: Columns, spans: FollowUp | None, most: int = FIRST_ROWS) -> Joins | None:
    if spans:
        ends = [pd.Series(spans.columns[each].values[:most]) for each in ("entry", "exit")]
    elif not (ends := [columns.frame[label].iloc[:most] for label in columns.split_at]):
        return None
    points = cleaning.as_key(factorize(pd.concat(ends, ignore_index=True)))
    start, stop = points.codes.reshape(2, -1)
    rows = np.flatnonzero((start != stop) & (start >= 0) & (stop >= 0))
    return joins.find(start, stop, rows, columns.frame.index[:most])


def _check_outcome(columns: Columns, pieces: Joins, outcome: "pd.Series[Any]") -> None:
    if _repeat(pieces, outcome):
        columns.audit.caution(
            "repeated outcome",
            f"{_OPENING}, but the outcome is the same in all of a person's pieces, so one event is "
            "counted in each and the result is wrong. Keep the event in each person's last piece "
            "alone. Or split the whole rows afresh, with it among those of split_time's outcome=.",
        )
    elif columns.split_at and outcome.dtype.kind == "b" and _ends_each_piece(pieces, outcome):
        columns.audit.caution(
            "reversed",
            f"{_OPENING}, but the outcome is true wherever a piece was cut, so the result is "
            "wrong. Do not negate it after a split: name the other ending as case= in a fresh "
            "split of the whole rows.",
        )


def _ends_each_piece(pieces: Joins, outcome: "pd.Series[Any]") -> bool:
    at_cuts = outcome.iloc[pieces.earlier].dropna()
    return len(at_cuts) > pieces.strangers and bool(at_cuts.all())


def _check_overlap(columns: Columns, spans: FollowUp) -> None:
    """Splitting cuts one entry and one exit, and copies any others into each piece."""
    if (pieces := _pieces(columns, None)) is None:
        return
    if spans.overlaps(pieces.earlier, pieces.later) > pieces.strangers:
        first, last = map(literal, columns.split_at)
        columns.audit.caution(
            "time of pieces",
            f"{_OPENING}, but by this entry= and exit= a person's pieces overlap, so the result "
            f"is wrong. The columns that were split are {first} and {last}. {_OWN_EXIT}",
        )


def check_before_splitting(columns: Columns, spans: FollowUp) -> None:
    """A further split would hide an outcome that earlier pieces repeat."""
    if (pieces := _pieces(columns, spans)) is not None:
        for label in columns.request.outcomes:
            _check_outcome(columns, pieces, columns.get("outcome", label))


def check(
    columns: Columns,
    keys: "Mapping[str, pd.Series[Any]]",
    spans: FollowUp | None,
    time: Amount | None,
) -> None:
    """``keys`` are those of `Records`. Without ``spans``, only split_time can tell the dates."""
    request = columns.request
    if not request.outcomes:
        return
    pieces = _pieces(columns, spans)
    if request.takes.life_table and time:  # an average of first rows would depend on their order
        ageing.check(columns.audit, keys, time, _pieces(columns, spans, len(columns.frame)))
    if spans and columns.split_at:
        _check_overlap(columns, spans)
    if pieces is None:
        return
    columns.audit.strata_change = any(
        np.not_equal(*_values(pieces, key)).sum() > pieces.strangers
        for label, key in keys.items()
        if label.startswith("strata")
    )
    if time is None:
        if _share(pieces, keys, GROUPING):
            # Risks of those ever exposed would credit the exposure with the wait for it.
            changes = "exposure" in keys and np.not_equal(*_values(pieces, keys["exposure"]))
            is_fixed = int(np.count_nonzero(changes)) <= pieces.strangers
            otherwise = ", or use the rows as they were before the split"
            columns.audit.caution(
                "pieces as people",
                f"{_OPENING}, but each is counted as a person, so the result is wrong. Compare "
                f"rates, with entry= and exit= as the follow-up{otherwise * is_fixed}.",
            )
        elif _share(pieces, keys, ("by",)):
            columns.audit.caution(
                "pieces as people",
                f"{_OPENING}, so each stratum gives the risk within its band, as in a life table. "
                "Crude figures and totals count a person once in each band, and no row is a risk "
                "over the whole follow-up.",
            )
        return
    if "outcome" in keys:
        _check_outcome(columns, pieces, keys["outcome"])
    if spans:
        return
    entry, exit = columns.split_at
    remedy = f"In place of time=, pass entry={literal(entry)}, exit={literal(exit)}"
    otherwise = f" {_OWN_EXIT}" * (time.name != exit)
    if request.takes.risk_sets:
        columns.audit.caution(
            "time of pieces",
            f"{_OPENING}, but time= starts each of them at 0, so some or all figures are wrong. "
            f"{remedy}, and also origin= unless they count from the zero of the time scale."
            + otherwise,
        )
    elif time.name == exit:
        columns.audit.caution(
            "time of pieces",
            f"{_OPENING}, but time= is where each piece ends, so earlier pieces are counted again "
            f"and the result is wrong. {remedy}.",
        )
    elif _repeat(pieces, pd.Series(time.numbers[:FIRST_ROWS])):
        columns.audit.caution(
            "time of pieces",
            f"{_OPENING}, but time= is the same in all of a person's pieces, so their whole "
            f"follow-up is counted in each and the result is wrong. {remedy}.{otherwise}",
        )
