"""What an association would mean, were it causal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO, Measure
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import critical_value
from pandas_mh._stats.tables import Tables


def among_exposed(ratio: Rows, prevented: bool) -> Rows:
    estimate, low, high = (ratio.numbers[name] for name in ("estimate", "conf_low", "conf_high"))
    if prevented:
        numbers = _numbers(1 - estimate, 1 - high, 1 - low)
    else:
        numbers = _numbers(1 - 1 / estimate, 1 - 1 / low, 1 - 1 / high)
    return replace(ratio, numbers=ratio.numbers | numbers)


class Levels(NamedTuple):
    """Numbers that the exposure levels of one population share, as they do their reference."""

    population: Ints  # of each analysis
    stratum: Ints  # of each table


class _Fraction(NamedTuple):
    """Shares of all the cases, for each analysis."""

    cases: Floats
    exposed: Floats
    attributable: Floats
    variance: Floats
    overlap: Floats  # the reference's mean risk, where cases are a share of people; else 0


def in_population(
    t: Tables,
    measure: Measure,
    ratio: Floats,
    cases: Floats,
    prevented: Levels | None,
    level: float,
) -> dict[str, Floats]:
    """The attributable fraction or, given the levels that share a population, the prevented one.

    ``cases`` counts every case of each analysis, also those that the ratio leaves out.
    """
    informs = measure.informs(t)
    used = t.where(informs)
    found = _attributable(used, measure, ratio, cases, t.total(t.a) / cases)
    estimate, variance = found.attributable, found.variance
    if prevented:
        levels = Levels(prevented.population, prevented.stratum[informs])
        estimate, variance = _prevented(used, measure, found, levels)
    error = np.sqrt(np.where(variance > 0, variance, np.nan))
    low, high = (
        1 - (1 - estimate) * np.exp(side * critical_value(level) * error / (1 - estimate))
        for side in (1, -1)
    )
    return _numbers(estimate, low, high) | {"std_error": error}


def _bases(t: Tables, measure: Measure) -> tuple[Floats, Floats]:
    """What the exposed and the unexposed cases are set against: controls, people or time."""
    return (t.b, t.d) if measure is ODDS_RATIO else (t.n1, t.n0)


def _attributable(
    t: Tables, measure: Measure, ratio: Floats, cases: Floats, exposed: Floats
) -> _Fraction:
    """With Greenland's (1987) variance."""
    log_variance = measure.methods["mh"].fit(t, 0.95).std_error ** 2  # type: ignore[operator]
    fraction, overlap = exposed * (1 - 1 / ratio), np.zeros(t.size)
    # With no exposed cases that is 0 times infinity, but the cases that they were spared are known.
    spared = t.total(t.c * np.divide(*_bases(t, measure)))
    fraction = np.where((ratio == 0) & (exposed == 0), -spared / cases, fraction)
    if measure is RISK_RATIO:  # for a common outcome, the ratio and the cases' exposure covary less
        overlap = np.nan_to_num(t.total(t.a * t.c / t.n) / t.total(t.a * t.n0 / t.n))
    kappa = 1 - (exposed + (1 - exposed) * ratio) * overlap
    variance = (exposed / ratio) ** 2 * log_variance + 2 * kappa * fraction / (ratio * cases)
    variance += (1 - 1 / ratio) ** 2 * exposed * (1 - exposed) / cases
    return _Fraction(cases, exposed, fraction, variance, overlap)


def _prevented(
    t: Tables, measure: Measure, found: _Fraction, levels: Levels
) -> tuple[Floats, Floats]:
    """The cases spared, over those at the reference's risk; with the delta method's variance."""

    def of_all(values: Floats) -> Floats:
        return _shared_sum(values, levels.population)

    # The cases of a level that has no ratio count as they are.
    own = np.where(np.isnan(found.attributable), 0.0, found.attributable)
    whole = 1 - of_all(own)
    whole = np.select([np.isinf(whole), np.isclose(whole, 0, atol=1e-14)], [np.nan, 0.0], whole)
    estimate = (0 - found.attributable) / whole

    with_itself, with_all = _covariances(t, measure, found._replace(attributable=own), levels)
    # A ratio of 0 or infinity has no variance, which must not cost the other levels their limits.
    rough = with_itself + np.maximum(own, 0) / found.cases
    with_all += np.where(np.isfinite(found.variance), found.variance, rough) - with_itself
    variance = found.variance - 2 * estimate * with_all + estimate**2 * of_all(with_all)
    return estimate, variance / whole**2


def _covariances(
    t: Tables, measure: Measure, found: _Fraction, levels: Levels
) -> tuple[Floats, Floats]:
    """What the shared cases and reference add to the covariance of each attributable fraction.

    That is, to its covariance with itself, and with the sum over its population's levels.
    """
    own, overlap = found.attributable, found.overlap
    total, overlapping = (_shared_sum(x, levels.population) for x in (own, own * overlap))
    with_itself = own**2 * (2 * overlap - 1) / found.cases
    with_all = own * ((overlap - 1) * total + overlapping) / found.cases

    # Two log ratios covary by the sum of c*x*x' + k*y*y' over the strata, however thin those are.
    base1, base0 = _bases(t, measure)
    r, s = (t.each(t.total(term / t.n)) for term in (t.a * base0, t.c * base1))
    x = base1 / (t.n * s)
    y = np.where(r > 0, t.a / (t.n * r), x * t.c / base0)
    k = t.d if measure is ODDS_RATIO else -t.n0 * (not t.timed)
    for factor, term in ((t.c, x), (k, y)):
        slope = np.nan_to_num(t.each(found.exposed - own) * term, posinf=0)
        with_itself += t.total(factor * slope**2)
        with_all += t.total(factor * slope * _shared_sum(slope, levels.stratum))
    return with_itself, with_all


def _shared_sum(values: Floats, group: Ints) -> Floats:
    return sums(group, values, 0)[group]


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
