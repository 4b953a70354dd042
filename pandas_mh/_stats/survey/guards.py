"""When design-based limits cannot be trusted. docs/simulations.md shows how well this judges."""

from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats import flags
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO
from pandas_mh._stats.survey import gradients
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.independent import Arms
from pandas_mh._stats.tables import Tables

_FEWEST_CLUSTERS = 10  # effective ones, in an arm
_FEWEST_IN_CELL = 5
_MOST_SHORTFALL, _WORST_SHORTFALL = 0.05, 0.2  # the share of the variance that is lost
_MOST_BIAS = 0.25  # in standard errors


def _arm(clusters: Clusters) -> Ints:
    """Each entry's arm. An exposure of many levels is cut at its mean."""
    d, owner = clusters.d, clusters.owner
    if d.level.max(initial=0) < 2:
        return d.level
    size = d.weighted_size
    mean = sums(owner, size * d.score, d.size) / sums(owner, size, d.size)
    return (d.score > mean[owner] + 1e-12 * np.abs(d.score)).astype(np.intp)


def least_in_cell(clusters: Clusters, arm: Ints | int, arms: int = 2) -> Floats:
    """The fewest effective clusters behind an arm's cases or, for risks, its non-cases."""
    cells = clusters.effective(arm + arms * ~clusters.d.is_case, 2 * arms, of_size=False)
    return np.asarray(cells[: arms if clusters.d.timed else None].min(axis=0))


def of_size(clusters: Clusters, one_arm: bool = False) -> Ints:
    arm, arms = (0, 1) if one_arm else (_arm(clusters), 2)
    few = clusters.effective(arm, arms).min(axis=0) < _FEWEST_CLUSTERS
    sparse = least_in_cell(clusters, arm, arms) < _FEWEST_IN_CELL
    return np.asarray(few * flags.FEW_CLUSTERS | sparse * flags.SPARSE)


def judge(shortfall: Floats) -> tuple[Ints, Bools]:
    """The flag for a variance that is short by this share, and where limits must be withheld."""
    return (shortfall > _MOST_SHORTFALL) * flags.THIN, shortfall > _WORST_SHORTFALL


def shortfall_of_means(arm: Clusters, share: Floats, is_fixed: bool) -> Floats:
    """The share of a standardised risk's variance that centring within each stratum takes.

    It is the design's variance of the stratum's size, relative to that size. So a stratum that is
    a sampling stratum of equal clusters loses nothing. A standard that ``is_fixed`` does not come
    from the sample; one that does makes up for a stratum that lies inside one cluster.
    """
    within = arm.within_strata
    lost = share * within.size_variation * (is_fixed | (within.count > 1))
    return sums(arm.d.analysis, np.nan_to_num(lost), arm.d.size) - arm.size_variation


def of_strata(clusters: Clusters, arms: Arms, share: Floats | None = None) -> tuple[Ints, Bools]:
    """`judge`, for a comparison. Strata too thin for their weights get the flag too.

    ``share`` is each stratum's part in the estimate, if not that of Mantel and Haenszel.
    """
    d, within = clusters.d, clusters.within_strata
    if within is clusters:  # each analysis is one stratum
        return judge(np.zeros(d.size))
    if share is None:
        spread = sums(arms.stratum, arms.size * arms.centred_score**2, len(d.analysis))
        share = np.nan_to_num(spread / sums(d.analysis, spread, d.size)[d.analysis])
    # Centring within a stratum uses up one of its clusters, in comparisons between clusters.
    lost = np.where(within.count > 1, share / within.effective()[0], 0.0)
    shortfall = sums(d.analysis, np.nan_to_num(lost), d.size) - 1 / clusters.effective()[0]
    if d.sampling.has_clusters and (shortfall > _MOST_SHORTFALL).any():
        shortfall *= _between_clusters(within, arms)
    thin, withheld = judge(shortfall)
    return thin | _is_biased(clusters, share) * flags.THIN, withheld


def of_standardized(clusters: Clusters, arms: Arms, t: Tables, standard: str) -> tuple[Ints, Bools]:
    """`of_strata`, for a standardised comparison. Under a fixed standard each arm stands alone."""
    share = np.nan_to_num(t.share)
    if standard in gradients.SAMPLE_STANDARDS:
        return of_strata(clusters, arms, share)
    own = (clusters.where(clusters.d.level == level) for level in (0, 1))
    thin, withheld = judge(np.fmax(*(shortfall_of_means(arm, share, True) for arm in own)))
    return thin | _is_biased(clusters, share) * flags.THIN, withheld


def _between_clusters(within: Clusters, arms: Arms) -> Floats:
    """The share of the test's variance that comes from the clusters' mean exposures and risks.

    It is 1 where whole clusters are exposed, and near 0 where each holds both arms alike.
    """
    d, x = within.d, arms.centred_score[arms.place]
    excess = d.weighted_cases - arms.stratum_risk[arms.place] * d.weighted_size
    size, exposure, cases, whole = map(
        within.by_cluster, (d.weighted_size, x * d.weighted_size, excess, x * excess)
    )
    owner = arms.d.analysis[within.cluster_owner]
    part, everything = (
        sums(owner, np.nan_to_num(z) ** 2, arms.d.size) for z in (exposure * cases / size, whole)
    )
    return np.asarray(np.fmin(part / everything, 1))


def _is_biased(clusters: Clusters, share: Floats) -> Bools:
    """Whether uneven weights on strata of few people could pull the estimate aside."""
    d = clusters.d
    own = d.amounts["weight"], d.amounts["square"], d.people
    weight, square, people = (sums(d.stratum, x, len(share)) for x in own)
    bias = sums(d.analysis, np.nan_to_num(share * (square / weight**2 - 1 / people)), d.size)
    is_biased: Bools = (bias > 1e-9) & (np.bincount(d.analysis, share > 0, d.size) > 1)
    if is_biased.any():
        halves = replace(d, level=_arm(clusters))
        t = gradients.tables(halves)
        gradient = gradients.pooled(halves, t, RATE_RATIO if t.timed else ODDS_RATIO)
        is_biased &= bias > _MOST_BIAS * np.sqrt(clusters.variance(gradient))
    return is_biased
