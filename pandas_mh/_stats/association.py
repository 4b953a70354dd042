"""The Mantel-Haenszel test of no association."""

import numpy as np

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables

SPARSE_BELOW = 5  # of the Mantel-Fleiss criterion


def expected(t: Tables) -> Floats:
    """Mean of ``a``, given the margins and no association."""
    return np.where(t.n > 0, t.n1 * t.m1 / t.n, 0.0)


def variance(t: Tables) -> Floats:
    """Variance of ``a``: hypergeometric, or binomial with follow-up time."""
    binomial = t.m1 * (t.n1 / t.n) * (t.n0 / t.n)
    return np.where(t.can_vary, binomial if t.timed else binomial * t.m0 / (t.n - 1), 0.0)


def excess(t: Tables) -> Floats:
    """``a`` less its mean, in a form that does not cancel when counts are huge."""
    return np.where(t.can_vary, (t.a * t.d - t.b * t.c) / t.n, 0.0)


def mantel_haenszel(t: Tables, continuity: bool = False, alternative: str = "two-sided") -> Test:
    excesses, variances = excess(t), variance(t)
    if t.standard is not None:  # it takes the place of the Mantel-Haenszel weights
        scale = np.where(t.can_vary, t.standard * t.n / (t.n1 * t.n0), 0.0)
        excesses, variances = scale * excesses, scale**2 * variances
    u = t.total(excesses)
    if continuity:
        # The slack keeps rounding from deciding when the excess is exactly one half.
        u = np.where(np.abs(u) >= 0.5 - 1e-12, u - np.copysign(0.5, u), u)
    return Test.normal(u / np.sqrt(t.total(variances)), alternative)


def mantel_fleiss(t: Tables) -> Floats:
    """Distance from the expected sum of ``a`` to the nearer end of its range."""
    t = t.where(t.can_vary)
    mean = expected(t)
    # Rounded, so that a criterion of exactly 5 is not called sparse.
    return np.minimum(t.total(mean - t.lowest), t.total(t.highest - mean)).round(9)


def is_sparse(t: Tables) -> Bools:
    return mantel_fleiss(t) < SPARSE_BELOW
