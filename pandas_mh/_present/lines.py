"""Arrange estimates as the labelled lines of a forest plot or a report's table."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pandas_mh._present import formatting, reading
from pandas_mh._present.look import ARMS, Look, capitalized, measure_name
from pandas_mh._present.reading import Description

_SCAN_KEYS = ("exposure", "outcome", "item")
_USUAL_METHODS = ("mh", "score", "linearized", "wilson", "fay", "gamma", "")


@dataclass(frozen=True)
class Line:
    label: str
    row: int | None = None  # the position of the line's row in the frame; None for a heading


def one_line(text: str) -> str:
    """Line breaks and terminal controls in a user's label become spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def key_words(name: Hashable, value: object) -> str:
    """``region: north``, or nothing where the row has no such key."""
    text = formatting.label(value)
    return one_line(f"{name}: {text}" if text and name not in _SCAN_KEYS else text)


def shared_contrast(frame: pd.DataFrame) -> str:
    """What every row compares, if that is one thing or each level with one reference."""
    contrasts = reading.words(frame, "contrast")
    if len(set(contrasts)) > 1 and "level" in frame:
        contrasts = [
            contrast.replace(f": {formatting.label(level)} vs ", ": each level vs ", 1)
            for contrast, level in zip(contrasts, frame["level"].tolist(), strict=True)
        ]
    return one_line(contrasts[0]) if len(set(contrasts)) == 1 else ""


def arrange(result: Description, look: Look) -> tuple[str, list[Line]]:
    """The heading of the label column, and the lines."""
    frame, keys, outer, inner = result.frame, result.keys or [], result.groups or [], result.strata
    scopes = reading.words(frame, "scope")
    if len(set(scopes)) == 1:  # a line per key value, grouped by the keys before the last
        keys = [key for key in keys if frame[key].notna().any()]
        outer, inner = keys[:-1], keys[-1:]

    cells = {key: frame[key].tolist() for key in keys}
    if set(cells.get("arm", [None])) <= set(ARMS):
        cells["arm"] = [look.arm_names[ARMS.index(arm)] for arm in cells["arm"]]
    rows = range(len(frame))
    headings = [_joined([key_words(key, cells[key][i]) for key in outer]) for i in rows]
    # Among several keys, a value such as False means nothing without its name.
    write = key_words if len(inner) > 1 else lambda _, value: formatting.label(value)
    labels = [_joined([write(key, cells[key][i]) for key in inner]) for i in rows]
    if len(set(scopes)) == 1 and frame[keys].isna().any().any():
        inner, (headings, labels) = [], _subgroups(cells, len(frame))
    # Results stacked with concat may differ only in their measure or their contrast.
    measures = [capitalized(measure_name(m)) for m in reading.words(frame, "measure")]
    if len(set(measures)) > 1:
        headings = [_joined(list(pair)) for pair in zip(headings, measures, strict=True)]
    contrasts = reading.words(frame, "contrast")
    places = list(zip(headings, labels, scopes, strict=True))
    if len(set(zip(places, contrasts, strict=True))) > len(set(places)):
        headings = [_joined(list(pair)) for pair in zip(headings, contrasts, strict=True)]

    groups: dict[str, list[Line]] = {}
    unlabelled = "" if inner else "All"  # a stratum whose label was lost is not everyone
    methods = reading.words(frame, "method")
    if set(reading.words(frame, "measure")) == {"smr"}:  # an SMR has one method, so it goes unsaid
        methods = [""] * len(frame)
    for i in rows:
        label = _label(labels[i], scopes[i], methods[i], result.flags[i]) or unlabelled
        groups.setdefault(headings[i], []).append(Line(label, i))
    lines: list[Line] = []
    for heading, members in groups.items():
        if heading or lines:  # rows with no heading would seem to belong to the one above
            lines.append(Line(heading or "Overall"))
        lines += members
    return "Stratum" if len(inner) > 1 else _joined([str(key) for key in inner]), lines


def _subgroups(cells: dict[Hashable, list[Any]], rows: int) -> tuple[list[str], list[str]]:
    """Headings and labels for stacked results, each of which has only some of the keys."""
    headings, labels = [""] * rows, [""] * rows
    for i in range(rows):
        if own := [key for key in cells if formatting.label(cells[key][i])]:
            *outer, last = own
            headings[i] = _joined([*(key_words(key, cells[key][i]) for key in outer), str(last)])
            labels[i] = one_line(formatting.label(cells[last][i]))
    return headings, labels


def _joined(parts: list[str]) -> str:
    return one_line("; ".join(filter(None, parts)))


def _label(keys: str, scope: str, method: str, flags: list[str]) -> str:
    if scope != "pooled":
        return keys or ("" if scope == "stratum" else scope.capitalize())
    remarks = [] if method in _USUAL_METHODS else [method.replace("miettinen-n", "Miettinen-N")]
    remarks += [flag for flag in ("unadjusted", "strata differ") if flag in flags]
    return (keys or "Pooled") + (f" ({', '.join(remarks)})" if remarks else "")
