"""What every source of inference offers, and the steps that they share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._stats import confounding, flags, homogeneity_flags, one_arm, sparseness
from pandas_mh._stats.association import SPARSE_BELOW
from pandas_mh._stats.measures import ODDS_RATIO, Measure, Method
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import ARMS, Tables
from pandas_mh._stats.verdicts import Evidence, Setting
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.study import Study

# People in a stratum. A report does not list sets of the first size. Those of the second are taken
# for matched sets, of which nobody expects a test of homogeneity.
SMALL_SET, _MATCHED_SET = 10, 6


class Weights(NamedTuple):
    """A standard population, in place of the Mantel-Haenszel weights."""

    of_strata: Floats
    name: str  # such as "total", where the standard comes from the sample; else empty
    flags: Ints | int = 0  # for the pooled rows


class Inference(ABC):
    """One study's inference; no caller asks which kind. It keeps whatever is costly to build."""

    test_name: str  # of its test of association, in a sentence
    test_label = "asymptotic"  # the same, in the ``test`` column

    def __init__(self, study: Study, audit: Audit) -> None:
        self.study, self.labels, self.audit = study, study.labels, audit
        self.weighted = study  # with the cells that the estimates are made from
        self._tests: dict[tuple[str, str], Test] = {}

    def rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None = None
    ) -> dict[str, Rows]:
        found, measure = self._rows(estimator, scopes, standard), estimator.measure
        for scope in found.keys() - {"pooled"} if not estimator.method.exact else ():
            own = found[scope]
            claims = own.leave_out(measure.null) | (own.numbers["p_value"] < 1 - estimator.level)
            if claims.any():
                least = self.study.tables.in_scope(scope).where(claims).least_expected.round(9)
                claims[claims] = least < SPARSE_BELOW
                found[scope] = own.flagged(claims * flags.SPARSE)
        if "stratum" in scopes and standard:
            lacks = ~self.weighted.tables.has_both_arms * flags.ONE_ARM
            found["stratum"] = found["stratum"].flagged(lacks)
        if "pooled" in scopes:
            pooled = found["pooled"]
            pooled.numbers["p_homogeneity"] = self.homogeneity(measure).p_value
            notes = self.variation(measure) | self._loses_an_arm() * flags.LEFT_OUT
            notes *= pooled.flags & flags.NO_INFORMATION == 0
            notes |= self.labels.unadjusted | (standard.flags if standard else 0)
            found["pooled"] = pooled.flagged(notes)
        return found

    def _loses_an_arm(self) -> Bools:
        """Where most of an arm is in strata without the other, as is usual only in matched sets."""
        t = self.study.tables
        if t.has_both_arms.all():
            return np.zeros(t.size, dtype=bool)
        lost = [2 * t.total(n * ~t.has_both_arms) > t.total(n) for n in (t.n1, t.n0)]
        are_matched = self.are_small_sets() & ~(t.any(t.m1 > 1) & t.any(self.study.people > 2))
        return np.asarray((lost[0] | lost[1]) & t.any(t.has_both_arms) & ~are_matched)

    def homogeneity(self, measure: Measure, method: str = "auto") -> Test:
        if (measure.name, method) not in self._tests:
            self._tests[measure.name, method] = self._homogeneity(measure, method)
        return self._tests[measure.name, method]

    def variation(self, measure: Measure) -> Ints:
        """The flags that say whether the strata share one effect."""
        test, directions = self.homogeneity(measure), partial(self._directions, measure)
        are_matched, tables = partial(self.are_small_sets, _MATCHED_SET), self._plain_tables
        return homogeneity_flags.of(test, measure, self._is_weak(), are_matched, directions, tables)

    def _is_weak(self) -> Bools:
        """Where the test of homogeneity could miss a thin stratum that plainly differs."""
        return np.zeros(self.study.tables.size, dtype=bool)

    def are_small_sets(self, largest: int = SMALL_SET) -> Bools:
        study = self.study
        return sparseness.are_small_sets(study.tables, study.people, largest) & study.has_people

    def doubts(self, standard: str | None = None) -> Ints | int:
        """The flags of a pooled comparison that no method would mend. It warns of them."""
        return 0

    def inflates(self, standard: str, arms: Sequence[str] = ARMS) -> Bools:
        """Where the named standard makes the rate of one of these arms too high."""
        return np.zeros(self.study.tables.size, dtype=bool)

    def evidence(
        self, measure: Measure, pooled: Floats, standardized: Floats, setting: Setting
    ) -> Evidence:
        """The evidence on confounding. The two estimates are those of `decompose`."""
        t, by_chance = self.weighted.tables, self._by_chance(measure)
        can_judge = (t.total(t.n > 0) > 1) & ~self.are_small_sets() & ~np.isnan(by_chance)
        # Strata that were made from the outcome, or that fix it, are no confounder.
        can_judge &= t.any(t.can_vary) & ("key from outcome" not in self.audit.cautions)
        # Nobody is randomised to bands of follow-up, or to any state that comes later.
        can_judge &= not (setting.design == "trial" and self.audit.strata_change)
        can_judge &= ~self.are_periods()
        # With follow-up, a stratum of cases alone can still vary.
        if self.study.has_people and t.timed:
            own, people = self.study.tables, self.study.people
            has_noncases = people > own.m1
            can_judge &= own.any(has_noncases & (own.m1 > 0)) | ~own.any(has_noncases)
        found = Evidence(pooled, pooled, by_chance, can_judge, *np.zeros((3, t.size), dtype=bool))
        if setting.has_units:
            p_value = self._imbalance(self._baseline(), setting.design == "case-control")
            uneven = confounding.are_allocated_unevenly(t, *self._people())
            found = replace(found, is_imbalanced=p_value < ALPHA, is_uneven=uneven)
        if not (setting.has_marginal and measure is ODDS_RATIO):
            return found
        marginal = confounding.marginal(t.where(t.has_both_arms), measure)
        sized = self.study.tables.at(t.p1, t.p0).where(t.has_both_arms)
        risks_vary = confounding.risks_vary_together(sized)
        return replace(found, marginal=marginal, standardized=standardized, risks_vary=risks_vary)

    def _by_chance(self, measure: Measure) -> Floats:
        """The widest gap from the crude estimate that chance explains; NaN if that is unknown."""
        return confounding.chance_gap(self.study.tables, measure)

    def _baseline(self) -> Floats:
        return confounding.baseline(self.weighted.tables)

    def _imbalance(self, baseline: Floats, only_controls: bool) -> Floats:
        """The p-value of the test that the arms' people share one mean ``baseline`` risk."""
        t = self.study.tables
        return confounding.imbalance(
            t, *((t.b, t.d) if only_controls else self._people()), baseline
        )

    def _people(self) -> tuple[Floats, Floats]:
        """The exposed and the unexposed people of each stratum."""
        t = self.study.tables
        if not t.timed:
            return t.n1, t.n0
        d = self.study.entries()
        exposed, unexposed = (sums(d.stratum, d.people * (d.level == x), len(t.a)) for x in (1, 0))
        return exposed, unexposed

    def occurrence(
        self, arm: str, scope: str, method: str, level: float, standard: Weights | None = None
    ) -> Rows:
        """One arm's own risks or rates. Only a pooled row has a ``standard``."""
        t = self._own_tables(arm, scope, standard)
        return one_arm.FORMULAS[method](t.collapsed() if method == "exact" else t, level)

    def _own_tables(self, arm: str, scope: str, standard: Weights | None) -> Tables:
        t = self.weighted.tables.led_by(arm).in_scope(scope)
        return replace(t, standard=standard.of_strata if standard else np.ones(len(t.a)))

    def decompose(self, measure: Measure, everyone: Floats, marginal: bool) -> dict[str, Floats]:
        t = replace(self.weighted.tables, standard=everyone)
        return confounding.decompose(t, measure, marginal)

    def method_name(self, method: str) -> str:
        return method

    def design_columns(self, scope: str) -> dict[str, Floats]:
        """What a design adds to a result's rows."""
        return {}

    def are_periods(self) -> Bools:
        """The analyses of hazards whose strata only cut the time scale, and so adjust nothing."""
        return np.zeros(self.study.tables.size, dtype=bool)

    def facts(self) -> dict[str, Floats]:
        """For a report: each analysis's Mantel-Fleiss criterion, clusters and lonely clusters."""
        unknown = np.full(self.study.tables.size, np.nan)
        return dict.fromkeys(("criterion", "clusters", "lonely"), unknown)

    def conventional_homogeneity(self, measure: Measure) -> dict[str, Test]:
        """The test that other tools print, under its name, where ours may be another."""
        if measure is ODDS_RATIO:
            return {"Tarone's": self.homogeneity(measure, "tarone")}
        return {"Cochran's Q": self.between_groups(np.arange(len(self.study.people)), measure)}

    def needs_exact(self) -> Bools:
        """The analyses whose report adds an exact result."""
        return np.zeros(self.study.tables.size, dtype=bool)

    def remedy(self, measure: Measure) -> tuple[int, Method] | None:
        """A flag that casts doubt on the usual method, with the method that then holds."""
        return None

    def only(self, analyses: Bools) -> Self:
        """An inference that is right for these analyses, and may skip the others."""
        return self

    def between_groups(self, group: Ints, measure: Measure) -> Test:
        """Whether groups of strata share one pooled effect."""
        raise NotImplementedError  # a design refuses across=

    @abstractmethod
    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test: ...

    @staticmethod
    @abstractmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        """The tests over an exposure of any number of levels."""

    @abstractmethod
    def _rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None
    ) -> dict[str, Rows]: ...

    @abstractmethod
    def _homogeneity(self, measure: Measure, method: str) -> Test: ...

    @abstractmethod
    def _directions(self, measure: Measure, analyses: Bools) -> tuple[Tables, Floats]:
        """The strata of these analyses whose own z can be trusted, and that z."""

    @abstractmethod
    def _plain_tables(self) -> Tables:
        """Tables of independent people that tell no more than the strata do, for exact limits."""
