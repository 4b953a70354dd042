"""What was left out and what looks wrong, gathered over a call so that each is said once."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums, varies
from pandas_mh._errors import InputError, counted, listing, show, warn
from pandas_mh._tabulate import counting
from pandas_mh._tabulate.coded import Coded
from pandas_mh._tabulate.tally import ROWS, Slot, Tally

if TYPE_CHECKING:
    from pandas_mh._tabulate.sides import Levels

_TOTALS = {"total", "totals", "grand total", "all", "all ages", "both", "both sexes", "overall"}
_MISSING_AS_TEXT = {"nan", "<na>", "nat"}
_LARGEST_SET = 100  # past this size, the exact size of a stratum tells nothing of a design


@dataclass
class Audit:
    rows: float = 0
    incomplete: float | None = None  # rows left out; None in a scan, where it varies by column
    missing: dict[Hashable, float] = field(default_factory=dict)  # rows, by column
    unnamed: dict[Hashable, float] = field(default_factory=dict)  # rows on neither side, by column
    cautions: dict[str, str] = field(default_factory=dict)  # the gravest message of each kind
    gravity: dict[str, float] = field(default_factory=dict)
    named: dict[tuple[str, int], InputError | None] = field(default_factory=dict)

    def track(self, keyword: str, given: list[object], columns: "list[Levels]") -> None:
        """Note whether a scan has met each named value yet, and the error if it never does."""
        for position, value in enumerate(given):
            if any(levels.token(keyword, value) in levels.declared for levels in columns):
                self.named[keyword, position] = None
            elif (keyword, position) not in self.named:
                self.named[keyword, position] = columns[0].absent(keyword, value)

    def caution(self, kind: str, message: str, gravity: float = 0) -> None:
        if kind not in self.cautions or gravity > self.gravity.get(kind, 0):
            self.cautions[kind], self.gravity[kind] = message, gravity

    def note_missing(self, names: list[Hashable], rows: Floats) -> None:
        self.missing |= {names[i]: rows[i] for i in np.flatnonzero(rows)}

    def missing_by_column(self) -> str:
        counts = (f"{show(name)} in {counted(n, 'row')}" for name, n in self.missing.items())
        return listing(counts, len(self.missing))

    def left_out(self) -> str:
        if self.incomplete is None:
            which = "Rows were left out of the analyses that need them,"
        else:
            were = "was" if self.incomplete == 1 else "were"
            which = f"{self.incomplete:,.0f} of {counted(self.rows, 'row')} {were} left out"
        return f"{which} for missing values: {self.missing_by_column()}."

    def close(self, missing: str) -> None:
        for error in filter(None, self.named.values()):
            raise error
        if self.missing and missing == "warn":
            warn(f"{self.left_out()} Pass missing='drop' to accept this, or missing='raise'.")
        for message in self.cautions.values():
            warn(message)


def check_labels(audit: Audit, slot: Slot, keys: dict[Slot, Coded], tally: Tally) -> None:
    """Look for text labels that are one level twice, no level, or the sum of the levels."""
    key = keys[slot]
    if key.values.dtype.kind not in "OSU":
        return
    positions = np.flatnonzero(key.occurs())
    raw = np.asarray(key.values, dtype=object)[positions].tolist()
    folded = list(map(str.casefold, map(str.strip, map(str, raw))))
    distinct = set(folded)
    for word in sorted(distinct & _TOTALS) if slot[0] != "by" else ():
        signs = np.where(np.isin(folded, list(_TOTALS)), 0, -1) + (np.array(folded) == word)
        lookup = np.zeros(key.size + 1)
        lookup[positions] = signs
        _check_total(audit, raw[folded.index(word)], key, lookup, keys, tally)
    if slot[0] not in ("strata", "by", "across"):
        return

    def described(index: int) -> str:
        rows = tally.sums[ROWS][key.codes == positions[index]].sum() / tally.repeats
        return f"{show(raw[index])} ({counted(rows, 'row')})"

    if len(distinct) < len(folded):
        _, number, copies = np.unique(folded, return_inverse=True, return_counts=True)
        twins = np.flatnonzero(copies[number] > 1)
        twins = twins[np.argsort(number[twins], kind="stable")]
        if isinstance(raw[twins[0]], str) and isinstance(raw[twins[1]], str):
            audit.caution(
                f"case {slot}",
                f"{show(key.name)} has values that differ only by letter case, and they are kept "
                f"apart: {listing(map(described, twins.tolist()), len(twins))}. If they mean the "
                "same, merge them with .str.lower().",
            )
    for word in sorted(distinct & _MISSING_AS_TEXT):
        audit.caution(
            f"text {slot}",
            f"{show(key.name)} has the text {described(folded.index(word))}, which is analysed as "
            "a value. If it came from astype(str), turn it back into a missing value.",
        )


def _check_total(
    audit: Audit,
    label: object,
    key: Coded,
    signs: Floats,
    keys: dict[Slot, Coded],
    tally: Tally,
) -> None:
    """``signs`` is 1 for the label and -1 for the levels that it may be the sum of."""
    counts = [values for (role, _), values in tally.sums.items() if role not in ("rows", "time")]
    if not counts and (signs < 0).sum() < 2:
        return  # two equal groups of records are a design, not a total
    counts = counts or [tally.sums[ROWS]]
    group, example = counting.group([k for s, k in keys.items() if s[0] == "by"], len(key.codes))
    own = sums(group, np.max(counts, axis=0) * (signs[key.codes] > 0), len(example))
    for sign_of_missing in (0, -1):
        sign = np.append(signs[:-1], sign_of_missing)[key.codes]
        gaps = [sums(group, values * sign, len(example)) for values in counts]
        is_sum = (own > 0) & ~np.any(gaps, axis=0)
        if is_sum.any():
            audit.caution(
                f"total {show(key.name)}",
                f"{show(label)} in {show(key.name)} is the sum of the other levels "
                f"({own[is_sum].sum() / tally.repeats:,.0f}), so any analysis that includes it "
                "counts everyone twice. Drop those rows.",
            )


def check_total_row(audit: Audit, labels: Coded, counts: list[Floats]) -> None:
    """Where rows are strata, a total row's label may sit in a column that we never see."""
    is_sum = np.all([2 * values == values.sum() for values in counts], axis=0)
    people = np.max(counts, axis=0)
    for row in np.flatnonzero(is_sum & (people > 0)):
        label = labels.values[labels.codes[row]]
        if str(label).strip().casefold() in _TOTALS or (len(people) > 2 and people[row] >= 20):
            audit.caution(
                "total row",
                f"the row labelled {show(label)} is the sum of the other rows "
                f"({listing(f'{values[row]:,.0f}' for values in counts)}). If it is a total, "
                "everyone is counted twice: drop it.",
            )


def _is_matched_on(codes: Ints, people: Floats, size: Ints, mixed: Bools) -> bool:
    """Whether far fewer people are in strata with one level than chance would put there."""
    shares = np.sort(np.bincount(codes, people))[-20:, None] / people.sum()
    sizes = np.arange(2, _LARGEST_SET + 1)
    in_sets = sizes * np.bincount(size, minlength=_LARGEST_SET + 1)[2:]
    by_chance = (shares**sizes).sum(axis=0) @ in_sets
    return bool(3 * in_sets.sum() > size.sum() and 4 * (size @ (~mixed & (size > 1))) < by_chance)


def check_fineness(
    audit: Audit, names: list[Hashable], stratum: Ints, strata: int, people: Floats, *codes: Ints
) -> None:
    """Warn of many tiny strata, unless they look like sets made by design."""
    everyone = people.sum()
    if strata < 20 or not 0 < everyone < 10 * strata:
        return
    if not people.all():
        real = people > 0
        stratum, people, codes = stratum[real], people[real], tuple(each[real] for each in codes)
    if any(column.min() == column.max() for column in codes):
        return
    size = sums(stratum, people, strata)
    capped = np.minimum(size, _LARGEST_SET).astype(np.intp)
    if np.bincount(capped)[2:].max(initial=0) > 0.75 * strata:
        return  # sets of one size, such as twins
    mixed = [varies(stratum, strata, column) for column in codes]
    idle = everyone - (size * (mixed[0] & mixed[1])).sum()
    matched = (_is_matched_on(c, people, capped, m) for c, m in zip(codes, mixed, strict=True))
    if idle > everyone / 2 and not any(matched):
        audit.caution(
            "fine",
            f"the {strata:,} strata of {listing(map(show, names), len(names))} are so fine that "
            f"{idle:,.0f} of {everyone:,.0f} records ({idle / everyone:.0%}) carry no information: "
            "their stratum has one exposure level or one outcome. Use wider strata, with pd.cut.",
        )
