"""Look for a code for unknown among the scores of a trend, where it would count as a dose."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pandas_mh._audit import Audit
from pandas_mh._errors import column_code, literal, show
from pandas_mh._stratify import advice
from pandas_mh._stratify.levels import Levels
from pandas_mh._values import cleaning

_LONG_CODE = re.compile(r"77+|88+|9+[6-9](\.9+)?")  # such as 77, 98, 999 and 99.9
_SHORT_CODES = (7, 8, 9)
_NEGATIVE_CODES = (-1, -2, -3, -7, -8, -9)
_THIN_TAIL = 0.05  # counts skip a number once a level has under this share of the commonest's rows


def _is_long(number: float) -> bool:
    return bool(_LONG_CODE.fullmatch(cleaning.label(abs(number))))


def _stand_apart(scale: Sequence[float], codes: Sequence[float], rows: Sequence[float]) -> bool:
    """Whether codes above a scale are no part of it. ``rows`` is for both, in rising order."""
    steps, gap = np.diff(scale), codes[0] - scale[-1]
    last, coded = rows[len(scale) - 1], sum(rows[len(scale) :])
    if codes[0] in _SHORT_CODES:
        is_tail = last < _THIN_TAIL * max(rows) and coded <= 2 * last and gap < 3
        is_tail |= list(codes) == [8] and gap < 3  # as a code, 8 seldom comes alone after a 6
        return bool(steps[-1] == 1 and gap > steps.max() and not is_tail)
    # Doses double their step, and the oldest of many ages is alone and near the next.
    is_far, is_heap = 2 * gap > scale[-1] - scale[0], coded > 2 * last + 2
    return bool(gap > 2 * steps.max() and (is_far or is_heap))


def _above(numbers: list[float], rows: list[float], short: Sequence[float]) -> list[float]:
    """The codes at the top of these rising numbers, which leave a scale of two or more."""
    first = len(numbers)
    while first > 2 and (numbers[first - 1] in short or _is_long(numbers[first - 1])):
        first -= 1
    for i in range(first, len(numbers)):
        if numbers[i] > 0 and _stand_apart(numbers[:i], numbers[i:], rows):
            return numbers[i:]
    return []


def _below(numbers: list[float], rows: list[float]) -> list[float]:
    """The negative codes among these rising numbers."""
    negative = [number for number in numbers if number < 0]
    scale = numbers[len(negative) :]
    are_codes = all(number in _NEGATIVE_CODES or _is_long(number) for number in negative)
    if negative and are_codes and len(scale) > 1:
        gaps, step = np.diff([*negative, scale[0]]), min(np.diff(scale))
        is_centred = -negative[0] in scale and -negative[-1] >= scale[-1] / 3 and negative[0] > -7
        is_mirrored = -negative[0] == scale[-1] and len(scale) <= len(negative) + 1
        if gaps.max() > step * (negative[0] > -7) and not (is_centred or is_mirrored):
            return negative
    return [-code for code in _above([-number for number in numbers[::-1]], rows[::-1], ())]


def _codes(levels: Levels) -> list[Hashable]:
    numbers = sorted(token for token in levels.found if isinstance(token, int | float))
    texts = [token for token in levels.found if isinstance(token, str)]
    # Short words such as U, ND or - are as likely to be the steps of a scale.
    words = [text for text in texts if len(text) > 2 and advice.is_unknown(text)]
    if not numbers or not (numbers[0] < 0 or numbers[-1] in _SHORT_CODES or _is_long(numbers[-1])):
        return list(words)
    rows = [float(levels.rows[levels.found[number]].sum()) for number in numbers]
    below = sorted(_below(numbers, rows))
    return [*below, *_above(numbers[len(below) :], rows[len(below) :], _SHORT_CODES), *words]


def check(audit: Audit, levels: Levels) -> None:
    """For a variable whose own numbers, or the order of whose categories, are its scores."""
    if len(levels.found) < 3 or not (codes := _codes(levels)):
        return
    spellings = [value for code in codes for value in levels.values[levels.found[code]]]
    methods = f".mask({column_code(levels.name)}.isin({literal(spellings)}))"
    if isinstance(levels.values, pd.CategoricalIndex):  # an empty category would keep its score
        methods = f".cat.remove_categories({literal(spellings)})"
    audit.caution(
        f"code in {levels.role}",
        f"{show(levels.name)} has {levels.described(codes)}, which looks like a code for unknown, "
        "but is scored as a point on the scale. If it is such a code, make it missing first"
        + audit.rewrite(levels.name, methods),
    )
