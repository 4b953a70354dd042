"""Each level of several exposures against its reference, crude and adjusted."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api.composed import composition
from pandas_mh._api.composed.composition import Composition, Variable
from pandas_mh._api.level_tests import trend_test
from pandas_mh._api.signatures import public, without
from pandas_mh._api.survival import logrank_test
from pandas_mh._arrays import Floats
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, listing, literal, show, suggestion, warn
from pandas_mh._input.request import SIDES, Inputs, Request
from pandas_mh._stratify import scores, sides
from pandas_mh._stratify.levels import Levels

_MOST_LEVELS = 30  # more numbers than this are seldom codes
_CRUDE = {"estimate": "crude", "conf_low": "crude_low", "conf_high": "crude_high"}
_NO_SIDES = dict.fromkeys(SIDES["exposure"])


@dataclass(frozen=True)
class _Plan:
    """How one exposure is compared."""

    keywords: dict[str, Any]  # that tell the measure which level is the reference
    labels: list[str]  # of the reference, and then of the measure's rows
    scores: Floats | None = None  # likewise, where three or more levels have an order


@public
@without("by", "ploidy")
def risk_factors(
    frame: pd.DataFrame,
    *,
    measure: str,
    method: str = "mh",
    confidence_level: float = 0.95,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Tabulate the crude and the adjusted estimate for each level of each exposure.

    Each exposure is analysed on its own complete rows, and is adjusted for ``strata`` but never
    for the same key. To adjust the exposures for each other, list them under ``strata`` too.
    A level is compared only in strata that also hold the reference, so in matched sets choose a
    common one. Numbers are taken to be in order: give nominal codes names, or they get a test for
    trend.

    Parameters
    ----------
    {frame}
    exposure : list of keys
        The risk factors. A key is a column label, an index level, an aligned Series, a function of
        the frame, or a ``pd.col`` expression.
    outcome : key
        Who is a case.
    reference : mapping, optional
        From an exposure's name to its reference level. The default is the unexposed side, or else
        the lowest level. Text with no order needs it named. ``exposed`` and ``unexposed`` apply to
        each other exposure that has the values they name.
    {inputs}
    {measure}
    {level}

    Returns
    -------
    DataFrame
        A row for each level: ``factor``, ``level`` (as text), the columns of the measure's pooled
        row, the level's own ``cases`` and ``n`` or ``time``, ``crude``, ``crude_low``,
        ``crude_high``, ``p_trend`` (adjusted, for three or more levels in order),
        ``adjusted_for``, ``confidence_level`` and ``design``. The row flagged "reference" has the
        estimate 1, or 0 for a difference, and no limits.

    Examples
    --------
    Alcohol and tobacco, each adjusted for age and for the other:

    >>> import pandas_mh
    >>> esoph = pandas_mh.datasets.load("esoph")
    >>> esoph.mh.risk_factors(
    ...     exposure=["alcohol", "tobacco"], events="cases", nonevents="controls",
    ...     strata=["age_group", "alcohol", "tobacco"], measure="odds_ratio",
    ... )[["factor", "level", "cases", "n", "crude", "estimate"]].round(2)
        factor   level  cases    n  crude  estimate
    0  alcohol    0-39     29  415   1.00      1.00
    1  alcohol   40-79     75  355   3.57      4.05
    2  alcohol  80-119     51  138   7.80      7.49
    3  alcohol    120+     45   67  27.23     22.80
    4  tobacco     0-9     78  525   1.00      1.00
    5  tobacco   10-19     58  236   1.87      1.51
    6  tobacco   20-29     33  132   1.91      1.56
    7  tobacco     30+     31   82   3.48      8.10
    """
    rest = {name: value for name, value in inputs.items() if name != "reference"}
    if rest.get("exposure") is None:
        raise InputError("exposure= is missing. List the columns of the risk factors.")
    if rest.get("ploidy") == 2:
        raise InputError("ploidy=2 counts alleles, which have no levels. Drop it for genotypes.")
    calls = Composition(
        frame, rest, "exposure", measure, method=method, confidence_level=confidence_level
    )
    exposures = calls.factors(calls.request.exposures)
    references = _references(inputs.get("reference"), [each.name for each in exposures])
    unseen = [(side, value) for side in _NO_SIDES for value in calls.request.named.get(side, [])]
    parts, unordered = [], []
    for exposure in exposures:
        with calls.step(exposure):
            strata, words = calls.adjustment(
                [s for s in calls.strata if not s.is_among([exposure])]
            )
            keys = {"exposure": exposure.key, "strata": strata}
            if exposure.name in references:
                keys |= _NO_SIDES | {"reference": references[exposure.name]}
            census = calls.census(**keys)
            levels = census.sample.levels["exposure"]
            if (plan := _plan(levels, census.request)) is None:
                unordered.append(levels)
                continue
            unseen = [(k, v) for k, v in unseen if id(v) not in map(id, plan.keywords[k] or ())]
            parts.append(_rows(calls, exposure, keys, plan).assign(adjusted_for=words))
    if unordered:
        raise _lack_references(unordered, references)
    for side, value in unseen:
        raise InputError(
            f"{side}= names {show(value)}, which is in none of the exposures that reference= "
            "leaves to it. Correct it, or leave it out."
        )
    return calls.finish(parts)


def _references(given: Any, names: list[Hashable]) -> Mapping[Hashable, Any]:
    if given is None:
        return {}
    if len(names) == 1 and not isinstance(given, Mapping):
        return {names[0]: given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"reference={show(given)} does not say which exposure it is a level of. Give a "
            "mapping from each column's label to its level."
        )
    for name in given:
        if name not in names:
            raise InputError(
                f"reference= names {show(name)}, which is not in exposure=."
                f"{suggestion(name, names)} The exposures are "
                f"{listing(map(show, names), len(names))}."
            )
    return {name: level for name, level in given.items() if level is not None}


def _likely_reference(levels: Levels) -> object:
    """The lowest of bands unless it is rare, and else the commonest level."""
    rows = {levels.label(token): levels.rows[at].sum() for token, at in levels.found.items()}
    texts = sorted(rows)
    first = texts[composition.reading_order(texts)[0]]
    commonest = max(texts, key=rows.__getitem__)
    chosen = commonest if first[:1].isalpha() or 10 * rows[first] < rows[commonest] else first
    return next(levels.raw(token) for token in levels.found if levels.label(token) == chosen)


def _lack_references(unordered: list[Levels], references: Mapping[Hashable, Any]) -> InputError:
    example = {**references, **{each.name: _likely_reference(each) for each in unordered}}
    code = ", ".join(f"{literal(name)}: {literal(level)}" for name, level in example.items())
    names = listing((show(each.name) for each in unordered), len(unordered))
    return InputError(
        f"the levels of {names} have no order to take a reference from: {show(unordered[0].name)} "
        f"has {unordered[0].described()}. Name the one to compare with, such as "
        f"reference={{{code}}}, or use an ordered categorical with its levels listed in order."
    )


def _plan(levels: Levels, request: Request) -> _Plan | None:
    """None if nothing tells which level is the reference."""
    score = _scores(levels, request)
    if "reference" in request.named:
        sides.require_named(levels, request)
        base = levels.token("reference", request.named["reference"][0])
    else:
        named: dict[str, list[object]] = {}
        for keyword, value, occurs in sides.named_values(levels, request):
            if occurs:
                named.setdefault(keyword, []).append(value)
        if named or levels.recognised():
            return _two_sides(levels, request, named)
        if score is None:
            return None
        base = min(levels.found, key=lambda token: score[levels.spelling(token)])
    if list(levels.found) == [base]:  # a constant column, whose other side is empty
        return _two_sides(levels, request, {"unexposed": [levels.raw(base)]})
    others = sides.against_reference(
        levels, replace(request, named={"reference": [levels.raw(base)]})
    )
    if len(others) >= _MOST_LEVELS and levels.values.dtype.kind in "iuf":
        warn(
            f"each of the {len(levels.found):,} values of {show(levels.name)} is taken as a level. "
            "If it is a measurement, group it first, with pd.cut."
        )
    keywords = _NO_SIDES | {"reference": levels.raw(base)}
    labels = [levels.label(base), *(each.names[0] for each in others.values())]
    if score is None or len(levels.found) < 3:
        return _Plan(keywords, labels)
    return _Plan(keywords, labels, score[[levels.spelling(base), *others]])


def _two_sides(levels: Levels, request: Request, named: dict[str, list[object]]) -> _Plan:
    exposed, unexposed = sides.split(levels, replace(request, named=named)).names
    return _Plan(_NO_SIDES | {"reference": None} | named, [unexposed, exposed])


def _scores(levels: Levels, request: Request) -> Floats | None:
    """Each value's score in a test for trend, or None if the values have no order."""
    try:
        # The test itself warns of doubtful codes, so this audit is never closed.
        return scores.of_levels(levels, request, scores.Trend(None), Audit("drop")).score
    except InputError:
        return None


def _rows(
    calls: Composition, exposure: Variable, keys: dict[str, Any], plan: _Plan
) -> pd.DataFrame:
    result = calls.estimate(["crude", "pooled"], **keys | plan.keywords)
    crude, rows = (
        composition.own_columns(result[result["scope"] == scope]) for scope in ("crude", "pooled")
    )
    for i, (note, of_crude) in enumerate(zip(rows["note"], crude["note"], strict=True)):
        new = [f for f in composition.flags_of(of_crude) if f not in composition.flags_of(note)]
        rows.loc[i, "note"] = composition.with_flags(note, "crude", new)
    rows = pd.concat([_reference_row(calls, rows, exposure.name, plan), rows], ignore_index=True)

    rows["cases"] = rows["exposed_cases"]
    if calls.request.timed:
        rows["time"] = rows["exposed_time"]
    else:
        rows["n"] = rows["exposed_cases"] + rows["exposed_noncases"]
    for own, name in _CRUDE.items():
        rows[name] = np.append(rows[own].iloc[0], crude[own])
    rows["p_trend"], flags = (np.nan, []) if plan.scores is None else _trend(calls, keys)
    rows["note"] = [composition.with_flags(note, "trend", flags) for note in rows["note"]]
    rows.attrs = result.attrs
    rows = composition.labelled(rows, exposure.name, plan.labels)
    if plan.scores is not None:
        return rows.take(np.argsort(plan.scores, kind="stable"))
    return pd.concat([rows.iloc[:1], composition.in_reading_order(rows.iloc[1:], exposure)])


def _reference_row(
    calls: Composition, rows: pd.DataFrame, name: Hashable, plan: _Plan
) -> pd.DataFrame:
    """The reference against itself, so that it is both arms."""
    row, (base, first) = rows.iloc[:1], plan.labels[:2]
    arms = {str(cell)[2:]: row[cell] for cell in row if str(cell).startswith("unexposed_")}
    numbers = [each for each in row.select_dtypes("float").columns if "exposed_" not in each]
    contrast = row["contrast"].item().replace(f"{name}: {first} vs", f"{name}: {base} vs", 1)
    row = row.assign(**dict.fromkeys(numbers, np.nan), **arms)
    return row.assign(estimate=float(calls.is_ratio), contrast=contrast, note="reference")


def _trend(calls: Composition, keys: dict[str, Any]) -> tuple[float, list[str]]:
    every_level = keys | _NO_SIDES | {"reference": None}
    test = calls.call(logrank_test if calls.is_hazard else trend_test, **every_level).iloc[-1]
    return test["p_value"], composition.flags_of(test["note"])
