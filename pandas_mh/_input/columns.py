"""Find the column that a key means."""

import copy
import inspect
import itertools
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, literal, show, suggestion
from pandas_mh._input import derived
from pandas_mh._input.dtypes import index_levels, plain
from pandas_mh._input.request import GROUPING, SIDES, VARIABLES, Request

# Keys in attrs: the entry and exit that were cut, and each outcome's values that became True.
SPLIT_AT, SPLIT_ON = "pandas_mh.split_time", "pandas_mh.split_time.case"
FIRST_ROWS = 5_000  # evidence enough of a mistake, and cheap to search in a large frame
_EXPRESSION: Any = getattr(pd.api.typing, "Expression", ())  # pd.col, from pandas 3
_CENSORING = re.compile(
    r"(?<![a-z])(?<!not.)(?<!non.)(is)?(cnsr|cens|censor(ed|ing)?)(fl|flag)?(?![a-z])"
)
_TWO_SIDES = ("0", "1", "0.0", "1.0", "False", "True")
_SURVIVAL = re.compile(r"(is.?)?(alive|survived|survivor)")


def is_censoring_flag(name: object, is_timed: bool) -> bool:
    """Whether an outcome's name says that 1 means no event. Only follow-up makes survival that."""
    text = name.casefold() if isinstance(name, str) else ""
    return bool(_CENSORING.search(text) or (is_timed and _SURVIVAL.fullmatch(text)))


def _may_share(first: str, second: str) -> bool:
    """Whether one column can be given under both keywords."""
    if first == second:
        return first in ("total", "time")  # as when both arms have the same size
    if (first, second) == ("outcome", "sampling_strata"):
        return True  # a case-cohort study samples its cases and its non-cases apart
    if second in ("cluster", "sampling_strata"):
        return first in (*GROUPING, "exposure")
    return (first, second) == ("entry", "origin")


def is_label(key: object) -> bool:
    if isinstance(key, str):
        return True
    if isinstance(key, pd.Grouper):
        return False
    # A Dask Series is hashable too, and only its ndim tells it from a label.
    return not callable(key) and pd.api.types.is_hashable(key) and not getattr(key, "ndim", 0)


class Columns:
    """A frame's columns and index levels, by exact label, as a request names them."""

    def __init__(self, frame: pd.DataFrame, request: Request, audit: Audit) -> None:
        self.frame, self.request = pd.DataFrame(frame, copy=False), request  # drops attrs
        self.audit, self._attrs = audit, frame.attrs
        self.labels = frame.columns.tolist()
        # Labels are looked up in a dict, because an Index also matches parts of dates and tuples.
        self.positions = dict(zip(self.labels, itertools.count()))
        repeated = len(self.positions) < len(self.labels)
        self._repeated = set(frame.columns[frame.columns.duplicated()]) if repeated else set()
        self.places = {role: self._places(keys) for role, keys in request.keys.items()}

    @property
    def split_at(self) -> list[str]:
        """The labels of the entry and the exit, if split_time made these rows and they remain."""
        labels = self._attrs.get(SPLIT_AT, [])
        return labels if all(self.labels.count(label) == 1 for label in labels) else []

    def _places(self, keys: Sequence[Any]) -> Ints:
        """Each key's position among the columns, or -1 if it is not a column's label."""
        are_plain = set(map(type, keys)) <= {str, int}
        labels = keys if are_plain else [key if is_label(key) else object() for key in keys]
        get: Callable[[Any, int], int] = self.positions.get
        return np.fromiter(map(get, labels, itertools.repeat(-1)), np.intp)

    def check(self) -> None:
        """Refuse a label that is unknown, repeated or in two roles."""
        self._check_censoring()
        self._check_event_of_split()
        events = self._attrs.get(SPLIT_ON, {})
        self.audit.events = {x: words for x, words in events.items() if self._is_boolean(x)}
        self._check_names()
        uses = np.bincount(np.concatenate(list(self.places.values())) + 1)
        if not self._repeated and uses[0] == 0 and uses.max() == 1:
            return  # each key is a different column, so a wide scan can skip the loop
        roles: dict[Hashable, str] = {}
        for role, key in self.request.roles():
            if not is_label(key):
                if not self._is_own_column(key):
                    continue
                key = key.name
            elif key not in self.positions and (key is None or key not in self.frame.index.names):
                raise self._unknown(role, key)
            if key in self._repeated:
                raise InputError(
                    f"{self.labels.count(key)} columns are labelled {show(key)}, so {role}= is "
                    "ambiguous. Rename or drop the duplicate; df.columns.duplicated() finds it."
                )
            if key in roles and not _may_share(roles[key], role):
                used = (
                    f"twice in {role}=" if roles[key] == role else f"as {roles[key]}= and {role}="
                )
                raise InputError(f"column {show(key)} is given {used}. Use a column in one role.")
            roles[key] = role

    def _check_names(self) -> None:
        for role in self.request.scanned:
            names = [x.name for x in self.request.keys[role] if isinstance(x, pd.Series)]
            if len(set(names)) < len(names):
                self.audit.caution(
                    "same name",
                    f"several Series in {role}= have the same name, so their results cannot be "
                    "told apart. Name them apart with rename().",
                )

    def _check_censoring(self) -> None:
        for key in () if {"case", "noncase"} & self.request.named.keys() else self.request.outcomes:
            # A comparison such as d.CNSR == 0 keeps the column's name, but needs no warning.
            name = key.name if self._is_own_column(key) else key
            # split_time has made its outcomes true for an event, whatever they are named.
            is_flag = is_censoring_flag(name, self.request.timed)
            if is_flag and not (self.split_at and self._is_boolean(name)):
                self.audit.caution(
                    "censoring",
                    f"the outcome {show(name)} is named like a censoring flag, so the censored "
                    "are probably being counted as cases. If 0 (or False, or no) marks the event, "
                    "pass case=0. If 1 does, pass case=1.",
                )

    def _check_event_of_split(self) -> None:
        named = (x for side in SIDES["outcome"] for x in self.request.named.get(side, []))
        outcomes = filter(is_label, self.request.outcomes)
        names_others = bool(self.split_at) and any(str(x) not in _TWO_SIDES for x in named)
        if names_others and any(map(self._is_boolean, outcomes)):
            self.audit.caution(
                "event of split",
                "split_time has made the outcome true for the event that it was given, so case= "
                "and noncase= cannot choose another here. Leave them out. For another event, "
                "split the whole rows afresh.",
            )

    def _is_boolean(self, label: Hashable) -> bool:
        return label in self.positions and self.frame.dtypes.iloc[self.positions[label]].kind == "b"

    def _is_own_column(self, key: Any) -> bool:
        if not isinstance(key, pd.Series) or key.name not in self.positions:
            return False
        return key.equals(self.frame.iloc[:, self.positions[key.name]])

    def _unknown(self, role: str, key: Hashable) -> InputError:
        labels = [*self.labels, *(name for name in self.frame.index.names if name is not None)]
        texts = [label for label in labels if isinstance(label, str)]
        hint = suggestion(key, labels)
        if key is None:
            hint = f" For no key, leave {role}= out or pass an empty list."
        elif isinstance(key, tuple) and all(part in self.positions for part in key):
            hint = f" A tuple is one label: for several, use a list, {show(list(key))}."
        elif isinstance(key, int | float) and len(texts) == len(labels) and str(key) not in texts:
            hint = (
                " Numbers are read as labels. Make a constant a column first, with assign(), and "
                "an index a Series, with to_series()."
            )
        elif len(self.labels) <= 2 and any(mark in text for text in texts for mark in ";,\t|"):
            hint = " The file seems to have been read with the wrong separator: set sep=."
        elif not hint and (
            any(text.startswith("Unnamed: ") for text in texts[1:])
            # Under a title with no separator, read_csv makes an index of all columns but the last.
            or (len(self.labels) == 1 and self.frame.index.nlevels > 1)
        ):
            hint = " If the file has lines above its header, read it with skiprows=."
        found = listing(map(show, labels), len(labels)) or "none"
        return InputError(
            f"{role}={show(key)} is not a column or an index level.{hint} The labels are {found}."
        )

    def get(self, role: str, key: Any) -> "pd.Series[Any]":
        """The key's values, one per row of the frame."""
        series = self._get(role, key)
        if not (is_label(key) and key in self.positions):
            self.audit.made.add(series.name)
        return series

    def _get(self, role: str, key: Any) -> "pd.Series[Any]":
        if is_label(key):
            series = self._labelled(role, key)
            derived.remark_on_bins(self.audit, series)
            return series
        if isinstance(key, pd.Grouper):
            return self._grouped(role, key)
        value = self._evaluated(role, key)
        if isinstance(value, pd.Series):
            series = plain(self._aligned(role, value))
            if series.name in self.positions:
                source = plain(self.frame.iloc[:, self.positions[series.name]])
                looks_reset = len(value) > len(series) and self.frame.index.equals(series.index)
                self.audit.cautions |= derived.cautions(series, source, looks_reset)
                derived.note_unbinned(self.audit, series, source)
                if derived.is_condition(series, source, role in VARIABLES):
                    self.audit.conditions.add((role, series.name))
                    if role == "outcome" and not self.request.timed:
                        derived.check_condition(self.audit, series)
                elif role == "strata" and source.dtype.kind == "M" != series.dtype.kind:
                    self.audit.parts_of_dates.add(series.name)
            else:
                derived.remark_on_bins(self.audit, series)
            return series
        is_array = isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray | pd.Index)
        if is_array and value.shape == (len(self.frame),):
            return plain(pd.Series(value))
        size = f" of shape {value.shape}" if is_array else ""
        raise InputError(
            f"{role}= gave a {type(value).__name__}{size}, not one value for each of "
            f"{counted(len(self.frame), 'row')}. Give a column label, a Series, or a function "
            "that returns a Series."
        )

    def _labelled(self, role: str, key: Hashable) -> "pd.Series[Any]":
        levels = index_levels(self.frame.index) if key in self.frame.index.names else []
        candidates = [plain(level) for level in levels if level.name == key and key is not None]
        if key in self.positions:
            simple = isinstance(key, str) and self.frame.columns.nlevels == 1
            column = self.frame[key] if simple else self.frame.iloc[:, self.positions[key]]
            candidates.insert(0, plain(column))
        if not all(candidates[0].equals(other) for other in candidates[1:]):
            raise InputError(
                f"{role}={show(key)} names an index level and also a different column or level. "
                "Rename one of them."
            )
        return candidates[0]

    def _grouped(self, role: str, grouper: Any) -> "pd.Series[Any]":
        """Each row's group, as ``groupby`` labels it."""
        if grouper.key is not None:
            if grouper.key not in self.positions and grouper.key not in self.frame.index.names:
                raise self._unknown(role, grouper.key)
            column = self._labelled(role, grouper.key)
        else:
            names, level = list(self.frame.index.names), grouper.level or 0
            if level not in names and level not in range(-len(names), len(names)):
                raise self._unknown(role, level)
            column = plain(
                index_levels(self.frame.index)[names.index(level) if level in names else level]
            )
        if grouper.freq is None:
            return column
        if role == "strata":
            self.audit.parts_of_dates.add(column.name)
        # groupby().ngroup() may number dates in sorted order, so the rows are labelled here.
        dates, bins = column.dropna().sort_values(), copy.copy(grouper)
        bins.key = bins.level = None
        try:
            sizes = pd.Series(0, index=pd.Index(dates)).groupby(bins).size()
        except TypeError as error:
            raise InputError(
                f"the Grouper given as {role}= needs dates, but {show(column.name)} holds "
                f"{column.dtype}. Convert it first, with pd.to_datetime."
            ) from error
        labels = pd.Series(
            sizes.index.repeat(sizes.to_numpy()), index=dates.index, name=column.name
        )
        return labels.reindex(column.index)

    def _evaluated(self, role: str, key: Any) -> Any:
        if inspect.ismethod(key) and key.__name__ in self.positions:  # as df.pop or df.count is
            raise InputError(
                f"{role}= was given a method of the frame, which hides the column of that name. "
                f"Give its label: {role}={literal(key.__name__)}."
            )
        try:
            if isinstance(key, _EXPRESSION):
                # assign() is the public way to evaluate one; pipe() sees the result with its name.
                seen: list[Any] = []
                self.frame.assign(_=key.pipe(seen.append))
                return seen[0]
            return key(self.frame) if callable(key) else key
        except (AttributeError, KeyError, ValueError) as error:
            raise InputError(
                f"{role}= cannot be evaluated ({type(error).__name__}: {str(error)[:200]}). "
                f"The labels are {listing(map(show, self.labels), len(self.labels))}."
            ) from error

    def _aligned(self, role: str, series: "pd.Series[Any]") -> "pd.Series[Any]":
        index = self.frame.index
        if series.index.equals(index):
            return series
        if not series.index.is_unique:
            problem = "its index has repeated labels and differs from the frame's"
        elif series.index.nlevels != index.nlevels:
            problem = "its index has other levels than the frame's"
        else:
            positions = series.index.get_indexer(index)
            if (positions >= 0).all():
                return series.iloc[positions]
            absent = index[positions < 0]
            problem = f"it lacks {counted(len(absent), 'row')}, such as {show(absent[0])}"
        name = "" if series.name is None else f" {show(series.name)}"
        raise InputError(
            f"the Series{name} given as {role}= does not align with the frame: {problem}. "
            "Build it from this frame, for example with a function: lambda d: ..."
        )
