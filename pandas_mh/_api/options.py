"""Check the options that are not about the data's layout."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._api.signatures import REMEDIES
from pandas_mh._errors import InputError, check_choice, show, warn
from pandas_mh._input.request import Request
from pandas_mh._present.frames import SCOPES
from pandas_mh._stats.measures import (
    HAZARD_RATIO,
    MEASURES,
    ODDS_RATIO,
    RATE_RATIO,
    Measure,
    Method,
)

_BY_DESIGN: dict[str, tuple[object, ...]] = {"correction": (0,)}


def as_float(value: object) -> float:
    """The value if it is a number, and else NaN, which fails every range check."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_number else float("nan")  # type: ignore[arg-type]


def confidence_level(value: object) -> float:
    level = as_float(value)
    if not 1e-6 <= level <= 1 - 1e-12:
        example = level / 100 if 1 < level < 100 else 0.95
        raise InputError(
            f"confidence_level={show(value)} must lie between 0 and 1. Did you mean {example:g}?"
        )
    if level <= 0.1:
        warn(f"confidence_level={level:g} gives very narrow limits. Did you mean {1 - level:g}?")
    return level


def correction(value: object, method: Method) -> float:
    if isinstance(value, str) and value == "auto":
        return 0.5 if method.averages else 0.0
    amount = as_float(value)
    if not (amount == 0 or 1e-12 <= amount <= 1e6):
        raise InputError(
            f"correction={show(value)} cannot be added to a cell. Use 'auto', 0, or a small "
            "positive number such as 0.5."
        )
    return amount


def flag(keyword: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{keyword}={show(value)} cannot be used. Choose True or False.")
    return bool(value)


def scopes(value: Any) -> list[str]:
    chosen = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    for scope in chosen or [value]:
        check_choice("scope", scope, SCOPES)
    return [scope for scope in SCOPES if scope in chosen]


def scores(value: Any) -> Mapping[Any, Any] | None:
    if value is not None and not isinstance(value, Mapping | pd.Series):
        raise InputError(
            f"scores={show(value)} does not say which level has which score. Give a mapping, "
            "such as {'low': 1, 'high': 2}. For ranks, without follow-up or a design, use "
            "generalized_cmh_test."
        )
    return value.to_dict() if isinstance(value, pd.Series) else value


def margin(value: object, ratio: object) -> float:
    if ratio is not None:
        raise InputError(
            "null_ratio= is for ratios. Add measure='risk_ratio', or give a risk difference as "
            "margin=."
        )
    if value is None:
        raise InputError(
            "margin= is required. Give a risk difference: 0.1 is ten percentage points."
        )
    size = as_float(value)
    if not 0 <= size < 1:
        example = size / 100 if 1 <= size < 100 else -size if -1 < size < 0 else 0.1
        remedy = f"Did you mean {example:g}?"
        if 1 < size <= 2:  # the usual margins for a ratio, and rare ones for percentage points
            remedy = (
                f"For percentage points, pass margin={example:g}. For a ratio, pass "
                f"measure='risk_ratio', null_ratio={size:g}, margin=None."
            )
        raise InputError(
            f"margin={show(value)} must be a risk difference of 0 or more, and under 1; better= "
            f"gives the direction. {remedy}"
        )
    return size


def null_ratio(value: object, margin: object) -> float:
    example = "Efficacy above 30% is null_ratio=0.7, better='lower'."
    if margin is not None:
        raise InputError(
            f"margin= is for risk differences. Give the ratio to rule out as null_ratio=. {example}"
        )
    ratio = as_float(value)
    if not 1e-12 <= ratio <= 1e12:
        raise InputError(
            f"null_ratio={show(value)} must be the ratio to rule out, above 0. {example}"
        )
    return ratio


def measure(name: str | None, request: Request, usual: Measure = ODDS_RATIO) -> Measure:
    """The measure asked for, or the usual one for this layout, if the data can give it."""
    if name is None:
        return allowed(RATE_RATIO if request.timed else usual, request)
    if name == HAZARD_RATIO.name and request.takes.risk_sets:
        return allowed(HAZARD_RATIO, request)
    check_choice("measure", name, MEASURES)
    return allowed(MEASURES[name], request)


def for_design(request: Request, **options: tuple[object, object]) -> None:
    """Under a design, refuse each option that differs from the value given beside it."""
    for name, (value, usual) in options.items() if request.sampling else ():
        if value not in (usual, *_BY_DESIGN.get(name, ())):
            raise InputError(
                f"{name}={show(value)} would ignore {next(iter(request.sampling))}=, as it has no "
                f"design-based form. Leave {name}= out."
                + " To compare one factor's levels, give it alone as strata=."
                * (name == "across")
            )


def allowed(chosen: Measure, request: Request) -> Measure:
    if chosen is not ODDS_RATIO and request.design == "case-control":
        raise InputError(
            f"design='case-control' cannot give a {chosen.name}: the study chose how many cases "
            "and controls to take, so their proportions are not risks or rates. Use odds_ratio, "
            "without time=."
        )
    if chosen is not ODDS_RATIO and request.ploidy == 2:
        raise InputError(
            f"ploidy=2 counts alleles, not people, so it cannot give a {chosen.name}. Use "
            "odds_ratio, or compare genotypes with reference= in place of ploidy=."
        )
    if chosen.timed and not request.timed:
        raise InputError(f"the {chosen.name} needs follow-up. Give time=, or entry= and exit=.")
    if request.timed and not chosen.timed:
        raise InputError(
            f"{'entry=' if request.dates else 'time='} is for rates, and {chosen.name} would "
            "ignore it. Use rate_ratio or rate_difference, or leave the follow-up out."
        )
    return chosen


def required_design(request: Request) -> str:
    if request.design is None:
        raise InputError(
            "design= is required, as it decides which measures the data can give. "
            + REMEDIES["design"]
        )
    return request.design
