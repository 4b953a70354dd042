"""What a forest plot says, apart from where it goes: columns, shapes, marks and footnotes."""

from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._present import count_columns, flag_notes, footnotes, formatting, reading
from pandas_mh._present.lines import Line, references, shares_unusual_method
from pandas_mh._present.look import Look
from pandas_mh._present.reading import Description

# A flag's mark is never an asterisk, which a reader would take for significance.
_SIGNS = "\u2020\u2021\u00a7\u00b6#"
_IN_PLACE_OF_ESTIMATE = ("suppressed", "no information")


@dataclass(frozen=True)
class Column:
    """A cell for each row of the result."""

    name: str
    holds: str  # the heading's second line
    cells: list[str]
    is_of_factor: bool = False  # written once, beside the factor's heading
    is_marks: bool = False

    def beside(self, line: Line, lines: list[Line]) -> str:
        if line.row is not None:
            return "" if self.is_of_factor else self.cells[line.row]
        # Any row under a heading may have been suppressed, and so lack the factor's P value.
        rows = (x.row for x in lines if x.row is not None and x.place.heading == line.label)
        return max(self.cells[row] for row in rows) if self.is_of_factor else ""


def counts(result: Description, look: Look) -> list[Column]:
    if result.layout == "adjustments":  # every row has the same people
        return []
    return [Column(*each) for each in count_columns.columns(result, look, shares=False)]


def figures(result: Description, look: Look, measure: str) -> tuple[list[Column], list[Column]]:
    """The columns about each row, and those about each factor."""
    frame = result.frame
    estimates = [
        formatting.with_minus(text) or next((x for x in _IN_PLACE_OF_ESTIMATE if x in flags), "")
        for text, flags in zip(formatting.result_intervals(result, look), result.flags, strict=True)
    ]
    of_factors = [
        Column("P for", name[2:], list(map(formatting.p_value, reading.numbers(frame, name))), True)
        for name in reading.FACTOR_P_VALUES
        if name in result.additions
    ]
    weights = list(map(formatting.percent, reading.numbers(frame, "weight")))
    name, per, unit = measure.partition(" per ")
    limits = f"{per}{unit} ({look.limits})".lstrip()
    of_rows = [Column(name, limits, estimates), Column("Weight", "", weights)]
    return of_rows, of_factors


def flag_marks(result: Description, with_figures: bool) -> tuple[Column, Column, list[str]]:
    """The marks of the rows, those of the factors, and the footnotes that explain them."""
    written = _IN_PLACE_OF_ESTIMATE if with_figures else ()
    # A mark needs its figure: no crude estimate is drawn, nor a column that has no P value.
    empty = (x for x in reading.FACTOR_P_VALUES if not any(reading.numbers(result.frame, x) >= 0))
    absent = ("crude: ", *(f"{name[2:]}: " for name in empty))
    rows = [
        [x for x in flags if x not in written and not x.startswith(absent)]
        for flags in flag_notes.flags_to_show(result)
    ]
    signs = {
        flag: _SIGNS[i % len(_SIGNS)] * (1 + i // len(_SIGNS))
        for i, flag in enumerate(dict.fromkeys(flag for row in rows for flag in row))
    }

    def column(of_factor: bool) -> Column:
        own = ([x for x in row if reading.is_of_factor(x) == of_factor] for row in rows)
        return Column("", "", [" ".join(map(signs.__getitem__, x)) for x in own], of_factor, True)

    notes = [f"{sign} {flag_notes.of_flag(flag)}" for flag, sign in signs.items()]
    return column(False), column(True), notes


def shapes(result: Description, lines: list[Line]) -> list[str]:
    """A diamond sums up other rows, so a subgroup or a factor's level is a square."""
    by_scope = {"pooled": "diamond", "crude": "circle"}
    found = [by_scope.get(scope, "square") for scope in reading.words(result.frame, "scope")]
    for line in lines:
        if line.row is not None and (line.place.is_level or result.layout == "adjustments"):
            found[line.row] = (
                "reference" if reading.REFERENCE in result.flags[line.row] else "square"
            )
    return found


def areas(result: Description) -> Floats:
    """What the squares' areas are in proportion to; NaN for a square of the standard size."""
    if result.layout != "subgroups":
        return reading.numbers(result.frame, "weight")
    cases = (reading.numbers(result.frame, f"{arm}_cases") for arm in ("exposed", "unexposed"))
    return np.add(*cases)


def explanation(result: Description, has_title: bool) -> list[str]:
    """The footnotes that say what the rows' labels do not."""
    if result.layout is None:  # a title takes the place of the caption, which names the reference
        contrast = footnotes.contrast(result) * (has_title and any(references(result.frame)))
        remarks = footnotes.weights(result) + footnotes.homogeneity(result, shows_test=False)
        contrast += footnotes.methods(result) * shares_unusual_method(result)
        return contrast + footnotes.hidden_strata(result) + remarks
    is_sized = result.layout == "subgroups" and not np.isnan(areas(result)).all()
    sizes = ["A square's area shows the number of cases."] * is_sized
    sizes += ["Every row starts from the same complete records."] * (result.layout == "adjustments")
    if (most := np.nanmax(reading.numbers(result.frame, "n_excluded"), initial=0)) > 0:
        sizes.append(f"{footnotes.left_out(result)[0]}, left out: up to {most:,.0f}.")
    told = (footnotes.methods, footnotes.adjustment, footnotes.trend)
    text = " ".join([*(sentence for each in told for sentence in each(result)), *sizes])
    return [text] * bool(text)
