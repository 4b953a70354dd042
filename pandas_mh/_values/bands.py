"""Read a label such as "5-9", "85+" or an interval as a band of numbers."""

import itertools
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._errors import InputError, listing, show
from pandas_mh._values import cleaning

_SIGNS = str.maketrans(
    {"\u2264": "<=", "\u2265": ">="}
    | dict.fromkeys(map(chr, [*range(0x2010, 0x2016), 0x2212]), "-")
)
# Words that say nothing of a band's ends. "Y" is also Eurostat's prefix, as in Y5-9 and Y_GE85.
_FILLER = re.compile(
    r"^age(?=lt|ge)|(?<![a-z])(age[ds]?|from|of|old|years?|yrs?|y|\u00e5r|jahre?|ans?|a\u00f1os?)"
    r"(?![a-z])\.?"
)
_INTERVAL = re.compile(r"([\[(])(-?(?:\d+\.?\d*|inf)),(-?(?:\d+\.?\d*|inf))([\])])")
_MORE, _LESS = "(?:and|or|&)(?:over|older|above|more|up)", "(?:and|or|&)(?:under|younger|less)"
# Each form, with # for a whole number, and the band's ends from those numbers.
_FORMS: dict[str, Any] = {
    "#(?:-|to)?(?:<|under|lessthan)#": lambda low, high: (low, high),
    "#(?:-+|_|to?|through)#": lambda low, last: (low, _in_full(last, low) + 1),
    "(?:<|under|below|lessthan|youngerthan|lt)#": lambda high: (0, high),
    f"(?:<=|le)#|#{_LESS}": lambda last: (0, last + 1),
    rf"(?:>=|ge)#|#(?:\+|plus|-|{_MORE})": lambda low: (low, math.inf),
    "(?:>|over|above|morethan|olderthan)#": lambda below: (below + 1, math.inf),
    "#": lambda only: (only, only + 1),
}
_PATTERNS = {re.compile(form.replace("#", r"(\d{1,9})")): ends for form, ends in _FORMS.items()}
_AS_DATE = re.compile(r"jan|feb|mar|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|\d[-/.]\d+[-/.]\d")
_EXAMPLES = "'<1', '1-4', '85+' or '[5, 10)'"


class Band(NamedTuple):
    """The numbers from ``low`` up to, but without, ``high``."""

    low: float
    high: float

    @property
    def is_one_number(self) -> bool:
        return self.high - self.low == 1

    def __str__(self) -> str:
        return f"{self.low:g}+" if self.high == math.inf else f"{self.low:g}-{self.high - 1:g}"


def read(label: Any) -> Band | None:
    """None if the label is no band. A whole number is the band of one year that it starts."""
    value = cleaning.clean(label)
    if isinstance(value, pd.Interval):
        if not isinstance(value.left, int | float | np.integer | np.floating):
            return None
        return _between(
            float(value.left), float(value.right), value.closed_left, value.closed_right
        )
    if not isinstance(value, str | int | float):
        return None
    text = unicodedata.normalize("NFKC", cleaning.label(value)).casefold().translate(_SIGNS)
    # Spaces go, but never from between digits, where "5 9" would become 59.
    text = re.sub(r"(?<!\d)[ _]|[ _](?!\d)", "", " ".join(_FILLER.sub(" ", text).split()))
    text = re.sub(r"^\[([^,]*)\]$|^(\d+)\.0+$", r"\1\2", text)  # as in the WHO's "[1-4]"
    if found := _INTERVAL.fullmatch(text):
        return _between(float(found[2]), float(found[3]), found[1] == "[", found[4] == "]")
    for pattern, ends_of in _PATTERNS.items():
        if found := pattern.fullmatch(text):
            low, high = ends_of(*(int(digits) for digits in found.groups() if digits))
            return Band(low, high) if low < high else None
    return None


def is_number(label: Any) -> bool:
    """Whether the label is a bare number, which may be a year of age but may be a code."""
    return isinstance(cleaning.token(label), int | float) or str(label).isdigit()


def are_bands(labels: list[Any]) -> bool:
    """Whether all the labels can be read, and some are more than bare numbers."""
    return all(map(read, labels)) and not all(map(is_number, labels))


def _in_full(last: int, first: int) -> int:
    """The last year of a period, which "1950-74" gives without its century."""
    return first - first % 100 + last if first >= 1000 and last < 100 else last


def _between(low: float, high: float, has_low: bool, has_high: bool) -> Band | None:
    """The band of an interval, which may or may not hold each of its ends."""
    if has_low and has_high and high % 1 == 0:  # [5, 9] is 5-9
        high, has_high = high + 1, False
    # (5, 10] holds the same floats as the band from just above 5 to just above 10.
    low = low if has_low or low == -math.inf else math.nextafter(low, math.inf)
    high = math.nextafter(high, math.inf) if has_high else high
    return Band(low, high) if low < high else None


def readable(labels: Iterable[Any]) -> dict[Band, Any]:
    """The bands among the labels, in order, each with its first spelling."""
    found: dict[Band, Any] = {}
    for label in labels:
        if band := read(label):
            found.setdefault(band, label)
    return dict(sorted(found.items()))


def read_all(labels: list[Any], name: Hashable) -> dict[Band, Any]:
    """As `readable`, for labels that must all be bands, with no gap or overlap."""
    if odd := [label for label in labels if read(label) is None]:
        remedy = f"Write each like {_EXAMPLES}, and leave out totals, notes and unknowns."
        if any(_AS_DATE.search(str(label).casefold()) for label in odd):
            remedy = "A spreadsheet turns bands such as 5-9 into dates: put the bands back."
        raise InputError(f"cannot read {shown(odd)} in {show(name)} as a band. {remedy}")
    found = readable(labels)
    refuse_overlap(found, show(name))
    for first, second in itertools.pairwise(found):
        if first.high < second.low:
            raise InputError(
                f"the bands of {show(name)} have a gap between {shown([found[first]])} and "
                f"{shown([found[second]])}. Add the rows that are missing, or correct the labels."
            )
    return found


def refuse_overlap(found: Mapping[Band, Any], owner: str, may_share_ends: bool = False) -> None:
    """``found`` is from `readable`. ``may_share_ends`` lets "0-5" stand beside "5-10"."""
    for first, second in itertools.pairwise(found):
        if first.high <= second.low:
            continue
        pair = f"the bands {shown([found[first], found[second]])} of {owner}"
        if first.high == second.high == math.inf and str(found[first]).endswith("-"):
            raise InputError(f"{pair} both have no upper end. Write each like {_EXAMPLES}.")
        if not first.low < second.low == first.high - 1 < second.high - 1:
            raise InputError(
                f"{pair} overlap, so some people would count twice. Keep one set of bands, "
                "without subtotals."
            )
        if not may_share_ends:
            raise InputError(
                f"{pair} share an end, so {second.low:g} could be in either. Relabel the bands "
                "so that each number is in one, as in '0-4' and '5-9'."
            )


def ends(bands: Iterable[Band | None]) -> Floats:
    """A row of the low and the high end for each band, which are NaN for None."""
    return np.array([band or (math.nan, math.nan) for band in bands], dtype=float).reshape(-1, 2)


def holding(bands: Iterable[Band], inner: Floats) -> Ints:
    """The place of the band that holds each row of `ends`, or -1. Bands are in order and apart."""
    low, high = ends([*bands, None]).T
    place = np.searchsorted(low[:-1], inner[:, 0], side="right") - 1
    return np.where(inner[:, 1] <= high[place], place, -1)


def shown(labels: list[Any]) -> str:
    """The first few labels, for a message."""
    plain = (x if isinstance(x, str | int) else cleaning.label(x) for x in labels)
    return listing(map(show, plain), len(labels))
