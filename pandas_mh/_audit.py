"""What was left out and what looks wrong, gathered over a call so that each is said once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from pandas_mh._errors import MOST_LISTED, InputError, counted, listing, rewriting, show, warn


def _by_column(rows: Mapping[Hashable, float]) -> str:
    counts = [f"{show(name)} in {counted(n, 'row')}" for name, n in rows.items() if n > 0]
    return listing(counts, len(counts))


@dataclass
class Audit:
    policy: str  # the value of missing=
    rows: float = 0
    incomplete: float | None = None  # rows left out for missing values; None in a scan
    of_counts: tuple[float, float] | None = None  # the counts in those rows, and in all rows
    weightless: float = 0  # rows left out for a weight of 0
    missing: dict[Hashable, float] = field(default_factory=dict)  # rows, by column
    unbinned: dict[Hashable, float] = field(default_factory=dict)  # rows that pd.cut made missing
    remarks: dict[Hashable, str] = field(default_factory=dict)  # by column: why it may have gaps
    # By role: a warning that the missing values take away a whole side, such as all non-cases.
    emptied: dict[str, str] = field(default_factory=dict)
    unnamed: dict[Hashable, float] = field(default_factory=dict)  # rows on neither side, by column
    unnamed_counts: dict[Hashable, float] = field(default_factory=dict)  # that those rows hold
    cautions: dict[str, str] = field(default_factory=dict)  # the gravest message of each kind
    gravity: dict[str, float] = field(default_factory=dict)  # of those messages, by kind
    strata_change: bool = False  # between the pieces of one person's follow-up
    made: set[Hashable] = field(default_factory=set)  # the names of keys that are no columns
    conditions: set[tuple[str, Hashable]] = field(default_factory=set)  # by role, as d.age > 44
    events: dict[Hashable, str] = field(default_factory=dict)  # what split_time turned into True
    parts_of_dates: set[Hashable] = field(default_factory=set)  # strata such as d.onset.dt.month

    def is_column(self, name: Hashable) -> bool:
        return name is not None and name not in self.made

    def called(self, role: str, name: Hashable) -> str:
        """A key such as ``d.kids == 0`` keeps its column's name, but "kids: True" would mislead."""
        if (role, name) in self.conditions:
            return f"condition on {name}"
        is_recoded = role == "outcome" and name in self.events
        return f"({name} = {self.events[name]})" if is_recoded else str(name)

    def rewrite(self, name: Hashable, methods: str) -> str:
        """End a sentence with the code that applies these methods, if the key is a column."""
        return f": {rewriting(name, methods)}." if self.is_column(name) else "."

    def caution(self, kind: str, message: str, gravity: float = 0) -> None:
        if kind not in self.cautions or gravity > self.gravity.get(kind, 0):
            self.cautions[kind], self.gravity[kind] = message, gravity

    def note_missing(self, rows: Mapping[Hashable, float]) -> None:
        self.missing.update(rows)
        if self.missing and self.policy == "raise":
            remedy = "Fill them in, or pass missing='drop' to leave those rows out."
            raise InputError(f"{self.gaps()} {' '.join(self.emptied.values()) or remedy}")

    def note_unnamed(self, rows: Mapping[Hashable, float]) -> None:
        self.unnamed.update((name, count) for name, count in rows.items() if count)

    def gaps(self, opening: str = "values are missing", otherwise: str = "rows have no bin") -> str:
        """Say which columns lack values, and why. Open with ``otherwise`` if only bins do."""
        real = {name: n - self.unbinned.get(name, 0) for name, n in self.missing.items()}
        if len(real) > MOST_LISTED:  # the worst must not be among those that go unnamed
            real = dict(sorted(real.items(), key=lambda item: -item[1]))
        first = f"{opening}: {counts}." if (counts := _by_column(real)) else f"{otherwise}."
        return " ".join([first, *(text for name, text in self.remarks.items() if name in real)])

    def left_out(self) -> str:
        if self.incomplete is None:
            which = "Rows were left out of the analyses that need them"
            return self.gaps(f"{which}, for missing values", which)
        were = "was" if self.incomplete == 1 else "were"
        which = f"{self.incomplete:,.0f} of {counted(self.rows, 'row')} {were} left out"
        return self.gaps(f"{which} for missing values", which) + self.counts_left_out()

    def counts_left_out(self) -> str:
        if self.incomplete is None or self.of_counts is None:
            return ""
        return " Those rows hold {:,.0f} of the {:,.0f} counted.".format(*self.of_counts)

    def close(self) -> None:
        if self.emptied:  # an empty side is almost surely a mistake, so missing='drop' warns too
            warn(" ".join([*self.emptied.values(), self.left_out()]))
        elif self.missing and self.policy == "warn":
            # A reader would take the missing values for the whole loss.
            others = _by_column(self.unnamed)
            warn(
                f"{self.left_out()} Pass missing='drop' to accept this, or missing='raise'."
                + f" Values on neither side are left out too: {others}." * bool(others)
            )
        for message in self.cautions.values():
            warn(message)
