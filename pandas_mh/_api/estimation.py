"""From a study to its stratum, crude and pooled rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pandas_mh._api import pipeline
from pandas_mh._arrays import Bools, Ints
from pandas_mh._audit import Audit
from pandas_mh._errors import counted
from pandas_mh._present import frames
from pandas_mh._stats import flags, pooling
from pandas_mh._stats.details import Details
from pandas_mh._stats.pooling import Estimator, Pool, Rows
from pandas_mh._stats.survey import linearized
from pandas_mh._stats.survival.hazards import Hazards
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study


def rows(
    study: Study,
    estimator: Estimator,
    scopes: Sequence[str],
    audit: Audit,
    notes: Ints | int = 0,
    standard: str = "mh",
) -> frames.Part:
    """The rows of these scopes, with any further ``notes`` on the pooled ones.

    ``standard`` names the weights of the strata, which a design must allow for.
    """
    labels = study.labels
    pipeline.check_estimate_rows(study, scopes)
    if study.details is not None:
        return _from_details(study, estimator, scopes, audit, notes, standard)
    t, which = study.tables.condensed()
    results = of_tables(labels, t, estimator, scopes, audit, notes)
    return frames.estimates(study, results, which, estimator.measure.name, estimator.method.name)


def of_tables(
    labels: Labels,
    t: Tables,
    estimator: Estimator,
    scopes: Sequence[str],
    audit: Audit,
    notes: Ints | int = 0,
) -> dict[str, tuple[Tables, Rows]]:
    """Each scope's counts and rows."""
    views = {"stratum": t.separately(), "crude": t.collapsed(), "pooled": t}
    if estimator.method.exact:
        instead = "method='mh'" + (" (or try scope='pooled')" if "stratum" in scopes else "")
        pipeline.check_exact_work(labels, instead, *(views[scope] for scope in scopes))

    results: dict[str, tuple[Tables, Rows]] = {
        scope: (views[scope], pooling.single(views[scope], estimator))
        for scope in scopes
        if scope != "pooled"
    }
    # Stratum rows need the pool for their weights, which exact methods do not have.
    if "pooled" in scopes or ("stratum" in scopes and not estimator.method.exact):
        pool = pooling.pooled(t, estimator)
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
    return results


def _from_details(
    study: Study,
    estimator: Estimator,
    scopes: Sequence[str],
    audit: Audit,
    notes: Ints | int,
    standard: str,
) -> frames.Part:
    t, details, method = study.tables, study.details, estimator.method.name
    assert details is not None
    if details.sampling is None:
        caution_of_sudden_events(details, audit)
        found = Hazards(t, details).rows(estimator, scopes)
    else:
        found, withheld = linearized.rows(details, estimator, scopes, t.standard, standard)
        caution_of_withheld(study.labels, withheld, audit)
        method = linearized.METHOD
    if "pooled" in found:
        found["pooled"].flags[:] |= notes | (0 if study.labels.strata else flags.UNADJUSTED)
    results = {
        scope: (t if scope == "stratum" else t.collapsed(), rows) for scope, rows in found.items()
    }
    return frames.estimates(study, results, np.arange(len(t.a)), estimator.measure.name, method)


def caution_of_sudden_events(details: Details, audit: Audit) -> None:
    people = details.amounts.get("never at risk", np.zeros(len(details.code)))
    if events := people[details.is_case & (details.level >= 0)].sum():
        audit.caution(
            "sudden",
            f"{counted(events, 'event')} came on the day of entry, in people who were never at "
            "risk, and are left out. To keep them, move each exit on by half a day.",
            events,
        )


def caution_of_withheld(labels: Labels, withheld: Bools, audit: Audit) -> None:
    if (withheld := withheld & (labels.void == 0)).any():
        name = labels.name(int(withheld.argmax()))
        audit.caution(
            "withheld",
            f"limits and p-values are withheld{name and f' for {name}, and for any row like it'}: "
            "the strata hold so few clusters each that the variance would be far too small. If "
            "the strata are matched pairs or blocks, give the block as cluster=, and not as "
            "sampling_strata=. Else use fewer strata.",
        )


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
