"""One study's rows of each of a report's frames."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pandas_mh._api import estimation, pipeline
from pandas_mh._api.adjustment import confounding_rows, lacks_marginal
from pandas_mh._api.hypothesis_tests import association_rows, of_details
from pandas_mh._api.pipeline import Call
from pandas_mh._arrays import Bools, Floats
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import adjusted_details, association, confounding, flags, homogeneity
from pandas_mh._stats.confounding import Judgement
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, SCORE, Measure
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.survey.clusters import Clusters
from pandas_mh._stats.survival.hazards import Hazards
from pandas_mh._stratify.study import Study, weighted

Parts = list[tuple[str, Part]]


def of_study(call: Call, study: Study, measures: list[Measure], level: float) -> Parts:
    lead, labels, details, parts = measures[0], study.labels, study.details, []
    for measure in measures:
        method = measure.methods["mh"]
        rows = estimation.rows(study, Estimator(measure, method, level), SCOPES, call.audit)
        parts.append(("estimates", rows))
    has_marginal = not lacks_marginal(call.request)
    clusters: Floats = np.zeros(study.tables.size)
    remedies: Parts = []
    if details is None:
        t = study.tables.condensed()[0]
        overall = association_rows(study, call.audit, "asymptotic")
        test, criterion = homogeneity.automatic(t, lead), association.mantel_fleiss(t)
        evidence = confounding.evidence(t, lead, has_marginal, level)
        judged = confounding.judge(t, lead, evidence, level)
        sparse = (criterion < association.SPARSE_BELOW) & t.any(t.can_vary) & (labels.void == 0)
        remedies = _exact(call, study, sparse, level)
        remedies += _score(call, study, lead, parts[0][1], level)
    elif details.sampling is None:
        hazards = Hazards(study.tables, details)
        overall = frames.hypothesis_tests(
            labels, {"log-rank": association.mantel_haenszel(hazards.sets)}
        )
        test, criterion = hazards.homogeneity("auto"), association.mantel_fleiss(hazards.sets)
        judged = adjusted_details.of_hazards(hazards, level)
    else:
        overall = association_rows(study, call.audit, "asymptotic")
        test = of_details(study, lead, "auto", call.audit)
        criterion, clusters = np.full(study.tables.size, np.nan), Clusters(details.compared()).count
        judged = adjusted_details.of_design(details, lead, has_marginal, level)

    crude = weighted(study).tables.collapsed()
    grounds = vars(judged) | {"clusters": clusters, "exposed": crude.p1, "unexposed": crude.p0}
    grounds["people"] = study.tables.total(study.people)
    return [
        *parts,
        ("tests", overall),
        ("tests", frames.hypothesis_tests(labels, {"auto": test})),
        *remedies,
        ("confounding", confounding_rows(study, lead, call.request)),
        ("verdicts", _verdicts(call, study, lead, test, criterion, judged)),
        ("judgements", Part(pd.DataFrame(grounds), labels.order)),
    ]


def _exact(call: Call, study: Study, sparse: Bools, level: float) -> Parts:
    if not sparse.any() or pipeline.is_too_much_exact_work(
        study.labels, (few := _some(study, sparse)).tables
    ):
        return []
    ratio = RATE_RATIO if study.tables.timed else ODDS_RATIO
    rows = estimation.rows(
        few, Estimator(ratio, ratio.methods["exact"], level), ["pooled"], call.audit
    )
    return [
        ("estimates", _only(rows, sparse)),
        ("tests", _only(association_rows(few, call.audit, "exact"), sparse)),
    ]


def _score(call: Call, study: Study, lead: Measure, usual: Part, level: float) -> Parts:
    notes = usual.frame["note"][usual.frame["scope"] == "pooled"]
    doubtful = notes.str.contains(flags.words(flags.SPARSE)).to_numpy(dtype=bool)
    if not (doubtful.any() and SCORE in lead.methods):
        return []
    estimator = Estimator(lead, lead.methods[SCORE], level)
    rows = estimation.rows(_some(study, doubtful), estimator, ["pooled"], call.audit)
    return [("score_limits", _only(rows, doubtful))]


def _verdicts(
    call: Call, study: Study, lead: Measure, test: Test, criterion: Floats, judged: Judgement
) -> Part:
    is_real = study.labels.void == 0
    homogeneous = ~np.isnan(test.p_value) * is_real * (1 + (test.p_value < ALPHA))
    words = {
        "homogeneity": frames.text(["untested", "no evidence", "differ"], homogeneous),
        "measure": frames.text([lead.name], np.zeros(len(is_real), dtype=int)),
    }
    *names, confounded = confounding.VERDICTS
    names.append("chance imbalance" if call.request.design == "trial" else confounded)
    numbers = {"p_homogeneity": test.p_value, "mantel_fleiss": criterion}
    last = {"confounding": frames.text(names, judged.verdict * is_real)}
    return frames.summary(study.labels, numbers, words, test.flags, last)


def _some(study: Study, analyses: Bools) -> Study:
    """The study with no strata in the other analyses."""
    return replace(study, tables=study.tables.where(study.tables.each(analyses)))


def _only(part: Part, rows: Bools) -> Part:
    return Part(part.frame[rows].reset_index(drop=True), part.order[rows])
