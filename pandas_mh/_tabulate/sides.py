"""Which values mean exposed, and which mean a case. Never decided by their order."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._errors import InputError, counted, listing, show, suggestion
from pandas_mh._stats import flags
from pandas_mh._tabulate import values
from pandas_mh._tabulate.sample import Variable

KEYWORDS = {"exposure": ("exposed", "unexposed"), "outcome": ("case", "noncase")}
_PLAIN: dict[Hashable, Hashable] = {1: 1, "yes": 1, 0: 0, "no": 0}
_PAIRS: list[tuple[Hashable, Hashable]] = [
    (1, 0),
    ("positive", "negative"),
    ("present", "absent"),
    ("exposed", "unexposed"),
    ("case", "control"),
]
_NEGATIVE = re.compile(r"\b(0|no|non|not|none|never|negative|control|placebo|alive)\b")
_OPPOSITES = {"True": "False", "1": "0", "yes": "no", "y": "n", "true": "false"}
_OPPOSITES |= {str(first): str(second) for first, second in _PAIRS}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}


class Levels:
    """The levels of one column, each with the positions of the raw values that spell it."""

    def __init__(
        self, variable: Variable, column: int, tokens: list[Hashable], genotypes: bool
    ) -> None:
        self.variable, self.name, self._genotypes = variable, variable.names[column], genotypes
        self.rows = variable.rows[column]
        found = np.flatnonzero(self.rows).tolist()
        # Yes, Y, True and 1 are one level only in a column that holds nothing of another kind.
        self._plain = all(tokens[i] in _PLAIN for i in found)
        self.found = self._grouped(tokens, found)
        declared = range(len(tokens)) if variable.entries.declares_values else found
        self.declared = self._grouped(tokens, declared)

    def _grouped(
        self, tokens: list[Hashable], positions: Iterable[int]
    ) -> dict[Hashable, list[int]]:
        levels: dict[Hashable, list[int]] = {}
        for i in positions:
            levels.setdefault(self._canonical(tokens[i]), []).append(i)
        if isinstance(self.variable.entries.values, pd.CategoricalIndex):
            return levels
        return dict(sorted(levels.items(), key=lambda item: values.sort_key(item[0])))

    def _canonical(self, token: Hashable) -> Hashable:
        return _PLAIN.get(token, token) if self._plain else token

    def token(self, keyword: str, value: object) -> Hashable:
        token = values.token(value, self._genotypes) if pd.api.types.is_hashable(value) else None
        if token is None:
            raise InputError(
                f"{keyword}= names {show(value)}, which is missing or not a value, and a missing "
                f"value is never a level. Name a value of {show(self.name)}, or fillna() first."
            )
        return self._canonical(token)

    def spelling(self, token: Hashable) -> int:
        """One raw value for a level, whatever the order of the rows."""
        raw = self.variable.entries.values
        positions = self.found.get(token) or self.declared[token]
        if len(positions) == 1:
            return positions[0]
        return max(positions, key=lambda i: values.label(values.clean(raw[i])))

    def label(self, token: Hashable) -> str:
        if token not in self.declared:
            return values.label(token)
        return values.label(values.clean(self.variable.entries.values[self.spelling(token)]))

    def raw(self, token: Hashable) -> object:
        return self.variable.entries.values[self.spelling(token)]

    def described(self, tokens: Iterable[Hashable] | None = None) -> str:
        chosen = list(self.found if tokens is None else tokens)
        each = (
            f"{show(self.raw(token))} ({counted(self.rows[self.found[token]].sum(), 'row')})"
            for token in chosen
        )
        return listing(each, len(chosen)) or "no values"

    def absent(self, keyword: str, value: object) -> InputError:
        nearest = suggestion(value, map(self.raw, self.found))
        return InputError(
            f"{keyword}= names {show(value)}, which never occurs in {show(self.name)}: found "
            f"{self.described()}.{nearest or ' Name one of those.'}"
        )

    def indicator(self, tokens: Iterable[Hashable]) -> Floats:
        weights = np.zeros(len(self.rows))
        weights[[i for token in tokens for i in self.found.get(token, ())]] = 1
        return weights

    @property
    def flag(self) -> int:
        """Why a scan gives this column an empty row, if it does."""
        if not self.variable.scanned or len(self.found) > 1:
            return 0
        return flags.CONSTANT if self.found else flags.ALL_MISSING

    def recognised(self) -> tuple[Hashable, Hashable] | None:
        return next((pair for pair in _PAIRS if self.found.keys() <= set(pair)), None)


def column_levels(variable: Variable) -> tuple[list[Levels], Ints]:
    """The distinct sets of values among the columns, and which of them each column has."""
    raw = variable.entries.values.tolist()
    genotypes = values.has_heterozygote(raw)
    tokens = [values.token(value, genotypes) for value in raw]
    first, kind = np.zeros(1, dtype=np.intp), np.zeros(len(variable.names), dtype=np.intp)
    if len(variable.names) > 1 and tokens:
        packed = np.ascontiguousarray(np.packbits(variable.rows > 0, axis=1))
        patterns = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, kind = np.unique(patterns, return_index=True, return_inverse=True)
        order = np.argsort(first)  # so that an error names the first column at fault
        first, kind = first[order], np.argsort(order)[kind]
    return [Levels(variable, int(column), tokens, genotypes) for column in first], kind


@dataclass(frozen=True)
class Split:
    """How much each raw value adds to either side: exposed and unexposed, or case and non-case."""

    first: Floats
    second: Floats
    words: str  # what is compared


def split(levels: Levels, named: dict[str, list[object]]) -> Split:
    role = levels.variable.role
    try:
        first, second = _sides(levels, named)
    except InputError:
        if not levels.flag:
            raise
        first, second = [], []
    return between(levels, first, second, role == "exposure")


def between(
    levels: Levels, first: list[Hashable], second: list[Hashable], both: bool = True
) -> Split:
    words = [listing(map(levels.label, side), len(side), "or") for side in (first, second)]
    for side in (0, 1) if any(words) else ():
        other = words[1 - side]
        unseen = _OPPOSITES.get(other, _OPPOSITES.get(other.casefold(), f"not {other}"))
        words[side] = words[side] or unseen
    # An outcome's other side goes without saying, unless some values are on neither.
    both = both or len(levels.found) > 2
    text = " vs ".join(words) if both else words[0]
    return Split(levels.indicator(first), levels.indicator(second), text if any(words) else "none")


def _sides(levels: Levels, named: dict[str, list[object]]) -> tuple[list[Hashable], list[Hashable]]:
    keywords = KEYWORDS[levels.variable.role]
    first, second = (_named(levels, keyword, named.get(keyword, [])) for keyword in keywords)
    if not first and not second:
        pair = levels.recognised()
        if pair is None:
            raise _undecided(levels)
        first, second = ([token] if token in levels.declared else [] for token in pair)
        return first, second
    if shared := [token for token in first if token in set(second)]:
        raise InputError(
            f"{show(levels.label(shared[0]))} of {show(levels.name)} is named in both "
            f"{keywords[0]}= and {keywords[1]}= (letter case and spaces are ignored). Name it "
            "once, or recode the column so that its values differ by more than that."
        )
    if first and second:
        return _present(levels, first), _present(levels, second)
    taken = set(first or second)
    rest = [token for token in levels.found if token not in taken]
    if len(levels.found) > 2 or len(rest) > 1:
        if not taken & levels.declared.keys():
            raise levels.absent(keywords[not first], named[keywords[not first]][0])
        keyword = keywords[bool(first)]
        example = f", for example {keyword}={show(levels.raw(rest[0]))}" if rest else ""
        raise InputError(
            f"{show(levels.name)} has more values than the two sides: found {levels.described()}. "
            f"Name the other side too{example}. Rows with a value on neither side are left out."
        )
    return _present(levels, first) or rest, _present(levels, second) or rest


def _present(levels: Levels, tokens: list[Hashable]) -> list[Hashable]:
    """A scan's names are for all its columns, and a contrast tells only of this one's."""
    return [token for token in tokens if token in levels.declared] or tokens


def _named(levels: Levels, keyword: str, given: list[object]) -> list[Hashable]:
    tokens = [levels.token(keyword, value) for value in given]
    for value, token in zip(given, tokens, strict=True):
        # In a scan it is enough that some column has the value, which is checked at its end.
        if token not in levels.declared and not levels.variable.scanned:
            raise levels.absent(keyword, value)
    return list(dict.fromkeys(tokens))


def _undecided(levels: Levels) -> InputError:
    role = levels.variable.role
    keywords, tokens = KEYWORDS[role], list(levels.found)
    known = [[t for t in tokens if _PLAIN.get(t, t) in side] for side in zip(*_PAIRS, strict=True)]
    one, other = (known[0][0], known[1][0]) if all(known) else (tokens[0], tokens[-1])
    if not all(known) and _NEGATIVE.search(str(one)):  # the example is likely to be pasted
        one, other = other, one
    example = f"{keywords[0]}={show(levels.raw(one))}"
    if len(tokens) <= 2:
        remedy = f"Say which, for example {example}."
    else:
        remedy = (
            f"Name both sides, for example {example}, {keywords[1]}={show(levels.raw(other))}, "
            "and the other rows are left out."
        )
        if role == "exposure":
            alleles = " For allele counts, pass ploidy=2." if set(tokens) == {0, 1, 2} else ""
            remedy += f" Or compare each level with one, by reference=.{alleles}"
    meaning = "exposed" if role == "exposure" else "a case"
    return InputError(
        f"cannot tell which value of {show(levels.name)} means {meaning}: found "
        f"{levels.described()}. {remedy}"
    )


def alleles(levels: Levels) -> Split:
    """Each person adds two alleles: as many counted ones as their value says."""
    tokens = list(levels.found)
    odd = [token for token in tokens if token not in (0, 1, 2)]
    if odd and not levels.flag:
        raise InputError(
            f"ploidy=2 needs allele counts 0, 1 and 2, but {show(levels.name)} has "
            f"{levels.described(odd)}. Turn missing-value codes into missing values; for "
            "dosages, use trend_test without ploidy=."
        )
    none, one, two = (levels.indicator([copies]) for copies in (0, 1, 2))
    return Split(one + 2 * two, one + 2 * none, "counted allele vs other")
