"""Inference under a sampling design, from the totals of its clusters."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Bools, Floats, sums
from pandas_mh._audit import Audit
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.survey import gradients, guards, linearized, wald
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survey.linearized import Survey
from pandas_mh._stats.survey.people import PeopleByCluster
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study

_OTHER_ARM = {"exposed": "unexposed", "unexposed": "exposed"}


def _sampled(source: Study | Crosstab) -> PeopleByCluster:
    assert source.sampling is not None
    return PeopleByCluster(**vars(source.entries()), sampling=source.sampling).condensed()


def _caution_of_withheld(labels: Labels, withheld: Bools, audit: Audit) -> None:
    if (withheld := withheld & (labels.void == 0)).any():
        name = labels.name(int(withheld.argmax()))
        audit.caution(
            "withheld",
            f"limits and p-values are withheld{name and f' for {name}, and for any row like it'}: "
            "the strata hold so few clusters each that the variance would be far too small. If "
            "the strata are matched pairs or blocks, give the block as cluster=, and not as "
            "sampling_strata=. Else use fewer strata.",
        )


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
        found = {s: survey.in_scope(s).rows(estimator) for s in scopes if s != "pooled"}
        if standard:
            t = replace(t, standard=standard.of_strata * t.has_both_arms)
        if "stratum" in scopes:
            counts, weight = t.weight > 0 if standard else measure.informs(t), np.zeros(len(t.a))
            fit = measure.methods["mh"].fit(t.where(counts), estimator.level)
            weight[counts] = t.weight[counts] if standard else fit.weight
            found["stratum"].numbers["weight"] = weight / t.each(t.total(weight))
        if "pooled" not in scopes:
            return found
        if standard:
            # The other levels of reference= are part of the standard "total", and of its variance.
            clusters = Clusters(self._everyone) if standard.name == "total" else survey.clusters
            rows = survey.standardized(estimator, t, standard.name, clusters)
            thin, withheld = guards.of_strata(survey.clusters, gradients.means(t)[0])
        else:
            rows, (thin, withheld) = survey.rows(estimator), survey.thinness
        _caution_of_withheld(self.labels, withheld, self.audit)
        return found | {"pooled": linearized.withhold(rows, thin, withheld)}

    def occurrence(
        self, arm: str, scope: str, method: str, level: float, standard: Weights | None = None
    ) -> Rows:
        people, name = self._everyone, standard.name if standard else ""
        if arm == "unexposed":
            people, name = replace(people, level=1 - people.level), _OTHER_ARM.get(name, name)
        if scope != "pooled":
            people = people.collapsed() if scope == "crude" else people.separately()
        t = self._own_tables(arm, scope, standard)
        rows, withheld = linearized.of_one_arm(people, t, level, name)
        if standard:
            _caution_of_withheld(self.labels, withheld, self.audit)
        return rows

    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test:
        _caution_of_withheld(self.labels, self._survey.thinness[1], self.audit)
        return self._survey.association(alternative)

    @staticmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        survey = Survey(Clusters(_sampled(table)))
        _caution_of_withheld(table.labels, survey.thinness[1], audit)
        return {"trend": survey.association(alternative)}

    def _homogeneity(self, measure: Measure, method: str) -> Test:
        return wald.homogeneity(self._survey, measure, guarded=method == "auto")

    def _directions(self, measure: Measure, analyses: Bools) -> tuple[Tables, Floats]:
        t, z = self.weighted.tables, wald.directions(self._survey, measure)
        used = t.each(analyses) & ~np.isnan(z)
        return t.where(used).only(analyses), z[used]

    def _plain_tables(self) -> Tables:
        t, within = self.weighted.tables, self._survey.clusters.within_strata
        weight = np.array(self._by_arm(within.d.amounts["weight"]))
        scale0, scale1 = np.nan_to_num(within.effective(within.d.level, 2, of_size=False) / weight)
        return replace(t, a=scale1 * t.a, b=scale1 * t.b, c=scale0 * t.c, d=scale0 * t.d)

    def _by_arm(self, values: Floats) -> list[Floats]:
        d = self._survey.clusters.d
        return [sums(d.stratum, values * (d.level == x), len(d.analysis)) for x in (0, 1)]

    def _by_chance(self, measure: Measure, has_marginal: bool) -> Floats:
        return linearized.chance_gap(self._survey, measure, has_marginal)

    def _imbalance(self, baseline: Floats, only_controls: bool) -> Floats:
        return linearized.imbalance(self._survey.clusters.d, baseline, only_controls)

    def method_name(self, method: str) -> str:
        return "linearized"

    def design_columns(self, scope: str) -> dict[str, Floats]:
        return {"df_design": self._survey.in_scope(scope).clusters.df}

    def facts(self) -> dict[str, Floats]:
        return super().facts() | {"clusters": self._survey.clusters.count}
