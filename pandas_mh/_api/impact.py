"""Attributable fractions, numbers needed to treat, and E-values."""

from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from pandas_mh._api import options, pipeline
from pandas_mh._api.pipeline import Call
from pandas_mh._api.signatures import OF_SURVEYS, REMEDIES, public, without
from pandas_mh._arrays import Ints, combinations
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, check_choice, counted, listing, literal, show
from pandas_mh._input.request import Design, Layout
from pandas_mh._present import frames, reading
from pandas_mh._present.formatting import THROUGH_INFINITY
from pandas_mh._present.frames import SCOPES
from pandas_mh._stats import attribution, flags, sparseness
from pandas_mh._stats.association import SPARSE_BELOW
from pandas_mh._stats.attribution import Levels
from pandas_mh._stats.measures import ODDS_RATIO, RISK_RATIO
from pandas_mh._stats.pooling import Estimator, Rows
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.standard import everyone
from pandas_mh._stratify.study import Study
from pandas_mh._values.codes import Coded

_NO_RATIO = (
    "some levels have cases but no estimate. The other levels' prevented fractions take them to "
    "have prevented none, which may be untrue. To describe the rest, filter those levels out."
)


@public
@without(*OF_SURVEYS, "origin", "ploidy")
def attributable_fraction(
    frame: pd.DataFrame,
    *,
    design: Design,
    among: Literal["population", "exposed"] = "population",
    prevented: bool = False,
    method: str = "mh",
    confidence_level: float = 0.95,
    scope: str | Sequence[str] = SCOPES,
    **inputs: Unpack[Layout],
) -> pd.DataFrame:
    """Estimate the share of cases that the exposure accounts for, if it is their cause.

    It rests on the odds ratio for case-control data, the rate ratio with follow-up, and else the
    risk ratio. The pooled row presumes that the strata share that ratio.

    Parameters
    ----------
    {frame}
    {inputs}
    among : {"population", "exposed"}, default "population"
        Whose cases. The population's are all cases, also in strata that the ratio leaves out.
    prevented : bool, default False
        Give the share of cases that a protective exposure prevented. Among the exposed, that is
        vaccine efficacy. In the population, it is a share of the cases that there would be if
        everyone had the risk of the unexposed, or of the ``reference``.
    method : str, default "mh"
        Among the exposed, any method of the ratio, such as "miettinen-nurminen".
    {level}
    {scope}

    Returns
    -------
    {estimates}

    Examples
    --------
    Vanilla ice cream would account for three quarters of the cases at the Oswego supper:

    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> oswego.mh.attributable_fraction(
    ...     exposure="vanilla_ice_cream", outcome="ill", strata="sex", design="cohort",
    ...     scope="pooled",
    ... )[["estimate", "conf_low", "conf_high"]].round(2)
       estimate  conf_low  conf_high
    0      0.77      0.38       0.92
    """
    call = Call(frame, {**inputs, "design": design})
    check_choice("among", among, ("population", "exposed"))
    options.flag("prevented", prevented)
    if call.request.ploidy == 2:
        raise InputError("ploidy=2 counts alleles, not cases. Compare genotypes, with reference=.")
    is_sampled = options.required_design(call.request) == "case-control"
    ratio = options.measure(None, call.request, ODDS_RATIO if is_sampled else RISK_RATIO)
    barred = set(ratio.methods) - {"mh"} if among == "population" else set()
    check_choice("method", method, ratio.methods, barred=barred)
    if method in barred:
        raise InputError(
            f"the population's fraction has only method='mh'. For method={method!r}, add "
            "among='exposed'."
        )
    level, scopes = options.confidence_level(confidence_level), options.scopes(scope)
    chosen = ratio.methods[method]
    estimator = Estimator(ratio, chosen, level, options.correction("auto", chosen))
    name = f"{'prevented' if prevented else 'attributable'}_fraction_{among}"

    # A level's prevented fraction rests on the other levels too, which may be in other studies.
    is_joint = prevented and among == "population" and "reference" in call.request.named
    parts = []
    for batch in [list(call.inferences())] if is_joint else ([x] for x in call.inferences()):
        studies = [inference.study for inference in batch]
        pipeline.check_estimate_rows(studies[0], scopes)
        ratios = [inference.rows(estimator, scopes) for inference in batch]
        if among == "population":
            found = _in_population(studies, ratios, estimator, prevented, is_joint, call.audit)
        else:
            found = [{k: attribution.among_exposed(x, prevented) for k, x in ratios[0].items()}]
        parts += [
            frames.estimates(*each, name, method) for each in zip(studies, found, strict=True)
        ]
    if among == "population":
        _caution_of_unnamed_levels(call, studies[0])
    call.audit.close()
    return call.stamped(frames.join(parts).frame, level)


def _in_population(
    studies: list[Study],
    ratios: list[dict[str, Rows]],
    estimator: Estimator,
    prevented: bool,
    is_joint: bool,
    audit: Audit,
) -> list[dict[str, Rows]]:
    """Each study's rows of each scope. The studies are computed as one, and then parted."""
    t, measure = _joined([study.tables for study in studies]), estimator.measure
    population, stratum = _levels(studies) if is_joint else map(np.arange, (t.size, len(t.a)))
    wholes = [everyone(study)[1:] for study in studies]
    in_stratum = np.concatenate([whole.tables.m1[is_here] for whole, is_here in wholes])
    in_all = np.concatenate([whole.tables.total(whole.tables.m1) for whole, _ in wholes])
    by_scope = {
        "stratum": (in_stratum, Levels(stratum, stratum)),
        "crude": (in_all, Levels(population, population)),
        "pooled": (in_all, Levels(population, stratum)),
    }
    found: list[dict[str, Rows]] = [{} for _ in studies]
    for scope in ratios[0]:
        (cases, levels), rows = by_scope[scope], [each[scope] for each in ratios]
        ratio = np.concatenate([each.numbers["estimate"] for each in rows])
        numbers = attribution.in_population(
            t.in_scope(scope), measure, ratio, cases, levels if prevented else None, estimator.level
        )
        is_empty = np.isnan(numbers["estimate"])
        notes = (is_empty & ~np.isnan(ratio)) * flags.ZERO_CELL
        if scope != "pooled":  # its limits can claim an effect where the ratio's do not
            claims = (numbers["conf_low"] > 0) | (numbers["conf_high"] < 0)
            is_thin = t.in_scope(scope).least_expected.round(9) < SPARSE_BELOW
            notes |= (claims & is_thin) * flags.SPARSE
        else:  # its limits need more cases than an odds or rate ratio's
            few = sparseness.has_few_cases(t.where(measure.informs(t)))
            notes |= (few & ~is_empty) * flags.SPARSE
            lacks_ratio = np.isnan(ratio) & (t.total(t.a) > 0)
            if np.isin(population[~is_empty], population[lacks_ratio]).any():
                audit.caution("levels without a ratio", _NO_RATIO)
        start = 0
        for own, each in zip(found, rows, strict=True):
            part = slice(start, start := start + len(each.flags))
            own_numbers = each.numbers | {name: x[part] for name, x in numbers.items()}
            own[scope] = Rows(own_numbers, np.zeros_like(each.is_score), each.flags | notes[part])
    return found


def _joined(tables: list[Tables]) -> Tables:
    starts = np.cumsum([0, *(t.size for t in tables)])
    a, b, c, d = (np.concatenate([getattr(t, cell) for t in tables]) for cell in "abcd")
    analysis = np.concatenate([t.analysis + x for t, x in zip(tables, starts, strict=False)])
    return Tables(a, b, c, d, analysis, int(starts[-1]), tables[0].timed)


def _levels(studies: list[Study]) -> Levels:
    """Number the analyses by every key but the level, which is the last; and so their strata."""

    def numbered(keys: list[list[Coded]], sizes: list[int]) -> Ints:
        columns = [
            pd.concat([key.decoded() for key in same], ignore_index=True)
            for same in zip(*keys, strict=True)
        ]
        codes = (pd.factorize(column, use_na_sentinel=False) for column in columns)
        return combinations([(own, len(values)) for own, values in codes], sum(sizes))[0]

    keys = [study.labels.keys[:-1] for study in studies]
    finer = [
        [*(key.take(study.tables.analysis) for key in own), *study.labels.strata]
        for own, study in zip(keys, studies, strict=True)
    ]
    return Levels(
        numbered(keys, [study.tables.size for study in studies]),
        numbered(finer, [len(study.tables.a) for study in studies]),
    )


def _caution_of_unnamed_levels(call: Call, study: Study) -> None:
    unnamed, unexposed = call.audit.unnamed, call.request.named.get("unexposed", [])
    exposures = [study.labels.names.get("exposure")]
    if call.request.scanned:
        exposures = [getattr(key, "name", key) for key in call.request.exposures]
    if not (names := [name for name in exposures if name in unnamed]):
        return
    remedy = "recode the unexposed to one value, and name only that, as reference"
    if len(unexposed) == 1:
        remedy = f"pass reference={literal(unexposed[0])} in place of exposed= and unexposed="
    call.audit.caution(
        "part of the population",
        f"{show(names[0])} has {counted(unnamed[names[0]], 'row')} on neither side, so the "
        f"fraction is of a population without them. To count everyone, {remedy}.",
    )


def _measures(frame: pd.DataFrame, call: str, accepted: Sequence[str], remedy: str) -> list[str]:
    reading.kind(frame, call, ["estimates"])
    measures = reading.words(frame, "measure")
    if odd := sorted(set(measures) - set(accepted)):
        raise InputError(
            f"{call} takes {listing(accepted, last='or')}, but the 'measure' column has "
            f"{listing(show(name) if name else 'nothing' for name in odd)}. {remedy}"
        )
    return measures


@public
def number_needed(
    frame: pd.DataFrame, *, better: Literal["higher", "lower"] | None = None
) -> pd.DataFrame:
    """Add the number needed to treat to risk differences.

    Parameters
    ----------
    frame : DataFrame
        Risk differences.
    better : {"higher", "lower"}
        Required: "higher" if the outcome is good, such as cure, and "lower" if it is bad.

    Returns
    -------
    DataFrame
        A copy with ``nnt``, which is positive for benefit and negative for harm. ``nnt_low`` comes
        from the limit of greater benefit, and ``nnt_high`` from the other. Where the two have
        opposite signs, the interval is all that lies outside them, and the row is flagged
        "through infinity".

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> trial = pd.DataFrame({"drug": [16, 12], "placebo": [5, 7], "n1": [27, 28], "n0": [25, 26]})
    >>> result = trial.mh.risk_difference(
    ...     events=("drug", "placebo"), total=("n1", "n0"), scope="pooled"
    ... )
    >>> result.mh.number_needed(better="higher").mh.format()["nnt"].item()
    '3.7 (2.2 to 10.4)'
    """
    _measures(frame, "number_needed()", ["risk_difference"], "Use the result of risk_difference().")
    if better is None:
        raise InputError(
            f"better= is required, as it decides what is benefit. {REMEDIES['better']}"
        )
    check_choice("better", better, ("higher", "lower"))
    estimate, low, high = (
        reading.numbers(frame, name) for name in ("estimate", "conf_low", "conf_high")
    )
    benefit, most, least = (
        (estimate, high, low) if better == "higher" else (0 - estimate, 0 - low, 0 - high)
    )
    notes = [
        "; ".join(dict.fromkeys(filter(None, [*note.split("; "), THROUGH_INFINITY * passes])))
        for note, passes in zip(
            reading.words(frame, "note"), ((low < 0) & (high > 0)).tolist(), strict=True
        )
    ]
    numbers = {"nnt": 1 / benefit, "nnt_low": 1 / most, "nnt_high": 1 / least}
    return reading.with_columns(frame.assign(note=notes), **numbers)


@public
def e_value(frame: pd.DataFrame, *, rare: bool | None = None) -> pd.DataFrame:
    """Add E-values to ratios: how strong an unmeasured confounder must be to explain them away.

    It is the least risk ratio that the confounder would need with both exposure and outcome.

    Parameters
    ----------
    frame : DataFrame
        Risk, odds, rate or hazard ratios.
    rare : bool
        Whether under about 15% have the outcome by the end of follow-up. Required for all but
        risk ratios, since the others pass for one only then.

    Returns
    -------
    DataFrame
        A copy with ``e_value``, and ``e_value_limit`` for the limit nearer 1. That is 1 if the
        interval holds 1.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", scope="crude")
    >>> result.mh.e_value()[["estimate", "e_value", "e_value_limit"]].round(1)
       estimate  e_value  e_value_limit
    0       5.6     10.6            3.3
    """
    ratios = ["risk_ratio", "odds_ratio", "rate_ratio", "hazard_ratio", "smr"]
    measures = np.array(
        _measures(frame, "e_value()", ratios, "Use the result of a ratio."), dtype=object
    )
    is_risk = measures == "risk_ratio"
    if rare is None and not is_risk.all():
        raise InputError(
            f"rare= is required for {measures[~is_risk][0]}. Pass rare=True if under about 15% "
            "have the outcome, and else rare=False."
        )
    as_is = is_risk | (rare is not None and options.flag("rare", rare))
    estimate, low, high = (
        np.where(as_is, x, attribution.as_risk_ratio(x, measures == "odds_ratio"))
        for x in (reading.numbers(frame, name) for name in ("estimate", "conf_low", "conf_high"))
    )
    return reading.with_columns(
        frame,
        e_value=attribution.e_value(estimate),
        e_value_limit=attribution.e_value(np.clip(1, low, high)),
    )
