"""The evidence on confounding, under a design. confounding.py has it for independent people."""

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats.confounding import half_step
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.results import ALPHA
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.linearized import Survey, quantile


def chance_gap(survey: Survey, measure: Measure) -> Floats:
    """The widest gap from the crude estimate that the cases' own randomness explains.

    It takes each arm's risk to be even over the strata, and is on the scale of the limits.
    """
    t, arms = survey.t, survey.arms
    risk, crude = arms.crude_risk, t.collapsed()
    whole = np.array([crude.n0, crude.n1])[arms.level, arms.owner]
    # What one more case adds to its arm's crude risk, less what it adds to the adjusted one.
    pull = 1 / whole - np.nan_to_num(t.share[arms.stratum] / arms.size)
    x = (2 * arms.level - 1) * measure.step(risk, 1 - risk, np.ones(len(risk))) * pull
    x[~np.isfinite(x)] = 0
    variance = arms.expected_variance(x, risk, arms.person) * survey.design_effect(x, risk)
    widest = quantile(survey.clusters.df, 1 - ALPHA) * np.sqrt(np.nan_to_num(variance))
    return np.where(survey.thinness[1], np.nan, widest)


def imbalance(
    clusters: Clusters, baseline: Floats, only_controls: bool, has_people: bool
) -> Floats:
    """The p-value of the test that the arms' people share one mean ``baseline`` risk."""
    d, owner = clusters.d, clusters.owner
    if has_people:
        weight, square = (d.amounts[x] * ~(d.is_case & only_controls) for x in ("weight", "square"))
    else:  # each cluster's follow-up stands for its people
        weight, square = d.weighted_size, d.weighted_size**2

    def total(values: Floats) -> Floats:
        return sums(owner, values, d.size)

    def centred(values: Floats) -> Floats:
        return values - (total(weight * values) / total(weight))[owner]

    x, risk = centred(d.score), centred(baseline[d.stratum])
    product, spread = centred(x * risk), total(weight * risk**2)
    variance = clusters.spread(weight * product, lambda: square * product**2)
    # As in the test of association, a small arm that misses the risky strata shows too little
    # variance. So it is scaled up to that of arms which are spread over the strata alike.
    expected = total(square * x**2) * spread / total(weight)
    variance *= np.fmax(expected / total(square * product**2), 1)
    variance = np.where(variance > 0, variance, expected)  # where the strata are the arms
    varies = spread > 1e-24 * total(weight * baseline[d.stratum] ** 2)
    surplus = np.abs(total(weight * x * risk))
    if has_people:  # the sum moves by a person's weight at a time; follow-up has no such steps
        is_held = sums(d.stratum, weight, len(baseline)) > 0
        person = total(square) / total(weight)
        smaller_arm = np.minimum(*(total(weight * (d.level == x)) for x in (0, 1))) / person
        surplus -= person * half_step(baseline, is_held, d.analysis, smaller_arm)
    t = np.where(varies, np.maximum(surplus, 0) / np.sqrt(variance), 0.0)
    return np.asarray(2 * special.stdtr(clusters.df, -np.abs(t)))
