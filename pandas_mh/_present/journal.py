"""A result as a paper prints it."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from pandas_mh._present import count_columns, formatting, plain, reading
from pandas_mh._present.look import ARMS, Look, capitalized, measure_name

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
_SHOWN_ELSEWHERE = {"estimate", "nnt", "scope", "measure", "contrast", "unit", "unit_"}
_SHOWN_ELSEWHERE |= {"in_score", "df_design"}  # or of no use to a paper's reader


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    is_figure: bool = False  # so that it stays, even where its rows agree


def _in_words(name: Hashable) -> str:
    text = str(name)
    return capitalized(text.replace("_", " ").strip()) if text.islower() else text


def _figures(heading: str, cells: list[str]) -> _Column:
    return _Column(heading, list(map(formatting.with_minus, cells)), True)


def _without(note: str, flag: str) -> str:
    return "; ".join(each for each in note.split("; ") if each != flag)


def _row_names(frame: pd.DataFrame, text: dict[Hashable, list[str]]) -> list[_Column]:
    """The keys, with Crude and Pooled in the first column of the strata."""
    scopes, (outer, inner) = reading.words(frame, "scope"), reading.groups_and_strata(frame)
    names = ["" if scope == "stratum" else capitalized(scope) for scope in scopes]
    columns = [_Column(_in_words(key), text[key]) for key in (*outer, *inner)]
    if inner:
        first = columns[len(outer)]
        cells = [name or cell for name, cell in zip(names, first.cells, strict=True)]
        columns[len(outer)] = _Column(first.heading, cells)
    else:
        columns.append(_Column("Analysis", [name or "All" for name in names]))
    if outer:  # in a stack of subgroups, everyone has none of their keys
        is_labelled = map(any, zip(*(text[key] for key in outer), strict=True))
        pairs = zip(columns[0].cells, is_labelled, strict=True)
        columns[0] = _Column(columns[0].heading, [x if has else "Overall" for x, has in pairs])
    return columns


def _estimates(frame: pd.DataFrame, look: Look, text: dict[Hashable, list[str]]) -> list[_Column]:
    columns, measures = _row_names(frame, text), reading.words(frame, "measure")
    names = [look.with_unit(capitalized(measure_name(measure)), measure) for measure in measures]
    columns.append(_Column("Measure", names))
    labels = list(zip(*(column.cells for column in columns), strict=True))
    if len(set(labels)) < len(labels):  # stacked results may differ in nothing else
        columns.append(_Column("Contrast", reading.words(frame, "contrast")))
    for name, holds, cells in count_columns.columns(frame, look, shares=True):
        columns.append(_Column(", ".join(filter(None, [name, holds])), cells, True))

    heading = names[0] if len(set(names)) == 1 and names[0] else "Estimate"
    if "nnt" in text and "note" in text:  # whose interval shows this flag
        text["note"] = [_without(note, formatting.THROUGH_INFINITY) for note in text["note"]]
    if len(set(text.get("method", ())) - {""}) == 1:  # a suppressed row has none
        del text["method"]
    notes = set(text.get("note", ()))
    # A flag on every row has no column, and must not be lost.
    remark = f"; {notes.pop()}" if len(notes) == 1 and all(notes) else ""
    columns.append(
        _figures(f"{heading} ({look.limits}{remark})", formatting.intervals(frame, look, True))
    )
    if "nnt" in text:
        columns.append(_figures(f"Number needed to treat ({look.limits})", text["nnt"]))
    shown = {*_SHOWN_ELSEWHERE, *reading.keys(frame), *(reading.additions(frame) & _IN_COUNTS)}
    shown |= {name for name in text if name not in frame}  # the arms
    rest = {name: cells for name, cells in text.items() if name not in shown}
    return columns + sorted(_others(frame, "estimates", rest), key=lambda each: not each.is_figure)


def _others(frame: pd.DataFrame, kind: str, text: dict[Hashable, list[str]]) -> list[_Column]:
    figures, columns = plain.styles(frame, kind, 2), []
    for name, cells in text.items():
        heading = (
            _HEADINGS.get(str(name), _in_words(name))
            if name in frame or name in ARMS
            else str(name)
        )
        if name in figures or name in ("df_design", "ets_class"):
            columns.append(_figures(heading, cells))
        elif name == "measure":
            columns.append(_Column(heading, [capitalized(measure_name(cell)) for cell in cells]))
        else:
            is_flag = name == "note" and kind != "estimates" and len(frame) == 1
            columns.append(_Column(heading, cells, is_flag or name not in frame))
    return columns


def table(frame: pd.DataFrame, kind: str, look: Look) -> pd.DataFrame:
    frame = reading.with_index_as_keys(frame)
    text = plain.columns(frame, kind, look)
    columns = (
        _estimates(frame, look, text)
        if kind == "estimates" and len(frame)
        else _others(frame, kind, text)
    )
    kept: dict[Hashable, list[str]] = {}
    for column in columns:
        if any(column.cells) and (column.is_figure or len(set(column.cells)) > 1):
            heading = column.heading
            while heading in kept:
                heading += " "
            kept[heading] = column.cells
    return plain.as_frame(list(kept.items()), pd.RangeIndex(len(frame)))
