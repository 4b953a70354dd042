"""Item bias: whether a test's items are harder for one group, at the same total score."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pandas_mh._api import options
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._api.signatures import public
from pandas_mh._arrays import Bools, Ints, combinations
from pandas_mh._errors import InputError, show
from pandas_mh._inference.base import Inference
from pandas_mh._input.columns import Columns, is_label
from pandas_mh._input.request import Key, Keys
from pandas_mh._present import frames, reading
from pandas_mh._present.frames import Part
from pandas_mh._stats import association, ets, odds
from pandas_mh._stats.measures import ODDS_RATIO
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stratify import indicator
from pandas_mh._values import cleaning
from pandas_mh._values.codes import encode


@public
def dif(
    frame: pd.DataFrame,
    *,
    items: "Sequence[Hashable] | pd.Index[Any]",
    exposure: Key,
    exposed: object = None,
    unexposed: object = None,
    purify: bool = False,
    strata: Keys = None,
    by: Keys = None,
    count: Key = None,
    case: object = None,
    noncase: object = None,
    missing: Literal["warn", "drop", "raise"] = "warn",
    confidence_level: float = 0.95,
) -> pd.DataFrame:
    """Screen right-or-wrong items for differential item functioning (Holland and Thayer).

    People are matched on their total score, which includes the item under study. Someone who
    misses an item has no total. It takes pandas frames only.

    Parameters
    ----------
    {frame}
    items : list of column labels
        Each holds 1/0, booleans or the like.
    exposure : key
        The group.
    exposed, unexposed : value or list of values, optional
        The focal group, and the reference group.
    purify : bool, default False
        Take the items of class C out of the score, which they distort, and run once more, with
        each put back for its own test.
    strata : key or list of keys, optional
        Match on these, in place of the total score.
    by, count, missing : optional
        As in `odds_ratio`.
    case, noncase : value or list of values, optional
        What marks a right and a wrong answer. ``noncase=[0, ""]`` scores a blank as wrong.
    {level}

    Returns
    -------
    DataFrame
        A pooled odds ratio of a right answer for each ``item``, with the continuity-corrected
        ``p_value``. ``delta`` is 2.35 times its logarithm, and negative where the item is harder
        for the focal group. ``ets_class`` is "A" (negligible), "B" or "C" (large), and
        ``in_score`` says whether the item counts in the other items' score.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import pandas_mh
    >>> rng = np.random.default_rng(0)
    >>> ability, focal = rng.normal(size=(4000, 1)), np.arange(4000) % 2
    >>> ease = ability - 1.2 * np.outer(focal, np.arange(20) == 0)  # only the first is unfair
    >>> test = pd.DataFrame(rng.logistic(size=ease.shape) < ease).add_prefix("q")
    >>> result = test.assign(focal=focal).mh.dif(items=list(test), exposure="focal", purify=True)
    >>> result[["item", "ets_class", "in_score"]].head(2)
      item ets_class  in_score
    0   q0         C     False
    1   q1         A      True
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "dif() takes a pandas frame. On Dask, call compute() on the columns that it needs."
        )
    labels: list[Any] = list(items) if pd.api.types.is_list_like(items) else [items]
    if not all(map(is_label, labels)) or len(labels) < (2 if strata is None else 1):
        raise InputError(
            f"items={show(items)} cannot be used. Give a list of two or more column labels."
        )
    if is_label(exposure) and exposure in labels:
        raise InputError(f"the group {show(exposure)} is among items=. Take it out of that list.")
    if options.flag("purify", purify) and strata is not None:
        raise InputError("purify=True changes the total score, and strata= replaces it. Drop one.")
    level = options.confidence_level(confidence_level)
    inputs = {"exposure": exposure, "exposed": exposed, "unexposed": unexposed, "by": by}
    inputs |= {"count": count, "case": case, "noncase": noncase, "missing": missing}
    call = Call(frame, inputs | {"outcome": labels, "strata": strata}, two_groups=True)
    if "exposure" in call.request.scanned:
        raise InputError("dif() compares one pair of groups. Give exposure= one column.")
    columns = Columns(frame, call.request, call.audit)
    columns.check()
    right = np.column_stack([_answers(columns, label) for label in labels])
    if strata is not None:
        return _finished(call, _screen(call, level), level, np.zeros(1, dtype=bool))

    def screened(counts: Bools) -> tuple[Call, pd.DataFrame]:
        total = np.where((right < 0).any(axis=1), np.nan, (right * counts).sum(axis=1))
        score = pd.Series(total, frame.index).rename(_unused("total score", columns.positions))
        own = Call(frame, inputs | {"outcome": labels, "strata": score}, two_groups=True)
        own.audit.remarks[score.name] = "An answer missing or on neither side leaves no total."
        return own, _screen(own, level)

    call, result = screened(np.ones(1, dtype=bool))
    is_large = (result["ets_class"] == "C").to_numpy().reshape(-1, len(labels)) & purify
    if is_large.all(axis=1).any():
        raise InputError(
            "every item is of class C, so purify=True leaves no score. Match on strata=."
        )
    if is_large.any():
        counts = ~is_large[_groups(columns, result.iloc[:: len(labels)])]
        parts = [screened(counts)[1]]
        for i in np.flatnonzero(is_large.any(axis=0)):
            own = screened(counts | (np.arange(len(labels)) == i))[1]
            parts.append(own.iloc[i :: len(labels)])
        result = pd.concat(parts)
        result = result[~result.index.duplicated(keep="last")].sort_index().reset_index(drop=True)
    return _finished(call, result, level, ~is_large.ravel())


def _unused(name: str, taken: Container[Any]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _answers(columns: Columns, label: Hashable) -> Ints:
    column, request = columns.get("outcome", label), columns.request
    levels = indicator.levels_of(label, [indicator.values_of(column)], request, columns.audit)
    if levels.recognised() is None and not {"case", "noncase"} & request.named.keys():
        raise InputError(
            f"the item {show(label)} is not right-or-wrong: found {levels.described()}. Score it "
            "as 1 and 0 first, or name the right answers as case= and the wrong ones as noncase=. "
            "For graded items, use generalized_cmh_test, with the total score as strata=."
        )
    return indicator.cases(column, levels, request)


def _groups(columns: Columns, result: pd.DataFrame) -> Ints:
    """For each person, the row of their group in a result of one row for each."""
    digits, people = [], len(columns.frame)
    for position, key in enumerate(columns.request.by):
        own = cleaning.as_key(encode(columns.get("by", key)))
        theirs = own.values.get_indexer(pd.Index(result.iloc[:, position]))
        digits.append((np.append(own.codes, theirs) + 1, own.size + 1))
    number, example = combinations(digits, people + len(result))
    row = np.zeros(len(example), dtype=np.intp)
    row[number[people:]] = np.arange(len(result))
    return row[number[:people]]


def _screen(call: Call, level: float) -> pd.DataFrame:
    estimator = Estimator(ODDS_RATIO, ODDS_RATIO.methods["mh"], level)

    def compute(inference: Inference) -> Part:
        t, keys = inference.study.tables, inference.labels.keys
        keys[-1] = keys[-1].named("item")
        part = estimate_rows(inference, estimator, ["pooled"])
        ratio, error = (part.frame[name].to_numpy() for name in ("estimate", "std_error"))
        p_value = np.where(
            np.isnan(ratio), np.nan, association.mantel_haenszel(t, continuity=True).p_value
        )
        delta = ets.DELTA * np.log(ratio)
        # At a ratio of 0 or infinity, the one-sided score limit says whether it is surely large.
        score = odds.score(t.where(t.can_vary), 0.9)
        nearer = ets.DELTA * np.abs(np.log(np.clip(1, score.low, score.high)))
        found = ets.classes(delta, ets.DELTA * error, p_value, nearer)
        own = {"delta": delta, "ets_class": frames.text(["", "A", "B", "C"], found)}
        return replace(part, frame=reading.with_columns(part.frame.assign(p_value=p_value), **own))

    return frames.join([compute(each) for each in call.inferences()]).frame


def _finished(call: Call, result: pd.DataFrame, level: float, in_score: Bools) -> pd.DataFrame:
    call.audit.close()
    in_score = np.broadcast_to(in_score, len(result)).copy()
    return call.stamped(reading.with_columns(result, in_score=in_score), level)
