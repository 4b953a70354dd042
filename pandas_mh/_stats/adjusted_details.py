"""The evidence on confounding for hazards, and under a design."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats, sums
from pandas_mh._stats import association, confounding, ratios
from pandas_mh._stats.confounding import Judgement
from pandas_mh._stats.details import Details
from pandas_mh._stats.measures import HAZARD_RATIO, Measure
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.survey import gradients, linearized
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survival import risk_sets
from pandas_mh._stats.survival.hazards import Hazards
from pandas_mh._stats.tables import Tables


def _people(d: Details, level: int) -> Floats:
    return sums(d.stratum, d.people * (d.level == level), len(d.analysis))


def _followed(d: Details, level: int) -> Floats:
    """The people of each stratum. One who leaves and enters at one time was only split."""
    if "entering" not in d.amounts:
        return _people(d, level)
    d = d.where(d.level == level)
    moment, example = risk_sets.moments(d)
    net = sums(moment, d.amounts["entering"] - d.people * ~d.is_case, len(example))
    return sums(d.stratum[example], np.maximum(net, 0), len(d.analysis))


def of_hazards(hazards: Hazards, level: float) -> Judgement:
    """Hazard ratios do not collapse, so a gap counts only where the arms differ in their strata."""
    t, crude, pooled = hazards.t, ratios.pooled(hazards.crude), ratios.pooled(hazards.sets)
    usual = confounding.evidence(t, HAZARD_RATIO, False, level)
    n1, n0 = _followed(hazards.details, 1), _followed(hazards.details, 0)
    share = t.each(t.total(n1) / t.total(n1 + n0))
    squares = np.nan_to_num((n1 - share * (n1 + n0)) ** 2 / (share * (1 - share) * (n1 + n0)))
    is_uneven = Test.chi_square(t.total(squares), t.count() - 1).p_value < ALPHA
    p_values = (association.mantel_haenszel(each).p_value for each in (hazards.crude, hazards.sets))
    by_chance = np.where(is_uneven, usual.by_chance, np.inf)
    found = confounding.Evidence(crude, pooled, pooled, by_chance, usual.width, *p_values)
    return confounding.judge(t, HAZARD_RATIO, found, level)


def of_design(d: Details, measure: Measure, has_marginal: bool, level: float) -> Judgement:
    d = d.compared()
    t, clusters = gradients.tables(d), Clusters(d)
    # On the scale of the sample, so that nothing depends on the scale of the weights.
    scale = t.each(
        t.total(_people(d, 0) + _people(d, 1)) / sums(clusters.owner, d.amounts["weight"], d.size)
    )
    sized = Tables(scale * t.a, scale * t.b, scale * t.c, scale * t.d, t.analysis, t.size, t.timed)
    adjusted = (gradients.marginal if has_marginal else gradients.pooled)(d, t, measure)
    gap = gradients.marginal(d.collapsed(), t.collapsed(), measure) - adjusted
    by_chance = linearized.quantile(clusters.df, 1 - ALPHA) * np.sqrt(
        np.nan_to_num(clusters.variance(gap))
    )
    margin = linearized.quantile(clusters.df, level) * np.sqrt(clusters.variance(adjusted))
    (crude, _), (pooled, withheld) = (
        linearized.association(x, "two-sided") for x in (d.collapsed(), d)
    )
    usual = confounding.evidence(sized, measure, has_marginal, level)
    found = replace(
        usual,
        adjusted=np.where(withheld, np.nan, usual.adjusted),
        by_chance=by_chance,
        width=2 * margin * (not measure.is_ratio),
        p_crude=crude.p_value,
        p_pooled=pooled.p_value,
    )
    return confounding.judge(sized, measure, found, level)
