"""A result as a paper prints it."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain

from pandas_mh._errors import InputError, listing, show
from pandas_mh._present import (
    count_columns,
    flag_notes,
    footnotes,
    formatting,
    grid,
    lines,
    plain,
    reading,
)
from pandas_mh._present.grid import Column
from pandas_mh._present.lines import OVERALL, in_words
from pandas_mh._present.look import Look, capitalized, measure_name
from pandas_mh._present.reading import Description
from pandas_mh._present.table import Table
from pandas_mh._stats.tables import ARMS

_Text = dict[Hashable, list[str]]
_HEADINGS = {
    "p_value": "P value",
    "p_adjusted": "Adjusted P value",
    "p_homogeneity": "P for homogeneity",
    "p_interaction": "P for interaction",
    "p_trend": "P for trend",
    "df": "Degrees of freedom",
    "df_design": "Design degrees of freedom",
    "n": "Total",
    "noncollapsibility": "Non-collapsibility",
    "e_value": "E-value",
    "e_value_limit": "E-value of the limit",
    "delta": "ETS delta",
    "ets_class": "ETS class",
}
_IN_COUNTS = {"cases", "n", "time", "observed", "expected"}
# Columns that other cells and headings already tell of, or that a paper's reader does not need.
_LEFT_OUT = {"estimate", "nnt", "scope", "measure", "contrast", "note", "unit", "unit_"}
_LEFT_OUT |= {"in_score", "df_design"}
_LEFT_OUT_OF = {
    "subgroups": {*reading.FACTS, "p_homogeneity", "p_value"},
    "risk_factors": {*reading.FACTS, "p_homogeneity", "crude"},
    "adjustments": {*reading.FACTS, "p_homogeneity"},
}


def _figures(heading: str, cells: list[str]) -> Column:
    return Column(heading, list(map(formatting.with_minus, cells)))


def _varies(column: Column) -> bool:
    return len(set(column.cells)) > 1


def _key_columns(result: Description, text: _Text) -> list[Column]:
    """The keys, with Crude and Pooled in the first column of the strata."""
    groups, names = result.groups or [], lines.scope_names(result)
    # In a stack of subgroups, each row has only some of the keys, and everyone's row has none.
    partial = [key for key in groups if not all(text[key])]
    columns = []
    for key in (key for key in groups if key not in partial):
        column = Column(in_words(key), text[key], "label")
        if key == "level" and any(references := lines.references(result.frame)):
            columns += [column, Column("Reference", references, "label")]
        elif key == "exposure" and any(arms := lines.own_arms(result)):
            columns += [column, Column("Compared", arms, "label")]
        else:
            columns += [column] * _varies(column)
    others = []
    if partial:
        rows = zip(*(text[key] for key in partial), strict=True)
        words = (map(lines.key_words, map(in_words, partial), row) for row in rows)
        others.append(("Subgroup", ["; ".join(filter(None, row)) or OVERALL for row in words]))
    for position, key in enumerate(result.strata):
        cells = [name * (position == 0) or x for name, x in zip(names, text[key], strict=True)]
        others.append((in_words(key), cells))
    if not result.strata:
        others.append(("Analysis", [name or "All" for name in names]))
    return columns + list(filter(_varies, (Column(*each, "label") for each in others)))


def _label_columns(
    result: Description, look: Look, text: _Text, spanners: list[str]
) -> list[Column]:
    """The columns that tell the rows apart, within each spanner."""
    if result.layout:
        title, places = lines.places(result, look)
        rows = [(x.heading, x.label, y) for x, y in zip(places, spanners, strict=True)]
        pairs = zip(places, lines.distinctions(result, rows), strict=True)
        headings = ["; ".join(filter(None, [place.heading, extra])) for place, extra in pairs]
        return [Column("", headings, "factor"), Column(title, [x.label for x in places], "label")]
    measures = [
        look.with_unit(capitalized(measure_name(measure, result.design)), measure)
        for measure in reading.words(result.frame, "measure")
    ]
    columns = _key_columns(result, text)
    columns += filter(_varies, [Column("Measure", measures, "label")])
    names = grid.row_names([Column("", spanners, "label"), *columns])
    contrasts = Column("Contrast", reading.words(result.frame, "contrast"), "label")
    # Stacked results may differ in nothing else, and a level's reference may be told nowhere else.
    lacks_reference = "level" in (result.keys or []) and not any(lines.references(result.frame))
    is_needed = len(set(names)) < len(names) or lacks_reference
    return columns + [contrasts] * (is_needed and _varies(contrasts))


def _estimate_columns(result: Description, look: Look, remark: str) -> list[Column]:
    name, limits = look.heading(result, "estimate"), f" ({look.limits}{remark})"
    cells = formatting.result_intervals(result, look)
    if result.layout != "risk_factors" or not result.is_adjusted:
        return [_figures(capitalized(name) + limits, cells)]
    crude = formatting.result_intervals(result, look, formatting.CRUDE)
    return [_figures(f"Crude {name}{limits}", crude), _figures(f"Adjusted {name}{limits}", cells)]


def _figure_columns(result: Description, look: Look, text: _Text) -> list[Column]:
    # Trials quote no rates beside their subgroups' hazard ratios, unless in a unit of their choice.
    is_hazard = bool(result.layout) and "hazard_ratio" in reading.words(result.frame, "measure")
    counts = count_columns.columns(result, look, shares=bool(look.per) or not is_hazard)
    columns = [
        Column(", ".join(filter(None, [name, holds])), cells)
        for name, holds, cells in (counts if result.layout != "adjustments" else [])
    ]
    flags = flag_notes.flags_to_show(result)
    notes, of_factor = (
        ["; ".join(x for x in row if reading.is_of_factor(x) == wanted) for row in flags]
        for wanted in (False, True)
    )
    # A note that every row shares gets no column, so it goes into the estimate's heading.
    is_shared = len(set(notes)) == 1 and bool(notes[0]) and not result.layout
    is_shared &= any(formatting.result_intervals(result, look))  # an empty column has no heading
    columns += _estimate_columns(result, look, f"; {notes[0]}" * is_shared)
    if "nnt" in text:
        columns.append(_figures(f"Number needed to treat ({look.limits})", text["nnt"]))
    left_out = {*_LEFT_OUT, *_LEFT_OUT_OF.get(result.layout or "", ())}
    left_out |= {*(result.keys or []), *(result.additions & _IN_COUNTS)}
    # A suppressed row has no method. Under factors, the note "zero cell" tells of score limits.
    if len(set(text.get("method", ())) - {"", "score" if result.layout else ""}) <= 1:
        left_out.add("method")
    text = text | {"method": lines.method_names(result)}
    if (
        "n_excluded" in result.additions
        and not (reading.numbers(result.frame, "n_excluded") > 0).any()
    ):
        left_out.add("n_excluded")
    rest = {name: text[name] for name in result.frame if name in text and name not in left_out}
    columns += sorted(_others(result, rest), key=lambda each: each.role == "remark")
    return columns + [Column("Note", notes, of_factor=of_factor)] * (not is_shared)


def _others(result: Description, text: _Text) -> list[Column]:
    """Columns under headings in words. One of words, but for flags, must vary to be shown."""
    frame, figures, columns = result.frame, plain.styles(result, 2), []
    headings = _HEADINGS | {"n_excluded": footnotes.left_out(result)[0]}
    for name, cells in text.items():
        is_arm = name not in frame and name not in ARMS  # an arm's counts, named by arms=
        heading = str(name) if is_arm else headings.get(str(name), in_words(name))
        if name in reading.FACTOR_P_VALUES and name in result.additions:
            columns.append(Column(heading, [""] * len(cells), of_factor=cells))
        elif name == "n_excluded" and name in figures:
            pairs = zip(
                map(formatting.large, reading.numbers(frame, "n_excluded")), cells, strict=True
            )
            columns.append(Column(heading, [large or cell for large, cell in pairs]))
        elif name in figures or name in ("df_design", "ets_class"):
            columns.append(_figures(heading, cells))
        elif name not in frame or (name == "note" and len(set(cells)) == 1):
            columns.append(Column(heading, cells))
        elif len(set(cells)) > 1:
            if name == "measure":
                cells = [capitalized(measure_name(cell, result.design)) for cell in cells]
            is_first = all(column.names_rows for column in columns) and result.kind != "estimates"
            columns.append(Column(heading, cells, "label" if is_first else "remark"))
    return columns


def _across(result: Description, key: Hashable, text: _Text) -> tuple[Description, list[str]]:
    """The result as if it had no such key, and the spanner that the key gives each row."""
    own = ("factor", "level", "adjusted_for") if result.layout else ()
    keys = [each for each in result.keys or [] if each not in own]
    if not isinstance(key, Hashable) or key not in keys:
        remedy = f"Give one of {listing(map(show, keys), last='or')}." if keys else "It has none."
        raise InputError(f"columns={show(key)} is not a key of these estimates. {remedy}")
    if key in result.strata and not all(text[key]):
        raise InputError(
            f"columns={show(key)} is a key of the strata, which some rows lack. Give it to the "
            "analysis as by=, or keep only the strata: query(\"scope == 'stratum'\")."
        )
    keys, groups, strata = (
        [each for each in some or [] if each != key]
        for some in (result.keys, result.groups, result.strata)
    )
    # A value such as 1 or True means nothing without its key's name.
    is_clear = all(any(map(str.isalpha, x)) and x not in ("True", "False") for x in text[key] if x)
    spanners = [(x if is_clear else f"{in_words(key)} {x}") if x else OVERALL for x in text[key]]
    if key == "level":
        pairs = zip(spanners, lines.references(result.frame), strict=True)
        spanners = [f"{level} vs {other}" if other else level for level, other in pairs]
    return replace(result, keys=keys, groups=groups, strata=strata), spanners


def build(result: Description, look: Look, across: Hashable = None) -> Table:
    """``across`` is a key whose values go across the page."""
    text, size = plain.columns(result, look), len(result.frame)
    down, spanners = (result, [""] * size) if across is None else _across(result, across, text)
    if result.kind == "estimates" and size:
        columns = _label_columns(down, look, text, spanners) + _figure_columns(result, look, text)
    else:
        columns = _others(result, text)
    columns = [column for column in columns if not column.is_empty]
    if across is not None and columns:
        columns = grid.side_by_side(columns, spanners)
    flags = chain(*flag_notes.flags_to_show(result))
    return grid.table(columns, size, footnotes.of_table(result, look, flags))
