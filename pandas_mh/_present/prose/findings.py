"""Say in plain sentences what an analysis shows, and no more than it shows."""

import math
from collections.abc import Iterator

import numpy as np

from pandas_mh._errors import MOST_LISTED, counted
from pandas_mh._present.frames import COUNTS
from pandas_mh._present.prose import on_confounding, on_homogeneity, opening
from pandas_mh._present.prose.analysis import Analysis, Results, p_words
from pandas_mh._stats import association, flags
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO

MOST_DESCRIBED = 10  # analyses


def _sentences(each: Analysis) -> Iterator[str]:
    if math.isnan(each.pooled["estimate"]):
        yield _no_estimate(each)
        return
    if _strata_fix_outcome(each):
        yield (
            f"The {each.name} says nothing here: wherever a stratum has both arms, its people all "
            "have the same outcome. Check that the strata were not made from the outcome."
        )
        return
    if each.verdict["homogeneity"] == "differ":
        yield from on_homogeneity.differences(each)
    else:
        yield _estimate(each)
        if each.keys:
            yield on_homogeneity.no_differences(each)
    yield from on_homogeneity.on_other_scales(each)
    if not math.isnan(each.quoted["conf_low"]):  # or else a warning says why there are no limits
        yield from _doubts(each)
    if each.keys:
        yield from _information(each)
        yield from on_confounding.sentences(each)


def _strata_fix_outcome(each: Analysis) -> bool:
    """Matched sets that all agree are no such mistake: they do limit a difference."""
    if each.lead.timed or each.is_small_sets:
        return False
    a, b, c, d = each.strata[list(COUNTS)].to_numpy().T > 0
    cases, noncases = ((x | y) & (a | b) & (c | d) for x, y in ((a, c), (b, d)))
    return bool(cases.any() and noncases.any() and not (cases & noncases).any())


def _doubts(each: Analysis) -> Iterator[str]:
    sampling = each.results.request.sampling
    if each.flags & flags.SPARSE:
        yield _sparseness(each)
    if each.flags & flags.FEW_CLUSTERS and "cluster" not in sampling:
        yield (
            "An arm's weight rests on fewer than 10 effective records, so the limits are likely to "
            "be too narrow."
        )
    elif each.flags & flags.FEW_CLUSTERS:
        request = each.results.request
        are_strata = opening.listed(request, "cluster") == opening.listed(request, "strata")
        nested = " If cluster labels start again in each stratum of a survey, add sampling_strata=."
        yield (
            "An arm has fewer than 10 effective clusters, so the limits are likely to be too "
            "narrow, and the p-value may be too large."
            + nested * ("sampling_strata" not in sampling and not are_strata)
            + " If the clusters were matched or blocked, give the block as cluster=."
            * (not are_strata)
        )
    if each.flags & flags.THIN and not sampling:  # a warning gives the remedy
        yield (
            f"In strata so small, the limits of the {each.name} may be too narrow. Read the "
            "warning below before you quote it."
        )
    if each.flags & flags.THIN and sampling:
        yield (
            "The strata are too thin for this design, so the limits, and under weights the "
            "estimate, cannot be trusted. Use fewer strata or, for matched sets, give the set as "
            "cluster=."
        )
    if each.flags & flags.HEAVY_TIES:
        yield (
            "Events at tied times may have biased the Mantel-Haenszel hazard ratios. So "
            "quote Cox's, from hazard_ratio(method='cox'); it is the pooled figure in this text. "
            "The log-rank test still holds."
        )
    if each.remedy_flags & flags.HEAVY_TIES:
        yield (
            "On times so coarse even Cox's estimate may be biased, and strata may seem to differ "
            "when they do not. Give finer times if you can."
        )


def _needs(each: Analysis) -> str:
    """What a stratum must have to inform the leading measure."""
    if each.lead is HAZARD_RATIO:
        return "both arms at risk at the time of an event"
    if each.lead is ODDS_RATIO:
        return "both arms, a case and a non-case"
    return "both arms" + " and a case" * each.lead.is_ratio


def _no_estimate(each: Analysis) -> str:
    if each.flags & (flags.CONSTANT | flags.ALL_MISSING):
        found = "no" if each.flags & flags.ALL_MISSING else "only 1"
        return f"The {each.name} cannot be estimated, as the column has {found} value."
    which = f"none of {each.occupied:,} strata has" if each.occupied > 1 else "the data do not have"
    return (
        f"The {each.name} cannot be estimated, and homogeneity could not be tested: {which} "
        f"{_needs(each)}." + _on_groups(each)
    )


def _on_groups(each: Analysis) -> str:
    """The advice where every stratum lies wholly in one arm, and some are in each."""
    arms = [each.strata.filter(regex=f"^{x}_").sum(axis=1) > 0 for x in ("exposed", "unexposed")]
    are_groups = arms[0].any() and arms[1].any() and not (arms[0] & arms[1]).any()
    # Among counts with other exposure levels too, such strata are more often trials of those.
    request = each.results.request
    has_others = "reference" in request.named or (
        each.results.audit.unnamed and not request.outcomes
    )
    are_groups &= each.judgement["people"] > 2 * each.occupied
    return (
        " If the exposure belongs to whole groups, such as villages, give them as cluster= and not "
        "as strata=."
    ) * bool(are_groups and request.exposures and not has_others and each.lead is not HAZARD_RATIO)


def _estimate(each: Analysis) -> str:
    kind = "weighted" if "weights" in each.results.request.sampling else "unadjusted"
    opening = f"Adjusted for {each.factors}, the" if each.keys else f"With no strata, the {kind}"
    if each.keys and each.occupied == 1:
        opening = "In the only stratum, the"
    is_exact = each.quoted["method"] == "exact"
    p, usual_p = each.quoted["p_value"], each.association["p_value"]
    usual = each.judgement["test_name"]
    test = "" if math.isnan(p) else f", with {'exact' if is_exact else usual} {p_words(p)}"
    test += " by doubling the smaller tail" * is_exact
    text = f"{opening} {each.name} is {each.pooled_interval()}{test}"

    if math.isnan(each.quoted["conf_low"]):
        are_few = each.flags & (flags.FEW_CLUSTERS | flags.THIN) == flags.FEW_CLUSTERS
        return f"{text}; it has no limits{', as an arm rests on too few units' * are_few}."
    holds_null = not each.shows_effect
    usual_holds_null = each.pooled["conf_low"] <= each.lead.null <= each.pooled["conf_high"]
    alpha = 1 - each.results.level
    if each.disagrees:
        return (
            f"{text}; the limits and the test disagree, as their approximations differ."
            + _agreeing_method(each)
        )
    if holds_null:
        text += "; the data are compatible with no association, as with any value in that interval"
    if not math.isnan(usual_p) and usual_holds_null == (usual_p < alpha):
        text += ". By the usual method, which is doubtful here, the limits and the test disagree"
    return f"{text}."


def _agreeing_method(each: Analysis) -> str:
    if each.results.request.sampling or each.lead is HAZARD_RATIO or not each.remedy.empty:
        return ""
    if each.lead is ODDS_RATIO:
        return " On small data, method='mid-p' in odds_ratio gives a pair that agree."
    return f" Limits from method='miettinen-nurminen' in {each.lead.name} agree with the test."


def _sparseness(each: Analysis) -> str:
    where = " in the informative strata" * bool(each.informs.sum() < each.occupied)
    if "cluster" in each.results.request.sampling:
        return (
            f"An arm's {each.cells}{where} are few, or come from few clusters, so the limits are "
            "rough."
        )
    if each.lead is HAZARD_RATIO:
        # On pairs, Cox's estimate is the same one.
        has_other = (
            each.remedy.empty and each.pooled["method"] != "score" and not each.is_small_sets
        )
        return (
            "The data are sparse: while both arms are at risk, one has few events, or few who "
            "escape them. So the estimate and its limits are rough."
            + " Compare them with those of hazard_ratio(method='cox')."
            * has_other
        )
    few = f"with no association, an arm would expect few {each.cells}{where}"
    if each.results.request.sampling:
        few = f"an arm has few effective {each.cells}{where}"
    if math.isnan(each.verdict["mantel_fleiss"]):
        return f"The data are sparse: {few}, so the limits are rough."
    criterion = round(each.verdict["mantel_fleiss"], 9)
    text = f"The data are sparse: {few}, so the usual limits are doubtful."
    if criterion < association.SPARSE_BELOW:
        text = (
            f"The data are sparse: the Mantel-Fleiss criterion is {min(criterion, 4.99):.2f}, "
            f"under {association.SPARSE_BELOW}, so the usual limits and p-values are doubtful."
        )
    if each.quoted["method"] == "exact":
        return (
            f"{text} So the pooled figure given here is the conditional estimate, with exact "
            "limits, from method='exact'."
        )
    if not each.remedy.empty:
        text += (
            f" So in this text, the {each.name}'s pooled limits are from "
            f"method={each.quoted['method']!r}."
        )
        are_walds = (each.strata["method"] != "score")[each.informs]
        if each.verdict["homogeneity"] == "differ" and are_walds.any():
            which = "The strata's" if are_walds.all() else "Some strata's"
            text += f" {which} limits here are Wald's: take theirs from that method too."
    if each.exact is not None:
        name = each.results.name(each.exact["measure"])
        text += (
            f" The exact {name} is {each.interval(each.exact)}, with "
            f"{p_words(each.exact['p_value'])} by doubling the smaller tail."
        )
        if each.shows_effect and each.exact["p_value"] >= 1 - each.results.level:
            text += " That does not bear out the association, and it is the more cautious guide."
    elif each.remedy.empty and criterion > 0:
        text += " An exact analysis of so much data is past the limit."
    return text


def _information(each: Analysis) -> Iterator[str]:
    used, total = int(each.informs.sum()), each.occupied
    inform = "informs" if used == 1 else "inform"
    if each.is_small_sets:
        size = "" if each.lead.timed else f" (median size {np.median(each.sizes):g})"
        like = ", as in a matched study" * bool(each.lead.timed or np.median(each.sizes) > 1)
        yield (
            f"The strata are small sets{like}{size}; {used:,} of the {total:,} {inform} the "
            f"{each.name}."
        )
    elif used < total:
        held = counted(each.sizes[each.informs].sum(), *each.results.unit_of_sizes)
        yield (
            f"Of {total:,} strata, {used:,} {inform} the {each.name}. That takes {_needs(each)}."
            + f" The informative data come to {held}." * bool(each.sizes[~each.informs].any())
        )


def _standing_out(results: Results, shown: list[Analysis]) -> str:
    """What a scan found."""
    tested = int(np.count_nonzero(~np.isnan(results.p_values)))
    correction = f"Bonferroni's correction for {counted(tested, 'test')}"
    if not (total := int(results.stand_out.sum())):
        return f"No association stands out after {correction}."
    named = [each for each in shown if each.stands_out]
    each_of = (f"{x.title}, whose {x.name} is {x.pooled_interval()}" for x in named[:MOST_LISTED])
    rest = f"; and {total - MOST_LISTED:,} more" * (total > MOST_LISTED)
    verb = "stands" if total == 1 else "stand"
    return (
        f"After {correction}, {counted(total, 'association')} {verb} out: "
        f"{'; '.join(each_of)}{rest}."
    )


def _overview(results: Results, described: list[Analysis]) -> str:
    verdicts = results.verdicts.frame["homogeneity"].value_counts()
    total, text = int(verdicts.sum()), "The p-values below are not adjusted for"
    rest = f" Only {len(described)} are described here; the frames hold all."
    text += f" the number of analyses, which is {total:,}.{rest * (total > len(described))}"
    text += " The groups are not compared with one another." * bool(results.request.by)
    if not described[0].keys:
        return text
    differ, untested = (verdicts.get(each, 0) for each in ("differ", "untested"))
    if untested == total:
        return (
            f"Homogeneity of the {described[0].name} could not be tested in any of the {total:,} "
            f"analyses. {text}"
        )
    untested_words = f", and could not be tested for that in {untested:,}" * bool(untested)
    return (
        f"Of {total:,} analyses, the {described[0].name} was found to differ between strata in "
        f"{f'{differ:,}' if differ else 'none'}{untested_words}. {text}"
    )


def _presumed(results: Results) -> Iterator[str]:
    """What the analysis presumes, where the layout leaves a way to do without it."""
    request = results.request
    if request.outcomes and request.timed and request.design != "trial":
        yield "Each row's exposure is taken to hold from the start of that row's follow-up."
    if results.lead is HAZARD_RATIO:
        yield (
            "Hazards are taken to be proportional within a stratum. If they are not, the "
            "Mantel-Haenszel estimate and Cox's can lie far apart."
        )
    elif request.outcomes and request.timed:
        yield (
            "Rates are taken to be constant within a stratum. If they change over the follow-up, "
            "as death rates often do, the strata must include narrow bands from split_time."
            + " Or report the hazard ratio instead."
            * (not request.sampling)
        )
    elif results.adds_up_events and not request.sampling:
        yield (
            "Events are taken as independent. If a row is one person, litter or place, the limits "
            "may be far too narrow: give a column that identifies it as cluster=."
        )


def conclusions(results: Results, described: list[Analysis]) -> list[str]:
    sentences = [f"Warning: {message}" for message in results.audit.emptied.values()]
    if "key from outcome" in results.audit.cautions:
        sentences.append("Read the warning below first: it may overturn all these findings.")
    if len(results.p_values) > 1:
        if results.request.scanned and not np.isnan(results.p_values).all():
            sentences.append(_standing_out(results, described))
        sentences.append(_overview(results, described))
    sentences += [each.titled(text) for each in described for text in _sentences(each)]
    if any(map(on_confounding.advises_adjusting, described)):
        sentences.append(on_confounding.presumption(described[0]))
    return [*sentences, *_presumed(results)]
