"""What an association would mean, were it causal."""

import numpy as np

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO, Measure
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import critical_value
from pandas_mh._stats.tables import Tables


def among_exposed(ratio: Rows, prevented: bool) -> dict[str, Floats]:
    estimate, low, high = (ratio.numbers[name] for name in ("estimate", "conf_low", "conf_high"))
    if prevented:
        return _numbers(1 - estimate, 1 - high, 1 - low)
    return _numbers(1 - 1 / estimate, 1 - 1 / low, 1 - 1 / high)


def in_population(
    t: Tables, measure: Measure, ratio: Rows, cases: Floats, prevented: bool, level: float
) -> dict[str, Floats]:
    """``cases`` counts every case of each analysis, also those that the ratio leaves out."""
    theta, exposed = ratio.numbers["estimate"], t.total(t.a) / cases
    used = t.where(measure.informs(t))
    log_variance = measure.methods["mh"].fit(used, level).std_error ** 2  # type: ignore[operator]
    fraction, kappa = exposed * (1 - 1 / theta), np.ones(t.size)
    # With no exposed cases that is 0 times infinity, but the cases that they were spared are known.
    spared = used.c * (used.b / used.d if measure is ODDS_RATIO else used.n1 / used.n0)
    fraction = np.where((theta == 0) & (exposed == 0), -used.total(spared) / cases, fraction)
    if measure is RISK_RATIO:  # for a common outcome, the ratio and the cases' exposure covary less
        tied = used.total(used.a * used.c / used.n) / used.total(used.a * used.n0 / used.n)
        kappa = 1 - (exposed + (1 - exposed) * theta) * tied
    variance = (exposed / theta) ** 2 * log_variance + 2 * kappa * fraction / (theta * cases)
    variance += (1 - 1 / theta) ** 2 * exposed * (1 - exposed) / cases
    error = np.sqrt(np.where(variance > 0, variance, np.nan))
    low, high = (
        1 - (1 - fraction) * np.exp(side * critical_value(level) * error / (1 - fraction))
        for side in (1, -1)
    )
    if prevented:
        estimate, low, high = (x / (x - 1) + 0.0 for x in (fraction, high, low))
        return _numbers(estimate, low, high) | {"std_error": error / (1 - fraction) ** 2}
    return _numbers(fraction, low, high) | {"std_error": error}


def _numbers(estimate: Floats, low: Floats, high: Floats) -> dict[str, Floats]:
    return {
        "estimate": estimate,
        "conf_low": low,
        "conf_high": high,
        "std_error": np.full(len(low), np.nan),
    }


def e_value(risk_ratio: Floats) -> Floats:
    """VanderWeele and Ding's (2017) least strength of confounding that could explain it away."""
    ratio = np.maximum(risk_ratio, 1 / risk_ratio)
    return np.asarray(ratio + np.sqrt(ratio * (ratio - 1)))


def as_risk_ratio(ratio: Floats, is_odds: Bools) -> Floats:
    """Roughly, from an odds ratio, or else a rate or hazard ratio, of a common outcome."""
    of_rates = np.expm1(np.log(0.5) * np.sqrt(ratio)) / np.expm1(np.log(0.5) / np.sqrt(ratio))
    return np.where(is_odds, np.sqrt(ratio), np.abs(of_rates))
