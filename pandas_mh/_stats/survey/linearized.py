"""Design-based comparisons and their test, by Taylor linearisation."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats import association, flags, sparseness, tails
from pandas_mh._stats.measures import ODDS_RATIO
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import DesignTest, Estimate, critical_value
from pandas_mh._stats.survey import gradients, guards
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.independent import Arms, scaled
from pandas_mh._stats.tables import Tables


def quantile(df: Floats, level: float) -> Floats:
    return np.asarray(-special.stdtrit(df, (1 - level) / 2))


def allowance(df: Floats, level: float) -> Floats:
    """Korn and Graubard's (z/t)², which shrinks a sample for its few degrees of freedom."""
    return (critical_value(level) / quantile(df, level)) ** 2


def f_test(statistic: Floats, df: Floats, df_design: Floats, notes: Ints) -> DesignTest:
    df = np.where(np.isnan(statistic), np.nan, df)
    return DesignTest(statistic, df, tails.fisher(statistic, df, df_design), notes, None, df_design)


class Survey:
    """A sample's clusters, with the totals and tests that all measures share."""

    def __init__(self, clusters: Clusters) -> None:
        self.clusters = clusters
        self._scopes: dict[str, Survey] = {}

    @cached_property
    def t(self) -> Tables:
        return gradients.tables(self.clusters.d)

    @cached_property
    def arms(self) -> Arms:
        return Arms(self.clusters.d)

    def in_scope(self, scope: str) -> "Survey":
        if scope != "pooled" and scope not in self._scopes:
            own = self.clusters
            own = Clusters(own.d.collapsed().condensed()) if scope == "crude" else own.within_strata
            self._scopes[scope] = Survey(own)
        return self._scopes.get(scope, self)

    @cached_property
    def thinness(self) -> tuple[Ints, Bools]:
        return guards.of_strata(self.clusters, self.arms)

    @cached_property
    def compared(self) -> Clusters:
        """The domain of a comparison: the strata in which the exposure varies, if there are any."""
        d = self.clusters.d
        varies = sums(self.arms.stratum, self.arms.size > 0, len(d.analysis)) > 1
        has_none = sums(d.analysis, varies, d.size) == 0
        return self.clusters.where((varies | has_none[d.analysis])[d.stratum])

    @cached_property
    def _has_lone_arm(self) -> Bools:
        """An arm of one cluster shows no variance, so the limits would be the other arm's alone."""
        return np.asarray(self.compared.effective(self.compared.d.level, 2).min(axis=0) <= 1)

    @property
    def _has_lone_cluster(self) -> Bools:
        """Score limits and tests hold for an arm of one person, but not for one of one cluster."""
        if self.clusters.sampling.has_clusters and self.arms.level.max(initial=0) < 2:
            return self._has_lone_arm
        return np.zeros(self.clusters.d.size, dtype=bool)

    @cached_property
    def _size_flags(self) -> Ints:
        return guards.of_size(self.compared)

    def design_effect(self, x: Floats, risk: Floats) -> Floats:
        """What clusters and sampling strata do to the variance of `Arms.gradient`'s sum."""
        variance = self.clusters.variance(self.arms.gradient(x, risk))
        return variance / self.arms.observed_variance(x, risk)

    @cached_property
    def _excess(self) -> tuple[Floats, DesignTest]:
        """The cases' scores less what no association would give, and the test of that."""
        arms, df = self.arms, self.compared.df
        x, risk = arms.centred_score, arms.stratum_risk
        excess = arms.total(x * arms.cases)
        variance = self.clusters.variance(arms.gradient(x, risk))
        # An arm with fewer cases than expected shows too little variance, so that is scaled up.
        expected = arms.expected_variance(x, risk, arms.person)
        raised = variance * expected / arms.observed_variance(x, risk)
        if arms.d.timed or np.isnan(variance).any():
            # The most cautious variance stands in where the clusters show none. It also bounds
            # that of rates, whose observed variance counts the cases alone.
            most = arms.expected_variance(x, risk, arms.cluster)
            raised = np.where(arms.d.timed | np.isnan(variance), np.fmin(raised, most), raised)
        known = expected > 0
        is_tested = known & (df > 0) & ~self._has_lone_cluster
        statistic = np.where(is_tested, excess**2 / np.fmax(variance, raised), np.nan)
        return excess, f_test(statistic, np.ones(len(df)), df, ~known * flags.NO_INFORMATION)

    def association(self, alternative: str = "two-sided") -> DesignTest:
        """The test of no association, or of no trend."""
        (excess, test), (thin, withheld) = self._excess, self.thinness
        log_p = test.log_p
        if alternative != "two-sided":
            half, is_towards = log_p - np.log(2), (excess > 0) == (alternative == "greater")
            log_p = np.where(is_towards, half, np.log1p(-np.exp(half)))
        notes = np.where(test.flags, test.flags, self._size_flags) | thin
        return replace(test, log_p=log_p, flags=notes).withheld(withheld)

    def rows(self, estimator: Estimator) -> Rows:
        """Mantel and Haenszel's estimate, with the p-value of the test of association."""
        found = self.standardized(estimator, self.t, "mh", self.clusters)
        numbers, null = found.numbers, estimator.measure.null
        known = found.flags != flags.NO_INFORMATION
        numbers["p_value"] = np.where(known, self._excess[1].p_value, np.nan)
        # The variance of the limits is not scaled up for an arm with few cases, as the test's is.
        shows = (numbers["conf_low"] > null) | (numbers["conf_high"] < null)
        is_refuted = shows & (numbers["p_value"] > 2 * (1 - estimator.level))
        return found.flagged(is_refuted * flags.SPARSE)

    def standardized(
        self, estimator: Estimator, t: Tables, standard: str, clusters: Clusters
    ) -> Rows:
        """Rows with Wald's p-value. ``t`` must give no weight to a stratum that lacks an arm."""
        measure, counts = estimator.measure, t.weight > 0
        known, used = t.any(counts & measure.informs(t)), t.where(counts)
        value = np.where(known, measure.pooled(used), np.nan)
        centre, df = measure.link(value), self.compared.df
        has_zero = used.collapsed().has_zero | ~np.isfinite(centre)
        error = np.sqrt(clusters.variance(gradients.pooled(clusters.d, t, measure, standard)))
        error[~np.isfinite(centre) | self._has_lone_arm] = np.nan
        low, high = (centre + side * quantile(df, estimator.level) * error for side in (-1, 1))
        if measure.is_ratio:
            low, high = np.exp(low), np.exp(high)
        p_value = 2 * special.stdtr(df, -np.abs(centre / error))
        if (is_score := known & has_zero & (df > 0) & ~self._has_lone_cluster).any():
            own = self._for_score_limits(estimator, t, df).where(counts).only(is_score)
            score = measure.score(own, estimator.level)
            low[is_score], high[is_score] = score.low, score.high
            # Wald's test overstates too few cases in a small arm, and the score test too many.
            p_value[is_score] = np.fmax(p_value[is_score], association.mantel_haenszel(own).p_value)
            error[is_score] = np.nan
        if not (measure.is_ratio or t.timed):
            low, high = np.clip(low, -1, 1), np.clip(high, -1, 1)
        numbers = {"estimate": value, "conf_low": low, "conf_high": high, "std_error": error}
        numbers |= {"p_value": p_value, "df_design": df}
        notes = self._size_flags | has_zero * flags.ZERO_CELL
        return Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION))

    def _for_score_limits(self, estimator: Estimator, t: Tables, df: Floats) -> Tables:
        """Tables of effective sizes, as in Korn and Graubard (1998).

        An arm with an empty cell shows no design effect, so it takes that of the other arm. If
        neither shows one, each cluster's people in a cell count as one person.
        """
        arms = self.arms
        effect = self.design_effect(np.ones(len(arms.level)), arms.crude_risk)[arms.owner]
        weights = np.where(np.isfinite(effect), arms.person * np.fmax(effect, 1), arms.cluster)
        own = arms.effective(t, weights)
        # The score formulas divide by n - 1, so a table of risks keeps at least two people.
        scale = np.fmax(t.each(allowance(df, estimator.level)), 0 if t.timed else 2 / own.n)
        standard = None if estimator.measure is ODDS_RATIO else t.weight
        return replace(scaled(own, scale, scale), standard=standard)

    def with_sparse_flag(self, rows: Rows, estimator: Estimator, t: Tables) -> Rows:
        """Flag the pooled rows that would be sparse even if the people were independent."""
        counts = estimator.measure.informs(t) if t.standard is None else t.weight > 0
        own = self.arms.effective(t, self.arms.person).where(counts)
        fit = Estimate(*(rows.numbers[x] for x in ("estimate", "conf_low", "conf_high")))
        sparse = sparseness.is_sparse(own, estimator.measure, estimator.method, fit)
        return rows.flagged((sparse & (rows.flags & flags.NO_INFORMATION == 0)) * flags.SPARSE)


def withhold(rows: Rows, thin: Ints, withheld: Bools) -> Rows:
    """Add the flags ``thin``, and empty the limits and p-values that are ``withheld``."""
    kept = ("estimate", "df_design")
    numbers = {
        name: x if name in kept else np.where(withheld, np.nan, x)
        for name, x in rows.numbers.items()
    }
    return Rows(numbers, rows.is_score & ~withheld, rows.flags | thin)
