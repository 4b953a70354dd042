"""One study's rows of each of a report's frames."""

import numpy as np
import pandas as pd

from pandas_mh._api.adjustment import confounding_rows, lacks_marginal
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._arrays import Bools, Ints
from pandas_mh._inference.base import Inference
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import flags, verdicts
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, Measure
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stats.verdicts import Judgement, Setting

Parts = list[tuple[str, Part]]


def of_study(call: Call, inference: Inference, measures: list[Measure], level: float) -> Parts:
    lead, study, labels, request = measures[0], inference.study, inference.labels, call.request
    rows = [inference.rows(Estimator(x, x.methods["mh"], level), SCOPES) for x in measures]
    method, pooled_flags = inference.method_name("mh"), rows[0]["pooled"].flags
    overall, test = inference.association(), inference.homogeneity(lead)

    split = confounding_rows(inference, lead, request)
    has_people = bool(request.outcomes) or not request.timed
    setting = Setting(str(request.design), not lacks_marginal(lead, request), has_people, level)
    pooled, standardized = (split.frame[x].to_numpy() for x in ("pooled", "standardized"))
    found = inference.evidence(lead, pooled, standardized, setting)
    judged = verdicts.judge(lead, rows[0]["crude"], rows[0]["pooled"], found, setting)

    crude = inference.weighted.tables.collapsed()
    grounds = vars(judged) | inference.facts() | {"exposed": crude.p1, "unexposed": crude.p0}
    grounds |= {"people": study.tables.total(study.people), "has_marginal": setting.has_marginal}
    grounds |= {"test_name": inference.test_name, "in_small_sets": inference.are_small_sets()}
    parts = [
        *(
            ("estimates", frames.estimates(study, own, x.name, method))
            for own, x in zip(rows, measures, strict=True)
        ),
        ("tests", frames.hypothesis_tests(labels, {inference.test_label: overall})),
        ("tests", frames.hypothesis_tests(labels, {"auto": test})),
        *_exact(inference, level),
        ("confounding", split),
        ("verdicts", _verdicts(inference, lead, judged, pooled_flags)),
        ("judgements", Part(pd.DataFrame(grounds), labels.order, pooled_flags)),
    ]
    if (remedy := inference.remedy(lead)) and (doubtful := pooled_flags & remedy[0] > 0).any():
        sound = estimate_rows(
            inference.only(doubtful), Estimator(lead, remedy[1], level), ["pooled"]
        )
        parts.append(("remedies", _only(sound, doubtful)))
    return parts


def _exact(inference: Inference, level: float) -> Parts:
    if not (sparse := inference.needs_exact()).any():
        return []
    few, ratio = inference.only(sparse), RATE_RATIO if inference.study.tables.timed else ODDS_RATIO
    rows = estimate_rows(few, Estimator(ratio, ratio.methods["exact"], level), ["pooled"])
    tests = frames.hypothesis_tests(few.labels, {"exact": few.association("exact")})
    return [("estimates", _only(rows, sparse)), ("tests", _only(tests, sparse))]


def _verdicts(inference: Inference, lead: Measure, judged: Judgement, pooled_flags: Ints) -> Part:
    test, is_real = inference.homogeneity(lead), inference.labels.void == 0
    homogeneous = np.where(pooled_flags & flags.STRATA_DIFFER, 2, ~np.isnan(test.p_value))
    words = {
        "homogeneity": frames.text(["untested", "no evidence", "differ"], homogeneous * is_real),
        "measure": frames.text([lead.name], np.zeros(len(is_real), dtype=int)),
    }
    numbers = {"p_homogeneity": test.p_value, "mantel_fleiss": inference.facts()["criterion"]}
    last = {"confounding": frames.text(verdicts.VERDICTS, judged.verdict * is_real)}
    return frames.summary(inference.labels, numbers, words, test.flags, last)


def _only(part: Part, rows: Bools) -> Part:
    return Part(part.frame[rows].reset_index(drop=True), part.order[rows], part.flags[rows])
