"""One group's own risk or rate, under a design."""

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, sums
from pandas_mh._stats import flags, one_arm
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.survey import gradients, guards
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.independent import Arms
from pandas_mh._stats.survey.linearized import allowance, quantile, withhold
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables


def rows(d: PeopleByCluster, t: Tables, level: float, standard: str) -> tuple[Rows, Bools]:
    """Limits on the logit of a risk or the logarithm of a rate, and where they are withheld."""
    arm = Clusters(d.where(d.level == 1))
    clusters = Clusters(d) if standard in ("total", "unexposed") else arm
    (share, value, _), known, df = gradients.means(t), one_arm.is_known(t), arm.df
    used = t.where(t.weight > 0)
    is_none, is_all = ~used.any(used.a > 0), ~used.any(used.b > 0)
    value = np.where(is_all, 1.0, value)  # whatever the rounding of the shares

    gradient = gradients.of_means(clusters.d, t, standard, np.ones(t.size), np.zeros(t.size))
    slope = 1 / value if t.timed else 1 / (value * (1 - value))
    margin = quantile(df, level) * np.sqrt(clusters.variance(gradient)) * slope
    link, back = (np.log, np.exp) if t.timed else (special.logit, special.expit)
    low, high = (back(link(value) + side * margin) for side in (-1, 1))
    has_zero = known & (is_none | is_all)
    if (is_exact := has_zero & (df > 0)).any():
        # Korn and Graubard (1998): the exact binomial or Poisson limit, on the effective size.
        rate = -np.log((1 - level) / 2) / (_effective_size(arm.d, share) * allowance(df, level))
        reach = rate if t.timed else -np.expm1(-rate)
        low = np.where(is_exact, np.where(is_none, 0.0, 1 - reach), low)
        high = np.where(is_exact, np.where(is_none, reach, 1.0), high)

    is_fixed = standard not in gradients.SAMPLE_STANDARDS
    # Limits on the effective size take no variance from the clusters, so they lose none.
    thin, withheld = guards.judge(guards.shortfall_of_means(arm, share, is_fixed) * ~has_zero)
    notes = guards.of_size(arm, one_arm=True) | has_zero * flags.ZERO_CELL | thin
    found = one_arm.limits(value, low, high, known, df_design=df)
    found = Rows(found.numbers, is_exact, found.flags)
    return withhold(found, notes * known, withheld), withheld & known


def _effective_size(d: PeopleByCluster, share: Floats) -> Floats:
    """(Σω)²/Σω², where the weights ω are scaled to give each stratum its share."""
    arms = Arms(d)
    terms = share[arms.stratum] ** 2 * arms.person[1] / arms.size
    return 1 / sums(arms.owner, np.nan_to_num(terms), d.size)
