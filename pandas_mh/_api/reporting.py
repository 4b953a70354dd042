"""The whole analysis in one call."""

from collections import defaultdict
from typing import Unpack

import pandas as pd

from pandas_mh._api import options, pipeline, report_parts
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import public
from pandas_mh._input.request import Design, Layout
from pandas_mh._present import frames, look
from pandas_mh._present.frames import Part
from pandas_mh._present.prose import opening
from pandas_mh._present.prose.analysis import Results
from pandas_mh._present.report import Report, assemble
from pandas_mh._stats.measures import (
    HAZARD_RATIO,
    MEASURES,
    ODDS_RATIO,
    RISK_RATIO,
)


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
        the rate ratio with ``time``, and else the risk ratio. It may be "hazard_ratio", which
        is the default with ``origin``.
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
    is_hazard = measure == HAZARD_RATIO.name or (
        measure is None and inputs.get("origin") is not None
    )
    measure = HAZARD_RATIO.name if is_hazard else measure
    call = Call(
        frame,
        {**inputs, "design": design},
        sampling=not is_hazard,
        risk_sets=is_hazard,
        all_levels=True,
    )
    request, level = call.request, options.confidence_level(confidence_level)
    odds_only = options.required_design(request) == "case-control" or request.ploidy == 2
    lead = options.measure(measure, request, ODDS_RATIO if odds_only else RISK_RATIO)
    others = [m for m in MEASURES.values() if m.timed == lead.timed and m is not lead]
    measures = [lead] if odds_only or is_hazard else [lead, *others]
    digits, per, arms = look.checked(2, per, arms)

    parts: dict[str, list[Part]] = defaultdict(list)
    for inference in call.inferences():
        study = inference.study
        pipeline.check_rows(study.labels, len(measures) * len(study.tables.a))
        for name, part in report_parts.of_study(call, inference, measures, level):
            parts[name].append(part)
    call.audit.close()
    joined = {name: frames.join(each) for name, each in parts.items()}
    call.stamped(joined["estimates"].frame, level)
    labels = opening.with_conditions(study.labels, call.audit)
    shown = look.Look(
        digits,
        per,
        arms or opening.arms(labels, request),
        level,
        request.design == "case-control",
    )
    results = Results(
        **joined,
        request=request,
        audit=call.audit,
        measures=measures,
        level=level,
        look=shown,
        labels=labels,
        arms=arms,
    )
    return assemble(results)
