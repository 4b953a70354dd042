"""Describe a result frame, also after ``query``, ``concat`` or a trip through CSV."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats
from pandas_mh._errors import InputError, listing, show
from pandas_mh._present.frames import ESTIMATE_COLUMNS

_NEEDS = {
    "estimates": ("scope", "estimate", "conf_low", "conf_high"),
    "tests": ("test", "p_value"),
    "confounding": ("crude", "standardized", "pooled"),
    "tables": ("expected", "variance", "exposed_cases"),
}
# Columns that only some estimates have. Before "scope", the same name is the user's own key.
_ADDITIONS = {"cases", "n", "time", "observed", "expected", "df_design"}
_ADDITIONS |= {"nnt", "nnt_low", "nnt_high"}
_ADDITIONS |= {"e_value", "e_value_limit", "delta", "ets_class", "in_score"}
# For the result of subgroups, of risk_factors and of compare_adjustments: the columns by which it
# is recognised, and the columns of figures that it adds to an estimate's.
_LAYOUTS = {
    "subgroups": ({"factor", "level", "p_interaction"}, {"p_interaction"}),
    "risk_factors": ({"factor", "level", "crude"}, {"crude", "crude_low", "crude_high", "p_trend"}),
    "adjustments": ({"adjusted_for", "change"}, {"change", "n_excluded"}),
}
FACTS = ("adjusted_for", "confidence_level", "design")  # what those results say of themselves
FACTOR_P_VALUES = ("p_interaction", "p_trend")
NO_STRATA = "nothing"  # the `adjusted_for` of a row that is not adjusted
REFERENCE = "reference"  # the flag of a reference level's own row


@dataclass(frozen=True)
class Description:
    """What a result tells of itself. A fact that it does not tell is None."""

    given: pd.DataFrame
    frame: pd.DataFrame  # as given, but with the named levels of its index as columns
    kind: str
    layout: str | None  # "subgroups", "risk_factors" or "adjustments"
    keys: list[Hashable] | None  # the columns that label a row; only estimates tell them
    groups: list[Hashable] | None  # the keys of crude and pooled rows, if there are such rows
    strata: list[Hashable]  # the keys that only stratum rows have
    additions: set[str]  # the result's own columns that only some estimates have
    flags: list[list[str]]  # of each row
    is_standardized: list[bool]  # whether each row is known to be so
    level: float | None  # of the limits
    design: str | None
    weighted: bool | None  # False for a survey design that has clusters but no weights
    one_sided: object  # the tests' alternative, if it is one-sided
    p_adjusted: object  # the method of adjust_p

    @property
    def is_adjusted(self) -> bool:
        """False only if the column `adjusted_for` says that no row is."""
        return set(words(self.frame, "adjusted_for")) != {NO_STRATA}


def describe(frame: pd.DataFrame, call: str, kinds: Sequence[str] = tuple(_NEEDS)) -> Description:
    """The one reading of a result that tables, plots and ``suppress`` share."""
    given, found, frame = frame, kind(frame, call, kinds), _with_index_as_keys(frame)
    layout, own, keys, groups = None, set(), None, None
    if found == "estimates":
        layout = next((name for name, (signs, _) in _LAYOUTS.items() if signs <= set(frame)), None)
        own = (_ADDITIONS | _LAYOUTS[layout][1] if layout else _ADDITIONS) & set(_ending(frame))
        keys = _keys(frame, {*own, *(x for x in _ending(frame) if layout and x in FACTS)})
    if keys is not None and (is_summary := (frame["scope"] != "stratum").to_numpy()).any():
        groups = [key for key in keys if frame[key][is_summary].notna().any()]
    strata = [key for key in keys or [] if key not in (groups or []) and frame[key].notna().any()]
    flags = [note.split("; ") if note else [] for note in words(frame, "note")]
    _restore_unadjusted(flags, words(frame, "scope"))
    facts = dict(given.attrs)
    for name in set(FACTS if layout else ()) & set(frame):  # unlike attrs, columns survive CSV
        values = set(frame[name].tolist())
        facts[name] = values.pop() if len(values) == 1 else None
    level, design = facts.get("confidence_level"), facts.get("design")
    return Description(
        *(given, frame, found, layout, keys, groups, strata, own, flags),
        is_standardized=_is_standardized(frame, flags, bool(facts.get("standardized"))),
        level=level if isinstance(level, float) and 0 < level < 1 else None,
        design=design if isinstance(design, str) and design else None,
        weighted=facts.get("weighted"),
        one_sided=facts.get("one_sided"),
        p_adjusted=facts.get("p_adjusted"),
    )


def _restore_unadjusted(flags: list[list[str]], scopes: list[str]) -> None:
    """A suppressed row has lost its flags, but had no strata if no other row has."""
    pooled = [own for own, scope in zip(flags, scopes, strict=False) if scope == "pooled"]
    shown = [own for own in pooled if "suppressed" not in own]
    if shown and all("unadjusted" in own for own in shown):
        for own in pooled:
            own[:0] = ["unadjusted"] * ("unadjusted" not in own)


def without_repeats(result: Description) -> Description:
    """With no strata, the rows of the only stratum and the crude ones may repeat the pooled."""
    frame = result.frame
    if result.keys is None or result.strata or frame["scope"].nunique() < 2:
        return result
    is_pooled = (frame["scope"] == "pooled").to_numpy(bool, na_value=False)
    figures = frame.filter([*result.keys, "measure", "contrast", *_NEEDS["estimates"][1:]])
    texts = pd.Index(map(repr, figures.to_numpy(object).tolist()))
    if not all("unadjusted" in x for x in compress(result.flags, is_pooled)):
        return result
    if texts[~is_pooled].isin(texts[is_pooled]).all():
        return describe(result.given[is_pooled], "")
    # At a zero, the crude row has score limits that the pooled one lacks.
    is_crude = np.array(words(frame, "scope")) == "crude"
    return describe(result.given[is_pooled | is_crude | ~texts.isin(texts[is_crude])], "")


def is_result(frame: pd.DataFrame) -> bool:
    """Whether a frame has a result's columns, and still numbers in them, unlike one of format()."""
    return any(
        set(names) <= set(frame.columns)
        and not all(isinstance(cell, str) for cell in frame[[names[1]]].to_numpy().ravel())
        for names in _NEEDS.values()
    )


def is_of_factor(flag: str) -> bool:
    """Whether a flag is about a factor's P value, as "trend: sparse" is, and not about its row."""
    return f"p_{flag.partition(': ')[0]}" in FACTOR_P_VALUES


def _ending(frame: pd.DataFrame) -> list[Hashable]:
    """The columns from `scope` on. Before it, even the name of a result's column is a key."""
    labels: list[Hashable] = list(frame.columns)
    return labels[labels.index("scope") :]


def _is_standardized(frame: pd.DataFrame, flags: list[list[str]], is_stamped: bool) -> list[bool]:
    """A group's own pooled risk or rate is standardised, unless it had no strata."""
    scopes, measures, methods = (words(frame, name) for name in ("scope", "measure", "method"))
    known = {
        i: (is_stamped or measures[i] in ("risk", "rate") or methods[i].startswith("standardized"))
        and "note" in frame
        and "unadjusted" not in flags[i]
        for i, scope in enumerate(scopes)
        if scope == "pooled" and "suppressed" not in flags[i]
    }
    # A suppressed row has lost its method and its flags, so it is called what all others are.
    of_hidden = bool(known) and all(known.values())
    return [known.get(i, of_hidden and scope == "pooled") for i, scope in enumerate(scopes)]


def kind(frame: pd.DataFrame, call: str, accepted: Sequence[str] = tuple(_NEEDS)) -> str:
    if isinstance(frame, pd.DataFrame):
        if not frame.columns.is_unique:
            repeated = show(frame.columns[frame.columns.duplicated()][0])
            raise InputError(f"{call} found two columns labelled {repeated}. Stack results by row.")
        labels = set(frame.columns)
        for name in accepted:
            if labels.issuperset(_NEEDS[name]):
                return name
        if labels.issuperset(_NEEDS["tests"]):
            raise InputError(f"{call} takes estimates, as from odds_ratio(), and a test has none.")
    raise InputError(
        f"{call} takes a result frame, with the columns {listing(map(show, _NEEDS[accepted[0]]))}. "
        f"Run an analysis first, such as odds_ratio(), and call {call} on its result."
    )


def numbers(frame: pd.DataFrame, column: str) -> Floats:
    """A column as floats; all empty if it has been dropped."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    if frame[column].dtype.kind == "M":
        raise InputError(
            f"column {show(column)} holds dates, not numbers. Read a JSON file with "
            "dtype=False, or before pandas 3.1 with convert_dates=False."
        )
    try:
        return frame[column].to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"column {show(column)} holds text, not numbers. Use the result before format(), and "
            "read a CSV file with the decimal mark that it was written with."
        ) from None


def words(frame: pd.DataFrame, column: str) -> list[str]:
    if column not in frame:
        return [""] * len(frame)
    return [each if isinstance(each, str) else "" for each in frame[column].tolist()]


def key_name(key: Hashable) -> str:
    """A key's name, without the ``_`` that it gained for sharing that of a result's column."""
    stem = str(key).removesuffix("_")
    return stem if stem in ESTIMATE_COLUMNS | _ADDITIONS else str(key)


def is_saved_index(column: Hashable) -> bool:
    return isinstance(column, str) and column.startswith("Unnamed: ")


def _with_index_as_keys(frame: pd.DataFrame) -> pd.DataFrame:
    """Named index levels, as from ``concat(names=...)`` or ``set_index``, label rows too."""
    if frame.index.names == [None, None]:
        frame = frame.rename_axis(["analysis", None])  # from concat(keys=...)
    names = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(names) if names else frame


def _keys(frame: pd.DataFrame, additions: set[str]) -> list[Hashable]:
    """The columns that label an estimate: not its own, nor measurements that a user added."""
    scope = list(frame.columns).index("scope")

    def is_measurement(column: Hashable) -> bool:
        if frame[column].dtype.kind != "f":
            return False
        values = frame[column].dropna().to_numpy(dtype=np.float64)  # Arrow's floats have no %
        return bool((values != np.round(values)).any())

    # reset_index() adds a counter. No real key differs on every row of several scopes.
    is_counter = "index" in frame and frame["index"].is_unique and frame["scope"].nunique() > 1
    return [
        column
        for position, column in enumerate(frame.columns)
        if column not in ESTIMATE_COLUMNS | additions
        and not (is_saved_index(column) or (is_counter and column == "index"))
        and (position < scope or not is_measurement(column))
    ]


def with_columns(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """As ``assign``, but a key of the same name is kept, with a trailing ``_``."""
    clashes = [key for key in frame.loc[:, :"scope"] if key in columns]
    return frame.rename(columns={key: f"{key}_" for key in clashes}).assign(**columns)
