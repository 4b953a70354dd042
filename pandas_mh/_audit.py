"""What was left out and what looks wrong, gathered over a call so that each is said once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from pandas_mh._errors import InputError, counted, listing, show, warn


@dataclass
class Audit:
    policy: str  # the value of missing=
    rows: float = 0
    incomplete: float | None = None  # rows left out; None where that varies between analyses
    missing: dict[Hashable, float] = field(default_factory=dict)  # rows, by column
    unnamed: dict[Hashable, float] = field(default_factory=dict)  # rows on neither side, by column
    cautions: dict[str, str] = field(default_factory=dict)  # the gravest message of each kind
    gravity: dict[str, float] = field(default_factory=dict)

    def caution(self, kind: str, message: str, gravity: float = 0) -> None:
        if kind not in self.cautions or gravity > self.gravity.get(kind, 0):
            self.cautions[kind], self.gravity[kind] = message, gravity

    def note_missing(self, rows: Mapping[Hashable, float]) -> None:
        self.missing.update(rows)
        if self.missing and self.policy == "raise":
            raise InputError(
                f"values are missing: {self.missing_by_column()}. Fill them in, or pass "
                "missing='drop' to leave those rows out."
            )

    def note_unnamed(self, rows: Mapping[Hashable, float]) -> None:
        self.unnamed.update((name, count) for name, count in rows.items() if count)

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

    def close(self) -> None:
        if self.missing and self.policy == "warn":
            warn(f"{self.left_out()} Pass missing='drop' to accept this, or missing='raise'.")
        for message in self.cautions.values():
            warn(message)
