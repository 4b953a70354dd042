"""Design-based estimates and tests, by Taylor linearisation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, Runs
from pandas_mh._stats import flags, r_by_c, tails
from pandas_mh._stats.details import Details
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import ALPHA, DesignTest
from pandas_mh._stats.survey import gradients, guards
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.tables import Tables

METHOD = "linearized"
_MOST_THINNESS = 0.2
_MOST_COMPARED = 1000  # strata
_MOST_ELEMENTS = 1 << 22  # of the covariance matrices that are held at once


def quantile(df: Floats, level: float) -> Floats:
    return np.asarray(-special.stdtrit(df, (1 - level) / 2))


def _f_test(statistic: Floats, df: Floats, df_design: Floats, notes: Ints) -> DesignTest:
    df = np.where(np.isnan(statistic), np.nan, df)
    return DesignTest(statistic, df, tails.fisher(statistic, df, df_design), notes, None, df_design)


def _excess_test(clusters: Clusters, alternative: str = "two-sided") -> DesignTest:
    excess, gradient = gradients.excess(clusters.d)
    statistic = excess**2 / clusters.variance(gradient)
    test = _f_test(
        statistic, np.ones(len(excess)), clusters.df, np.isnan(statistic) * flags.NO_INFORMATION
    )
    if alternative == "two-sided":
        return test
    half, is_towards = test.log_p - np.log(2), (excess > 0) == (alternative == "greater")
    return replace(test, log_p=np.where(is_towards, half, np.log1p(-np.exp(half))))


def association(d: Details, alternative: str) -> tuple[DesignTest, Bools]:
    """The test of no association, or of no trend, and where it is withheld."""
    clusters = Clusters(d.compared())
    test, (thin, withheld) = _excess_test(clusters, alternative), guards.of_strata(clusters)
    notes = np.where(test.flags, test.flags, guards.of_size(clusters)) | thin
    statistic, df, log_p = (
        np.where(withheld, np.nan, x) for x in (test.statistic, test.df, test.log_p)
    )
    return replace(test, statistic=statistic, df=df, log_p=log_p, flags=notes), withheld


def _rows(
    compared: Clusters,
    t: Tables,
    estimator: Estimator,
    standard: str = "mh",
    whole: Details | None = None,
) -> Rows:
    """``t`` has a standard, if any, of 0 in the strata that lack an arm.

    ``whole`` also has the other exposure levels, which are part of the standard "total".
    """
    measure = estimator.measure
    counts = t.has_both_arms if t.standard is None else t.standard > 0
    known = t.any(counts & measure.informs(t))
    value = np.where(known, measure.pooled(t.where(counts)), np.nan)
    clusters = compared if whole is None or standard != "total" else Clusters(whole)
    centre = measure.link(value)
    error = np.sqrt(clusters.variance(gradients.pooled(clusters.d, t, measure, standard)))
    error[~np.isfinite(centre)] = np.nan
    low, high = (centre + side * quantile(clusters.df, estimator.level) * error for side in (-1, 1))
    if measure.is_ratio:
        low, high = np.exp(low), np.exp(high)
    elif not t.timed:
        low, high = np.clip(low, -1, 1), np.clip(high, -1, 1)
    if t.standard is None:
        p_value = _excess_test(compared).p_value
    else:
        p_value = 2 * special.stdtr(clusters.df, -np.abs(centre / error))
    numbers = {"estimate": value, "conf_low": low, "conf_high": high, "std_error": error}
    numbers |= {"p_value": np.where(known, p_value, np.nan), "df_design": clusters.df}
    notes = guards.of_size(compared) | t.collapsed().has_zero * flags.ZERO_CELL
    notes |= ~np.isfinite(centre) * flags.ZERO_CELL
    return Rows(numbers, np.zeros_like(known), np.where(known, notes, flags.NO_INFORMATION))


def withhold(rows: Rows, thin: Ints, withheld: Bools) -> Rows:
    kept = ("estimate", "df_design")
    numbers = {
        name: x if name in kept else np.where(withheld, np.nan, x)
        for name, x in rows.numbers.items()
    }
    return Rows(numbers, rows.is_score, rows.flags | thin)


def rows(
    d: Details, estimator: Estimator, scopes: Sequence[str], weights: Floats | None, standard: str
) -> tuple[dict[str, Rows], Bools]:
    """Each scope's rows, and the pooled ones whose limits are withheld."""
    t, measure, found = gradients.tables(d), estimator.measure, {}
    t = t if weights is None else replace(t, standard=weights * t.has_both_arms)
    clusters = Clusters(d.compared())
    if "stratum" in scopes:
        own = found["stratum"] = _rows(clusters.within_strata, t.separately(), estimator)
        counts, weight = measure.informs(t) if weights is None else t.weight > 0, np.zeros(len(t.a))
        fit = measure.methods["mh"].fit(t.where(counts), estimator.level)
        weight[counts] = fit.weight if weights is None else t.weight[counts]
        own.numbers["weight"] = weight / t.each(t.total(weight))
        own.flags[:] |= (weights is not None) * ~t.has_both_arms * flags.ONE_ARM
    if "crude" in scopes:
        crude = Clusters(clusters.d.collapsed().condensed())
        found["crude"] = _rows(crude, t.collapsed(), estimator)
    if "pooled" not in scopes:
        return found, np.zeros(t.size, dtype=bool)
    pooled = _rows(clusters, t, estimator, standard, d)
    share = None if weights is None else gradients.means(t)[0]
    thin, withheld = guards.of_strata(clusters, share)
    pooled.numbers["p_homogeneity"] = p_value = _homogeneity(clusters, t, measure, True).p_value
    differ = (p_value < ALPHA) & ~withheld
    found["pooled"] = withhold(pooled, thin | differ * flags.STRATA_DIFFER, withheld)
    return found, withheld


def homogeneity(d: Details, measure: Measure, guarded: bool) -> DesignTest:
    """The adjusted Wald test. Unless ``guarded``, it is given on thin strata too, with a flag."""
    return _homogeneity(Clusters(d.compared()), gradients.tables(d), measure, guarded)


def _homogeneity(clusters: Clusters, t: Tables, measure: Measure, guarded: bool) -> DesignTest:
    informs = measure.informs(t)
    used = informs & ~measure.is_broken(t)
    clusters, q = clusters.where(used[clusters.d.stratum]), t.total(used) - 1
    least = guards.least_in_cell(clusters.within_strata, clusters.d.level)
    thin = t.total(np.where(used, 1 / least, 0.0)) > _MOST_THINNESS * np.sqrt(2 * q)
    possible = (q > 0) & (clusters.df >= q) & (q < _MOST_COMPARED) & ~(thin & guarded)

    if possible.any():
        possible &= ~guards.of_strata(clusters)[1]

    wald = np.full(t.size, np.nan)
    if possible.any():
        tested = used & t.each(possible)
        own = clusters.where(tested[clusters.d.stratum])
        covariance = own.covariance(gradients.marginal(own.d, t.separately(), measure))
        wald[possible] = _wald(
            measure.per_stratum(t)[0], covariance, tested, (q[possible] + 1).astype(np.intp)
        )
    denominator = clusters.df - q + 1
    left_out = t.any(informs & ~used) * flags.LEFT_OUT
    notes = np.select(
        [t.total(informs) < 2, np.isnan(wald) | thin],
        [flags.ONE_STRATUM, flags.THIN | left_out],
        left_out,
    )
    test = _f_test(wald * denominator / (clusters.df * q), q, np.maximum(denominator, 0), notes)
    return replace(test, names=np.full(t.size, "wald"))


def _wald(estimates: Floats, covariance: Any, tested: Bools, sizes: Ints) -> Floats:
    """The quadratic form of each analysis's contrasts with its first stratum."""
    runs, width, found = Runs(sizes), int(sizes.max()), np.empty(len(sizes))
    analysis, place = np.full((2, len(tested)), -1)
    analysis[tested], place[tested] = runs.spread(np.arange(len(sizes))), runs.positions()
    step = max(1, _MOST_ELEMENTS // width**2)
    for start in range(0, len(sizes), step):
        own, mine = sizes[start : start + step], (analysis >= start) & (analysis < start + step)
        y, v = np.zeros((len(own), width)), np.zeros((len(own), width, width))
        y[analysis[mine] - start, place[mine]] = estimates[mine]
        row, column, values = (
            x[mine[covariance.row]] for x in (covariance.row, covariance.col, covariance.data)
        )
        v[analysis[row] - start, place[row], place[column]] = values
        is_real = np.arange(1, width) < own[:, None]
        v = (
            (v[:, 1:, 1:] - v[:, :1, 1:] - v[:, 1:, :1] + v[:, :1, :1])
            * is_real[:, None]
            * is_real[:, :, None]
        )
        test = r_by_c.quadratic_form((y[:, 1:] - y[:, :1]) * is_real, v)
        found[start : start + step] = np.where(test.df == own - 1, test.statistic, np.nan)
    return found
