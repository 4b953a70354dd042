"""What each raw value counts as, in each column of the exposure and the outcome."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._errors import InputError, show
from pandas_mh._tabulate import sides, values
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.sample import Variable
from pandas_mh._tabulate.sides import Levels, Split

MOST_COMPARED_LEVELS = 1_000


@dataclass(frozen=True)
class Reading:
    """What the values of the exposure, or the outcome, mean in each of its columns."""

    tables: list[Floats]  # each by column and raw value
    words: list[str]  # per column, for the contrast
    void: Ints


def read(variable: Variable, levels: list[Levels], kind: Ints, splits: list[Split]) -> Reading:
    first, second = (
        np.array([getattr(split, side) for split in splits])[kind] for side in ("first", "second")
    )
    words = [
        f"{name}: {splits[k].words}" for name, k in zip(variable.names, kind.tolist(), strict=True)
    ]
    return Reading([first, second], words, np.array([each.flag for each in levels])[kind])


def two_sides(variable: Variable, request: Request, audit: Audit) -> Reading:
    if not variable.names:
        no_yes = [np.array([[0.0, 1.0]]), np.array([[1.0, 0.0]])]
        return Reading(no_yes, [""], np.zeros(1, dtype=np.intp))
    levels, kind = sides.column_levels(variable)
    if request.ploidy == 2 and variable.role == "exposure":
        return read(variable, levels, kind, [sides.alleles(each) for each in levels])
    reading = read(variable, levels, kind, [sides.split(each, request.named) for each in levels])
    for keyword in sides.KEYWORDS[variable.role]:
        audit.track(keyword, request.named.get(keyword, []), levels)
    unnamed = (variable.rows * (sum(reading.tables) == 0)).sum(axis=1) * (reading.void == 0)
    audit.unnamed |= {variable.names[i]: unnamed[i] for i in np.flatnonzero(unnamed)}
    return reading


def against_reference(
    variable: Variable, reference: object, audit: Audit
) -> Iterator[tuple[Reading, Coded, Bools, int]]:
    """For each other level: its reading, its value, the columns that have it, and their number."""
    levels, kind = sides.column_levels(variable)
    bases = [each.token("reference", reference) for each in levels]
    audit.track("reference", [reference], levels)
    if not variable.scanned and bases[0] not in levels[0].declared:
        raise levels[0].absent("reference", reference)
    spellings = {
        token: each.spelling(token)
        for each, base in zip(levels, bases, strict=True)
        for token in each.found
        if token != base and not each.flag
    }
    if len(spellings) > MOST_COMPARED_LEVELS or not (spellings or variable.scanned):
        raise InputError(
            f"reference= compares from 1 to {MOST_COMPARED_LEVELS:,} other levels, but "
            f"{show(levels[0].name)} has {levels[0].described()}. "
            + ("Group them, with pd.cut." if spellings else "Check the data and any filter.")
        )
    names = values.as_key(Coded(np.array([*spellings.values(), -1]), variable.entries.values))
    # Last comes no level at all: the one empty row of each column that a scan cannot analyse.
    tokens = [*spellings, None]
    for index in np.argsort(np.where(names.codes < 0, names.size, names.codes), kind="stable"):
        token = tokens[index]
        has = [
            bool(each.flag)
            if token is None
            else not each.flag and token in each.found.keys() - {base}
            for each, base in zip(levels, bases, strict=True)
        ]
        if any(has):
            chosen = [] if token is None else [token]
            splits = [
                sides.between(each, chosen, [b]) for each, b in zip(levels, bases, strict=True)
            ]
            reading = read(variable, levels, kind, splits)
            yield (
                reading,
                names.take(np.array([index])),
                np.array(has)[kind],
                max(len(spellings), 1),
            )
