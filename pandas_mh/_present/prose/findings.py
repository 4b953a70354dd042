"""Say in plain sentences what an analysis shows, and no more than it shows."""

import math
from collections.abc import Iterator

import numpy as np

from pandas_mh._errors import counted, listing, show
from pandas_mh._present import formatting, lines
from pandas_mh._present.look import ARMS
from pandas_mh._present.prose import on_confounding, on_homogeneity, opening
from pandas_mh._present.prose.analysis import Analysis, Results, p_words
from pandas_mh._stats import association, flags
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO

MOST_DESCRIBED = 10  # analyses
_DOUBTS = {
    flags.FEW_CLUSTERS: "An arm has fewer than 10 effective clusters, so the limits are likely to "
    "be too narrow. If cluster labels start again in each stratum of a survey, add "
    "sampling_strata=. If the clusters were matched or blocked, give the block as cluster=.",
    flags.THIN: "The strata are too thin for this design, so the limits, and under weights "
    "the estimate, cannot be trusted. Use fewer strata or, for matched sets, give the set as "
    "cluster=.",
    flags.HEAVY_TIES: "Many events share their times, which draws this hazard ratio towards 1. "
    "Give finer times if there are any. The log-rank test still holds.",
}


def _sentences(each: Analysis) -> Iterator[str]:
    if math.isnan(each.pooled["estimate"]):
        yield _no_estimate(each)
        return
    if each.verdict["homogeneity"] == "differ":
        yield from on_homogeneity.differences(each)
    else:
        yield _estimate(each)
        yield on_homogeneity.no_differences(each)
    yield from on_homogeneity.on_other_scales(each)
    if each.flags & flags.SPARSE:
        yield _sparseness(each)
    yield from (text for flag, text in _DOUBTS.items() if each.flags & flag)
    if each.keys:
        yield from on_confounding.sentences(each)
        yield from _information(each)


def _no_estimate(each: Analysis) -> str:
    if each.flags & (flags.CONSTANT | flags.ALL_MISSING):
        found = "no" if each.flags & flags.ALL_MISSING else "only 1"
        return f"The {each.name} cannot be estimated, as the column has {found} value."
    need = "both arms" + (" and a case" if each.lead.is_ratio else "")
    need = "both arms, a case and a non-case" if each.lead is ODDS_RATIO else need
    need = "both arms at risk at the time of an event" if each.lead is HAZARD_RATIO else need
    return (
        f"The {each.name} cannot be estimated, and homogeneity could not be tested: none "
        f"of {counted(len(each.strata), 'stratum', 'strata')} has {need}."
    )


def _estimate(each: Analysis) -> str:
    adjusted = listing(lines.one_line(str(key)) for key in each.keys)
    opening = f"Adjusted for {adjusted}, the" if each.keys else "With no strata, the unadjusted"
    if each.keys and len(each.strata) == 1:
        opening = "In the only stratum, the"
    is_exact = each.quoted["method"] == "exact"
    p, usual_p = each.quoted["p_value"], each.association["p_value"]
    usual = each.judgement["test_name"]
    test = "" if math.isnan(p) else f", with {'exact' if is_exact else usual} {p_words(p)}"
    text = f"{opening} {each.name} is {each.pooled_interval()}{test}"

    if math.isnan(each.quoted["conf_low"]):
        return f"{text}; it has no limits."
    holds_null, usual_holds_null = (
        row["conf_low"] <= each.lead.null <= row["conf_high"] for row in (each.quoted, each.pooled)
    )
    alpha = 1 - each.results.level
    if not math.isnan(p) and holds_null == (p < alpha):
        return f"{text}; the limits and the test disagree, as their approximations differ."
    if holds_null:
        text += "; the data are compatible with no association, as with any value in that interval"
    if not math.isnan(usual_p) and usual_holds_null == (usual_p < alpha):
        text += ". With Wald's limits, also in the table, the limits and the test disagree"
    return f"{text}."


def _sparseness(each: Analysis) -> str:
    if "cluster" in each.results.request.sampling:
        return "An arm's cases or non-cases come from few clusters, so the limits are rough."
    if each.lead is HAZARD_RATIO or math.isnan(each.verdict["mantel_fleiss"]):
        return "The data are sparse: an arm has few cases or non-cases, so the limits are rough."
    criterion = math.floor(100 * each.verdict["mantel_fleiss"] + 1e-6) / 100  # never up to 5
    text = (
        "The data are sparse: an arm has few cases or few non-cases, so Wald's limits are doubtful."
    )
    if criterion < association.SPARSE_BELOW:
        text = (
            f"The data are sparse: the Mantel-Fleiss criterion is {criterion:.2f}, under "
            f"{association.SPARSE_BELOW}, so the usual limits and p-values are doubtful."
        )
    if not each.remedy.empty:
        text += (
            f" The limits quoted here are those of method={each.quoted['method']!r}, which hold."
        )
    if each.exact is not None and each.quoted["method"] != "exact":
        name = each.results.name(each.exact["measure"])
        text += (
            f" The exact {name} is {each.interval(each.exact)}, with "
            f"{p_words(each.exact['p_value'])} by doubling the smaller tail."
        )
    elif each.remedy.empty and criterion > 0:
        text += " An exact analysis of so much data is past the limit."
    return text


def _information(each: Analysis) -> Iterator[str]:
    used, total = int(each.informs.sum()), len(each.informs)
    inform = "informs" if used == 1 else "inform"
    if each.is_small_sets:
        yield (
            f"The strata are small sets, as in a matched study (median size "
            f"{np.median(each.sizes):g}); {used:,} of the {total:,} {inform} the {each.name}."
        )
    elif used < total:
        yield (
            f"Of {total:,} strata, {used:,} {inform} the {each.name}; the others lack an arm "
            "or an outcome."
        )


def _who(each: Analysis) -> str:
    row, look, arms, shares = each.pooled, each.results.look, [], []
    for arm, name in zip(ARMS, look.arms or ARMS, strict=True):
        cases = row[f"{arm}_cases"]
        if each.lead.timed:
            size = row[f"{arm}_time"]
            style = ",.0f" if size >= 1000 else ".4g"
            arms.append(f"{cases:,} {arm} (follow-up time {size:{style}})")
        else:
            size = cases + row[f"{arm}_noncases"]
            arms.append(f"{size:,} {arm} ({counted(cases, 'case')})")
        if share := formatting.share(each.judgement[arm], 1, each.lead.timed, look):
            shares.append(f"{share} ({name})")
    request, sampling = each.results.request, each.results.request.sampling
    who = ("allele", "alleles") if request.ploidy == 2 else ("person", "people")
    who = ("person or record", "people or records") if "cluster" in sampling else who
    unit = ("case", "cases") if each.lead.timed else who
    text = (
        f"The analysis covers {counted(each.sizes.sum(), *unit)} in "
        f"{counted(len(each.strata), 'stratum', 'strata')}: {listing(arms)}."
    )
    sources = [counted(each.judgement["clusters"], "cluster")] * ("cluster" in sampling)
    if each.lead.timed and sampling:
        sources[:0] = [counted(each.judgement["people"], *who)] * bool(request.outcomes)
        text += f" The follow-up comes from {' in '.join(sources)}."
    elif sources:
        text += f" They come from {sources[0]}."
    if look.case_control or not shares or request.ploidy == 2:
        return text
    kind = "rate" if each.lead.timed else "risk"
    per = f"{each.results.name(kind)} {look.unit(kind).removeprefix('%')}".strip()
    crude = "weighted crude" if "weights" in sampling else "crude"
    return f"{text} The {crude} {per} is {' against '.join(shares)}."


def _design(results: Results, described: list[Analysis]) -> str:
    nouns = {"weights": "weights", "cluster": "clusters", "sampling_strata": "sampling strata"}
    parts = [
        f"the {nouns[keyword]} of {opening.listed(results.request, keyword, 'and')}"
        for keyword in results.request.sampling
    ]
    df = f", on {described[0].pooled['df_design']:,.0f} degrees of freedom" * (len(described) == 1)
    counts = " Counts are of the sample, unweighted." * ("weights" in results.request.sampling)
    return lines.one_line(
        f"Limits and tests are design-based{df}: they allow for {listing(parts)}.{counts}"
    )


def conclusions(results: Results, described: list[Analysis]) -> list[str]:
    verdicts = results.verdicts.frame["homogeneity"].value_counts()
    total = int(verdicts.sum())
    sentences = [f"Warning: {message}" for message in results.audit.emptied.values()]
    if total > 1:
        rest = f" Only {len(described)} are described here; the frames hold all." * (
            total > len(described)
        )
        sentences.append(
            f"Of {total:,} analyses, the strata differ in {verdicts.get('differ', 0):,}, and "
            f"homogeneity could not be tested in {verdicts.get('untested', 0):,}. No p-value is "
            f"adjusted for the number of analyses.{rest}"
        )
    return sentences + [each.titled(text) for each in described for text in _sentences(each)]


def sample(results: Results, described: list[Analysis]) -> list[str]:
    """Who was analysed, and who was left out."""
    audit = results.audit
    sentences = [each.titled(_who(each)) for each in described]
    if results.request.sampling:
        sentences.append(_design(results, described))
    if audit.weightless:
        sentences.append(f"Left out for a weight of 0: {counted(audit.weightless, 'row')}.")
    if audit.missing:
        sentences.append(audit.left_out())
    if audit.unnamed:
        counts = (f"{counted(n, 'row')} of {show(name)}" for name, n in audit.unnamed.items())
        sentences.append(
            f"Left out for a value named on neither side: {listing(counts, len(audit.unnamed))}."
        )
    if not (audit.missing or audit.unnamed or audit.weightless or "sudden" in audit.cautions):
        rows = f"None of the {counted(audit.rows, 'row')} was"
        sentences.append(f"{'The one row was not' if audit.rows == 1 else rows} left out.")
    return sentences + [f"Warning: {message}" for message in audit.cautions.values()]
