"""Split follow-up into bands of age, or of any other time scale."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pandas_mh._api import engines
from pandas_mh._api.signatures import public
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, literal, show
from pandas_mh._input import dates, follow_up, request, split_rows
from pandas_mh._input import edges as edges_of
from pandas_mh._input.columns import SPLIT_AT, SPLIT_ON, Columns, is_label
from pandas_mh._input.dtypes import plain
from pandas_mh._input.edges import Edges
from pandas_mh._input.follow_up import FollowUp
from pandas_mh._input.pieces import Pieces, cut
from pandas_mh._input.request import Key, Request
from pandas_mh._stratify import checks, indicator, sides

_Survey = tuple[list[pd.DataFrame], dict[str, str]]  # each outcome's counts, each time's pattern


@public
def split_time(
    frame: pd.DataFrame,
    *,
    entry: Hashable,
    exit: Hashable,
    outcome: Hashable | Sequence[Hashable],
    edges: "Sequence[Any] | pd.Index[Any] | np.ndarray[Any, Any]",
    name: Hashable,
    origin: Key = None,
    labels: Iterable[Hashable] | Literal[False] | None = None,
    never: bool = False,
    case: object = None,
    noncase: object = None,
    missing: Literal["warn", "drop", "raise"] = "warn",
) -> pd.DataFrame:
    """Give each person a row for each band of time that they pass through.

    Chain it for a second time scale. Other columns are repeated as they are, so an old duration
    or another outcome must not be used afterwards. An analysis warns of that where it can tell:
    of a duration, only while the frame keeps its ``attrs``, and never on Dask.

    Parameters
    ----------
    {frame}
    entry, exit : column label
        When follow-up began and ended, as dates or as numbers. They are cut to each piece.
    outcome : column label or list of labels
        It becomes true only in the piece where it happened. An event on an edge belongs to the
        band in which the time was spent.
    edges : sequence of numbers, dates or timedeltas
        Of the bands. With dates and ``origin`` they are years of 365.25 days, or timedeltas; with
        dates alone they are dates. The ends may be ``-np.inf`` and ``np.inf``. Time outside the
        edges is left out, with a warning.
    name : column label
        For the new column of bands.
    origin : key, optional
        The zero of the time scale, such as the date of birth.
    labels : sequence or False, optional
        A name for each band, as in ``pd.cut``. Whole numbers match a life table's ages and years.
    never : bool, default False
        Whether a missing ``origin`` never happened, as with a dose that was never given. All of
        that row's time then goes to the first band, which must start at ``-np.inf``.
    case, noncase : value or list of values, optional
        Needed unless the outcome holds booleans, 1/0, yes/no or the like.
    missing : {"warn", "drop", "raise"}, default "warn"
        What to do about rows with a missing date. A missing outcome stays missing.

    Returns
    -------
    DataFrame
        Up to 50 million pieces, each under its row's index label. On Dask it is lazy.

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> cohort = pd.DataFrame({"born": [1950], "start": [1995], "stop": [2012], "died": [1]})
    >>> cohort.mh.split_time(
    ...     entry="start", exit="stop", outcome="died", origin="born", edges=[40, 50, 60, 70],
    ...     name="age",
    ... )
       born   start    stop   died       age
    0  1950  1995.0  2000.0  False  [40, 50)
    0  1950  2000.0  2010.0  False  [50, 60)
    0  1950  2010.0  2012.0   True  [60, 70)
    """
    engine = engines.for_frame(frame)
    inputs = {"entry": entry, "exit": exit, "origin": origin, "outcome": outcome}
    inputs |= {"case": case, "noncase": noncase, "missing": missing}
    asked = request.parse(inputs, frame.columns, request.Takes(one_group=True, risk_sets=True))
    asked = replace(asked, scanned=())
    columns = engine(frame, asked, Audit(missing)).columns
    for role, key in asked.roles():
        if role != "origin" and not (is_label(key) and key in columns.positions):
            raise InputError(
                f"split_time rewrites {role}=, so it must be a column. Make it one first."
            )
    # Under several levels of labels, a name of the top level would overwrite all below it.
    taken = [*columns.labels, *frame.columns.get_level_values(0)]
    if name is None or not is_label(name) or name in set(taken):
        raise InputError(
            f"name={show(name)} cannot be used. Give a new label for the column of bands, or first "
            "rename any column that has this one."
        )
    bands = edges_of.read(edges, labels)
    _check_never(never, asked, bands)
    splitter = _Splitter(asked, bands, name, bool(never), isinstance(frame, pd.DataFrame))
    surveyed = [key for _, key in asked.roles()]
    return engine.map_rows(frame, surveyed, splitter.survey, splitter.split)  # type: ignore[no-any-return]


def _check_never(never: object, asked: Request, edges: Edges) -> None:
    if not isinstance(never, bool | np.bool_):
        raise InputError(f"never={show(never)} cannot be used. Give True or False.")
    if never and ("origin" not in asked.dates or edges.finite.dtype.kind == "M"):
        raise InputError(
            "never=True says what a missing origin= means. Give origin=, such as the date of a "
            "dose, with the times since it as edges=; or drop never=."
        )
    if never and not edges.opens:
        raise InputError(
            "never=True puts those with no origin= in the first band, which must be the time "
            "before it. If their origin is only unknown, as a birth may be, drop never=. If it "
            f"never happened, pass {_from_minus_infinity(edges)}."
        )


def _from_minus_infinity(edges: Edges) -> str:
    """The keywords that add a band for the time before these edges."""
    keywords = f"edges={edges.written(opens=True)}"
    if edges.are_named and edges.labels is not None:
        keywords += f", labels={literal(['before', *edges.labels])}"
    return keywords


@dataclass(frozen=True)
class _Splitter:
    request: Request
    edges: Edges
    name: Hashable
    never: bool
    is_whole: bool  # False for a Dask partition, whose dtypes must not depend on its values

    @np.errstate(all="ignore")
    def survey(self, frame: pd.DataFrame) -> _Survey:
        """What all partitions decide together: which outcome is a case, and what numbers mean."""
        columns = Columns(frame, self.request, Audit(self.request.missing))
        keys = {} if self.is_whole else self.request.dates
        points = {k: dates.read(k, columns.get(k, key)) for k, (key,) in keys.items()}
        outcomes = [indicator.values_of(plain(frame[label])) for label in self.request.outcomes]
        return outcomes, {k: each.pattern for k, each in points.items() if each.known.any()}

    @np.errstate(all="ignore")
    def split(self, frame: pd.DataFrame, surveys: list[_Survey]) -> pd.DataFrame:
        audit = Audit(self.request.missing, rows=len(frame))
        columns = Columns(frame, self.request, audit)
        columns.check()
        spans = follow_up.read(columns, self.never)
        for keyword, own in spans.columns.items():
            patterns = [each[keyword] for _, each in surveys if keyword in each]
            dates.refuse_dates_as_numbers(own.name, patterns or [own.pattern])
        scale = self.edges.on_scale(spans)
        self._note_missing(audit, spans)
        pieces = cut(spans, scale)

        (entry,), (exit,) = self.request.dates["entry"], self.request.dates["exit"]
        result, events = frame.copy(deep=False), np.zeros(len(frame), dtype=bool)
        for label in (entry, exit, *self.request.outcomes):
            result[label] = False  # these columns are rewritten, so repeat only a byte of each
        result = result.take(pieces.row)
        for keyword, label, values in (("entry", entry, pieces.entry), ("exit", exit, pieces.exit)):
            result[label] = pd.Series(spans.columns[keyword].like(values), result.index, copy=False)
        for i, label in enumerate(self.request.outcomes):
            cases = self._cases(columns, label, [each[i] for each, _ in surveys])
            events |= cases == 1
            if self.is_whole:  # a partition's few cases may all lack a date by chance
                _check_lost_side(audit, label, cases, spans.known)
            happened, unknown = np.zeros(len(result), dtype=bool), (cases < 0)[pieces.row]
            happened[pieces.last[(cases == 1) & (pieces.last >= 0)]] = True
            is_plain = self.is_whole and not unknown.any()
            result[label] = happened if is_plain else pd.arrays.BooleanArray(happened, unknown)
        result[self.name] = (
            pieces.band.astype(np.int64)
            if self.edges.labels is None
            else pd.Categorical.from_codes(pieces.band, self.edges.labels, ordered=True)
        )
        if self.is_whole and type(entry) is type(exit) is str:  # Parquet stores attrs as JSON
            result.attrs = frame.attrs | {SPLIT_AT: [entry, exit], SPLIT_ON: audit.events}
        if len(frame):
            split_rows.check_before_splitting(columns, spans)
            edges_of.caution_of_scale(audit, self.edges, spans)
            _caution(audit, spans, pieces, events)
            audit.close()
        return result

    def _note_missing(self, audit: Audit, spans: FollowUp) -> None:
        origin, entry = spans.columns.get("origin"), spans.columns["entry"]
        if origin is not None and not self.never and (entry.known & ~origin.known).any():
            # Unlike a birth, a dose comes after entry, or has a band for the time before it.
            edges, wait = self.edges, (origin.values - entry.values)[spans.known]
            keywords = "never=True" + ("" if edges.opens else f", {_from_minus_infinity(edges)}")
            advice = (
                f"If a missing {show(origin.name)} means that it never happened, leaving those "
                f"rows out gives a wrong result. To keep them, pass {keywords}."
            )
            if (wait > 0).any() or (edges.opens and np.any(edges.on_scale(spans) == 0)):
                audit.emptied["origin"] = advice
            elif (wait == 0).any():
                audit.remarks[origin.name] = advice
        audit.incomplete = (~spans.known).sum()
        gaps = {each.name: (~each.known & ~spans.known).sum() for each in spans.columns.values()}
        if self.never and origin is not None and origin.name != entry.name:
            del gaps[origin.name]
        audit.note_missing({name: rows for name, rows in gaps.items() if rows})

    def _cases(self, columns: Columns, label: Hashable, tables: list[pd.DataFrame]) -> Any:
        if not any(map(len, tables)):
            return np.zeros(0, dtype=np.int8)
        levels = indicator.levels_of(label, tables, self.request, columns.audit)
        if len(self.request.outcomes) == 1:  # one of several outcomes may lack a named value
            sides.require_named(levels, self.request)
        found = sides.split(levels, self.request)
        checks.check_unnamed(columns.audit, self.request, levels, found)
        if self.request.named and type(label) is str and found.names[0] != "True":
            columns.audit.events[label] = found.names[0]
        return indicator.cases(columns.get("outcome", label), levels, self.request)


def _check_lost_side(audit: Audit, label: Hashable, cases: Any, is_kept: Any) -> None:
    """As when a date of birth was taken from death certificates."""
    for side, name in enumerate(("non-case", "case")):
        if (cases == side).any() and not (cases[is_kept] == side).any() and is_kept.any():
            audit.emptied.setdefault(
                "outcome",
                f"One side is empty: every {name} of {show(label)} lacks a date, so leaving those "
                "rows out gives a wrong result. Fill the dates in, or do without them.",
            )


def _caution(audit: Audit, spans: FollowUp, pieces: Pieces, events: Any) -> None:
    for each in spans.columns.values():
        follow_up.caution_of_placeholders(audit, each.name, each.is_placeholder.sum())
    if pieces.is_cut_short.any():
        everything = spans.length.sum()
        lost = everything - ((pieces.exit - pieces.entry) / spans.unit).sum()
        unseen = (events & spans.known & (pieces.last < 0)).sum()
        audit.caution(
            "outside",
            f"follow-up outside edges= was left out: {lost:,.6g} of {everything:,.6g}"
            f"{'' if spans.kind == 'numbers' else ' years'}, in "
            f"{counted(pieces.is_cut_short.sum(), 'row')}, with {counted(unseen, 'event')}. To "
            "keep it, widen the edges.",
        )
    has_no_time = spans.columns["entry"].values == spans.columns["exit"].values
    if sudden := (events & (pieces.last >= 0) & has_no_time).sum():
        audit.caution(
            "sudden",
            f"{counted(sudden, 'event')} came on the day of entry, and kept a piece of no length. "
            "A rate counts such an event, but a hazard ratio leaves it out. To give it time at "
            "risk, move its exit on by half a day.",
        )
