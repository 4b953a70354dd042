"""Split the gap between a crude and a pooled estimate."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.tables import Tables


def _marginal(t: Tables, measure: Measure) -> Floats:
    """The measure with both arms standardised to everyone."""
    if measure is not ODDS_RATIO:
        return measure.pooled(replace(t, standard=t.n))
    a, b = t.total(t.n * t.a / t.n1), t.total(t.n * t.b / t.n1)
    c, d = t.total(t.n * t.c / t.n0), t.total(t.n * t.d / t.n0)
    return a * d / (b * c)


def _without_rounding(x: Floats, y: Floats) -> Floats:
    """``x``, or ``y`` where only rounding parts them, so that no gap is exactly none."""
    return np.where(np.isclose(x, y, rtol=1e-13, atol=0), y, x)


def decompose(t: Tables, measure: Measure, has_marginal: bool) -> dict[str, Floats]:
    t = t.where(t.has_both_arms)
    empty = np.full(t.size, np.nan)
    crude = measure.pooled(t.collapsed())
    standardized = _without_rounding(_marginal(t, measure), crude) if has_marginal else empty
    pooled = _without_rounding(_without_rounding(measure.pooled(t), standardized), crude)
    return {
        "crude": crude,
        "standardized": standardized,
        "pooled": pooled,
        "change": crude / pooled - 1,
        "confounding": crude / standardized if measure.is_ratio else crude - standardized,
        "noncollapsibility": standardized / pooled if measure is ODDS_RATIO else empty,
    }
