"""What every source of inference offers, and the steps that they share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._stats import confounding, flags, homogeneity_flags, one_arm
from pandas_mh._stats.confounding import Judgement
from pandas_mh._stats.measures import Measure, Method
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.study import Study


class Weights(NamedTuple):
    """A standard population, in place of the Mantel-Haenszel weights."""

    of_strata: Floats
    name: str  # such as "total", where the standard comes from the sample; else empty
    flags: Ints | int = 0  # for the pooled rows


class Inference(ABC):
    """One study's inference. It keeps whatever is costly to build."""

    test_name: str  # of its test of association, in a sentence
    test_label = "asymptotic"  # the same, in the ``test`` column

    def __init__(self, study: Study, audit: Audit) -> None:
        self.study, self.labels, self.audit = study, study.labels, audit
        self.weighted = study  # with the cells that the estimates are made from
        self._tests: dict[tuple[str, str], Test] = {}

    def rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None = None
    ) -> dict[str, Rows]:
        found = self._rows(estimator, scopes, standard)
        if "stratum" in scopes and standard:
            lacks = ~self.weighted.tables.has_both_arms * flags.ONE_ARM
            found["stratum"] = found["stratum"].flagged(lacks)
        if "pooled" in scopes:
            pooled, measure = found["pooled"], estimator.measure
            pooled.numbers["p_homogeneity"] = self.homogeneity(measure).p_value
            notes = self.variation(measure) * (pooled.flags & flags.NO_INFORMATION == 0)
            notes |= self.labels.unadjusted | (standard.flags if standard else 0)
            found["pooled"] = pooled.flagged(notes)
        return found

    def homogeneity(self, measure: Measure, method: str = "auto") -> Test:
        if (measure.name, method) not in self._tests:
            self._tests[measure.name, method] = self._homogeneity(measure, method)
        return self._tests[measure.name, method]

    def variation(self, measure: Measure) -> Ints:
        """The flags that say whether the strata share one effect."""
        return homogeneity_flags.of(self.homogeneity(measure), partial(self._directions, measure))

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

    def facts(self) -> dict[str, Floats]:
        """For a report: each analysis's Mantel-Fleiss criterion and clusters, where it has them."""
        return dict.fromkeys(("criterion", "clusters"), np.full(self.study.tables.size, np.nan))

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

    @abstractmethod
    def judge(self, measure: Measure, has_marginal: bool, level: float) -> Judgement:
        """What adjusting for the strata does."""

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
        """Of only these analyses: the strata whose own z can be trusted, and that z."""
