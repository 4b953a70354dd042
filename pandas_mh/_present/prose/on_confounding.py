"""The report's sentences on what adjusting for the strata does."""

import math
from collections.abc import Iterator

from pandas_mh._errors import counted
from pandas_mh._present.prose import on_homogeneity
from pandas_mh._present.prose.analysis import Analysis
from pandas_mh._stats import flags

_NO_BIAS = "non-collapsibility, a property of odds ratios that is no bias"
_FIXED = "the strata were fixed before randomisation"


def sentences(each: Analysis) -> Iterator[str]:
    row, crude, verdict = each.confounding, each.crude["estimate"], each.verdict["confounding"]
    if each.is_small_sets:
        if math.isfinite(crude) and not each.flags & flags.THIN:
            limits = ", as do its limits" * ("cluster" not in each.results.request.sampling)
            yield (
                f"The crude {each.name} of {each.numbers(crude)[0]} ignores the sets{limits}. "
                "If the sets are part of the design, quote the adjusted one, which "
                "compares within them. If they come from fine strata, such as exact ages, make "
                "wider strata."
            )
        return
    if each.judgement["in_periods"]:
        yield (
            "The strata are periods of the time scale, so the hazards are proportional only if "
            "the strata agree. Adjusting for such periods changes no risk set, so it says nothing "
            "of confounding."
        )
    if verdict != "untested":
        parts = (_gap(each) + _MEANINGS[verdict](each), _effect(each), _advice(each))
        yield " ".join(filter(None, parts))
    if verdict != "untested" and each.judgement["by_standardized"]:
        marginal, pooled = each.numbers(row["standardized"], each.pooled["estimate"])
        is_offset = verdict == "confounded" and not each.judgement["is_far"]
        yield (
            f"The standardised odds ratio ({marginal}) is nearer to 1 than the {_pooled(each)} one "
            f"({pooled}). Some such gap is expected from {_NO_BIAS}."
            + " Here it offsets the confounding, so the crude figure lies near the pooled one."
            * bool(is_offset)
        )
    everyone, compared = each.numbers(crude, row["crude"])
    if everyone != compared and everyone and compared:
        people = counted(row["n_excluded"] * each.results.request.ploidy, *each.results.unit)
        yield (
            f"The crude {each.name} of {everyone} takes in "
            f"{'follow-up' if each.lead.timed else people} from strata with one arm, which offer "
            f"no comparison. Without them it is {compared}, as in the confounding frame."
        )


def advises_adjusting(each: Analysis) -> bool:
    """Whether the findings on this analysis tell the reader to allow for the strata."""
    if not each.keys or math.isnan(each.pooled["estimate"]) or each.judgement["in_periods"]:
        return False
    return each.is_small_sets or each.verdict["homogeneity"] == "differ" or bool(_advice(each))


def presumption(each: Analysis) -> str:
    return (
        f"Adjusting for {each.factors} presumes that the strata are no consequence of "
        "the exposure. This report does not check that."
    )


def _pooled(each: Analysis) -> str:
    """The gap is that of Mantel and Haenszel's estimate, even where another one is quoted."""
    quoted, pooled = each.numbers(each.quoted["estimate"], each.pooled["estimate"])
    return "pooled" if quoted == pooled else "Mantel-Haenszel"


def _gap(each: Analysis) -> str:
    adjusted = each.pooled["estimate"]
    basis = "pooled" if _pooled(each) == "pooled" else "pooled by the Mantel-Haenszel method"
    if each.judgement["by_standardized"]:
        adjusted, basis = each.confounding["standardized"], "standardised to everyone"
        basis += " in the strata with both arms" * bool(each.confounding["n_excluded"])
    crude, adjusted = each.numbers(each.crude["estimate"], adjusted)
    return f"The crude {each.name} is {crude}, against {adjusted} when {basis}"


def _little_change(each: Analysis) -> str:
    net = "net " * bool(each.confounding["n_excluded"])  # strata with one arm may offset the rest
    ending = f"little sign of {net}confounding by {each.factors}"
    if each.judgement["by_standardized"] or not each.judgement["is_far"]:
        return f". That is little change, and gives {ending}."
    if each.judgement["noncollapsible"]:
        return f". Some of that gap is {_NO_BIAS}, and the rest gives {ending}."
    return (
        ". That gap comes mostly from how the strata are pooled, and not from the arms' spread "
        f"over them, so there is {ending}."
    )


def _inconclusive(each: Analysis) -> str:
    judged, ending = (
        each.judgement,
        f"the evidence of confounding by {each.factors} is inconclusive",
    )
    if not judged["has_units"] and each.results.request.design == "trial":
        return f". Totals of follow-up do not show how people were allocated, so {ending}."
    if not judged["has_units"]:
        return f". With these numbers of cases, {ending}."
    if not judged["is_beyond_chance"]:
        return f". Our test cannot tell that gap from chance, so {ending}."
    reason = "Our test did not find an imbalance between the arms that bears on the outcome"
    reason += ", among the controls" * (each.results.request.design == "case-control")
    reason += ", though their follow-up may be spread unevenly" * each.lead.timed
    if judged["is_weakened"]:
        reason += f", and non-collapsibility can draw a crude {each.name} towards 1"
    return f". {reason}, so {ending}."


def _chance_imbalance(each: Analysis) -> str:
    return (
        ". The arms' spread over the strata was not found to depart from randomisation, so that "
        f"gap may come from a chance imbalance in {each.factors}."
    )


def _confounded(each: Analysis) -> str:
    request = each.results.request
    reason = "The arms' follow-up is spread differently over the strata"
    if each.judgement["is_imbalanced"]:
        who = "Among the controls, the arms" if request.design == "case-control" else "The arms"
        reason = f"{who} are spread differently over the strata, by more than chance explains"
        if request.design == "trial" and not each.judgement["is_uneven"]:
            reason = "The arms differ in prognosis, as luck makes them in one trial in twenty"
    also = ", though part of it may be non-collapsibility" * bool(each.judgement["is_weakened"])
    if each.confounding["n_excluded"]:
        reason += ", and some strata lack an arm"
    elif request.design == "trial" and each.judgement["is_uneven"]:
        reason += ", as when a trial's allocation differs between strata"
    is_small = not (each.judgement["is_far"] or each.judgement["by_standardized"])
    gap = "the gap" + ", though small," * is_small
    return f". {reason}, so {gap} suggests confounding by {each.factors}{also}."


_MEANINGS = {
    "little change": _little_change,
    "inconclusive": _inconclusive,
    "chance imbalance": _chance_imbalance,
    "confounded": _confounded,
}


def _effect(each: Analysis) -> str:
    """Said only where the quoted limits agree with the usual test, by which it was judged."""
    is_found = each.pooled["p_value"] < 1 - each.results.level
    if is_found != each.shows_effect:
        return ""
    if each.judgement["reverses"]:
        return "Adjustment reverses the direction of the association."
    if each.judgement["changes_conclusion"] and not each.flags & flags.SPARSE:
        return (
            "Adjustment changes whether the test finds an association: only the "
            f"{'adjusted' if is_found else 'crude'} test does."
        )
    return ""


def _advice(each: Analysis) -> str:
    verdict = each.verdict["confounding"]
    if verdict == "untested" or (
        verdict == "little change" and not (_effect(each) or each.judgement["is_far"])
    ):
        return ""
    is_trial = each.results.request.design == "trial"
    if on_homogeneity.has_no_summary(each):  # the findings have said what to report
        is_biased: bool = verdict == "confounded"
        opening = f"If {_FIXED}, do" if is_trial else "Do"
        return f"{opening} not quote the crude {each.name}, which is confounded." * is_biased
    figure = each.interval(each.quoted).partition(" (")[0]
    is_doubtful = each.flags & (flags.THIN | flags.FEW_CLUSTERS) or each.disagrees
    figure += ", with the doubts above" * bool(is_doubtful)
    figure += ", which holds only for strata with both arms" * bool(each.flags & flags.LEFT_OUT)
    figure += f", but only if {_FIXED}" * is_trial
    if verdict == "confounded":
        return f"Treat the crude {each.name} as confounded, and quote the adjusted one, {figure}."
    return f"Quote the adjusted {each.name}, {figure}."
