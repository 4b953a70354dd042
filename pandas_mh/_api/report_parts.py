"""One study's rows of each of a report's frames."""

import numpy as np
import pandas as pd

from pandas_mh._api.adjustment import confounding_rows, lacks_marginal
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._arrays import Bools
from pandas_mh._inference.base import Inference
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import confounding
from pandas_mh._stats.confounding import Judgement
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, Measure
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stats.results import ALPHA

Parts = list[tuple[str, Part]]


def of_study(call: Call, inference: Inference, measures: list[Measure], level: float) -> Parts:
    lead, study, labels = measures[0], inference.study, inference.labels
    estimates = [
        estimate_rows(inference, Estimator(each, each.methods["mh"], level), SCOPES)
        for each in measures
    ]
    pooled_flags = estimates[0].flags[estimates[0].frame["scope"] == "pooled"]
    overall, test = inference.association(), inference.homogeneity(lead)
    has_marginal = not lacks_marginal(lead, call.request)
    judged, crude = (
        inference.judge(lead, has_marginal, level),
        inference.weighted.tables.collapsed(),
    )
    grounds = vars(judged) | inference.facts() | {"exposed": crude.p1, "unexposed": crude.p0}
    grounds |= {"people": study.tables.total(study.people), "has_marginal": has_marginal}
    grounds |= {"test_name": inference.test_name}
    parts = [
        *(("estimates", part) for part in estimates),
        ("tests", frames.hypothesis_tests(labels, {inference.test_label: overall})),
        ("tests", frames.hypothesis_tests(labels, {"auto": test})),
        *_exact(inference, level),
        ("confounding", confounding_rows(inference, lead, call.request)),
        ("verdicts", _verdicts(call, inference, lead, judged)),
        ("judgements", Part(pd.DataFrame(grounds), labels.order, pooled_flags)),
    ]
    if (remedy := inference.remedy(lead)) and (doubtful := pooled_flags & remedy[0] > 0).any():
        rows = estimate_rows(
            inference.only(doubtful), Estimator(lead, remedy[1], level), ["pooled"]
        )
        parts.append(("remedies", _only(rows, doubtful)))
    return parts


def _exact(inference: Inference, level: float) -> Parts:
    if not (sparse := inference.needs_exact()).any():
        return []
    few, ratio = inference.only(sparse), RATE_RATIO if inference.study.tables.timed else ODDS_RATIO
    rows = estimate_rows(few, Estimator(ratio, ratio.methods["exact"], level), ["pooled"])
    tests = frames.hypothesis_tests(few.labels, {"exact": few.association("exact")})
    return [("estimates", _only(rows, sparse)), ("tests", _only(tests, sparse))]


def _verdicts(call: Call, inference: Inference, lead: Measure, judged: Judgement) -> Part:
    test, is_real = inference.homogeneity(lead), inference.labels.void == 0
    homogeneous = ~np.isnan(test.p_value) * is_real * (1 + (test.p_value < ALPHA))
    words = {
        "homogeneity": frames.text(["untested", "no evidence", "differ"], homogeneous),
        "measure": frames.text([lead.name], np.zeros(len(is_real), dtype=int)),
    }
    *names, confounded = confounding.VERDICTS
    names.append("chance imbalance" if call.request.design == "trial" else confounded)
    numbers = {"p_homogeneity": test.p_value, "mantel_fleiss": inference.facts()["criterion"]}
    last = {"confounding": frames.text(names, judged.verdict * is_real)}
    return frames.summary(inference.labels, numbers, words, test.flags, last)


def _only(part: Part, rows: Bools) -> Part:
    return Part(part.frame[rows].reset_index(drop=True), part.order[rows], part.flags[rows])
