"""The input keywords, checked against each other before any data is read."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, check_choice, show
from pandas_mh._input import conflicts
from pandas_mh._values import cleaning

Key: TypeAlias = "Hashable | pd.Series[Any] | Callable[[pd.DataFrame], Any]"
Keys: TypeAlias = "Key | Sequence[Key] | pd.Index[Any]"
Design = Literal["cohort", "trial", "cross-sectional", "case-control"]
DESIGNS = ("cohort", "trial", "cross-sectional", "case-control")

VARIABLES = ("exposure", "outcome")
SIDES = {"exposure": ("exposed", "unexposed"), "outcome": ("case", "noncase")}
GROUPING = ("by", "across", "strata")
# The values of these keywords' columns are labels, with no sides.
LABELLING = (*GROUPING, "sampling_strata", "cluster", "known")
COUNTS = ("count", "events", "total", "nonevents")
DATES = ("entry", "exit", "origin")
SAMPLING = ("weights", "cluster", "sampling_strata")
_AMOUNTS = (*COUNTS, "time")
_LEVELS = ("exposed", "unexposed", "case", "noncase", "reference")


class Layout(TypedDict, total=False):
    """The input keywords, apart from ``design``."""

    exposure: Keys
    outcome: Keys
    strata: Keys
    by: Keys
    count: Key
    events: Keys
    total: Keys
    nonevents: Keys
    time: Keys
    exposed: object
    unexposed: object
    case: object
    noncase: object
    reference: object
    ploidy: int
    missing: Literal["warn", "drop", "raise"]
    entry: Key
    exit: Key
    origin: Key
    weights: Key
    cluster: Keys
    sampling_strata: Keys
    lonely: Literal["raise", "center", "certainty"]


class Inputs(Layout, total=False):
    """The keywords that say how to read the frame."""

    design: Design | None


DEFAULTS: dict[str, object] = dict.fromkeys(Inputs.__annotations__) | {
    "ploidy": 1,
    "missing": "warn",
    "lonely": "raise",
}


@dataclass(frozen=True)
class Takes:
    """What a call can use, beyond what every call does."""

    one_group: bool = False  # it needs no exposure
    risk_sets: bool = False  # it follows people along a time scale
    sampling: bool = False  # it has a design-based form
    life_table: bool = False  # it looks up a population's rates by the strata
    two_groups: bool = False  # it has no reference=, so it compares just two sides
    all_levels: bool = False  # with reference=, it also looks at the levels that are not compared


@dataclass(frozen=True)
class Request:
    exposures: list[Any]  # none in the whole-stratum layout
    outcomes: list[Any]  # none where events are given as counts
    scanned: tuple[str, ...]  # the roles that were given as lists
    strata: list[Any]
    by: list[Any]
    across: list[Any]  # groups to compare, which come first among the strata keys
    known: list[Any]  # keys that group nothing, but without which a row is left out as incomplete
    amounts: dict[str, list[Any]]  # one key, or an (exposed, unexposed) pair
    named: dict[str, list[object]]  # the values given for exposed=, case= and the like
    ploidy: int
    missing: str
    design: str | None
    dates: dict[str, list[Any]]  # entry, exit and origin
    sampling: dict[str, list[Any]]  # weights, cluster and sampling_strata
    lonely: str
    takes: Takes

    @property
    def timed(self) -> bool:
        return "time" in self.amounts or bool(self.dates)

    @property
    def needs_details(self) -> bool:
        """Whether each stratum's table is not enough, as clusters or times of exit count too."""
        return bool(self.sampling) or self.takes.risk_sets

    @property
    def has_people(self) -> bool:
        """Whether the data tell how many people there were, which totals of follow-up do not."""
        return bool(self.outcomes) or not self.timed

    @property
    def has_arms(self) -> bool:
        return bool(self.exposures) or len(self.amounts.get("events", ())) == 2

    @property
    def rows_are_tables(self) -> bool:
        return self.has_arms and not self.exposures

    @property
    def rows_are_strata(self) -> bool:
        return self.rows_are_tables and not self.strata

    @property
    def keys(self) -> dict[str, list[Any]]:
        """The keys of each keyword."""
        lists = {"exposure": self.exposures, "outcome": self.outcomes, "strata": self.strata}
        lists |= {"by": self.by, "across": self.across, "known": self.known}
        return lists | self.amounts | self.dates | self.sampling

    @property
    def variables(self) -> dict[str, Any]:
        """The key of the exposure and of the outcome, in a call that is no scan."""
        return {role: self.keys[role][0] for role in VARIABLES if self.keys[role]}

    def names_blanks(self, role: str) -> bool:
        """Whether the missing values are named as this variable's second side."""
        values = self.named.get(SIDES[role][1], ())
        return any(pd.api.types.is_scalar(v) and cleaning.clean(v) is None for v in values)

    def roles(self) -> Iterable[tuple[str, Any]]:
        """Every key with its keyword."""
        return ((role, key) for role, keys in self.keys.items() for key in keys)


def parse(inputs: Mapping[str, Any], columns: Collection[Hashable], takes: Takes) -> Request:
    given = {name: value for name, value in inputs.items() if value is not None}
    missing, design = inputs.get("missing", "warn"), given.get("design")
    check_choice("missing", missing, ("warn", "drop", "raise"))
    if design is not None:
        check_choice("design", design, DESIGNS)
    ploidy = given.get("ploidy", 1)
    if not isinstance(ploidy, int | np.integer) or ploidy not in (1, 2):
        raise InputError(f"ploidy={show(ploidy)} is not supported. Use 2 for allele counts, or 1.")

    ploidy = int(ploidy)
    scanned = tuple(role for role in VARIABLES if _is_list(given.get(role), columns))
    for role in scanned:
        if not len(given[role]):
            raise InputError(f"{role}= is an empty list. Name at least one column.")
    amounts = {name: _arms(name, given[name], columns) for name in _AMOUNTS if name in given}
    lonely = given.get("lonely", "raise")
    check_choice("lonely", lonely, ("raise", "center", "certainty"))
    dates, sampling = (
        {name: keys for name in names if (keys := _keys(given.get(name), columns))}
        for names in (DATES, SAMPLING)
    )
    for name, keys in (dates | sampling).items():
        if len(keys) > 1 and name not in ("cluster", "sampling_strata"):
            raise InputError(f"{name}={show(keys)} cannot be used. Give one column.")
    conflicts.check_follow_up(given, takes.risk_sets)
    conflicts.check_layout(given, amounts, takes.one_group, takes.risk_sets)
    conflicts.check_levels(given, ploidy)
    conflicts.check_sampling(given, list(sampling), takes.sampling, ploidy, lonely, takes.risk_sets)
    exposures, outcomes, strata, by, across, known = (
        _keys(given.get(role), columns)
        for role in ("exposure", "outcome", "strata", "by", "across", "known")
    )
    named = {name: _values(name, given[name]) for name in _LEVELS if name in given}
    return Request(
        exposures,
        outcomes,
        scanned,
        strata,
        by,
        across,
        known,
        amounts,
        named,
        ploidy,
        missing,
        design,
        dates,
        sampling,
        lonely,
        takes,
    )


def _is_list(key: object, columns: Collection[Hashable]) -> bool:
    if isinstance(key, np.ndarray):  # of labels, or else of data
        return key.ndim == 1 and key.dtype.kind in "OU" and all(str(k) in columns for k in key)
    return isinstance(key, list | pd.Index | range)


def _keys(key: Any, columns: Collection[Hashable]) -> list[Any]:
    if key is None:
        return []
    return key.tolist() if _is_list(key, columns) and hasattr(key, "tolist") else _listed(key)


def _listed(key: Any) -> list[Any]:
    return list(key) if isinstance(key, list | range) else [key]


def _arms(keyword: str, key: Any, columns: Collection[Hashable]) -> list[Any]:
    if not isinstance(key, tuple | list):
        return [key]
    if isinstance(key, tuple) and pd.api.types.is_hashable(key) and key in set(columns):
        return [key]
    if len(key) != 2 or keyword == "count":
        pair = "" if keyword == "count" else ", or a pair of columns (exposed, unexposed)"
        raise InputError(f"{keyword}={show(key)} cannot be used. Give one column{pair}.")
    return list(key)


def _values(keyword: str, value: Any) -> list[object]:
    values = list(value) if pd.api.types.is_list_like(value) else [value]
    is_mapping = keyword == "reference" and isinstance(value, Mapping)
    if not values or is_mapping or (keyword == "reference" and len(values) > 1):
        wanted = "one value" if keyword == "reference" else "a value, or a list of values"
        wanted += ", or use risk_factors, which takes one for each column" * is_mapping
        raise InputError(f"{keyword}={show(value)} cannot be used. Name {wanted}.")
    return values
