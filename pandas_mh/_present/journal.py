"""A result as a paper prints it."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from pandas_mh._present import count_columns, formatting, plain, reading
from pandas_mh._present.look import ARMS, Look, capitalized, measure_name
from pandas_mh._present.reading import Description

_HEADINGS = {
    "p_value": "P value",
    "p_adjusted": "Adjusted P value",
    "p_homogeneity": "P for homogeneity",
    "df": "Degrees of freedom",
    "df_design": "Design degrees of freedom",
    "n": "Total",
    "n_excluded": "People left out",
    "noncollapsibility": "Non-collapsibility",
    "e_value": "E-value",
    "e_value_limit": "E-value of the limit",
    "delta": "ETS delta",
    "ets_class": "ETS class",
}
_IN_COUNTS = {"cases", "n", "time", "observed", "expected"}
# Columns that other cells and headings already tell of, or that a paper's reader does not need.
_LEFT_OUT = {"estimate", "nnt", "scope", "measure", "contrast", "unit", "unit_"}
_LEFT_OUT |= {"in_score", "df_design"}


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    is_figure: bool = False  # a column of figures is kept even if all its rows agree


def _in_words(name: Hashable) -> str:
    text = str(name)
    return capitalized(text.replace("_", " ").strip()) if text.islower() else text


def _figures(heading: str, cells: list[str]) -> _Column:
    return _Column(heading, list(map(formatting.with_minus, cells)), True)


def _row_names(result: Description, text: dict[Hashable, list[str]]) -> list[_Column]:
    """The keys, with Crude and Pooled in the first column of the strata."""
    scopes, outer, inner = reading.words(result.frame, "scope"), result.groups or [], result.strata
    names = ["" if scope == "stratum" else capitalized(scope) for scope in scopes]
    columns = [_Column(_in_words(key), text[key]) for key in (*outer, *inner)]
    if inner:
        first = columns[len(outer)]
        cells = [name or cell for name, cell in zip(names, first.cells, strict=True)]
        columns[len(outer)] = _Column(first.heading, cells)
    else:
        columns.append(_Column("Analysis", [name or "All" for name in names]))
    if outer:  # in a stack of subgroups, the row for everyone has no value of any key
        is_labelled = map(any, zip(*(text[key] for key in outer), strict=True))
        pairs = zip(columns[0].cells, is_labelled, strict=True)
        columns[0] = _Column(columns[0].heading, [x if has else "Overall" for x, has in pairs])
    return columns


def _estimates(result: Description, look: Look, text: dict[Hashable, list[str]]) -> list[_Column]:
    frame = result.frame
    columns, measures = _row_names(result, text), reading.words(frame, "measure")
    names = [look.with_unit(capitalized(measure_name(measure)), measure) for measure in measures]
    columns.append(_Column("Measure", names))
    labels = list(zip(*(column.cells for column in columns), strict=True))
    if len(set(labels)) < len(labels):  # stacked results may differ in nothing else
        columns.append(_Column("Contrast", reading.words(frame, "contrast")))
    for name, holds, cells in count_columns.columns(result, look, shares=True):
        columns.append(_Column(", ".join(filter(None, [name, holds])), cells, True))

    heading = names[0] if len(set(names)) == 1 and names[0] else "Estimate"
    if "nnt" in text and "note" in text:  # the number needed's interval already shows its flag
        passes = formatting.THROUGH_INFINITY
        text["note"] = ["; ".join(x for x in flags if x != passes) for flags in result.flags]
    if len(set(text.get("method", ())) - {""}) == 1:  # a suppressed row has no method
        del text["method"]
    notes = set(text.get("note", ()))
    # A note that every row shares gets no column, so it goes into the estimate's heading.
    remark = f"; {notes.pop()}" if len(notes) == 1 and all(notes) else ""
    columns.append(
        _figures(f"{heading} ({look.limits}{remark})", formatting.intervals(frame, look, True))
    )
    if "nnt" in text:
        columns.append(_figures(f"Number needed to treat ({look.limits})", text["nnt"]))
    shown = {*_LEFT_OUT, *(result.keys or []), *(result.additions & _IN_COUNTS)}
    shown |= {name for name in text if name not in frame}  # the counts of the two arms
    rest = {name: cells for name, cells in text.items() if name not in shown}
    return columns + sorted(_others(result, rest), key=lambda each: not each.is_figure)


def _others(result: Description, text: dict[Hashable, list[str]]) -> list[_Column]:
    frame, figures, columns = result.frame, plain.styles(result, 2), []
    for name, cells in text.items():
        is_arm = name not in frame and name not in ARMS  # under the name that the user gave it
        heading = str(name) if is_arm else _HEADINGS.get(str(name), _in_words(name))
        if name in figures or name in ("df_design", "ets_class"):
            columns.append(_figures(heading, cells))
        elif name == "measure":
            columns.append(_Column(heading, [capitalized(measure_name(cell)) for cell in cells]))
        else:
            is_flag = name == "note" and result.kind != "estimates" and len(frame) == 1
            columns.append(_Column(heading, cells, is_flag or name not in frame))
    return columns


def table(result: Description, look: Look) -> pd.DataFrame:
    text, rows = plain.columns(result, look), len(result.frame)
    has_estimates = result.kind == "estimates" and rows
    columns = _estimates(result, look, text) if has_estimates else _others(result, text)
    kept: dict[Hashable, list[str]] = {}
    for column in columns:
        if any(column.cells) and (column.is_figure or len(set(column.cells)) > 1):
            heading = column.heading
            while heading in kept:
                heading += " "
            kept[heading] = column.cells
    return plain.as_frame(list(kept.items()), pd.RangeIndex(rows))
