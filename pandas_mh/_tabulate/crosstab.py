"""Turn a sample into tables of more than two levels, with the scores that order them."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, listing, show
from pandas_mh._stats.levels import Axis, Cells
from pandas_mh._tabulate import sides, study, values
from pandas_mh._tabulate.audit import Audit
from pandas_mh._tabulate.labels import Labels, stratify
from pandas_mh._tabulate.reading import Reading, two_sides
from pandas_mh._tabulate.request import Request
from pandas_mh._tabulate.sample import Sample, Variable
from pandas_mh._tabulate.sides import Levels

_LARGEST_SCORE = 1e50  # its fourth power is still a number


@dataclass(frozen=True)
class Crosstab:
    labels: Labels
    cells: Cells


@dataclass(frozen=True)
class Trend:
    """Asks for an ordered exposure and a two-level outcome."""

    scores: Mapping[Any, Any] | None


def crosstab(sample: Sample, request: Request, audit: Audit, trend: Trend | None) -> Crosstab:
    if "reference" in request.named:
        raise InputError("reference= does not apply: this test takes all levels at once. Drop it.")
    variables = sample.exposure, sample.outcome
    readings = [_reading(variable, request, audit, trend) for variable in variables]
    level, score = (
        [v.of_entries(r.tables[i], sample.column) for v, r in zip(variables, readings, strict=True)]
        for i in (0, 1)
    )
    kept = (level[0] >= 0) & (level[1] >= 0)
    study.refuse_cases_without_time(sample, sample.people * score[1], kept)
    labels, stratum, analysis = stratify(sample, request, readings[0], readings[1], kept)
    exposure, outcome = (
        Axis(
            level[i][kept].astype(np.intp),
            max(int(readings[i].tables[0].max(initial=0)) + 1, 2),
            score[i][kept],
            np.broadcast_to(readings[i].tables[2].all(axis=1), sample.width)[labels.contrast],
        )
        for i in (0, 1)
    )
    time = None if sample.time is None else sample.time[kept]
    cells = Cells(
        stratum, exposure, outcome, sample.people[kept], time, analysis, len(labels.order)
    )
    return Crosstab(labels, cells)


def _reading(variable: Variable, request: Request, audit: Audit, trend: Trend | None) -> Reading:
    """Tables of each raw value's level number (-1 to leave it out), score, and having an order."""
    is_exposure = variable.role == "exposure"
    named = any(keyword in request.named for keyword in sides.KEYWORDS[variable.role])
    given = trend.scores if trend and is_exposure else None
    if named or not variable.names or (trend and not is_exposure):
        if given is not None:
            raise InputError(
                "scores= needs the levels of exposure=, not two sides. Drop one of them."
            )
        reading = two_sides(variable, request, audit)
        first, second = reading.tables
        tables = [2 * first + second - 1, first, np.ones_like(first)]
        return Reading(tables, reading.words, reading.void)

    levels, kind = sides.column_levels(variable)
    rows, words = [], []
    for each in levels:
        if is_exposure and request.ploidy == 2:
            sides.alleles(each)
        scores = _own_scores(each) if given is None else _given_scores(each, given)
        if scores is None and trend and len(each.found) > 1:
            raise InputError(
                f"{show(each.name)} has no order: found {each.described()}. Give each level a "
                "number with scores={level: number}, or make it an ordered categorical."
            )
        table = np.zeros((3, len(each.rows)))
        # Any scores for two levels give the same statistics, so two need no order.
        table[0], table[2] = -1, scores is not None or len(each.found) <= 2
        for number, (token, positions) in enumerate(each.found.items()):
            table[0, positions] = number
            table[1, positions] = number if scores is None else scores[token]
        rows.append(table)
        words.append(_words(each, scores))
    tables = list(np.array(rows)[kind].transpose(1, 0, 2))
    texts = [f"{name}: {words[k]}" for name, k in zip(variable.names, kind.tolist(), strict=True)]
    return Reading(tables, texts, np.array([each.flag for each in levels])[kind])


def _words(levels: Levels, scores: dict[Hashable, float] | None) -> str:
    def scored(token: Hashable) -> str:
        text = levels.label(token)
        return text if scores is None or token == scores[token] else f"{text} = {scores[token]:g}"

    tokens = list(levels.found) if scores is None else sorted(levels.found, key=scores.__getitem__)
    return listing(map(scored, tokens), len(tokens)) or "none"


def _checked(levels: Levels, level: object, score: Any) -> float:
    number = values.clean(score) if pd.api.types.is_scalar(score) else None
    if (
        not isinstance(number, int | float)
        or not abs(number) < _LARGEST_SCORE
        or math.isnan(number)
    ):
        raise InputError(
            f"{show(score)} cannot be the score of {show(level)} in {show(levels.name)}. "
            "Give each level a finite number of ordinary size."
        )
    return float(number)


def _own_scores(levels: Levels) -> dict[Hashable, float] | None:
    raw = levels.variable.entries.values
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
