"""The report's sentences on what adjusting for the strata does."""

import math
from collections.abc import Iterator

from pandas_mh._errors import counted, listing
from pandas_mh._present import lines
from pandas_mh._present.prose.analysis import Analysis
from pandas_mh._stats.measures import HAZARD_RATIO


def sentences(each: Analysis) -> Iterator[str]:
    row, crude = each.confounding, each.crude["estimate"]
    if each.is_small_sets:
        if math.isfinite(crude):
            yield (
                f"The crude {each.name} of {each.number(crude)} ignores the sets, which can bias "
                "it; the pooled one compares within them."
            )
        return
    if not (math.isnan(crude) or math.isclose(crude, row["crude"], rel_tol=1e-12)):
        people = counted(row["n_excluded"], "person", "people")
        yield (
            f"The crude {each.name} of everyone is {each.number(crude)}. It takes in "
            f"{'follow-up' if each.lead.timed else people} from strata with one arm, which offer "
            "no comparison and can confound it."
        )
    if each.verdict["confounding"] == "untested":
        return
    yield f"{_gap(each)}{_meaning(each)}."
    if each.judgement["noncollapsible"] and each.verdict["homogeneity"] != "differ":
        marginal, pooled = map(
            each.number, (each.confounding["standardized"], each.pooled["estimate"])
        )
        yield (
            f"The standardised odds ratio ({marginal}) and the pooled one ({pooled}) differ by "
            "non-collapsibility, a property of odds ratios that is no bias."
        )


def _gap(each: Analysis) -> str:
    crude, adjusted, basis = each.crude["estimate"], each.pooled["estimate"], "pooled"
    gap = abs(crude - adjusted)
    size = f"{gap / adjusted:.0%}" if each.lead.is_ratio else each.number(gap)
    return (
        f"The crude {each.name} is {each.number(crude)}, against {each.number(adjusted)} when "
        f"{basis}: a gap of {size}"
    )


def _meaning(each: Analysis) -> str:
    verdict, judged = each.verdict["confounding"], each.judgement
    factor = lines.one_line(listing(map(str, each.keys)))
    if verdict == "inconclusive" and each.lead is HAZARD_RATIO:
        return (
            ". Chance or the non-collapsibility of hazard ratios can explain that, so the evidence "
            f"of confounding by {factor} is inconclusive"
        )
    if verdict == "inconclusive":
        return (
            f", which is within chance, so the evidence of confounding by {factor} is inconclusive"
        )
    if verdict == "little change":
        if judged["changes_conclusion"]:
            return (
                ". That is little change, and within chance. Only one of the two tests finds an "
                "association all the same, so quote the adjusted one"
            )
        return (
            f", which gives little sign of confounding by {factor}. Adjusting makes little change"
        )

    effect = ""
    if judged["reverses"]:
        effect = " Adjustment reverses the direction of the association."
    elif judged["changes_conclusion"]:
        effect = " Adjustment changes whether the test finds an association."
    if verdict == "chance imbalance":
        return (
            f".{effect} If the arms were randomised in the same ratio throughout, that is a chance "
            f"imbalance in {factor}, which the pooled estimate allows for"
        )
    crude, pooled = each.crude["estimate"], each.pooled["estimate"]
    # Non-collapsibility only ever draws a crude odds ratio towards 1.
    could_be = not each.judgement["has_marginal"] and (1 <= crude < pooled or pooled < crude <= 1)
    also = ", though part of it may be non-collapsibility" if could_be else ""
    return (
        f", more than chance explains, which suggests confounding by {factor}{also}.{effect} "
        f"Treat the crude {each.name} as confounded"
    )
