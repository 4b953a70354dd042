"""The levels of an exposure or an outcome, each of which may have several spellings."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._values import cleaning
from pandas_mh._values.cleaning import BLANK
from pandas_mh._values.codes import declares

MOST_LEVELS = 100_000
PLAIN: dict[Hashable, Hashable] = {1: 1, "yes": 1, 0: 0, "no": 0, BLANK: BLANK}
PAIRS: list[tuple[Hashable, Hashable]] = [
    (1, 0),
    ("positive", "negative"),
    ("present", "absent"),
    ("exposed", "unexposed"),
    ("case", "control"),
]


def check_distinct(role: str, name: Hashable, count: int) -> None:
    if count > MOST_LEVELS:
        raise InputError(
            f"{role}= {show(name)} has {count:,} distinct values or more, past the limit of "
            f"{MOST_LEVELS:,}. Round them, group them with pd.cut, or compare them with a "
            "threshold."
        )


def _bare(band: object) -> str:
    return cleaning.plain_intervals(str(band).replace(" ", "").replace(",", ", "))


class Levels:
    """A column's levels. Each is keyed by a token, which its spellings, such as Y and y, share."""

    def __init__(
        self, role: str, name: Hashable, values: "pd.Index[Any]", rows: Floats, blanks: float = 0
    ) -> None:
        """``rows`` counts the rows with each of the values, and ``blanks`` those with none."""
        self.role, self.name, self.values, self.rows, self.blanks = role, name, values, rows, blanks
        self._raw = raw = cleaning.listed(values)
        self._genotypes = cleaning.has_heterozygote(raw)
        tokens = [cleaning.token(value, self._genotypes) for value in raw]
        found = np.flatnonzero(rows).tolist()
        # Yes, Y, True and 1 are one level only in a column that holds nothing of another kind.
        self._plain = all(tokens[i] in PLAIN for i in found)
        self.found = self._grouped(tokens, found)
        self._typed: dict[Hashable, object] = {}  # how the user spelt each level that they named
        self.declared = self._grouped(tokens, range(len(raw))) if declares(values) else self.found

    def _grouped(
        self, tokens: list[Hashable], positions: Iterable[int]
    ) -> dict[Hashable, list[int]]:
        levels: dict[Hashable, list[int]] = {}
        for i in positions:
            levels.setdefault(self._canonical(tokens[i]), []).append(i)
        if isinstance(self.values, pd.CategoricalIndex):
            return levels
        return dict(sorted(levels.items(), key=lambda item: cleaning.sort_key(item[0])))

    def _canonical(self, token: Hashable) -> Hashable:
        return PLAIN.get(token, token) if self._plain else token

    def token(self, keyword: str, value: object) -> Hashable:
        token = cleaning.token(value, self._genotypes) if pd.api.types.is_hashable(value) else None
        if token is None and keyword in ("unexposed", "noncase") and pd.api.types.is_scalar(value):
            return BLANK
        if token is None:
            raise InputError(
                f"{keyword}= names {show(value)}, which is missing or not a value, and a missing "
                f"value is never a level but under noncase= or unexposed=. Name a value of "
                f"{show(self.name)}, or fillna() first."
            )
        token = self._canonical(token)
        self._typed[token] = value
        # A band may be named as tables print it.
        if isinstance(token, str | pd.Interval) and token not in self.declared:
            bands = (each for each in self.declared if isinstance(each, pd.Interval))
            token = next((each for each in bands if _bare(each) == _bare(token)), token)
        if token in self.declared or not (isinstance(token, float) and abs(token) < 2**24):
            return token
        # A float32 may be named, and held, as it prints or as it widens: 0.1 or 0.10000000149.
        forms = cleaning.clean(np.float32(token)), float(np.float32(token))
        return next((form for form in forms if token in forms and form in self.declared), token)

    def spelling(self, token: Hashable) -> int:
        """The position of the value that stands for a level, whatever the order of the rows."""
        raw = self._raw
        positions = self.found.get(token) or self.declared[token]
        if len(positions) == 1:
            return positions[0]
        return max(positions, key=lambda i: cleaning.label(cleaning.clean(raw[i])))

    def label(self, token: Hashable) -> str:
        value = self.raw(token) if token in self.declared else self._typed.get(token, token)
        return cleaning.label(cleaning.clean(value))

    def raw(self, token: Hashable) -> object:
        return self._raw[self.spelling(token)]

    def described(self, tokens: Iterable[Hashable] | None = None) -> str:
        chosen = list(self.found if tokens is None else tokens)
        each = (
            f"{show(self.raw(token))} ({counted(self.rows[self.found[token]].sum(), 'row')})"
            for token in chosen
        )
        return listing(each, len(chosen)) or "no values"

    def indicator(self, tokens: Iterable[Hashable]) -> Floats:
        weights = np.zeros(len(self.rows))
        weights[[i for token in tokens for i in self.found.get(token, ())]] = 1
        return weights

    def recognised(self) -> tuple[Hashable, Hashable] | None:
        return next((pair for pair in PAIRS if self.found.keys() <= set(pair)), None)
