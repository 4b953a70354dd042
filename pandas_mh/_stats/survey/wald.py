"""Whether the strata share one effect, under a design."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, Runs
from pandas_mh._stats import flags, r_by_c
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.results import DesignTest
from pandas_mh._stats.survey import gradients, guards
from pandas_mh._stats.survey.linearized import Survey, f_test
from pandas_mh._stats.tables import Tables

_MOST_BIAS = 0.2  # of the chi-square, in its standard deviations
_MOST_COMPARED = 1000  # strata
_MOST_ELEMENTS = 1 << 22  # of the covariance matrices that are held at once


def homogeneity(survey: Survey, measure: Measure, guarded: bool) -> DesignTest:
    """The adjusted Wald test. Unless it is ``guarded`` against thin strata, it only flags them."""
    t, clusters = survey.t, survey.clusters
    informs = measure.informs(t)
    usable = informs & ~measure.is_broken(t)
    least = guards.least_in_cell(clusters.within_strata, clusters.d.level)
    thick = _thickest(t, np.where(usable, least, 0.0))
    # Strong effects thin a cell, so a test of a minority would keep just the strata that agree.
    is_bulk = 2 * t.total(t.m1 * thick) >= t.total(t.m1 * informs)
    # With no test, the row still gives the degrees of freedom of all the strata.
    has_test = t.any(thick) & is_bulk | (not guarded)
    used = np.where(t.each(has_test) & guarded, thick, usable)
    clusters, q = clusters.where(used[clusters.d.stratum]), t.total(used) - 1
    df = clusters.df
    possible = has_test & (q > 0) & (df >= q) & (q < _MOST_COMPARED)

    wald = np.full(t.size, np.nan)
    if possible.any():
        tested = used & t.each(possible)
        own = clusters.where(tested[clusters.d.stratum])
        gradient = gradients.marginal(own.d, t.separately(), measure)
        covariance = own.covariance(gradient)
        if guarded and own.sampling.has_clusters:
            stable = _stable_df(t, own.within_strata.behind_variance(gradient), q + 1)
            df = np.where(possible, np.clip(stable, q, df), df)
        wald[possible] = _wald(
            measure.per_stratum(t)[0], covariance, tested, (q[possible] + 1).astype(np.intp)
        )
    denominator = df - np.maximum(q - 1, 0)
    left_out = t.any(informs & ~used) * flags.LEFT_OUT
    notes = np.select(
        [t.total(informs) < 2, np.isnan(wald) | t.any(used & ~thick)],
        [flags.ONE_STRATUM, flags.THIN | left_out],
        left_out,
    )
    test = f_test(wald * denominator / (df * q), q, np.maximum(denominator, 0), notes)
    return replace(test, names=np.full(t.size, "wald"))


def _stable_df(t: Tables, clusters: Floats, strata: Floats) -> Floats:
    """The degrees of freedom of a Wishart matrix that is as unsteady as the strata's variances.

    They are halved, as on skewed counts a stratum's estimate and variance also err together.
    """
    unsteadiness = t.total(np.where(clusters > 0, 1 / clusters, 0.0))
    return np.asarray(np.floor((strata * (strata + 1) / (2 * unsteadiness)).round(9)))


def _thickest(t: Tables, least: Floats) -> Bools:
    """The most strata, from the thickest down, on which the test's bias is small beside its spread.

    ``least`` is the fewest effective clusters in a cell of each stratum. Ties stay together.
    """
    ranked = least[np.lexsort((-least, t.analysis))]
    first = np.searchsorted(t.analysis, t.analysis)
    q, terms = np.arange(len(first)) - first, np.where(ranked > 0, 1 / ranked, 0.0)
    bias = np.cumsum(terms)
    bias -= (bias - terms)[first]
    is_tied = np.append((ranked[1:] == ranked[:-1]) & (q[1:] > 0), False)
    holds = (ranked > 0) & ~is_tied & (bias <= _MOST_BIAS * np.sqrt(2 * q))
    fewest = np.full(t.size, np.inf)
    np.minimum.at(fewest, t.analysis[holds], ranked[holds])
    return least >= t.each(fewest)


def directions(survey: Survey) -> Floats:
    """Each stratum's t as a normal deviate, or NaN where too few clusters stand behind it."""
    strata = survey.in_scope("stratum")
    test = strata.association()
    z = -special.ndtri_exp(test.log_p - np.log(2)) * np.sign(strata.t.p1 - strata.t.p0)
    return np.where(test.flags == 0, z, np.nan)


def _wald(estimates: Floats, covariance: Any, tested: Bools, sizes: Ints) -> Floats:
    """Wald's chi-square for each analysis, from its strata's contrasts with the first one."""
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
