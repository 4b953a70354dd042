"""Which values mean exposed, and which mean a case. Never decided by their order."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, listing, show
from pandas_mh._input.request import SIDES, Request
from pandas_mh._stratify import advice
from pandas_mh._stratify.levels import PAIRS, Levels
from pandas_mh._values import cleaning
from pandas_mh._values.cleaning import BLANK
from pandas_mh._values.codes import Coded

MOST_COMPARED_LEVELS = 1_000
ALLELES = "counted allele vs other"
_OPPOSITES = {"True": "False", "1": "0", "yes": "no", "y": "n", "true": "false"}
_OPPOSITES |= {str(first): str(second) for first, second in PAIRS}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}
_OPPOSITES |= {
    cased(first): cased(second)
    for first, second in _OPPOSITES.items()
    for cased in (str.upper, str.capitalize)
}


@dataclass(frozen=True)
class Sides:
    """How much each value adds to either side: exposed and unexposed, or case and non-case."""

    first: Floats
    second: Floats
    words: str  # the contrast, such as "smoker vs never"
    names: tuple[str, str] = ("", "")  # of the first side and the second

    @property
    def either(self) -> Floats:
        return self.first + self.second

    @property
    def level(self) -> Ints:
        """Each value's part in the first side, or -1 if it is on neither."""
        return np.where(self.either > 0, self.first, -1).astype(np.int8)


# The sides of a variable that has no column, as with events=. Its records hold False or True.
IMPLIED = Sides(np.array([0.0, 1.0]), np.array([1.0, 0.0]), "")


def named_values(levels: Levels, request: Request) -> Iterator[tuple[str, object, bool]]:
    """Each keyword and value that names a level of this variable, and whether it may stand.

    A list may hold a value that nobody had, unless that looks like a slip for an unnamed level.
    """
    keywords = (*SIDES[levels.role], *["reference"] * (levels.role == "exposure"))
    tokens = {k: [levels.token(k, value) for value in request.named.get(k, [])] for k in keywords}
    named = {token for own in tokens.values() for token in own}
    for keyword, own in tokens.items():
        occur = [token is BLANK or token in levels.declared for token in own]
        for value, occurs in zip(request.named.get(keyword, []), occur, strict=True):
            if occurs or len(own) == 1:
                yield keyword, value, occurs
                continue
            unnamed = [token for token in levels.found if token not in named]
            is_used = any(occur) or bool(levels.found and not unnamed)
            yield keyword, value, is_used and not advice.resembles(levels, value, unnamed)


def require_named(levels: Levels, request: Request) -> None:
    for keyword, value, occurs in named_values(levels, request):
        if not occurs:
            raise advice.absent(levels, keyword, value)


def split(levels: Levels, request: Request) -> Sides:
    if request.ploidy == 2 and levels.role == "exposure":
        return _alleles(levels)
    return between(levels, *_sides(levels, request))


def against_reference(levels: Levels, request: Request) -> dict[int, Sides]:
    """The sides of each level against the reference, in order, keyed by its value's position."""
    base = levels.token("reference", request.named["reference"][0])
    others = {levels.spelling(token): token for token in levels.found if token != base}
    if not 0 < len(others) <= MOST_COMPARED_LEVELS:
        raise InputError(
            f"reference= compares from 1 to {MOST_COMPARED_LEVELS:,} other levels, but "
            f"{show(levels.name)} has {levels.described()}. "
            + (
                "Merge some, as pd.cut does for numbers."
                if others
                else "Check the data and any filter."
            )
        )
    positions = np.array(list(others))
    order = np.argsort(cleaning.as_key(Coded(positions, levels.values)).codes, kind="stable")
    second, against = levels.indicator([base]), levels.label(base)
    names = {i: levels.label(others[i]) for i in positions[order].tolist()}
    return {
        i: Sides(levels.indicator([others[i]]), second, f"{name} vs {against}", (name, against))
        for i, name in names.items()
    }


def rest_against(comparison: Sides) -> Sides:
    """All other levels together, against the reference of this comparison."""
    return Sides(1 - comparison.second, comparison.second, "")


def nobody(levels: Levels, request: Request) -> Sides:
    alleles = request.ploidy == 2 and levels.role == "exposure"
    return Sides(0 * levels.rows, 0 * levels.rows, ALLELES if alleles else "none")


def everyone(levels: Levels) -> Sides:
    return between(levels, list(levels.found), [])


def contrast(levels: Levels | None, words: str, audit: Audit) -> str:
    return "" if levels is None else f"{audit.called(levels.role, levels.name)}: {words}"


def between(levels: Levels, first: list[Hashable], second: list[Hashable]) -> Sides:
    words = [listing(map(levels.label, side), len(side), "or") for side in (first, second)]
    for side in (0, 1) if any(words) else ():
        other = words[1 - side]
        words[side] = words[side] or _OPPOSITES.get(other, f"not {other}")
    # An outcome's other side goes without saying, unless some values are on neither.
    both = levels.role == "exposure" or len(levels.found) > 2
    text = " vs ".join(words) if both else words[0]
    return Sides(
        levels.indicator(first),
        levels.indicator(second),
        text if any(words) else "none",
        (words[0], words[1]),
    )


def _sides(levels: Levels, request: Request) -> tuple[list[Hashable], list[Hashable]]:
    keywords, named = SIDES[levels.role], request.named
    first, second = (_named(levels, keyword, named.get(keyword, [])) for keyword in keywords)
    if not first and not second:
        pair = levels.recognised()
        if pair is None:
            raise advice.undecided(levels, request)
        first, second = ([token] if token in levels.declared else [] for token in pair)
        return first, second
    if shared := [token for token in first if token in set(second)]:
        raise InputError(
            f"{show(levels.label(shared[0]))} of {show(levels.name)} is named in both "
            f"{keywords[0]}= and {keywords[1]}= (letter case and spaces are ignored). Name it "
            "once, or recode the column so that its values differ by more than that."
        )
    if BLANK in second:
        rest = [token for token in levels.found if token not in (*first, *second)]
        if rest and (first or len(rest) > 1 or advice.is_negative(rest[0])):
            raise advice.beside_blanks(levels, request, first, second)
        return _present(levels, first) or rest, _present(levels, second)
    if first and second:
        return _present(levels, first), _present(levels, second)
    taken = set(first or second)
    rest = [token for token in levels.found if token not in taken]
    if len(levels.found) > 2 or len(rest) > 1:
        if not taken & levels.declared.keys():
            raise advice.absent(levels, keywords[not first], named[keywords[not first]][0])
        raise advice.other_side(levels, request, keywords[bool(first)], taken)
    return _present(levels, first) or rest, _present(levels, second) or rest


def _present(levels: Levels, tokens: list[Hashable]) -> list[Hashable]:
    """The named levels that this column has, for its contrast. All of them, if it has none."""
    return [token for token in tokens if token in levels.declared] or tokens


def _named(levels: Levels, keyword: str, given: list[object]) -> list[Hashable]:
    return list(dict.fromkeys(levels.token(keyword, value) for value in given))


def _alleles(levels: Levels) -> Sides:
    """Each person adds two alleles: as many counted ones as their value says."""
    tokens = list(levels.found)
    odd = [token for token in tokens if token not in (0, 1, 2)]
    if odd:
        remedy = (
            "Give each person's copies of one allele, as str.count() finds them in text, and turn "
            "missing-value codes into missing values."
        )
        if all(isinstance(token, float) and 0 < token < 2 for token in odd):
            remedy = "For dosages, use trend_test without ploidy=."
        raise InputError(
            f"ploidy=2 needs allele counts 0, 1 and 2, but {show(levels.name)} has "
            f"{levels.described(odd)}. {remedy}"
        )
    none, one, two = (levels.indicator([copies]) for copies in (0, 1, 2))
    return Sides(one + 2 * two, one + 2 * none, ALLELES)
