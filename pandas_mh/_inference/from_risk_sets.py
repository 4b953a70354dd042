"""Inference on hazards, from those at risk at each time of an event."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted
from pandas_mh._inference.base import SMALL_SET, Inference, Weights
from pandas_mh._stats import association, confounding, flags, homogeneity, ratios, sparseness
from pandas_mh._stats.measures import RISK_RATIO, Measure, Method
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.survival import between_strata, hazards, risk_sets
from pandas_mh._stats.survival.risk_sets import PeopleByTime
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.study import Study

_MOST_THIN_LEVELS = 20  # more look like the values of a measurement


def _followed(source: Study | Crosstab, audit: Audit) -> PeopleByTime:
    """The people of the levels that are compared, with a warning of any events that are lost."""
    found = PeopleByTime(**vars(source.entries()))
    found = found.where(found.level >= 0)
    if "never at risk" in found.amounts and (
        events := found.amounts["never at risk"][found.is_case].sum()
    ):
        audit.caution(
            "sudden",
            f"{counted(events, 'event')} came on the day of entry, before any time at risk. Such "
            "events are left out. To keep them, move those exits on by half a day, in their unit.",
            events,
        )
    return found


class FromRiskSets(Inference):
    """Estimates and tests come from risk sets. The study's tables hold only cases and time."""

    test_name = test_label = "log-rank"

    def __init__(self, study: Study, audit: Audit) -> None:
        super().__init__(study, audit)
        self._entries, self._t = _followed(study, audit), study.tables
        self._by_stratum = risk_sets.tables(self._entries)
        self._sets = self._by_stratum.grouped(self._t)

    @cached_property
    def _crude(self) -> Tables:
        return risk_sets.tables(self._entries.collapsed())

    @cached_property
    def _arms(self) -> tuple[Floats, Floats]:
        return hazards.followed(self._entries, 1), hazards.followed(self._entries, 0)

    def _rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None
    ) -> dict[str, Rows]:
        t, (pooled, weight) = self._t, hazards.rows(self._sets, estimator)
        found = {
            scope: hazards.single(self._crude if scope == "crude" else self._by_stratum, estimator)
            for scope in scopes
            if scope != "pooled"
        }
        if "stratum" in scopes:
            weight = sums(self._by_stratum.analysis, weight, len(t.a))
            found["stratum"].numbers["weight"] = weight / t.each(t.total(weight))
        return found | ({"pooled": pooled} if "pooled" in scopes else {})

    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test:
        test = association.mantel_haenszel(self._sets, continuity, alternative)
        return test.sparse_where(association.is_sparse(self._sets))

    def remedy(self, measure: Measure) -> tuple[int, Method] | None:
        return flags.HEAVY_TIES, hazards.COX

    def _homogeneity(self, measure: Measure, method: str) -> Test:
        return between_strata.TESTS[method](self._t, self._by_stratum)

    def _is_weak(self) -> Bools:
        t = self._t
        return t.any(t.can_vary & (t.least_expected < association.SPARSE_BELOW))

    def _directions(self, measure: Measure, analyses: Bools) -> tuple[Tables, Floats]:
        z = between_strata.directions(self._by_stratum)
        used = self._t.each(analyses) & ~np.isnan(z)
        return self._t.where(used).only(analyses), z[used]

    def between_groups(self, group: Ints, measure: Measure) -> Test:
        of_sets = group[self._by_stratum.analysis]
        return homogeneity.between_groups(self._sets, of_sets, RISK_RATIO, of_risk_sets=True)

    def decompose(self, measure: Measure, everyone: Floats, marginal: bool) -> dict[str, Floats]:
        sets, people, compares = self._crude, self._entries, self._t.has_both_arms
        if not compares.all():
            sets = risk_sets.tables(people.where(compares[people.stratum]).collapsed())
        crude, pooled = ratios.pooled(sets), ratios.pooled(self._sets)
        own = {"crude": crude, "pooled": pooled, "change": crude / pooled - 1}
        return super().decompose(measure, everyone, marginal) | own

    def _baseline(self) -> Floats:
        """Cases over those expected. Rates would be low in strata that were followed for longer."""
        exposed, unexposed = (x.round(9) for x in risk_sets.expected_cases(self._entries))
        return confounding.baseline(replace(self._t, b=exposed, d=unexposed))

    def _plain_tables(self) -> Tables:
        return between_strata.plain_tables(self._t, self._by_stratum)

    def are_small_sets(self, largest: int = SMALL_SET) -> Bools:
        return sparseness.are_small_sets(self._t, np.add(*self._people()), largest)

    def are_periods(self) -> Bools:
        sets, crude = self._sets, self._crude
        are_whole = (sets.count() == crude.count()) & (sets.total(sets.n) == crude.total(crude.n))
        return np.asarray(are_whole & (self._t.total(self._by_stratum.count() > 0) > 1))

    def _people(self) -> tuple[Floats, Floats]:
        return self._arms

    def facts(self) -> dict[str, Floats]:
        return super().facts() | {"criterion": association.mantel_fleiss(self._sets)}

    @staticmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        people, exposure = _followed(table, audit), table.exposure
        if risk_sets.is_too_large(people, exposure.size):
            raise InputError(
                f"{exposure.size:,} exposure levels are past the limit, which is "
                f"{risk_sets.MOST_LEVELS}, and fewer with very many event times. Merge levels, "
                "as pd.cut does for numbers."
            )
        tests = risk_sets.log_rank(people, exposure.size, exposure.ordered)
        overall = tests["log-rank"]
        if ((overall.df >= _MOST_THIN_LEVELS) & (overall.flags & flags.SPARSE > 0)).any():
            audit.caution(
                "thin levels",
                "each value of the exposure is taken as a level, and on so many thin ones the "
                "log-rank row's p-value can be far too small. Group the values or, if they have "
                "an order, read the trend row.",
            )
        return tests
