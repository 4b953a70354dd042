"""Inference on rates from each person's own follow-up, which may end at their event."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pandas_mh._arrays import Bools, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._inference.base import SMALL_SET, Weights
from pandas_mh._inference.from_tables import FromTables
from pandas_mh._stats import flags, homogeneity, sparseness
from pandas_mh._stats.breslow_day import thinness
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import ARMS, Tables
from pandas_mh._stratify.crosstab import Crosstab

# "Thresholds" in docs/methods.md gives the reason for these.
_MOST_THINNESS = 0.4
_FEWEST_IN_ARM = (5, 25, np.inf)


def _doubts(are_small_sets: Bools, audit: Audit) -> Ints:
    if are_small_sets.any():
        audit.caution(
            "own follow-up",
            "the strata are sets of a few people. Where follow-up ends at the event, comparing "
            "their rates gives too narrow limits and too small p-values, and may be biased. Use "
            "hazard_ratio or logrank_test, and widen any strata that are not matched sets. If each "
            "row's time was fixed in advance, give its number of events as events=, in place of "
            "outcome=.",
        )
    return are_small_sets * flags.THIN


def _inflation(is_inflated: Bools, audit: Audit) -> Ints:
    if is_inflated.any():
        audit.caution(
            "inflated rate",
            "a group has only a few people in each stratum. Where follow-up ends at the event, its "
            "standardised rate is then too high, in matched sets often several times over, "
            "whatever the method. Standardise over a few wide strata, such as bands of age.",
        )
    return is_inflated * flags.THIN


class FromFollowUp(FromTables):
    """The formulas take the time as fixed. In a stratum of a few people it is far from that."""

    def doubts(self, standard: str | None = None) -> Ints:
        found = _doubts(self.are_small_sets(), self.audit)
        return (
            found if standard is None else found | _inflation(self.inflates(standard), self.audit)
        )

    def inflates(self, standard: str, arms: Sequence[str] = ARMS) -> Bools:
        # An event shortens its own time, so the rate of n people is too high by about 1 / (2 n).
        # Weights that shrink with that time, as the arm's own and Mantel-Haenszel's do, undo it.
        t, people = self.study.tables, dict(zip(ARMS, self._people(), strict=True))
        found = np.zeros(t.size, dtype=bool)
        for arm in arms:
            if standard not in ("mh", arm):
                found |= sparseness.are_small_sets(t, people[arm], SMALL_SET)
        return found

    def occurrence(
        self, arm: str, scope: str, method: str, level: float, standard: Weights | None = None
    ) -> Rows:
        rows = super().occurrence(arm, scope, method, level, standard)
        if standard is None:
            return rows
        if standard.name == "mh":  # the pooled ratio's two halves
            return rows.flagged(self.doubts())
        inflated = self.inflates(standard.name, [arm or "exposed"])
        return rows.flagged(_inflation(inflated & (rows.numbers["estimate"] > 0), self.audit))

    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test:
        test = super().association(method, continuity, alternative)
        return replace(test, flags=test.flags | self.doubts())

    @staticmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        test, cells = FromTables.of_levels(table, audit, alternative)["trend"], table.cells()
        people = sums(cells.stratum, cells.people, len(cells.analysis))
        strata = Tables(people, people, people, people, cells.analysis, cells.size)
        doubts = _doubts(sparseness.are_small_sets(strata, people, SMALL_SET), audit)
        return {"trend": replace(test, flags=test.flags | doubts)}

    def _homogeneity(self, measure: Measure, method: str) -> Test:
        t = self._t
        # The smaller arm's people, as its share of the time tells.
        people = np.fmax(self.study.people * np.minimum(t.n1, t.n0) / t.n, 1)
        used = informs = measure.informs(t)
        for fewest in _FEWEST_IN_ARM:
            too_thin = thinness(t.where(used), 1 / people[used]) > _MOST_THINNESS
            used = used & ((people > fewest) | ~t.each(too_thin))
        left_out = t.any(informs & ~used)
        if method != "auto":
            test = super()._homogeneity(measure, method)
            return replace(test, flags=test.flags | left_out * flags.THIN)
        test = homogeneity.automatic(t.where(used), measure)
        notes = np.where(np.isnan(test.log_p), flags.THIN, flags.LEFT_OUT)
        return replace(test, flags=np.where(left_out, notes, test.flags))
