"""The one-sided score test against a margin."""

import numpy as np

from pandas_mh._stats import flags, ratios, score_differences, tails
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables


def test(t: Tables, measure: Measure, null: float, higher_is_better: bool) -> Test:
    """The score test of the hypothesis that the effect is ``null`` or worse."""
    t = t.where(measure.informs(t))
    formulas = ratios if measure.is_ratio else score_differences
    z = formulas.score_statistic(t, np.full(t.size, null))
    log_p = tails.normal(z if higher_is_better else -z)
    return Test(z, np.full(t.size, np.nan), log_p, np.isnan(z) * flags.NO_INFORMATION)
