"""The input keywords, checked against each other before any data is read."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, check_choice, show
from pandas_mh._values import cleaning

Key: TypeAlias = "Hashable | pd.Series[Any] | Callable[[pd.DataFrame], Any]"
Keys: TypeAlias = "Key | Sequence[Key] | pd.Index[Any]"
Design = Literal["cohort", "trial", "cross-sectional", "case-control"]
DESIGNS = ("cohort", "trial", "cross-sectional", "case-control")

VARIABLES = ("exposure", "outcome")
SIDES = {"exposure": ("exposed", "unexposed"), "outcome": ("case", "noncase")}
GROUPING = ("by", "across", "strata")
COUNTS = ("count", "events", "total", "nonevents")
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


class Inputs(Layout, total=False):
    """The keywords that say how to read the frame."""

    design: Design | None


DEFAULTS: dict[str, object] = dict.fromkeys(Inputs.__annotations__) | {
    "ploidy": 1,
    "missing": "warn",
}


@dataclass(frozen=True)
class Request:
    exposures: list[Any]  # none in the whole-stratum layout
    outcomes: list[Any]  # none where events are given as counts
    scanned: tuple[str, ...]  # the roles that were given as lists
    strata: list[Any]
    by: list[Any]
    across: list[Any]  # groups to compare, which come first among the strata keys
    amounts: dict[str, list[Any]]  # one key, or an (exposed, unexposed) pair
    named: dict[str, list[object]]  # the values given for exposed=, case= and the like
    ploidy: int
    missing: str
    design: str | None

    @property
    def timed(self) -> bool:
        return "time" in self.amounts

    @property
    def rows_are_strata(self) -> bool:
        return not self.exposures and not self.strata

    @property
    def keys(self) -> dict[str, list[Any]]:
        """The keys of each keyword."""
        lists = {"exposure": self.exposures, "outcome": self.outcomes, "strata": self.strata}
        return lists | {"by": self.by, "across": self.across} | self.amounts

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


def parse(inputs: Mapping[str, Any], columns: Collection[Hashable]) -> Request:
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
    _check_layout(given, amounts)
    _check_levels(given, ploidy)
    exposures, outcomes, strata, by, across = (
        _keys(given.get(role), columns)
        for role in ("exposure", "outcome", "strata", "by", "across")
    )
    named = {name: _values(name, given[name]) for name in _LEVELS if name in given}
    return Request(
        exposures, outcomes, scanned, strata, by, across, amounts, named, ploidy, missing, design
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
    if not values or (keyword == "reference" and len(values) > 1):
        wanted = "one value" if keyword == "reference" else "a value, or a list of values"
        raise InputError(f"{keyword}={show(value)} cannot be used. Name {wanted}.")
    return values


def _refuse_together(
    given: Collection[str], first: str, others: Iterable[str], remedy: str
) -> None:
    for other in others:
        if first in given and other in given:
            raise InputError(f"{first}= and {other}= cannot be used together. {remedy}")


def _check_layout(given: Collection[str], amounts: dict[str, list[Any]]) -> None:
    either = (
        "Use outcome= where a row is a person (with count= for a frequency), or events= with "
        "total=, nonevents= or time= where a row holds counts."
    )
    _refuse_together(given, "outcome", ("events", "total", "nonevents"), either)
    _refuse_together(given, "count", ("events", "total", "nonevents"), either)
    _refuse_together(given, "events", ("case", "noncase"), "events= already counts the cases.")
    _refuse_together(given, "total", ["nonevents"], "Give one of them.")
    _refuse_together(given, "time", ("total", "nonevents"), "Keep time= for rates, else drop it.")
    _refuse_together(
        given,
        "time",
        ["count"],
        "The time could be per person or per row. Give each row's cases as events= and its "
        "whole follow-up as time=.",
    )
    if "outcome" not in given and "events" not in given:
        raise InputError(f"neither outcome= nor events= was given. {either}")
    if "events" in given and len(amounts) == 1:
        raise InputError("events= needs a denominator. Add total=, nonevents= or time=.")

    paired = [name for name, keys in amounts.items() if len(keys) == 2]
    if not paired:
        if "exposure" not in given:
            raise InputError(
                "exposure= is missing. Name its column or, where a row is a whole stratum, give "
                "pairs of columns (exposed, unexposed) for events= and its denominator."
            )
        return
    if len(paired) != 2:
        raise InputError(
            f"{paired[0]}={show(tuple(amounts[paired[0]]))} is a pair of columns, for a row that "
            "is a whole stratum. Give both events= and its denominator as pairs, or neither."
        )
    order = "With pairs of columns the first of each is the exposed arm, so leave it out."
    _refuse_together(given, "events", ("exposure", "exposed", "unexposed", "reference"), order)


def _check_levels(given: Collection[str], ploidy: int) -> None:
    sides = ("exposed", "unexposed")
    _refuse_together(given, "reference", sides, "reference= compares every other level with it.")
    if ploidy == 2:
        alleles = "ploidy=2 compares the counted allele with the other one."
        _refuse_together(given, "ploidy", (*sides, "reference", "time"), alleles)
        if "exposure" not in given:
            raise InputError("ploidy=2 reads exposure= as allele counts. Name it, or drop ploidy=.")
