"""Recognise a result frame, also after ``query``, ``concat`` or a trip through CSV."""

from collections.abc import Hashable, Sequence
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


def kind(frame: pd.DataFrame, call: str, accepted: Sequence[str] = tuple(_NEEDS)) -> str:
    if isinstance(frame, pd.DataFrame):
        if not frame.columns.is_unique:
            repeated = show(frame.columns[frame.columns.duplicated()][0])
            raise InputError(f"{call} found two columns labelled {repeated}. Stack results by row.")
        labels = set(frame.columns)
        for name in accepted:
            if labels.issuperset(_NEEDS[name]):
                return name
    raise InputError(
        f"{call} takes a result frame, with the columns {listing(map(show, _NEEDS[accepted[0]]))}. "
        f"Run an analysis first: df.mh.odds_ratio(...).mh.{call}."
    )


def numbers(frame: pd.DataFrame, column: str) -> Floats:
    """A column as floats; all empty if it has been dropped."""
    if column not in frame:
        return np.full(len(frame), np.nan)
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


def is_saved_index(column: Hashable) -> bool:
    return isinstance(column, str) and column.startswith("Unnamed: ")


def with_index_as_keys(frame: pd.DataFrame) -> pd.DataFrame:
    """Named index levels, as from ``concat(names=...)`` or ``set_index``, label rows too."""
    if frame.index.names == [None, None]:
        frame = frame.rename_axis(["analysis", None])  # from concat(keys=...)
    names = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(names) if names else frame


def additions(frame: pd.DataFrame) -> set[str]:
    labels = list(frame.columns)
    return _ADDITIONS.intersection(labels[labels.index("scope") :] if "scope" in labels else ())


def groups_and_strata(frame: pd.DataFrame) -> tuple[list[Hashable], list[Hashable]]:
    """The keys that crude and pooled rows have too, and those that only stratum rows have."""
    is_summary, found = (frame["scope"] != "stratum").to_numpy(), keys(frame)
    groups = [key for key in found if frame[key][is_summary].notna().any()]
    return groups, [key for key in found if key not in groups and frame[key].notna().any()]


def keys(frame: pd.DataFrame) -> list[Hashable]:
    """The columns that label an estimate: not its own, nor measurements that a user added."""
    scope = list(frame.columns).index("scope")

    def is_measurement(column: Hashable) -> bool:
        return frame[column].dtype.kind == "f" and bool((frame[column].dropna() % 1 != 0).any())

    # After reset_index(). No group of an analysis's several rows could have a value per row.
    is_counter = "index" in frame and frame["index"].is_unique and frame["scope"].nunique() > 1
    return [
        column
        for position, column in enumerate(frame.columns)
        if column not in ESTIMATE_COLUMNS | additions(frame)
        and not (is_saved_index(column) or (is_counter and column == "index"))
        and (position < scope or not is_measurement(column))
    ]


def with_columns(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """As ``assign``, but a key of the same name is kept, with a trailing ``_``."""
    clashes = [key for key in frame.loc[:, :"scope"] if key in columns]
    return frame.rename(columns={key: f"{key}_" for key in clashes}).assign(**columns)
