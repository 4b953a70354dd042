"""Find rows of totals, which would count everyone twice. docs/extracts.md has the rule."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import show
from pandas_mh._input.records import keyword_of
from pandas_mh._input.request import GROUPING, VARIABLES, Request
from pandas_mh._values.codes import Coded, number_rows

_WORDS = re.compile(
    r"\b((sub)?tota+l\w{0,2}|all|both|overall|sum|combined|(ins)?gesamt|ensemble|tod[oa]s)\b", re.I
)
_MOST_LABELS = 10_000  # a column with more labels is not searched for those words
_MOST_EXCESS = 0.1  # a total may exceed its parts by this share, for people of unknown age and such
_ROUNDING = 0.005  # a labelled total may fall short of its parts by this share
# A total without such a label must be this large, and this unlikely to match its parts by chance.
_FEWEST_PEOPLE, _FEWEST_EVENTS = 40, 20
_MOST_CHANCE = 0.002


@dataclass(frozen=True)
class _Claim:
    """That in some group, the parts of sign 1 are the total of the parts of sign -1.

    A part is the rows of one level in one group, or one of the rows that repeat a stratum.
    """

    part: Ints  # the part of each row
    # For each part:
    group: Ints
    people: Floats
    sign: Floats
    is_labelled: Bools  # with a word such as "total"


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

    def keys_of(*keywords: str, without: str = "") -> list[Coded]:
        return [k for own, k in keys.items() if keyword_of(own) in keywords and own != without]

    for label, key in keys.items():
        if keyword_of(label) not in ("across", "strata", *VARIABLES):
            continue
        words = _are_totals(key.values)
        if not (words.any() or (are_counts and key.size > 2)):
            continue
        # An arm may equal the other arms' sum by design, so without strata its size proves nothing.
        by_numbers = are_counts and (label not in VARIABLES or bool(request.strata))
        cell = keys_of(*VARIABLES, *["strata"] * (label in VARIABLES), without=label)
        # A total may be of the whole frame, of a group of by=, or of a stratum of the other keys.
        groupings = [[], keys_of("by"), keys_of(*GROUPING, without=label)]
        for own in {len(own): own for own in groupings[: 2 if label in VARIABLES else 3]}.values():
            for claim in _of_levels(*_parts(own, key.codes), words, people):
                if found := _holds(claim, cell, people, time, by_numbers, 1 if are_counts else 2):
                    subject = f"{show(key.values[key.codes[found[0]]])} in {show(key.name)}"
                    _caution(audit, show(key.name), subject, "levels", *found[1:])

    if are_counts and not any(kind.startswith("total") for kind in audit.cautions):
        # A row's label may be in the index, or in a column that the call never names.
        grouping, cell, rows = keys_of(*GROUPING), keys_of(*VARIABLES), amounts["rows"]
        if request.rows_are_strata:
            first = np.flatnonzero(rows)  # the first record of each row of the frame
            group, _ = number_rows([key.take(first) for key in grouping], len(first))
            row, words = np.cumsum(rows > 0) - 1, _are_totals(index[first])
            claims = _of_levels(row, group, np.arange(len(first)), words, people)
        else:
            claims = _of_repeats(grouping, cell, people)
        for claim in claims:
            if found := _holds(claim, cell, people, time, True, 1):
                subject = "a row among those that are added together"
                if request.rows_are_strata:
                    subject = f"the row labelled {show(index[found[0]])}"
                _caution(audit, "row", subject, "rows", *found[1:])


def _caution(
    audit: Audit, kind: str, subject: str, others: str, parts: float, excess: float
) -> None:
    more = f" and {abs(excess):,.0f} {'more' if excess > 0 else 'fewer'}" if excess else ""
    audit.cautions.setdefault(
        f"total {kind}",
        f"{subject} is the sum of the other {others} ({parts:,.0f}){more}, in some or all of the "
        "data. If it is a total, those people are counted twice: drop such rows, but only where "
        "their parts are given too.",
    )


def _are_totals(labels: "pd.Index[Any]") -> Bools:
    if labels.dtype.kind not in "OSU" or len(labels) > _MOST_LABELS:
        return np.zeros(len(labels), dtype=bool)
    return np.array([bool(_WORDS.search(str(label))) for label in labels.tolist()], dtype=bool)


def _is_largest(group: Ints, size: Floats) -> Bools:
    """Mark the largest size of each group, or the last of a tie."""
    place, groups = np.arange(len(size)), int(group.max()) + 1
    peak, last = np.zeros(groups), np.zeros(groups, dtype=np.intp)
    np.maximum.at(peak, group, size)
    np.maximum.at(last, group, place * (size == peak[group]))
    return np.asarray(place == last[group])


def _of_levels(
    part: Ints, group: Ints, level: Ints, words: Bools, people: Floats
) -> Iterator[_Claim]:
    """The total may be the largest level, or all that are labelled so, as subtotals are."""
    size, is_labelled, known = (
        sums(part, people, len(group)),
        np.r_[words, False][level],
        level >= 0,
    )
    totals = [_is_largest(group, size * known) & known]
    if words.any():
        totals += [_is_largest(group, size * is_labelled) & is_labelled, is_labelled]
    for is_total in totals:
        for is_part in [known] if known.all() else [known, True]:  # True: it counts the missing too
            sign = np.where(is_total, 1.0, -1.0 * (is_part & ~is_labelled))
            yield _Claim(part, group, size, sign, is_labelled)


def _of_repeats(grouping: list[Coded], cell: list[Coded], people: Floats) -> Iterator[_Claim]:
    """Where rows repeat a stratum's cell, the total may be the largest of them."""
    place, example = number_rows(grouping + cell, len(people))
    if len(example) + 2 <= len(place):
        is_total = _is_largest(place, people)
        # In each stratum the totals are part 0, each cell's first other row part 1, and so on.
        rank = (pd.Series(place).groupby(place * 2 + is_total).cumcount() + 1) * ~is_total
        part, group, level = _parts(grouping, rank.to_numpy())
        size = sums(part, people, len(group))
        yield _Claim(part, group, size, np.where(level, -1.0, 1.0), np.zeros(len(size), dtype=bool))


def _parts(grouping: list[Coded], level: Ints) -> tuple[Ints, Ints, Ints]:
    """Each row's part, and each part's group and level."""
    levels = Coded(level, pd.RangeIndex(int(level.max()) + 1))
    part, example = number_rows([*grouping, levels], len(level))
    group, _ = number_rows([key.take(example) for key in grouping], len(example))
    return part, group, level[example]


def _holds(
    claim: _Claim,
    cell: list[Coded],
    people: Floats,
    time: Floats | None,
    by_numbers: bool,
    fewest: int,
) -> tuple[int, float, float] | None:
    """A row of the total, the people in its parts, and its excess over them.

    A labelled total needs ``fewest`` parts. Any other needs two, and must be beyond chance.
    """
    groups, is_total = int(claim.group.max()) + 1, claim.sign > 0
    own, excess = (sums(claim.group, claim.people * x, groups) for x in (is_total, claim.sign))
    has_label = sums(claim.group, is_total & claim.is_labelled, groups) > 0
    near = (own > 0) & (excess >= -_ROUNDING * own * has_label) & (excess <= _MOST_EXCESS * own)
    if not near.any():
        return None

    # In the few groups whose people add up, each cell of the table must add up too.
    rows = np.flatnonzero(near[claim.group][claim.part])
    group, sign = claim.group[claim.part[rows]], claim.sign[claim.part[rows]]
    digits = [Coded(group, pd.RangeIndex(groups)), *(key.take(rows) for key in cell)]
    place, example = number_rows(digits, len(rows))
    owner = group[example]
    size, gap = (sums(place, people[rows] * x, len(owner)) for x in (sign > 0, sign))
    near &= sums(owner, gap < -_ROUNDING * size * has_label[owner], groups) == 0
    # The chance of so small an excess, were these Poisson counts with just half in the largest.
    cells = sums(owner, size > 0, groups)
    log_chance = -sums(owner, np.log(np.maximum(4 * np.pi * size, 1)), groups) / 2
    log_chance -= special.betaln(np.abs(excess) + 1, cells + 1) + np.log(np.abs(excess) + cells + 1)
    if time is not None:
        span, over = (sums(place, time[rows] * x, len(owner)) for x in (sign > 0, sign))
        near &= sums(owner, (over < -0.01 * span) | (over > _MOST_EXCESS * span), groups) == 0
        log_chance -= np.log(10) * sums(owner, np.abs(over) < 0.001 * span, groups)

    parts = sums(claim.group, (claim.sign < 0) & (claim.people > 0), groups)
    is_large = own >= (_FEWEST_PEOPLE if time is None else _FEWEST_EVENTS)
    tells = by_numbers & is_large & (parts >= 2)
    if near[tells].all():  # groups that all add up are one piece of evidence
        log_chance = np.fmin(log_chance, log_chance[tells].sum())
    unlikely = tells & (log_chance < np.log(_MOST_CHANCE / groups))
    labelled = has_label & (parts >= fewest)
    holds = near & (unlikely | (labelled & (is_large | (groups == 1) | near.all())))
    if not holds.any():
        return None
    row = int((is_total & holds[claim.group])[claim.part].argmax())
    return row, float((own - excess)[holds].sum()), float(excess[holds].sum())
