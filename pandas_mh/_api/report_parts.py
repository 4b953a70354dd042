"""One study's rows of each of a report's frames."""

from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._api.adjustment import confounding_rows, lacks_marginal
from pandas_mh._api.pipeline import Call, estimate_rows
from pandas_mh._arrays import Bools, Ints
from pandas_mh._inference.base import Inference
from pandas_mh._input.request import Request
from pandas_mh._present import frames
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._stats import flags, verdicts
from pandas_mh._stats.measures import ODDS_RATIO, RATE_RATIO, Measure
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.verdicts import Setting

Parts = list[tuple[str, Part]]


def of_study(call: Call, inference: Inference, measures: list[Measure], level: float) -> Parts:
    lead, study, labels = measures[0], inference.study, inference.labels
    rows = {x.name: inference.rows(Estimator(x, x.methods["mh"], level), SCOPES) for x in measures}
    method = inference.method_name("mh")
    pooled_flags = rows[lead.name]["pooled"].flags | labels.void
    split = confounding_rows(inference, lead, call.request)
    grounds = _grounds(call.request, inference, lead, rows[lead.name], split.frame, level)
    for each in measures:
        test = inference.homogeneity(each)
        grounds[each.name] = np.where(np.isnan(test.log_p), "", test.names)  # type: ignore[arg-type]
    parts = [
        *(("estimates", frames.estimates(study, own, name, method)) for name, own in rows.items()),
        ("tests", frames.hypothesis_tests(labels, {inference.test_label: inference.association()})),
        ("tests", frames.hypothesis_tests(labels, {"auto": inference.homogeneity(lead)})),
        *_exact(inference, level),
        ("confounding", split),
        ("verdicts", _verdicts(inference, lead, grounds["verdict"], pooled_flags)),
        ("judgements", Part(pd.DataFrame(grounds), labels.order, pooled_flags)),
    ]
    if usual := inference.conventional_homogeneity(lead):
        parts.append(("conventional", frames.hypothesis_tests(labels, usual)))
    if (remedy := inference.remedy(lead)) and (doubtful := pooled_flags & remedy[0] > 0).any():
        doubtful |= remedy[0] == flags.HEAVY_TIES  # so that all analyses quote one kind of estimate
        sound = Estimator(lead, remedy[1], level)
        own = estimate_rows(inference.only(doubtful), sound, ["pooled"])
        parts.append(("remedies", _only(own, doubtful)))
    return parts


def _grounds(
    request: Request,
    inference: Inference,
    lead: Measure,
    rows: dict[str, Rows],
    split: pd.DataFrame,
    level: float,
) -> dict[str, Any]:
    """For each analysis: the judgement on confounding, and the facts that no public frame holds."""
    has_units = request.has_people or "cluster" in request.sampling
    setting = Setting(str(request.design), not lacks_marginal(lead, request), has_units, level)
    pooled, standardized = (split[name].to_numpy() for name in ("pooled", "standardized"))
    found = inference.evidence(lead, pooled, standardized, setting)
    judged = verdicts.judge(lead, rows["crude"], rows["pooled"], found, setting)
    study, crude = inference.study, inference.weighted.tables.collapsed()
    return {
        **vars(judged),
        **inference.facts(),
        "exposed": crude.p1,
        "unexposed": crude.p0,
        "people": study.tables.total(study.people),
        "has_units": has_units,
        "in_small_sets": inference.are_small_sets(),
        "in_periods": inference.are_periods(),
        "test_name": inference.test_name,
    }


def _exact(inference: Inference, level: float) -> Parts:
    if not (sparse := inference.needs_exact()).any():
        return []
    few, ratio = inference.only(sparse), RATE_RATIO if inference.study.tables.timed else ODDS_RATIO
    rows = estimate_rows(few, Estimator(ratio, ratio.methods["exact"], level), ["pooled"])
    tests = frames.hypothesis_tests(few.labels, {"exact": few.association("exact")})
    return [("estimates", _only(rows, sparse)), ("tests", _only(tests, sparse))]


def _verdicts(inference: Inference, lead: Measure, verdict: Ints, pooled_flags: Ints) -> Part:
    test, is_real = inference.homogeneity(lead), inference.labels.void == 0
    homogeneous = np.where(pooled_flags & flags.STRATA_DIFFER, 2, ~np.isnan(test.p_value))
    words = {
        "homogeneity": frames.text(["untested", "no evidence", "differ"], homogeneous * is_real),
        "measure": frames.text([lead.name], np.zeros(len(is_real), dtype=int)),
    }
    numbers = {"p_homogeneity": test.p_value, "mantel_fleiss": inference.facts()["criterion"]}
    last = {"confounding": frames.text(verdicts.VERDICTS, verdict * is_real)}
    return frames.summary(inference.labels, numbers, words, test.flags, last)


def _only(part: Part, rows: Bools) -> Part:
    return Part(part.frame[rows].reset_index(drop=True), part.order[rows], part.flags[rows])
