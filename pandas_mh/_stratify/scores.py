"""Number an exposure's or an outcome's levels, and give them the scores that order them."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, listing, show
from pandas_mh._input.request import SIDES, Request
from pandas_mh._stratify import sides, unknown_codes
from pandas_mh._stratify.levels import Levels
from pandas_mh._stratify.sides import Sides
from pandas_mh._values import bands, cleaning

LARGEST_SCORE = 1e50  # a variance takes a score's fourth power, which must not overflow


@dataclass(frozen=True)
class Trend:
    """Asks for an ordered exposure and a two-level outcome."""

    scores: Mapping[Any, Any] | None
    needs_order: bool = True


@dataclass(frozen=True)
class Scores:
    """The level and the score of each distinct value of a column."""

    level: Ints  # -1 for a value that is left out
    score: Floats
    ordered: bool
    words: str


def takes_sides(role: str, request: Request, trend: Trend | None) -> bool:
    """Whether this variable is read as two sides, rather than as all its levels."""
    if "reference" in request.named:
        raise InputError("reference= does not apply: this test takes all levels at once. Drop it.")
    named = any(keyword in request.named for keyword in SIDES[role])
    two = named or not request.keys[role] or (trend is not None and role == "outcome")
    if two and role == "exposure" and trend and trend.scores is not None:
        raise InputError("scores= needs the levels of exposure=, not two sides. Drop one of them.")
    return two


def of_sides(found: Sides) -> Scores:
    level = (2 * found.first + found.second - 1).astype(np.intp)
    return Scores(level, found.first, True, found.words)


def of_levels(levels: Levels, request: Request, trend: Trend | None, audit: Audit) -> Scores:
    if levels.role == "exposure" and request.ploidy == 2:
        sides.split(levels, request)  # called only to refuse values that are not allele counts
    given = trend.scores if trend else None
    scores = _own_scores(levels) if given is None else _given_scores(levels, given)
    if scores is None and trend and trend.needs_order and len(levels.found) > 1:
        if levels.values.dtype.kind in "mM" or isinstance(levels.values, pd.PeriodIndex):
            raise InputError(
                f"{show(levels.name)} holds dates or durations, whose unit as a score is not "
                "known. Turn them into numbers first, such as years."
            )
        raise InputError(
            f"{show(levels.name)} has no order: found {levels.described()}. Give scores= a dict "
            "from each level to its number, or make it an ordered categorical with its levels "
            "listed in order."
        )
    if given is None and scores is not None:
        unknown_codes.check(audit, levels)
        _check_order(audit, levels, scores)
    level, score = np.full(len(levels.rows), -1), np.zeros(len(levels.rows))
    for number, (token, positions) in enumerate(levels.found.items()):
        for position in positions:
            level[position], score[position] = number, number if scores is None else scores[token]
    if given is None and cleaning.is_float32(levels.values.dtype):
        # Labels read as they were written, but scores are the stored numbers, as in a scan.
        score = score.astype(np.float32).astype(np.float64)
    # Any scores for two levels give the same statistics, so two need no order.
    return Scores(
        level, score, scores is not None or len(levels.found) <= 2, _words(levels, scores)
    )


def _check_order(audit: Audit, levels: Levels, scores: dict[Hashable, float]) -> None:
    """Unless told otherwise, pandas orders categories as text, which puts "<15" last."""
    if not isinstance(levels.values, pd.CategoricalIndex):
        return
    labels = [levels.label(token) for token in sorted(levels.found, key=scores.__getitem__)]
    if not all(found := list(map(bands.read, labels))):
        return
    steps = np.diff([band.low for band in found if band])
    if (steps > 0).any() and (steps < 0).any():
        audit.caution(
            f"order of {levels.role}",
            f"the categories of {show(levels.name)} are scored in the order "
            f"{listing(map(show, labels), len(labels))}, which is not that of their numbers. Put "
            "them in order, with cat.reorder_categories().",
        )


def _words(levels: Levels, scores: dict[Hashable, float] | None) -> str:
    def scored(token: Hashable) -> str:
        text = levels.label(token)
        return text if scores is None or token == scores[token] else f"{text} = {scores[token]:g}"

    tokens = list(levels.found) if scores is None else sorted(levels.found, key=scores.__getitem__)
    return listing(map(scored, tokens), len(tokens)) or "none"


def _checked(levels: Levels, level: object, score: Any) -> float:
    number = cleaning.clean(score) if pd.api.types.is_scalar(score) else None
    if not isinstance(number, int | float) or not abs(number) < LARGEST_SCORE or math.isnan(number):
        raise InputError(
            f"{show(score)} cannot be the score of {show(level)} in {show(levels.name)}. "
            "Give each level a finite number of ordinary size."
        )
    return float(number)


def _own_scores(levels: Levels) -> dict[Hashable, float] | None:
    raw = levels.values
    if isinstance(raw, pd.CategoricalIndex) and raw.ordered:
        return {token: i + 1.0 for i, token in enumerate(levels.declared)}
    if all(isinstance(token, int | float) for token in levels.found):
        return {token: _checked(levels, token, token) for token in levels.found}
    pair = levels.recognised()
    return None if pair is None else {pair[0]: 1.0, pair[1]: 0.0}


def _given_scores(levels: Levels, given: Mapping[Any, Any]) -> dict[Hashable, float]:
    scores: dict[Hashable, float] = {}
    for level, score in given.items():
        number = _checked(levels, level, score)
        if scores.setdefault(levels.token("scores", level), number) != number:
            raise InputError(
                f"scores= gives {show(level)} two numbers (letter case and spaces are ignored). "
                f"Recode {show(levels.name)} so that its levels differ by more than that."
            )
    if unscored := [token for token in levels.found if token not in scores]:
        raise InputError(
            f"scores= has no number for {levels.described(unscored)} of {show(levels.name)}; it "
            f"names {listing(map(show, given), len(given)) or 'nothing'}. Score every level, or "
            "filter those rows out."
        )
    return scores
