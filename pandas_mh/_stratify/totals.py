"""Find rows of totals, which would count everyone twice. docs/extracts.md has the rule."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import show
from pandas_mh._input.records import keyword_of
from pandas_mh._input.request import GROUPING, VARIABLES, Request
from pandas_mh._values.codes import Coded

_WORDS = re.compile(
    r"\b((sub)?tota+l\w{0,2}|all|both|overall|sum|combined|(ins)?gesamt|ensemble|tod[oa]s)\b", re.I
)
_MOST_LABELS = 10_000  # that are read for those words
_MOST_EXCESS = 0.1  # of a total over its parts, such as people of unknown age
_FEWEST_PEOPLE, _FEWEST_EVENTS = 40, 20
_MOST_CHANCE = 0.002


@dataclass(frozen=True)
class _Claim:
    """That in some group, the rows of sign 1 are the total of the rows of sign -1."""

    group: Ints
    sign: Floats
    part: Ints  # tells apart the levels, or rows, that would have been added up
    is_labelled: Bools  # as a total


def check(
    audit: Audit,
    keys: dict[str, Coded],
    amounts: dict[str, Floats],
    request: Request,
    index: "pd.Index[Any]",
) -> None:
    are_counts = "people" in amounts and not request.needs_details
    people, time = amounts.get("people", amounts["rows"]), amounts.get("time")
    if not len(people):
        return

    def numbered(*keywords: str, without: str = "") -> Ints:
        own = (
            key for label, key in keys.items() if keyword_of(label) in keywords and label != without
        )
        return combinations([(k.codes.astype(np.intp) + 1, k.size + 1) for k in own], len(people))[
            0
        ]

    for label, key in keys.items():
        if (
            keyword_of(label) not in ("across", "strata", *VARIABLES)
            or key.values.dtype.kind == "b"
        ):
            continue
        words = _are_totals(key.values)
        if not (words.any() or (are_counts and key.size > 2)):
            continue
        # Twice as many in one arm as in each other is a design, so only strata can tell.
        by_numbers = are_counts and (label not in VARIABLES or bool(request.strata))
        cell = numbered(*VARIABLES, *["strata"] * (label in VARIABLES), without=label)
        groups = [numbered(), numbered("by"), numbered(*GROUPING, without=label)]
        distinct = {int(group.max()): group for group in groups[: 2 if label in VARIABLES else 3]}
        for group in distinct.values():
            for claim in _of_levels(group, key.codes.astype(np.intp), words, people):
                if found := _holds(claim, cell, people, time, by_numbers, 1 if are_counts else 2):
                    subject = f"{show(key.values[key.codes[found[0]]])} in {show(key.name)}"
                    _caution(audit, show(key.name), subject, "levels", *found[1:])

    if are_counts and not any(kind.startswith("total") for kind in audit.cautions):
        group, cell = numbered(*GROUPING), numbered(*VARIABLES)
        for claim in _of_rows(group, cell, people, amounts["rows"], request, index):
            if found := _holds(claim, cell, people, time, True, 1):
                subject = "a row among those that are added together"
                if request.rows_are_strata:
                    subject = f"the row labelled {show(index[found[0]])}"
                _caution(audit, "row", subject, "rows", *found[1:])


def _caution(
    audit: Audit, kind: str, subject: str, others: str, parts: float, excess: float
) -> None:
    more = f" and {excess:,.0f} more" if excess else ""
    audit.cautions.setdefault(
        f"total {kind}",
        f"{subject} is the sum of the other {others} ({parts:,.0f}){more}. If it is a total, "
        "everyone is counted twice: drop such rows.",
    )


def _are_totals(labels: "pd.Index[Any]") -> Bools:
    if labels.dtype.kind not in "OSU" or len(labels) > _MOST_LABELS:
        return np.zeros(len(labels), dtype=bool)
    return np.array([bool(_WORDS.search(str(label))) for label in labels.tolist()], dtype=bool)


def _is_largest(group: Ints, part: Ints, people: Floats) -> Bools:
    """The rows of each group's largest part."""
    own, example = combinations(
        [(group, int(group.max()) + 1), (part, int(part.max()) + 1)], len(part)
    )
    size, owner = sums(own, people, len(example)), group[example]
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    is_peak = size == np.maximum.reduceat(size, starts)[owner]
    largest = np.maximum.reduceat(np.where(is_peak, np.arange(len(size)), -1), starts)
    return np.asarray(own == largest[group])


def _of_levels(group: Ints, level: Ints, words: Bools, people: Floats) -> Iterator[_Claim]:
    """The total may be the largest level, or all that are labelled so, as subtotals are."""
    is_labelled, known = np.append(words, False)[level], level >= 0
    totals = [_is_largest(group, level + 1, people * known) & known]
    if words.any():
        totals += [_is_largest(group, level + 1, people * is_labelled) & is_labelled, is_labelled]
    for is_total in totals:
        for is_part in [known] if known.all() else [known, True]:  # it may count the unknown too
            sign = np.where(is_total, 1.0, -1.0 * (is_part & ~is_labelled))
            yield _Claim(group, sign, level + 1, is_labelled)


def _of_rows(
    group: Ints, cell: Ints, people: Floats, rows: Floats, request: Request, index: "pd.Index[Any]"
) -> Iterator[_Claim]:
    """A row's label may be in the index, or in a column that the call never names."""
    if request.rows_are_strata:
        row = np.cumsum(rows).astype(np.intp) - 1
        yield from _of_levels(group, row, _are_totals(index[rows > 0]), people)
        return
    place, example = combinations(
        [(group, int(group.max()) + 1), (cell, int(cell.max()) + 1)], len(cell)
    )
    if len(example) + 2 <= len(place):
        is_total = _is_largest(place, np.arange(len(place)), people)
        rank = pd.Series(place).groupby(place * 2 + is_total).cumcount().to_numpy()
        yield _Claim(group, 2.0 * is_total - 1, rank, np.zeros(len(place), dtype=bool))


def _holds(
    claim: _Claim, cell: Ints, people: Floats, time: Floats | None, by_numbers: bool, fewest: int
) -> tuple[int, float, float] | None:
    """A row of the total, the people in its parts, and its excess over them.

    A labelled total needs ``fewest`` parts. Any other needs two, and must be beyond chance.
    """
    groups, is_total = int(claim.group.max()) + 1, claim.sign > 0
    own, excess = (sums(claim.group, people * x, groups) for x in (is_total, claim.sign))
    near = (own > 0) & (excess >= 0) & (excess <= _MOST_EXCESS * own)
    if not near.any():
        return None

    def within(codes: Ints) -> tuple[Ints, Ints]:
        number, example = combinations(
            [(claim.group, groups), (codes, int(codes.max()) + 1)], len(codes)
        )
        return number, claim.group[example]

    part, owner = within(claim.part)
    parts = sums(owner, sums(part, people * (claim.sign < 0), len(owner)) > 0, groups)
    place, owner = within(cell)
    size, gap = (sums(place, people * x, len(owner)) for x in (is_total, claim.sign))
    near &= sums(owner, gap < 0, groups) == 0
    # The chance of so small an excess, were these Poisson counts with just half in the largest.
    cells = sums(owner, size > 0, groups)
    log_chance = -sums(owner, np.log(np.maximum(4 * np.pi * size, 1)), groups) / 2
    log_chance -= special.betaln(excess + 1, cells + 1) + np.log(excess + cells + 1)
    if time is not None:
        span, over = (sums(place, time * x, len(owner)) for x in (is_total, claim.sign))
        near &= sums(owner, (over < -0.01 * span) | (over > _MOST_EXCESS * span), groups) == 0
        log_chance -= np.log(10) * sums(owner, np.abs(over) < 0.001 * span, groups)

    is_large = own >= (_FEWEST_PEOPLE if time is None else _FEWEST_EVENTS)
    unlikely = by_numbers & is_large & (parts >= 2) & (log_chance < np.log(_MOST_CHANCE / groups))
    labelled = (sums(claim.group, is_total & claim.is_labelled, groups) > 0) & (parts >= fewest)
    holds = near & (unlikely | (labelled & (is_large | (groups == 1) | near.all())))
    if not holds.any():
        return None
    row = int((is_total & holds[claim.group]).argmax())
    return row, float((own - excess)[holds].sum()), float(excess[holds].sum())
