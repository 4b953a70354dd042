"""Arrange estimates as the labelled lines of a forest plot or a table."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from pandas_mh._present import formatting, reading
from pandas_mh._present.look import Look, capitalized, measure_name
from pandas_mh._present.reading import Description
from pandas_mh._stats.tables import ARMS
from pandas_mh._stratify.sides import ALLELES
from pandas_mh._values import cleaning

OVERALL = "Overall"
_SCAN_KEYS = ("exposure", "outcome", "item")
_USUAL_METHODS = ("mh", "score", "linearized", "wilson", "fay", "gamma", "standardized", "")
_NAMED_AFTER_PEOPLE = (
    "miettinen-nurminen",
    "greenland-robins",
    "klingenberg",
    "newcombe",
    "peto",
    "cox",
    "tiwari",
    "dobson",
    "korn-graubard",
)
_TITLES = {"subgroups": "Subgroup", "risk_factors": "Factor", "adjustments": "Adjusted for"}
_VARIANT = re.compile(r"rs\d+")  # its name in dbSNP, which takes no capital
_NEXT_PART = re.compile(r"; (?=[^;]*: )")  # of a contrast, such as "dose: 2 vs 0; ill: yes"


@dataclass(frozen=True)
class Place:
    """The heading that a row goes under, if any, and its label there."""

    heading: str
    label: str
    is_level: bool = False  # of a factor, as a subgroup is


@dataclass(frozen=True)
class Line:
    label: str
    row: int | None = None  # the position of the line's row in the frame; None for a heading
    place: Place = Place("", "")


def one_line(text: str) -> str:
    """Line breaks and terminal controls in a user's label become spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def spaced(name: str) -> str:
    """A column's name within a sentence: "age group" for ``age_group``."""
    return name.replace("_", " ").strip() if name.islower() else name


def in_words(name: Hashable) -> str:
    """A column's name as a heading: "Age group" for ``age_group``."""
    text = str(name)
    return capitalized(spaced(text)) if text.islower() and not _VARIANT.fullmatch(text) else text


def labels(frame: pd.DataFrame, key: Hashable) -> list[str]:
    """A key's values as text; all empty if it has been dropped."""
    return list(map(formatting.label, frame[key].tolist())) if key in frame else [""] * len(frame)


def key_words(name: Hashable, value: object) -> str:
    """``region: north``, or nothing where the row has no such key."""
    text = formatting.label(value)
    is_named = text and name not in _SCAN_KEYS
    return one_line(f"{reading.key_name(name)}: {text}" if is_named else text)


def _own_contrasts(frame: pd.DataFrame) -> list[str]:
    return list(map(cleaning.plain_intervals, reading.words(frame, "contrast")))


def general_contrasts(frame: pd.DataFrame) -> list[str]:
    """Each row's contrast, with "each level" for the level that it compares with a reference."""
    pairs = zip(_own_contrasts(frame), labels(frame, "level"), strict=True)
    return [text.replace(f": {level} vs ", ": each level vs ", 1) for text, level in pairs]


def references(frame: pd.DataFrame) -> list[str]:
    """The level that each row's `level` is compared with, where its contrast tells."""
    rests = (text.partition(": each level vs ")[2] for text in general_contrasts(frame))
    return [_NEXT_PART.split(rest)[0] for rest in rests]


def shared_contrast(frame: pd.DataFrame) -> str:
    """What every row compares, if that is one thing or each level with one reference."""
    contrasts = set(_own_contrasts(frame))
    contrasts = contrasts if len(contrasts) == 1 else set(general_contrasts(frame))
    return one_line(contrasts.pop()) if len(contrasts) == 1 else ""


def _contrasts(result: Description) -> list[str]:
    """What each row compares, as far as its factor and level do not say so."""
    texts = _own_contrasts(result.frame)
    if result.layout != "risk_factors":
        return texts
    return ["".join(_NEXT_PART.split(text, maxsplit=1)[1:]) for text in texts]


def compared(frame: pd.DataFrame) -> str:
    """The rows' one contrast, or what those of a scan share: what makes a case, or the arms."""
    if text := shared_contrast(frame):
        return text
    texts = [f"; {text}" for text in general_contrasts(frame)]
    for role in ("exposure", "outcome"):
        if len(set(names := labels(frame, role))) > 1:
            pairs = zip(texts, names, strict=True)
            texts = [x.replace(f"; {name}: ", f"; each {role}: ", 1) for x, name in pairs]
    whole = {text.removeprefix("; ") for text in texts}
    if len(whole) == 1:
        return one_line(whole.pop())
    arms = {_NEXT_PART.split(text)[0] for text in whole}
    text = arms.pop() if len(arms) == 1 else ""
    return one_line(text) * (" vs " in text)


def caption(result: Description) -> str:
    if result.layout != "risk_factors":
        text = compared(result.frame)
        has_alleles = ALLELES in text and "exposed_cases" in result.frame
        return text + "; counts are of alleles, two for each person" * has_alleles
    outcomes = set(filter(None, _contrasts(result)))
    return one_line(f"each level vs its reference; {outcomes.pop()}") if len(outcomes) == 1 else ""


def own_arms(result: Description) -> list[str]:
    """Each row's arms, such as "2 vs 1", in a scan whose columns are not all coded alike."""
    frame = result.frame
    if "exposure" not in (result.groups or []) or "level" in (result.keys or []):
        return [""] * len(frame)
    pairs = zip(_own_contrasts(frame), labels(frame, "exposure"), strict=True)
    arms = [_NEXT_PART.split(text.partition(f"{name}: ")[2])[0] for text, name in pairs]
    arms = [one_line(text) * (" vs " in text) for text in arms]
    return arms if len(set(arms) - {""}) > 1 else [""] * len(arms)


def _key_cells(result: Description, look: Look) -> dict[Hashable, list[str]]:
    cells = {key: labels(result.frame, key) for key in result.keys or []}
    if set(cells.get("arm", [""])) <= set(ARMS):
        cells["arm"] = [look.arm_names[ARMS.index(arm)] for arm in cells["arm"]]
    if any(arms := own_arms(result)):
        pairs = zip(cells["exposure"], arms, strict=True)
        cells["exposure"] = [f"{name} ({own})" if own else name for name, own in pairs]
    # A caption would name the reference.
    if "level" in cells and not (result.layout or caption(result)):
        pairs = zip(cells["level"], references(result.frame), strict=True)
        cells["level"] = [f"{level} vs {other}" if other else level for level, other in pairs]
    return cells


def _joined(*parts: str) -> str:
    return one_line("; ".join(filter(None, parts)))


def _place_of_composed(layout: str, keys: dict[Hashable, str], headings: dict[str, str]) -> Place:
    """A row's place in a result of `subgroups`, `risk_factors` or `compare_adjustments`."""
    own = ("adjusted_for",) if layout == "adjustments" else ("factor", "level")
    outer = _joined(*(key_words(key, text) for key, text in keys.items() if key not in own))
    if layout == "adjustments":
        first, *rest = keys.get("adjusted_for", "").split(", ")
        return Place(outer, ", ".join([in_words(first), *map(spaced, rest)]))
    factor, level = keys.get("factor", ""), keys.get("level", "")
    if layout == "subgroups" and factor == level == OVERALL:
        return Place(outer, OVERALL)
    return Place(_joined(outer, headings.get(factor, factor)), level, True)


def _place_of_stacked(keys: dict[Hashable, str], shared: list[Hashable]) -> Place:
    """A row's place among stacked results, each of which has only some of the keys."""
    own = [key for key in keys if keys[key] and key not in shared]
    outer = [key_words(key, keys[key]) for key in (*shared, *own[:-1])]
    if not own:
        return Place(_joined(*outer), OVERALL)
    return Place(_joined(*outer, reading.key_name(own[-1])), keys[own[-1]], True)


def _place(keys: dict[Hashable, str], outer: list[Hashable], inner: list[Hashable]) -> Place:
    # Among several keys, a value such as False means nothing without its name.
    label = _joined(*(key_words(key, keys[key]) if len(inner) > 1 else keys[key] for key in inner))
    heading = _joined(*(key_words(key, keys[key]) for key in outer))
    return Place(heading or OVERALL * bool(outer), label)


def places(result: Description, look: Look) -> tuple[str, list[Place]]:
    """The heading of the label column, and each row's place by its keys."""
    cells = {key: text for key, text in _key_cells(result, look).items() if any(text)}
    rows = [{key: cells[key][i] for key in cells} for i in range(len(result.frame))]
    if result.layout:
        headings = {factor: in_words(factor) for factor in cells.get("factor", [])}
        if len(set(headings.values())) < len(headings):  # "age" and "Age" must stay apart
            headings = {}
        return _TITLES[result.layout], [
            _place_of_composed(result.layout, x, headings) for x in rows
        ]
    outer, inner = [key for key in result.groups or [] if key in cells], result.strata
    scopes = set(reading.words(result.frame, "scope"))
    if len(scopes) == 1:  # a line per key value, grouped by the keys before the last
        shared = [key for key in cells if all(cells[key])]
        if len(shared) < len(cells) and scopes != {"stratum"}:
            return _TITLES["subgroups"], [_place_of_stacked(row, shared) for row in rows]
        outer, inner = list(cells)[:-1], list(cells)[-1:]
    inner = [key for key in inner if key in cells]
    title = "Stratum" if len(inner) > 1 else _joined(*map(reading.key_name, inner))
    return title, [_place(row, outer, inner) for row in rows]


def distinctions(result: Description, names: Sequence[tuple[str, ...]]) -> list[str]:
    """Each row's measure and contrast, if stacked results with these names differ in them."""
    measures = [
        capitalized(measure_name(x, result.design)) for x in reading.words(result.frame, "measure")
    ]
    rows = list(zip(names, measures, _contrasts(result), strict=True))
    by_measure, by_contrast = len(set(measures)) > 1, len(set(rows)) > len({x[:2] for x in rows})
    return [_joined(measure * by_measure, contrast * by_contrast) for _, measure, contrast in rows]


def scope_names(result: Description) -> list[str]:
    """Each row's scope as a label, such as Crude or Standardised, and nothing for a stratum."""

    def name(scope: str, is_standardized: bool, flags: list[str]) -> str:
        if scope == "pooled" and "unadjusted" in flags:
            return "Unadjusted"
        return "Standardised" if is_standardized else capitalized(scope) * (scope != "stratum")

    scopes = reading.words(result.frame, "scope")
    return list(map(name, scopes, result.is_standardized, result.flags))


def method_name(method: str) -> str:
    method = method.removeprefix("standardized-")
    return method.title() if method in _NAMED_AFTER_PEOPLE else method


def method_names(result: Description) -> list[str]:
    """Each row's method in a word or two. On one table, the usual method is only Wald's limits."""

    def name(method: str, scope: str, measure: str) -> str:
        if method == "mh" and (scope == "Pooled" or measure == "hazard_ratio"):
            return "Mantel-Haenszel"
        return "Wald" if method in ("mh", "standardized") else capitalized(method_name(method))

    methods, measures = (reading.words(result.frame, x) for x in ("method", "measure"))
    names = zip(map(name, methods, scope_names(result), measures), result.flags, strict=True)
    return [text * ("no information" not in flags) for text, flags in names]


def shares_unusual_method(result: Description) -> bool:
    """Whether several pooled rows are all that there is, and have one method that needs naming."""
    rows = list(zip(*(reading.words(result.frame, x) for x in ("scope", "method")), strict=True))
    return (
        len(rows) > 1 and set(rows) == {("pooled", rows[0][1])} and rows[0][1] not in _USUAL_METHODS
    )


def arrange(result: Description, look: Look, with_methods: bool = True) -> tuple[str, list[Line]]:
    """The heading of the label column, and the lines."""
    title, found = places(result, look)
    scopes, methods, measures = (
        reading.words(result.frame, name) for name in ("scope", "method", "measure")
    )
    names, is_mixed = scope_names(result), not all(result.is_standardized)
    extras = distinctions(
        result, [(x.heading, x.label, y) for x, y in zip(found, scopes, strict=True)]
    )
    groups: dict[str, list[Line]] = {}
    for i, each in enumerate(found):
        place = Place(_joined(each.heading, extras[i]), one_line(each.label), each.is_level)
        # Beside labelled strata, a stratum whose label was lost is not everyone.
        label = place.label or ("" if place.is_level else names[i] or "All" * (not title))
        remarks = ["standardised"] * (bool(place.label) and result.is_standardized[i] and is_mixed)
        is_usual = methods[i] in _USUAL_METHODS or measures[i] == "smr"  # an SMR has one method
        if with_methods and scopes[i] == "pooled" and not (is_usual or result.layout):
            remarks.append(method_name(methods[i]))
        label += f" ({', '.join(remarks)})" * bool(remarks)
        groups.setdefault(place.heading, []).append(Line(label, i, place))
    lines: list[Line] = []
    for heading, members in groups.items():
        lines += [Line(heading, None, members[0].place)] * bool(heading) + members
    return title, lines
