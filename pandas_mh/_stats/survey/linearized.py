"""Design-based estimates and tests, by Taylor linearisation."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._stats import flags, one_arm, tails
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import ALPHA, DesignTest
from pandas_mh._stats.survey import gradients, guards
from pandas_mh._stats.survey.clusters import Clusters, Gradient
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables


def quantile(df: Floats, level: float) -> Floats:
    return np.asarray(-special.stdtrit(df, (1 - level) / 2))


def f_test(statistic: Floats, df: Floats, df_design: Floats, notes: Ints) -> DesignTest:
    df = np.where(np.isnan(statistic), np.nan, df)
    return DesignTest(statistic, df, tails.fisher(statistic, df, df_design), notes, None, df_design)


class Survey:
    """A sample's clusters. It keeps what every measure needs of them."""

    def __init__(self, clusters: Clusters) -> None:
        self.clusters = clusters
        self._scopes: dict[str, Survey] = {}

    @cached_property
    def t(self) -> Tables:
        return gradients.tables(self.clusters.d)

    def in_scope(self, scope: str) -> "Survey":
        if scope != "pooled" and scope not in self._scopes:
            own = self.clusters
            own = Clusters(own.d.collapsed().condensed()) if scope == "crude" else own.within_strata
            self._scopes[scope] = Survey(own)
        return self._scopes.get(scope, self)

    @cached_property
    def thinness(self) -> tuple[Ints, Bools]:
        return guards.of_strata(self.clusters)

    @cached_property
    def _size_flags(self) -> Ints:
        return guards.of_size(self.clusters)

    @cached_property
    def _excess(self) -> tuple[Floats, DesignTest]:
        excess, gradient = gradients.excess(self.clusters.d)
        statistic = excess**2 / self.clusters.variance(gradient)
        notes = np.isnan(statistic) * flags.NO_INFORMATION
        return excess, f_test(statistic, np.ones(len(excess)), self.clusters.df, notes)

    def association(self, alternative: str = "two-sided") -> DesignTest:
        """The test of no association, or of no trend."""
        (excess, test), (thin, withheld) = self._excess, self.thinness
        log_p = test.log_p
        if alternative != "two-sided":
            half, is_towards = log_p - np.log(2), (excess > 0) == (alternative == "greater")
            log_p = np.where(is_towards, half, np.log1p(-np.exp(half)))
        statistic, df, log_p = (
            np.where(withheld, np.nan, x) for x in (test.statistic, test.df, log_p)
        )
        notes = np.where(test.flags, test.flags, self._size_flags) | thin
        return replace(test, statistic=statistic, df=df, log_p=log_p, flags=notes)

    def rows(self, estimator: Estimator) -> Rows:
        found = self.standardized(estimator, self.t, "mh", self.clusters)
        known = found.flags != flags.NO_INFORMATION
        found.numbers["p_value"] = np.where(known, self._excess[1].p_value, np.nan)
        return found

    def standardized(
        self, estimator: Estimator, t: Tables, standard: str, clusters: Clusters
    ) -> Rows:
        """With Wald's p-value. ``t`` gives no weight to a stratum that lacks an arm."""
        measure, counts = estimator.measure, t.weight > 0
        known = t.any(counts & measure.informs(t))
        value = np.where(known, measure.pooled(t.where(counts)), np.nan)
        centre, df = measure.link(value), clusters.df
        error = np.sqrt(clusters.variance(gradients.pooled(clusters.d, t, measure, standard)))
        error[~np.isfinite(centre)] = np.nan
        low, high = (centre + side * quantile(df, estimator.level) * error for side in (-1, 1))
        if measure.is_ratio:
            low, high = np.exp(low), np.exp(high)
        elif not t.timed:
            low, high = np.clip(low, -1, 1), np.clip(high, -1, 1)
        numbers = {"estimate": value, "conf_low": low, "conf_high": high, "std_error": error}
        numbers |= {"p_value": 2 * special.stdtr(df, -np.abs(centre / error)), "df_design": df}
        notes = self._size_flags | (t.collapsed().has_zero | ~np.isfinite(centre)) * flags.ZERO_CELL
        return Rows(numbers, np.zeros_like(known), np.where(known, notes, flags.NO_INFORMATION))


def withhold(rows: Rows, thin: Ints, withheld: Bools) -> Rows:
    kept = ("estimate", "df_design")
    numbers = {
        name: x if name in kept else np.where(withheld, np.nan, x)
        for name, x in rows.numbers.items()
    }
    return Rows(numbers, rows.is_score, rows.flags | thin)


def of_one_arm(d: PeopleByCluster, t: Tables, level: float, standard: str) -> tuple[Rows, Bools]:
    """Limits on the logit of a risk or the logarithm of a rate, and where they are withheld."""
    arm = Clusters(d.where(d.level == 1))
    clusters = Clusters(d) if standard in ("total", "unexposed", "mh") else arm
    share, value, _ = gradients.means(t)
    gradient = gradients.of_means(clusters.d, t, standard, np.ones(t.size), np.zeros(t.size))
    slope = 1 / value if t.timed else 1 / (value * (1 - value))
    margin = quantile(clusters.df, level) * np.sqrt(clusters.variance(gradient)) * slope
    link, back = (np.log, np.exp) if t.timed else (special.logit, special.expit)
    low, high = (back(link(value) + side * margin) for side in (-1, 1))
    found = one_arm.limits(value, low, high, known := one_arm.is_known(t), df_design=clusters.df)
    thin, withheld = guards.of_strata(arm, np.nan_to_num(share))
    notes = guards.of_size(arm, one_arm=True) | np.isinf(slope) * flags.ZERO_CELL | thin
    return withhold(found, notes * known, withheld), withheld & known


def chance_gap(survey: Survey, measure: Measure, has_marginal: bool) -> Floats:
    """The widest gap between the crude and the adjusted estimate that chance explains."""
    t, clusters, d = survey.t, survey.clusters, survey.clusters.d
    adjusted = (gradients.marginal if has_marginal else gradients.pooled)(d, t, measure)
    gap = gradients.marginal(d.collapsed(), t.collapsed(), measure) - adjusted
    widest = quantile(clusters.df, 1 - ALPHA) * np.sqrt(np.nan_to_num(clusters.variance(gap)))
    return np.where(survey.thinness[1], np.nan, widest)


def imbalance(d: PeopleByCluster, baseline: Floats, only_controls: bool) -> Floats:
    """The p-value of the test that the arms' people share one mean ``baseline`` risk."""
    d = replace(d, amounts={name: x for name, x in d.amounts.items() if "time" not in name})
    clusters = Clusters(d.where(~(d.is_case & only_controls)))
    d, owner, weight = clusters.d, clusters.owner, clusters.d.amounts["weight"]

    def mean(values: Floats) -> Floats:
        return sums(owner, weight * values, d.size) / sums(owner, weight, d.size)

    x, risk = (values - mean(values)[owner] for values in (d.score, baseline[d.stratum]))
    covariance = mean(x * risk)
    gradient = Gradient(0 * x, (x * risk - covariance[owner]) / sums(owner, weight, d.size)[owner])
    return 2 * special.stdtr(
        clusters.df, -np.abs(covariance) / np.sqrt(clusters.variance(gradient))
    )
