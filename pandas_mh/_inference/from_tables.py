"""Inference from each stratum's four cells, for independent people."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._stats import (
    association,
    exact,
    flags,
    homogeneity,
    pooling,
    r_by_c,
    zelen,
)
from pandas_mh._stats.measures import OWN_SHARE, SCORE, Measure, Method
from pandas_mh._stats.pooling import Estimator, Pool, Rows
from pandas_mh._stats.results import Test
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.study import Study


class FromTables(Inference):
    test_name = "Mantel-Haenszel"

    def __init__(self, study: Study, audit: Audit) -> None:
        super().__init__(study, audit)
        self._t, self._which = study.tables.condensed()

    def _rows(
        self, estimator: Estimator, scopes: Sequence[str], standard: Weights | None
    ) -> dict[str, Rows]:
        t = replace(self.study.tables, standard=standard.of_strata) if standard else self._t
        views = {scope: t.in_scope(scope) for scope in scopes}
        if estimator.method.exact:
            instead = "method='mh'" + (" (or try scope='pooled')" if "stratum" in scopes else "")
            self._check_exact_work(instead, *views.values())
        found = {s: pooling.single(view, estimator) for s, view in views.items() if s != "pooled"}
        # Stratum rows need the pool for their weights, which exact methods do not have.
        if "pooled" in scopes or ("stratum" in scopes and not estimator.method.exact):
            pool = pooling.pooled(t, estimator)
            if "stratum" in scopes:
                found["stratum"].numbers["weight"] = pool.weight
            if "pooled" in scopes:
                doubts = self.doubts(standard.name if standard else None)
                found["pooled"] = pool.rows.flagged(doubts)
                self._caution(pool, (doubts == 0) & (bool(standard) and estimator.method.wald))
        if "stratum" in scopes and t.copies is not None:
            found["stratum"] = found["stratum"].take(self._which)
        return found

    def association(
        self, method: str = "asymptotic", continuity: bool = False, alternative: str = "two-sided"
    ) -> Test:
        if method != "asymptotic":
            self._check_exact_work("method='asymptotic'", self._t)
            return exact.test(self._t, OWN_SHARE[method], alternative)
        test = association.mantel_haenszel(self._t, continuity, alternative)
        return test.sparse_where(association.is_sparse(self._t))

    def _homogeneity(self, measure: Measure, method: str) -> Test:
        most = zelen.MOST_CONFIGURATIONS
        if method == "zelen" and zelen.work(self._t) * self.labels.parts > most:
            raise InputError(
                f"Zelen's test on these strata is past the limit of {most:,.0f} configurations. "
                "Use method='auto'."
            )
        return homogeneity.TESTS[method](self._t, measure)

    def _directions(self, measure: Measure, analyses: Bools) -> tuple[Tables, Floats]:
        return homogeneity.directions(self._t.only(analyses), measure)

    def between_groups(self, group: Ints, measure: Measure) -> Test:
        return homogeneity.between_groups(self.study.tables, group, measure)

    def _plain_tables(self) -> Tables:
        return self._t

    @staticmethod
    def of_levels(table: Crosstab, audit: Audit, alternative: str) -> dict[str, Test]:
        return {"trend": r_by_c.trend(table.cells(), alternative)}

    def facts(self) -> dict[str, Floats]:
        return super().facts() | {"criterion": association.mantel_fleiss(self._t)}

    def needs_exact(self) -> Bools:
        t = self._t
        sparse = association.is_sparse(t) & t.any(t.can_vary) & (self.labels.void == 0)
        return np.asarray(
            sparse & (sparse.any() and self._is_within_reach(t.where(t.each(sparse))))
        )

    def remedy(self, measure: Measure) -> tuple[int, Method] | None:
        return (flags.SPARSE, measure.methods[SCORE]) if SCORE in measure.methods else None

    def only(self, analyses: Bools) -> Self:
        t, kept = self.study.tables, self.study.tables.each(analyses)
        study = replace(self.study, tables=t.where(kept), people=self.study.people[kept])
        return type(self)(study, self.audit)

    def _is_within_reach(self, *tables: Tables) -> bool:
        return sum(map(exact.work, tables)) * self.labels.parts <= exact.MOST_WORK

    def _check_exact_work(self, instead: str, *tables: Tables) -> None:
        if not self._is_within_reach(*tables):
            raise InputError(
                f"an exact analysis of so much data is past the limit of {exact.MOST_WORK:,.0f} "
                f"terms. Use {instead}, which agrees with it on data of this size."
            )

    def _caution(self, pool: Pool, score_would_mend: Bools | bool) -> None:
        if (share := np.nan_to_num(pool.corrected_share).max(initial=0)) > 0.2:
            self.audit.caution(
                "corrected",
                f"strata corrected for a zero cell carry {share:.0%} of the inverse-variance "
                "weight, so the estimate depends on the correction. Use method='mh', correction=0, "
                "as that method needs none.",
            )
        if unusable := pool.unusable.sum():
            self.audit.caution(
                "unusable",
                f"with correction=0, inverse variance leaves out strata with a zero cell "
                f"({unusable:,.0f} here), which biases it. Use method='mh', which needs no "
                "correction.",
            )
        doubtful = (pool.rows.flags & flags.SPARSE > 0) & ~pool.rows.is_score & score_would_mend
        if (doubtful := doubtful & (self.labels.void == 0)).any():
            name = self.labels.name(int(doubtful.argmax()))
            where = f" for {name}, or for any other row flagged 'sparse'" if name else ""
            self.audit.caution(
                "standardized",
                f"Wald's limits and p-value cannot be trusted{where}: the standard leans on arms "
                "with few cases or few people, so one case can move even the estimate. If the row "
                "is flagged 'strata differ', merge such strata or call it rough. "
                "If not, use method='miettinen-nurminen', which presumes one effect.",
            )
