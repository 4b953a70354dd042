"""The whole analysis in one call."""

from collections import defaultdict
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import estimation, options, pipeline
from pandas_mh._api.adjustment import confounding_rows, lacks_marginal
from pandas_mh._api.hypothesis_tests import association_rows
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import public
from pandas_mh._arrays import Bools
from pandas_mh._input.request import Design, Layout
from pandas_mh._present import frames, look, subject
from pandas_mh._present.analysis import Results
from pandas_mh._present.frames import SCOPES, Part
from pandas_mh._present.report import Report, assemble
from pandas_mh._stats import association, confounding, homogeneity
from pandas_mh._stats.estimates import Estimator
from pandas_mh._stats.measures import MEASURES, ODDS_RATIO, RATE_RATIO, RISK_RATIO, SCORE, Measure
from pandas_mh._stats.results import ALPHA
from pandas_mh._stratify.study import Study


@public
def report(
    frame: pd.DataFrame,
    *,
    design: Design,
    measure: str | None = None,
    confidence_level: float = 0.95,
    per: float | None = None,
    arms: tuple[str, str] | None = None,
    **inputs: Unpack[Layout],
) -> Report:
    """Run a whole stratified analysis, and say in plain sentences what it shows.

    Parameters
    ----------
    {frame}
    {inputs}
    measure : str, optional
        The one to lead with. The default is the odds ratio for case-control data or alleles,
        the rate ratio with ``time``, and else the risk ratio.
    {level}
    {look}

    Returns
    -------
    Report
        It prints in a terminal, shows in a notebook, and writes a page with ``to_html``.

    Examples
    --------
    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> result = berkeley.mh.report(
    ...     exposure="gender", exposed="male", outcome="admitted", count="applicants",
    ...     strata="department", design="cohort",
    ... )
    >>> result.verdicts["homogeneity"].item()
    'differ'
    >>> result.findings[0]
    'The risk ratio differs between strata ...'
    """
    call = Call(frame, {**inputs, "design": design})
    request, level = call.request, options.confidence_level(confidence_level)
    odds_only = options.required_design(request) == "case-control" or request.ploidy == 2
    lead = options.measure(measure, request, ODDS_RATIO if odds_only else RISK_RATIO)
    others = [m for m in MEASURES.values() if m.timed == lead.timed and m is not lead]
    measures = [lead] if odds_only else [lead, *others]
    digits, per, arms = look.checked(2, per, arms)

    parts: dict[str, list[Part]] = defaultdict(list)
    for study in call.studies():
        pipeline.check_rows(study.labels, len(measures) * len(study.tables.a))
        for name, part in _parts(call, study, measures, level):
            parts[name].append(part)
    call.audit.close()
    joined = {name: frames.join(each) for name, each in parts.items()}
    call.stamped(joined["estimates"].frame, level)
    shown = look.Look(
        digits,
        per,
        arms or subject.arms(study.labels, request),
        level,
        request.design == "case-control",
    )
    results = Results(
        **joined, request=request, audit=call.audit, lead=lead, level=level, look=shown
    )
    return assemble(results, study.labels, arms)


def _parts(
    call: Call, study: Study, measures: list[Measure], level: float
) -> list[tuple[str, Part]]:
    lead, labels, t = measures[0], study.labels, study.tables.condensed()[0]
    test = homogeneity.automatic(t, lead)
    parts = [
        (
            "estimates",
            estimation.rows(study, Estimator(m, m.methods["mh"], level), SCOPES, call.audit),
        )
        for m in measures
    ]
    parts += [
        ("tests", association_rows(study, "asymptotic")),
        ("tests", frames.hypothesis_tests(labels, {"auto": test})),
        ("confounding", confounding_rows(study, lead, call.request)),
    ]

    criterion = association.mantel_fleiss(t)
    sparse = (criterion < association.SPARSE_BELOW) & t.any(t.can_vary) & (labels.void == 0)
    if sparse.any() and not pipeline.is_too_much_exact_work(
        labels, (few := _some(study, sparse)).tables
    ):
        ratio = RATE_RATIO if t.timed else ODDS_RATIO
        exact = estimation.rows(
            few, Estimator(ratio, ratio.methods["exact"], level), ["pooled"], call.audit
        )
        parts.append(("estimates", _only(exact, sparse)))
        parts.append(("tests", _only(association_rows(few, "exact"), sparse)))
    rows = parts[0][1].frame
    doubtful = rows["note"][rows["scope"] == "pooled"].str.contains("sparse").to_numpy(dtype=bool)
    if doubtful.any() and SCORE in lead.methods:
        estimator = Estimator(lead, lead.methods[SCORE], level)
        score = estimation.rows(_some(study, doubtful), estimator, ["pooled"], call.audit)
        parts.append(("score_limits", _only(score, doubtful)))

    judged = confounding.judge(t, lead, not lacks_marginal(call.request), level)
    testable = ~np.isnan(test.p_value) & (labels.void == 0)
    verdict = frames.text(
        ["untested", "no evidence", "differ"], testable * (1 + (test.p_value < ALPHA))
    )
    numbers = {"p_homogeneity": test.p_value, "mantel_fleiss": criterion}
    words = {
        "homogeneity": verdict,
        "measure": frames.text([lead.name], np.zeros(t.size, dtype=int)),
    }
    names = [
        *confounding.VERDICTS[:-1],
        "chance imbalance" if call.request.design == "trial" else "confounded",
    ]
    last = {"confounding": frames.text(names, judged.verdict * (labels.void == 0))}
    return [
        *parts,
        ("verdicts", frames.summary(labels, numbers, words, test.flags, last)),
        ("judgements", Part(pd.DataFrame(vars(judged)), labels.order)),
    ]


def _some(study: Study, analyses: Bools) -> Study:
    """The study with no strata in the other analyses."""
    return replace(study, tables=study.tables.where(study.tables.each(analyses)))


def _only(part: Part, rows: Bools) -> Part:
    return Part(part.frame[rows].reset_index(drop=True), part.order[rows])
