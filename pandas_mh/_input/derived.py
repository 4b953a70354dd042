"""Check a Series that the user made against the column whose name it kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pandas_mh._arrays import Bools, varies
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, column_code, counted, rewriting, show
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, encode

_KEEP_THEM = (
    "To keep such values, widen the edges; one on the lowest edge needs include_lowest=True."
)


def remark_on_bins(audit: Audit, column: "pd.Series[Any]") -> None:
    """Say why a column of bins may have gaps, when the column that was cut is not at hand."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) and isinstance(dtype.categories, pd.IntervalIndex):
        audit.remarks[column.name] = (
            f"If any of them had a value outside the bins of {show(column.name)}, pd.cut made it "
            f"missing. {_KEEP_THEM}"
        )


def note_unbinned(audit: Audit, made: "pd.Series[Any]", source: "pd.Series[Any]") -> None:
    """Record the rows that ``pd.cut`` made missing, because they lie outside its bins."""
    if not (isinstance(made.dtype, pd.CategoricalDtype) and source.dtype.kind in "iufmM"):
        return
    outside = source[made.isna().to_numpy() & source.notna().to_numpy()]
    if len(outside):
        values = dict.fromkeys(map(cleaning.label, (outside.min(), outside.max())))
        audit.unbinned[made.name] = len(outside)
        audit.remarks[made.name] = (
            f"{show(made.name)} is outside the bins in {counted(len(outside), 'row')}, where it is "
            f"{' to '.join(values)}. {_KEEP_THEM}"
        )


def is_condition(made: "pd.Series[Any]", source: "pd.Series[Any]", has_sides: bool) -> bool:
    """Whether its True or 1 would pass for the column's own, as that of ``~d.died`` would."""
    if infer_dtype(made) == "boolean" != infer_dtype(source):
        return True
    if not (has_sides and made.dtype.kind in "biuf" and source.dtype.kind in "biuf"):
        return False
    new, old = (x.to_numpy(np.float64, na_value=np.nan) for x in (made, source))
    return bool(np.isin(new[~np.isnan(new)], (0, 1)).all() and (np.abs(new - old) > 0.5).any())


def check_condition(audit: Audit, outcome: "pd.Series[Any]") -> None:
    """Where everyone is a case, a risk ratio is 1 with narrow limits."""
    if outcome.any() and outcome.all():
        audit.caution(
            "constant condition",
            f"the condition on {show(outcome.name)} holds in every row. Check it against the "
            "column's values and dtype.",
        )


def check_own_strata(
    audit: Audit, keys: "Mapping[str, pd.Series[Any]]", frame: pd.DataFrame
) -> None:
    """Look for one number that was cut in two ways. Dates and text may hold several facts."""
    name = keys["exposure"].name if "exposure" in keys else None
    is_shared = any(key.name == name for role, key in keys.items() if role.startswith("strata"))
    if is_shared and any(x == name and dtype.kind in "iuf" for x, dtype in frame.dtypes.items()):
        audit.caution(
            "own strata",
            f"strata= and exposure= both seem to be made from {show(name)}. Adjusting an exposure "
            "for itself hides its effect, so leave that key out of its strata=.",
        )


def cautions(made: "pd.Series[Any]", source: "pd.Series[Any]", looks_reset: bool) -> dict[str, str]:
    name, found = show(made.name), {}
    try:
        gaps = _gaps(source)
        if looks_reset and not _follows(encode(made), encode(source)):
            found[f"stale {name}"] = (
                f"the Series {name} was matched to the frame by index, and does not agree with "
                "that column. If the index was reset since it was made, its values now belong to "
                "other people. Build it from this frame, with a function: lambda d: ..."
            )
        if gaps.any() and (hidden := _hidden(made, source, gaps)).any():
            found[f"hidden {name}"] = (
                f"{name} is missing in {counted(hidden.sum(), 'row')}, but a comparison made them "
                f"{made[hidden].iloc[0]}, and not missing. To leave them out, put "
                f"the comparison in brackets and add .where({column_code(made.name)}.notna()), "
                "with any blanks made missing first; if you compared a lag or a moving average, "
                "take the notna() of that. To keep them, fillna() in the frame, not with a blank."
            )
    except InputError:  # a source such as a column of lists cannot be coded, and goes unchecked
        return {}
    if made.dtype.kind != "f" and source.dtype.kind == "f":
        zeros = cleaning.is_xport_zero(source.to_numpy(dtype=np.float64, na_value=np.nan))
        if zeros.any():
            found[f"zero {name}"] = (
                f"{name} has XPORT's 5.4e-79 for zero in {counted(zeros.sum(), 'row')}, which a "
                "comparison or pd.cut takes to be above 0. Round it first: "
                f"{rewriting(made.name, '.round(12)')}."
            )
    return found


def _gaps(column: "pd.Series[Any]") -> Bools:
    if column.dtype.kind in "OSU":
        return cleaning.as_level(encode(column)).codes < 0
    return column.isna().to_numpy()


def _follows(made: Coded, source: Coded) -> bool:
    """Whether rows that are equal in the source column are equal, or missing, in the Series."""
    known = made.codes >= 0
    return not varies(
        source.codes[known].astype(np.intp) + 1, source.size + 1, made.codes[known]
    ).any()


def _hidden(made: "pd.Series[Any]", source: "pd.Series[Any]", gaps: Bools) -> Bools:
    """The rows whose missing value a comparison hid: ``d.cigs > 0`` is False where cigs is NaN."""
    levels = cleaning.as_level(encode(made))
    # pd.cut leaves a missing value missing, so a bin in its place was filled in on purpose.
    if not 0 < levels.size <= 2 or isinstance(levels.values[0], pd.Interval):
        return np.zeros_like(gaps)
    codes = levels.codes
    hidden: Bools = gaps & (codes >= 0) & np.isin(codes, codes[~gaps])
    if len(np.unique(codes[hidden])) != 1:  # a comparison gives every gap the same value
        return np.zeros_like(gaps)
    if made.dtype == bool:
        return hidden
    # If the rows that had a value are unchanged, the gaps were filled on purpose, by fillna().
    both = ~gaps & (codes >= 0)
    before, after = (each[both].to_numpy(dtype=object) for each in (source, made))
    return hidden & (not np.array_equal(before, after))
