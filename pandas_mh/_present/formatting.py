"""Numbers as text."""

import itertools
import math
import re
import statistics
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._present import reading
from pandas_mh._present.look import Look, is_ratio
from pandas_mh._present.reading import Description
from pandas_mh._values import cleaning

THROUGH_INFINITY = "through infinity"  # flags a number needed whose limits differ in sign
_INFINITY = "\u221e"
_KEPT_DIGITS = 3  # significant ones, of a crude or pooled figure beside hidden rows
_ROUNDING_ERROR = 1e-12  # what is left of the difference of two equal risks
ESTIMATE, CRUDE = ("estimate", "conf_low", "conf_high"), ("crude", "crude_low", "crude_high")


def fixed(x: float, decimals: int) -> str:
    if math.isinf(x):
        return _INFINITY if x > 0 else f"-{_INFINITY}"
    if math.isnan(x):
        return ""
    # Rounding error must not decide a half, or two risks of 1/80 print as 0.012 and 0.013.
    clean = Decimal(f"{x:.13g}")
    return f"{clean if clean.as_tuple().exponent == -decimals - 1 else x:z.{decimals}f}"


def with_minus(text: str) -> str:
    """Turn hyphens into true minus signs, in text that holds nothing but figures."""
    return text.replace("-", "\u2212")


def _two_figures(x: float) -> int:
    """The decimals that show two significant figures."""
    return min(1 - math.floor(math.log10(abs(float(f"{x:.2g}")))), 20)


def number(x: float, digits: int = 2) -> str:
    """A number to ``digits`` decimals, or to two significant figures if it would pass for 0."""
    vanishes = _ROUNDING_ERROR < abs(x) < 0.5 * 10.0**-digits
    return fixed(x, _two_figures(x) if vanishes else digits)


def difference(x: float, digits: int = 2) -> str:
    """A risk, a rate or a difference: to ``digits`` decimals, or more for two significant ones."""
    return fixed(x, _decimals((x, x, x), False, digits))


def _decimals(figures: tuple[float, float, float], ratio: bool, digits: int) -> int:
    """Enough decimals that a small difference keeps two figures, and limits stay distinct."""
    largest = max((abs(x) for x in figures if math.isfinite(x)), default=0)
    if not ratio and _ROUNDING_ERROR < largest < max(0.1, 2 * 10.0**-digits):
        # An estimate far smaller than its limits is as good as 0, and gets just one decimal more.
        size = abs(figures[0]) if 0 < abs(figures[0]) < largest else largest
        digits = max(digits, min(_two_figures(size), _two_figures(largest) + 1))
    write, (estimate, *limits) = number if ratio else fixed, figures
    # No limit may round to the estimate, nor if possible to 0, where it would lose its sign.
    for others in ((estimate, 0), (estimate,)):
        for decimals in range(digits, digits + 4):
            pairs = itertools.product(limits, others)
            if all(x == y or write(x, decimals) != write(y, decimals) for x, y in pairs):
                return decimals
    return digits


def significant(x: float) -> float:
    """What ``suppress`` leaves of a figure."""
    return float(f"{x:.{_KEPT_DIGITS}g}")


def _were_rounded(*figures: float) -> bool:
    """Computed limits have many digits, unless they are 0, 1 or infinite."""
    has_limit = any(abs(x) not in (0, 1, math.inf) for x in figures[1:])
    return has_limit and all(math.isclose(x, significant(x), rel_tol=1e-12) for x in figures)


def _known_decimals(x: float, decimals: int, is_rounded: bool) -> int:
    """A figure that was rounded to 11.4 must not pass for 11.40."""
    if not (is_rounded and 0 < abs(x) < math.inf):
        return decimals
    return min(decimals, max(0, _KEPT_DIGITS - 2 + _two_figures(significant(x))))


def _rounded_rows(frame: pd.DataFrame) -> list[bool]:
    return list(map(_were_rounded, *(reading.numbers(frame, name).tolist() for name in ESTIMATE)))


def _derived(x: float, decimals: int, is_rounded: bool) -> str:
    """A figure made from a rounded estimate has no more known digits than that has."""
    return number(significant(x) if is_rounded else x, _known_decimals(x, decimals, is_rounded))


def derived(frame: pd.DataFrame, name: str, digits: int) -> list[str]:
    """A column that follows from each row's estimate or limits, as E-values do."""
    rows = zip(reading.numbers(frame, name).tolist(), _rounded_rows(frame), strict=True)
    return [_derived(x, digits, is_rounded) for x, is_rounded in rows]


def interval(
    estimate: float, low: float, high: float, ratio: bool, digits: int = 2, is_rounded: bool = False
) -> str:
    """An estimate with its limits, or what is left of them: JSON has no infinity."""
    decimals = _decimals((estimate, low, high), ratio, digits)
    text, start, end = (
        (number if ratio else fixed)(x, _known_decimals(x, decimals, is_rounded))
        for x in (estimate, low, high)
    )
    if ratio and 0 < estimate < 0.5 * 10.0**-decimals <= high < 0.1:
        end = difference(high, decimals)  # beside 0.0046, a limit of 0.0149 must not read 0.01
    if bool(start) != bool(end):
        limit = f"lower limit {start}" if start else f"upper limit {end}"
        return f"{text} ({limit})" if text else limit
    return f"{text} ({start} to {end})" if text and start else text


def intervals(
    frame: pd.DataFrame, look: Look, even: bool = False, names: tuple[str, str, str] = ESTIMATE
) -> list[str]:
    """Each row's estimate and limits. With ``even``, differences share their usual decimals."""
    measures = reading.words(frame, "measure")
    columns = np.array([reading.numbers(frame, name) for name in names])
    rows = (columns * [look.scale(measure) for measure in measures]).T.tolist()
    digits = dict.fromkeys(measures, look.digits)
    for measure in digits if even else ():
        own = [row for row, name in zip(rows, measures, strict=True) if name == measure]
        needs = [_decimals(row, False, look.digits) for row in own if not math.isnan(row[0])]
        if needs and measure and not is_ratio(measure):
            digits[measure] = statistics.median_high(needs)
    return [
        interval(x, low, high, is_ratio(name) or not name, digits[name], _were_rounded(*given))
        for (x, low, high), name, given in zip(rows, measures, columns.T.tolist(), strict=True)
    ]


def result_intervals(
    result: Description, look: Look, names: tuple[str, str, str] = ESTIMATE
) -> list[str]:
    """The intervals as a paper prints them, with "1.00 (reference)" for a reference level."""
    texts = intervals(result.frame, look, True, names)
    return [
        f"{text} (reference)" if text and reading.REFERENCE in flags else text
        for text, flags in zip(texts, result.flags, strict=True)
    ]


def numbers_needed(frame: pd.DataFrame, digits: int) -> list[str]:
    """Altman's form if any figure is of harm: NNTB 29 (NNTB 10 to \u221e to NNTH 36)."""

    def text(is_rounded: bool, *figures: float) -> str:
        of_harm = not all(0 < x < math.inf for x in figures if not math.isnan(x))
        words = [_derived(abs(x), max(digits - 1, 0), is_rounded) for x in figures]
        if of_harm:
            words = [
                f"NNT{'B' if x > 0 else 'H'} {word}" if math.isfinite(x) else word
                for x, word in zip(figures, words, strict=True)
            ]
        passes = 0 < figures[1] < math.inf and -math.inf < figures[2] < 0
        through = f" to {_INFINITY} to " if passes else " to "
        return f"{words[0]} ({words[1]}{through}{words[2]})" if all(words) else words[0]

    columns = (reading.numbers(frame, name).tolist() for name in ("nnt", "nnt_low", "nnt_high"))
    return list(map(text, _rounded_rows(frame), *columns))


def p_value(p: float) -> str:
    """Rounding error must not decide how an exact one, such as 1/16, is rounded."""
    return "<0.001" if p < 0.001 else fixed(round(p, 12), 3)


def percent(share: float) -> str:
    return "" if not math.isfinite(share) else f"{share:z.1%}"


def whole(x: float) -> str:
    """A whole number as that. Any other gets the decimals that show it not to be whole."""
    return fixed(x, next((digits for digits in (1, 2) if round(x, digits) % 1 > 0), 0))


def label(value: Any) -> str:
    if isinstance(value, pd.Interval) and isinstance(value.left, pd.Timestamp | pd.Timedelta):
        return re.sub(r" 00:00:00(?=[,\])])", "", str(value))
    return "" if pd.isna(value) is True else cleaning.plain_intervals(cleaning.label(value))


def large(x: float) -> str:
    """A number of five digits or more, with commas; nothing for a smaller one."""
    return f"{x:,.0f}" if x >= 10_000 else ""


def denominator(size: float) -> str:
    return fixed(size, 0 if size % 1 == 0 or size >= 1000 else max(1, _two_figures(size)))


def fraction(cases: float, size: float, commas: bool = False) -> str:
    """Cases over people, or over follow-up time."""
    if math.isnan(cases + size):
        return ""
    texts = [f"{cases:.0f}", denominator(size)]
    pairs = zip((cases, size), texts, strict=True)
    return "/".join((commas and large(x)) or text for x, text in pairs)


def share(cases: float, size: float, timed: bool, look: Look) -> str:
    """An arm's own risk or rate, with at least two significant digits."""
    if not (size > 0 and cases >= 0):
        return ""
    scale = look.per or (1 if timed else 100)
    x = scale * cases / size
    text = fixed(x, max(1, _two_figures(x)) if x > 0 else 1)
    return text + "%" * (scale == 100 and not timed)
