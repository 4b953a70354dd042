"""From a study to its stratum, crude and pooled rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pandas_mh._api import pipeline
from pandas_mh._arrays import Ints
from pandas_mh._audit import Audit
from pandas_mh._present import frames
from pandas_mh._stats import estimates, flags
from pandas_mh._stats.estimates import Estimator, Pool, Rows
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study


def rows(
    study: Study, estimator: Estimator, scopes: Sequence[str], audit: Audit, notes: Ints | int = 0
) -> frames.Part:
    """The rows of these scopes, with any further ``notes`` on the pooled ones."""
    labels = study.labels
    pipeline.check_rows(labels, len(study.tables.a) * ("stratum" in scopes) + study.tables.size)
    t, which = study.tables.condensed()
    views = {"stratum": t.separately(), "crude": t.collapsed(), "pooled": t}
    if estimator.method.exact:
        instead = "method='mh'" + (" (or try scope='pooled')" if "stratum" in scopes else "")
        pipeline.check_exact_work(labels, instead, *(views[scope] for scope in scopes))

    results: dict[str, tuple[Tables, Rows]] = {
        scope: (views[scope], estimates.single(views[scope], estimator))
        for scope in scopes
        if scope != "pooled"
    }
    # Stratum rows need the pool for their weights, which exact methods do not have.
    if "pooled" in scopes or ("stratum" in scopes and not estimator.method.exact):
        pool = estimates.pooled(t, estimator)
        if "stratum" in scopes:
            own = results["stratum"][1]
            one_arm = ~t.has_both_arms * (0 if t.standard is None else flags.ONE_ARM)
            own = Rows(own.numbers | {"weight": pool.weight}, own.is_score, own.flags | one_arm)
            results["stratum"] = views["stratum"], own
        if "pooled" in scopes:
            _caution(pool, audit)
            if t.standard is not None and estimator.method.wald:
                _caution_standardized(pool, labels, audit)
            notes = pool.rows.flags | notes | (0 if labels.strata else flags.UNADJUSTED)
            results["pooled"] = views["crude"], replace(pool.rows, flags=notes)
    return frames.estimates(study, results, which, estimator.measure.name, estimator.method.name)


def _caution(pool: Pool, audit: Audit) -> None:
    share = np.nan_to_num(pool.corrected_share).max(initial=0)
    if share > 0.2:
        audit.caution(
            "corrected",
            f"strata corrected for a zero cell carry {share:.0%} of the inverse-variance weight, "
            "so the estimate depends on the correction. Use method='mh', which needs none.",
        )
    if unusable := pool.unusable.sum():
        audit.caution(
            "unusable",
            f"with correction=0, inverse variance leaves out strata with a zero cell "
            f"({unusable:,.0f} here), which biases it. Use method='mh', which needs no correction.",
        )


def _caution_standardized(pool: Pool, labels: Labels, audit: Audit) -> None:
    doubtful = (pool.rows.flags & flags.SPARSE > 0) & ~pool.rows.is_score & (labels.void == 0)
    if doubtful.any():
        name = labels.name(int(doubtful.argmax()))
        where = f" for {name}, or for any other row flagged 'sparse'" if name else ""
        audit.caution(
            "standardized",
            f"Wald's limits and p-value cannot be trusted{where}: the standard leans on arms with "
            "few cases or few people. Use method='miettinen-nurminen'.",
        )
