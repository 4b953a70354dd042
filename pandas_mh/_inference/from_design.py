"""Inference under a sampling design, from the totals of its clusters."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._stats import flags
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.survey import balance, gradients, guards, linearized, prevalence, wald
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.linearized import Survey
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study

_OTHER_ARM = {"exposed": "unexposed", "unexposed": "exposed"}
_FEWER = "Use fewer strata."
_BLOCKS = (
    "If the strata are matched pairs or blocks, give the block as cluster=, with no "
    "sampling_strata= that repeats it. Else use fewer strata."
)


def _sampled(source: Study | Crosstab) -> PeopleByCluster:
    assert source.sampling is not None
    return PeopleByCluster(**vars(source.entries()), sampling=source.sampling).condensed()


def _caution_of_withheld(
    labels: Labels, withheld: Bools, audit: Audit, remedy: str = _BLOCKS
) -> None:
    if (withheld := withheld & (labels.void == 0)).any():
        name = labels.name(int(withheld.argmax()))
        audit.caution(
            "withheld",
            f"limits and p-values are withheld{name and f' for {name}, and for any row like it'}: "
            "the strata hold so few clusters each that the variance would be far too small. "
            + remedy,
        )


def _caution_of_lost(values: Floats, df: Floats, notes: Ints, audit: Audit) -> None:
    """Say why limits or p-values are missing, where no flag does."""
    is_lost = np.isnan(values) & (notes & (flags.NO_INFORMATION | flags.FEW_CLUSTERS) == 0)
    if (is_lost & (df == 0)).any():
        audit.caution(
            "no degrees of freedom",
            "rows whose df_design is 0 have no limits or p-value: their people come from only one "
            "cluster in each sampling stratum. For cautious limits, give each cluster of the "
            "frame a label of its own, and then leave out sampling_strata=.",
        )
    if (is_lost & (df > 0) & (notes & flags.THIN == 0)).any():
        audit.caution(
            "no variance",
            "some rows have no limits, as their estimate does not vary between the clusters of any "
            "sampling stratum. Check that cluster= names the sampled unit, and that "
            "sampling_strata= does not fix the result.",
        )


def _caution_of_fixed_cases(people: PeopleByCluster, audit: Audit) -> None:
    """The number of cases all but cancels from a ratio, but not from a risk or a difference."""
    if people.is_sampled_by_outcome:
        audit.caution(
            "fixed cases",
            "sampling_strata= parts the cases from the others, so the limits take the number of "
            "cases as fixed. In a case-cohort study that suits ratios, but the limits of a risk, "
            "a rate or a difference can be far too narrow. For cautious limits of those, leave "
            "out sampling_strata=.",
        )


def _association(survey: Survey, alternative: str, labels: Labels, audit: Audit) -> Test:
    test = survey.association(alternative)
    _caution_of_withheld(labels, survey.thinness[1], audit)
    _caution_of_lost(test.log_p, survey.compared.df, test.flags, audit)
    return test


class FromDesign(Inference):
    test_name = "design-based"

    def __init__(self, study: Study, audit: Audit) -> None:
        super().__init__(study, audit)
        self._everyone, whole = _sampled(study), study.all_levels
        self.weighted = replace(
            study,
            tables=gradients.tables(self._everyone),
            all_levels=whole and (lambda: FromDesign(whole(), audit).weighted),
        )

    @cached_property
    def _survey(self) -> Survey:
        return Survey(Clusters(self._everyone.where(self._everyone.level >= 0)))

    def _rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None
    ) -> dict[str, Rows]:
        survey, t, measure = self._survey, self.weighted.tables, estimator.measure
        if not measure.is_ratio:
            _caution_of_fixed_cases(self._everyone, self.audit)
        found = {s: survey.in_scope(s).rows(estimator) for s in scopes if s != "pooled"}
        if standard:
            t = replace(t, standard=standard.of_strata * t.has_both_arms)
        if "stratum" in scopes:
            counts, weight = t.weight > 0 if standard else measure.informs(t), np.zeros(len(t.a))
            fit = measure.methods["mh"].fit(t.where(counts), estimator.level)
            weight[counts] = t.weight[counts] if standard else fit.weight
            found["stratum"].numbers["weight"] = weight / t.each(t.total(weight))
        if "pooled" in scopes:
            found["pooled"] = self._pooled(estimator, t, standard)
        for rows in found.values():
            _caution_of_lost(
                rows.numbers["conf_low"], rows.numbers["df_design"], rows.flags, self.audit
            )
        return found

    def _pooled(self, estimator: Estimator, t: Tables, standard: Weights | None) -> Rows:
        survey = self._survey
        if standard:
            # The other levels of reference= are part of the standard "total", and of its variance.
            clusters = Clusters(self._everyone) if standard.name == "total" else survey.clusters
            rows = survey.standardized(estimator, t, standard.name, clusters)
            thin, withheld = guards.of_standardized(survey.clusters, survey.arms, t, standard.name)
        else:
            rows, (thin, withheld) = survey.rows(estimator), survey.thinness
        # Only a standard from the sample makes up for a stratum that is one cluster.
        is_fixed = standard and standard.name not in gradients.SAMPLE_STANDARDS
        _caution_of_withheld(self.labels, withheld, self.audit, _FEWER if is_fixed else _BLOCKS)
        return linearized.withhold(survey.with_sparse_flag(rows, estimator, t), thin, withheld)

    def occurrence(
        self, arm: str, scope: str, method: str, level: float, standard: Weights | None = None
    ) -> Rows:
        people, name = self._everyone, standard.name if standard else ""
        _caution_of_fixed_cases(people, self.audit)
        if arm == "unexposed":
            people, name = replace(people, level=1 - people.level), _OTHER_ARM.get(name, name)
        if scope != "pooled":
            people = people.collapsed() if scope == "crude" else people.separately()
        t = self._own_tables(arm, scope, standard)
        rows, withheld = prevalence.rows(people, t, level, name)
        if standard:
            _caution_of_withheld(self.labels, withheld, self.audit, _FEWER)
        _caution_of_lost(
            rows.numbers["conf_low"], rows.numbers["df_design"], rows.flags, self.audit
        )
        return rows

    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test:
        return _association(self._survey, alternative, self.labels, self.audit)

    @staticmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        survey = Survey(Clusters(_sampled(table)))
        return {"trend": _association(survey, alternative, table.labels, audit)}

    def _homogeneity(self, measure: Measure, method: str) -> Test:
        return wald.homogeneity(self._survey, measure, guarded=method == "auto")

    def _directions(self, measure: Measure, analyses: Bools) -> tuple[Tables, Floats]:
        t, z = self.weighted.tables, wald.directions(self._survey)
        used = t.each(analyses) & ~np.isnan(z)
        return t.where(used).only(analyses), z[used]

    def _plain_tables(self) -> Tables:
        arms = self._survey.arms
        return arms.effective(self.weighted.tables, arms.cluster)

    def _people(self) -> tuple[Floats, Floats]:
        """Each arm's effective clusters, as it may be whole clusters that were allocated."""
        within = self._survey.clusters.within_strata
        unexposed, exposed = within.effective(within.d.level, 2, of_size=not self.study.has_people)
        return exposed, unexposed

    def _by_chance(self, measure: Measure) -> Floats:
        return balance.chance_gap(self._survey, measure)

    def _imbalance(self, baseline: Floats, only_controls: bool) -> Floats:
        clusters = self._survey.clusters
        return balance.imbalance(clusters, baseline, only_controls, self.study.has_people)

    def conventional_homogeneity(self, measure: Measure) -> dict[str, Test]:
        return {}

    def method_name(self, method: str) -> str:
        return "linearized"

    def design_columns(self, scope: str) -> dict[str, Floats]:
        return {"df_design": self._survey.in_scope(scope).compared.df}

    def facts(self) -> dict[str, Floats]:
        clusters = self._survey.clusters
        return super().facts() | {"clusters": clusters.count, "lonely": clusters.lonely}
