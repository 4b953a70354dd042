"""When design-based limits cannot be trusted. docs/simulations.md shows how well this judges."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats import flags
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO
from pandas_mh._stats.survey import gradients
from pandas_mh._stats.survey.clusters import Clusters, weighted_size

_FEWEST_CLUSTERS = 10  # effective ones, in an arm
_FEWEST_IN_CELL = 5
_MOST_SHORTFALL, _WORST_SHORTFALL = 0.05, 0.2  # of the variance
_MOST_BIAS = 0.25  # in standard errors


def _arm(clusters: Clusters) -> Ints:
    """Each entry's arm. An exposure of many levels is cut at its mean."""
    d, owner = clusters.d, clusters.owner
    if d.level.max(initial=0) < 2:
        return d.level
    size = weighted_size(d)
    mean = sums(owner, size * d.score, d.size) / sums(owner, size, d.size)
    return (d.score > mean[owner] + 1e-12 * np.abs(d.score)).astype(np.intp)


def least_in_cell(clusters: Clusters, arm: Ints | int, arms: int = 2) -> Floats:
    """The fewest effective clusters behind an arm's cases or, for risks, its non-cases."""
    cells = clusters.effective(arm + arms * ~clusters.d.is_case, 2 * arms, of_size=False)
    return np.asarray(cells[: arms if "weighted time" in clusters.d.amounts else None].min(axis=0))


def of_size(clusters: Clusters, one_arm: bool = False) -> Ints:
    arm, arms = (0, 1) if one_arm else (_arm(clusters), 2)
    few = clusters.effective(arm, arms).min(axis=0) < _FEWEST_CLUSTERS
    sparse = least_in_cell(clusters, arm, arms) < _FEWEST_IN_CELL
    return np.select([few, sparse], [flags.FEW_CLUSTERS, flags.SPARSE], 0)


def of_strata(clusters: Clusters, share: Floats | None = None) -> tuple[Ints, Bools]:
    """The flag of strata too thin for their clusters or weights, and where limits must be withheld.

    ``share`` is each stratum's part in the estimate, if not that of Mantel and Haenszel.
    """
    d, strata = clusters.d, len(clusters.d.analysis)
    if share is None:
        spread = sums(d.stratum, weighted_size(d) * gradients.centred_scores(d) ** 2, strata)
        share = np.nan_to_num(spread / sums(d.analysis, spread, d.size)[d.analysis])
    within = clusters.within_strata
    # Centring within a stratum uses up one of its clusters.
    lost = np.where(within.count > 1, share / within.effective()[0], 0.0)
    shortfall = sums(d.analysis, np.nan_to_num(lost), d.size) - 1 / clusters.effective()[0]

    own = d.amounts["weight"], d.amounts["square"], d.people
    weight, square, people = (sums(d.stratum, x, strata) for x in own)
    bias = sums(d.analysis, np.nan_to_num(share * (square / weight**2 - 1 / people)), d.size)
    is_biased = (bias > 1e-9) & (np.bincount(d.analysis, share > 0, d.size) > 1)
    if is_biased.any():
        halves = replace(d, level=_arm(clusters))
        t = gradients.tables(halves)
        variance = clusters.variance(
            gradients.pooled(halves, t, RATE_RATIO if t.timed else ODDS_RATIO)
        )
        is_biased &= bias > _MOST_BIAS * np.sqrt(variance)
    return ((shortfall > _MOST_SHORTFALL) | is_biased) * flags.THIN, shortfall > _WORST_SHORTFALL
