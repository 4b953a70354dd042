"""Plan a study: its power, its size, or the odds ratio that it can detect."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from pandas_mh._api import options
from pandas_mh._api.signatures import public
from pandas_mh._arrays import Floats
from pandas_mh._errors import InputError, check_choice, show
from pandas_mh._present import frames
from pandas_mh._stats.power import Plan
from pandas_mh._stats.results import ALTERNATIVES

Numbers = float | Sequence[float]
_MOST_TERMS, _MOST_CONTROLS = 1_000_000, 1000
_FEWEST_EXPECTED = 5


@public
def cmh_power(
    *,
    baseline: Numbers,
    odds_ratio: Numbers | None = None,
    n: Numbers | None = None,
    power: Numbers | None = None,
    shares: Sequence[float] | None = None,
    exposed_share: Numbers = 0.5,
    controls: int | None = None,
    alpha: float = 0.05,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    continuity: bool = False,
) -> pd.DataFrame:
    """Find the power, the size or the detectable odds ratio of a Mantel-Haenszel test.

    Give two of ``odds_ratio``, ``n`` and ``power``, and the third is found.

    Parameters
    ----------
    baseline : float or list of floats
        Each stratum's risk among the unexposed. In a case-control study, its controls' exposure.
    odds_ratio, n, power : float or list of floats, optional
        ``n`` is everyone in the study or, with ``controls``, the matched sets.
    shares : list of floats, optional
        Each stratum's share of the study, on any scale. The default is equal shares.
    exposed_share : float or list of floats, default 0.5
        The share of each stratum that is exposed. In a case-control study, that of the cases.
    controls : int, optional
        Plan matched sets of one case and this many controls.
    alpha : float, default 0.05
        The level of the test.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        A detectable ratio is above 1, unless this is "less".
    continuity : bool, default False
        Whether the test will be corrected for continuity.

    Returns
    -------
    DataFrame
        A row for each combination: ``odds_ratio``, ``n`` (rounded up), ``power``, ``alpha`` and
        ``note``, which is "sparse" where too few are expected for these formulas.

    Examples
    --------
    >>> import pandas_mh
    >>> pandas_mh.cmh_power(baseline=[0.43, 0.44, 0.36], odds_ratio=2.5, power=[0.8, 0.9])[
    ...     ["odds_ratio", "n", "power"]
    ... ]
       odds_ratio    n  power
    0         2.5  154    0.8
    1         2.5  205    0.9
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    given = {"odds_ratio": odds_ratio, "n": n, "power": power}
    if sum(value is None for value in given.values()) != 1:
        raise InputError("give two of odds_ratio=, n= and power=, and the third is found.")
    if not 0 < options.as_float(alpha) <= 0.5:
        raise InputError(f"alpha={show(alpha)} cannot be used. Give one level, such as 0.05.")
    quantile = float(-special.ndtri(alpha / (2 if alternative == "two-sided" else 1)))
    half = 0.5 * options.flag("continuity", continuity)
    plan = Plan(*_strata(baseline, shares, exposed_share, controls), controls, quantile, half)

    ranges = {"odds_ratio": (1e-6, 1e6), "n": (0, 1e15), "power": (alpha, 1)}
    lists = [
        np.full(1, np.nan) if x is None else _numbers(name, x, *ranges[name])
        for name, x in given.items()
    ]
    if math.prod(map(len, lists)) * max(len(plan.baseline), controls or 1) > _MOST_TERMS:
        raise InputError(
            f"so many combinations and strata are past the limit of {_MOST_TERMS:,}. Ask for fewer."
        )
    ratios, sizes, powers = np.array(list(itertools.product(*lists))).T
    sizes, side = np.ceil(sizes), -1 if alternative == "less" else 1
    if odds_ratio is None:
        ratios = _detectable(plan, sizes, powers, side)
    elif alternative != "two-sided" and (side * np.log(ratios) < 0).any():
        where, other = ("below", "less") if side > 0 else ("above", "greater")
        raise InputError(
            f"alternative={alternative!r} cannot detect an odds ratio {where} 1. Pass "
            f"alternative={other!r}, or alternative='two-sided'."
        )
    elif n is None:
        sizes = np.ceil(plan.size(ratios, powers) - 1e-9)
        if not (sizes < 1e15).all():
            raise InputError(
                "no study can detect an odds ratio of 1. Give the least that would matter."
            )
    else:
        powers = plan.power(ratios, sizes)
    sparse = plan.least_expected(ratios, sizes) < _FEWEST_EXPECTED
    columns = {
        "odds_ratio": ratios,
        "n": sizes.astype(np.int64),
        "power": powers,
        "alpha": float(alpha),
    }
    return pd.DataFrame(columns | {"note": frames.text(["", "sparse"], sparse.astype(np.intp))})


def _numbers(keyword: str, value: Any, low: float, high: float) -> Floats:
    values = list(value) if pd.api.types.is_list_like(value) else [value]
    found = np.array(list(map(options.as_float, values)))
    if not (len(found) and ((low < found) & (found < high)).all()):
        percent = " A percentage must be divided by 100." * bool(high == 1 and (found > 1).any())
        raise InputError(f"{keyword}={show(value)} must lie between {low:g} and {high:g}.{percent}")
    return found


def _strata(
    baseline: Any, shares: Any, exposed: Any, controls: Any
) -> tuple[Floats, Floats, Floats]:
    risks, arms = _numbers("baseline", baseline, 0, 1), _numbers("exposed_share", exposed, 0, 1)
    sizes = np.ones(1) if shares is None else _numbers("shares", shares, 0, math.inf)
    if len({len(risks), len(arms)} - {1} | ({len(sizes)} if shares is not None else set())) > 1:
        raise InputError(
            "baseline=, shares= and exposed_share= differ in length. Give each a number for every "
            "stratum."
        )
    if controls is not None:
        if (
            not isinstance(controls, int | np.integer)
            or not 1 <= options.as_float(controls) <= _MOST_CONTROLS
        ):
            raise InputError(
                f"controls={show(controls)} cannot be used. Give a whole number from 1 to "
                f"{_MOST_CONTROLS:,}."
            )
        if (arms != 0.5).any():
            raise InputError("controls= already sets the share of cases. Drop exposed_share=.")
    risks, sizes, arms = np.broadcast_arrays(risks, sizes, arms)
    return risks, sizes / sizes.sum(), arms


def _detectable(plan: Plan, sizes: Floats, powers: Floats, side: int) -> Floats:
    ratios = plan.detectable(sizes, powers, side)
    if np.isnan(ratios).any():
        first = int(np.isnan(ratios).argmax())
        raise InputError(
            f"a power of {powers[first]:g} cannot be reached with n={sizes[first]:.0f}, however "
            "strong the effect. Raise n=, or lower power=."
        )
    return ratios
