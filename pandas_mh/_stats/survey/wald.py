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

_MOST_THINNESS = 0.2
_MOST_COMPARED = 1000  # strata
_MOST_ELEMENTS = 1 << 22  # of the covariance matrices that are held at once


def homogeneity(survey: Survey, measure: Measure, guarded: bool) -> DesignTest:
    """The adjusted Wald test. Unless ``guarded``, it is given on thin strata too, with a flag."""
    t, clusters = survey.t, survey.clusters
    informs = measure.informs(t)
    used = informs & ~measure.is_broken(t)
    least = guards.least_in_cell(clusters.within_strata, clusters.d.level)
    clusters, q = clusters.where(used[clusters.d.stratum]), t.total(used) - 1
    thin = t.total(np.where(used, 1 / least, 0.0)) > _MOST_THINNESS * np.sqrt(2 * q)
    possible = (q > 0) & (clusters.df >= q) & (q < _MOST_COMPARED) & ~(thin & guarded)
    if possible.any():
        possible &= ~(survey.thinness if used.all() else guards.of_strata(clusters))[1]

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
    test = f_test(wald * denominator / (clusters.df * q), q, np.maximum(denominator, 0), notes)
    return replace(test, names=np.full(t.size, "wald"))


def directions(survey: Survey, measure: Measure) -> Floats:
    """Each stratum's t as a normal deviate, or NaN where too few clusters stand behind it."""
    strata = survey.in_scope("stratum")
    test = strata.association()
    z = -special.ndtri_exp(test.log_p - np.log(2)) * np.sign(strata.t.p1 - strata.t.p0)
    return np.where(test.flags == 0, z, np.nan)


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
