"""The Methods paragraph: what this report used, and nothing else."""

import math
from collections.abc import Iterator

from pandas_mh._errors import counted, listing
from pandas_mh._present import formatting
from pandas_mh._present.prose import on_sample, opening
from pandas_mh._present.prose.analysis import Analysis, Results, p_words
from pandas_mh._present.prose.references import REFERENCES
from pandas_mh._stats import flags
from pandas_mh._stats.association import SPARSE_BELOW
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO, RISK_RATIO, SCORE
from pandas_mh._stats.results import ALPHA
from pandas_mh._version import __version__

_VARIANCES = {
    "odds_ratio": "Robins, Breslow and Greenland 1986",
    "risk_difference": "Sato, Greenland and Robins 1989",
}
_OTHER_VARIANCES = "Greenland and Robins 1985"
_HOMOGENEITY = {
    "tarone": "the Breslow-Day test with Tarone's correction (Tarone 1985)",
    "wald": "the adjusted Wald F test (Korn and Graubard 1990)",
    "pearson-weighted": "a score test that gives less weight to strata of few cases",
    "conditional": "a score test on the exact moments of the small sets",
}
_PUBLISHED = {"tarone", "wald"}
_CONVENTIONAL = {"Tarone's": "Tarone 1985", "Cochran's Q": "Cochran 1954"}


def paragraphs(results: Results, described: list[Analysis], subject: str) -> list[str]:
    """The paragraph, and then each reference that it cites."""
    sentences = [
        subject,
        *_estimates(results, described[0]),
        *_remedies(results, described),
        _association(results, described[0]),
        *_homogeneity(results, described),
        *_confounding(results),
        *_left_out(results),
        f"We used pandas_mh {__version__}.",
    ]
    text = " ".join(filter(None, sentences))
    return [text, *(source for name, source in REFERENCES.items() if name in text)]


def _named(results: Results, measures: list[str]) -> str:
    return f"the {listing(map(results.name, measures))}"


def _estimates(results: Results, first: Analysis) -> Iterator[str]:
    request, measures = results.request, [each.name for each in results.measures]
    how = f"adjusted for {first.factors}" if first.keys else "without strata"
    if first.keys or results.lead is HAZARD_RATIO:
        source = "(Mantel and Haenszel 1959)"
        source += " over the risk sets (Mantel 1966)" * (results.lead is HAZARD_RATIO)
        how = f"by the Mantel-Haenszel method {source}, {how}"
    groups = f", separately for each {opening.listed(request, 'by', 'and')}" * bool(request.by)
    yield f"We estimated {_named(results, measures)} {how}{groups}."
    if results.estimates.frame.query("scope == 'pooled'")["estimate"].isna().all():
        yield "The data allowed no such estimate."
        return
    if "reference" in request.named and (first.keys or results.lead is HAZARD_RATIO):
        yield "Each level was compared with the reference on its own."
    if results.lead is HAZARD_RATIO and "entry" in request.dates:
        if "origin" in request.dates:
            scale = f"time since {opening.listed(request, 'origin')}"
        else:
            entry, exit = (opening.listed(request, role) for role in ("entry", "exit"))
            scale = f"the one on which {entry} and {exit} were recorded"
        yield f"The time scale was {scale}, and people joined the risk sets at entry."
    if results.lead is HAZARD_RATIO:
        yield "Hazards were taken to be proportional within a stratum."
    elif request.timed and request.outcomes:
        yield "Rates were taken to be constant over the follow-up in a stratum."
    if request.timed and len(request.named.get("noncase", ())) > 1:
        yield "Follow-up that ended in any other way was censored."
    if request.ploidy == 2:
        yield "Alleles were counted as independent, which presumes Hardy-Weinberg equilibrium."

    limits = f"The {100 * results.level:.10g}% confidence limits are"
    if request.sampling:
        yield (
            f"{limits} design-based: they allow for {on_sample.allowed_for(results)} by Taylor "
            "linearisation (Binder 1983), with t quantiles on the design's degrees of freedom."
        )
        yield on_sample.lonely_clusters(results)
        pooled = results.estimates.frame.query("scope == 'pooled'")
        if (pooled["estimate"].notna() & pooled["conf_low"].isna()).any():
            yield "Pooled limits and tests were withheld where there were too few clusters."
        return
    if not (results.estimates.frame["method"] == "mh").any():
        yield f"Confidence limits are at the {100 * results.level:.10g}% level."
        return
    sources: dict[str, list[str]] = {}
    for name in measures:
        sources.setdefault(_VARIANCES.get(name, _OTHER_VARIANCES), []).append(name)
    own = (f"{_named(results, names)} ({source})" for source, names in sources.items())
    yield f"{limits} Wald's, for independent data, with the variance of {listing(own)}."


def _remedies(results: Results, described: list[Analysis]) -> Iterator[str]:
    """The limits that took the place of Wald's."""
    rows, first = results.estimates.frame, described[0]
    is_shown = (rows["scope"] != "stratum") | (not results.judgements.frame["in_small_sets"].all())
    is_shown |= rows.index.isin([label for each in described for label in each.listed.index])
    if len(zeros := rows[is_shown & (rows["method"] == "score") & rows["conf_low"].notna()]):
        is_satos = zeros["measure"] == ODDS_RATIO.name
        # With no cases in an arm, a risk ratio takes the wider limits of a rate ratio.
        is_poisson = (zeros["measure"] == RISK_RATIO.name) & zeros["estimate"].isin([0, math.inf])
        form = f", in Poisson form for zero or infinite {results.name(RISK_RATIO.name)}s"
        theirs = "Miettinen and Nurminen 1985" + form * bool(is_poisson.any())
        whose = ["Sato 1990 for odds ratios"] * bool(is_satos.any()) + [theirs] * (
            not is_satos.all()
        )
        which = "stratum and crude rows"
        which += ", and pooled ones with no other limits," * bool(
            (zeros["scope"] == "pooled").any()
        )
        sizes = " on effective sample sizes" * bool(results.request.sampling)
        yield (
            f"At a zero cell, {which} have score limits{sizes} ({'; otherwise '.join(whose)}), "
            "adding nothing."
        )
    if len(exact := rows["measure"][rows["method"] == "exact"]):
        verb = "quote instead" if exact.iloc[0] == results.lead.name else "added"
        yield (
            f"Where the Mantel-Fleiss criterion was under {SPARSE_BELOW} (Mantel and Fleiss 1980), "
            f"we {verb} the conditional maximum-likelihood {results.name(exact.iloc[0])}, with "
            "exact limits (Birch 1964); the p-value quoted with it doubles the smaller tail."
        )
    sound = set() if results.remedies is None else set(results.remedies.frame["method"])
    name = results.name(results.lead.name)
    if SCORE in sound and not (len(exact) and exact.iloc[0] == results.lead.name):
        yield f"On sparse data, we quote score limits for the {name} (Miettinen and Nurminen 1985)."
    if "cox" in sound:
        cox = f"{'stratified ' * bool(first.keys)}Cox estimate"
        yield (
            f"Because of tied event times, we quote the {cox} "
            "(Cox 1972), with Efron's method for ties (Efron 1977) and Wald's limits."
        )


def _association(results: Results, first: Analysis) -> str:
    if results.tests.frame["p_value"].isna().all():
        return ""
    source = " (Mantel and Haenszel 1959)" * (not first.keys)  # or else the estimate has cited it
    test = f"the Mantel-Haenszel chi-square{source}, without continuity correction"
    if results.lead is HAZARD_RATIO:
        test = f"the {'stratified ' * bool(first.keys)}log-rank test (Mantel 1966)"
    if results.request.sampling:
        test = (
            "a design-based F test of the Mantel-Haenszel score. By a correction of the library's "
            "own, its variance is raised where the observed cells would understate it"
        )
    text = f"Association was tested by {test}. P-values are two-sided"
    if (total := len(results.p_values)) == 1:
        return f"{text}."
    text += f", and not adjusted for the {total:,} analyses"
    return (
        text
        + "; those said to stand out pass Bonferroni's correction" * bool(results.stand_out.any())
        + "."
    )


def _homogeneity(results: Results, described: list[Analysis]) -> Iterator[str]:
    used = {
        test: [x.name for x in results.measures if (results.judgements.frame[x.name] == test).any()]
        for test in _HOMOGENEITY
    }
    used = {test: measures for test, measures in used.items() if measures}
    # The test of an odds ratio depends on the size of the strata, and so can vary between analyses.
    varies = sum(ODDS_RATIO.name in measures for measures in used.values()) > 1
    words = dict(_HOMOGENEITY)
    for test, measures in used.items():
        if steady := [name for name in measures if not (varies and name == ODDS_RATIO.name)]:
            yield f"Homogeneity of {_named(results, steady)} was tested by {words[test]}."
            words[test] = "that score test"
    if varies:
        each = " or by ".join(words[test] for test in used if ODDS_RATIO.name in used[test])
        name = results.name(ODDS_RATIO.name)
        yield f"Depending on stratum size, the {name}'s homogeneity was tested by {each}."
    if own := used.keys() - _PUBLISHED:
        tests = "score test is" if len(own) == 1 else "score tests are"
        yield f"The {tests} the library's own, and unpublished."
    if "wald" in used and "cluster" in results.request.sampling:
        yield (
            "By a rule of the library's own, that test has fewer degrees of freedom where a few "
            "clusters dominate a stratum's variance."
        )
    notes = results.judgements.flags
    name = results.name(results.lead.name)
    if (notes & flags.PARTLY_TESTED).any():
        yield f"The test of the {name} left out the strata that were too thin for it."
    if (untested := notes & flags.NOT_TESTED > 0).any():
        where = "" if untested.all() else f"in {counted(untested.sum(), 'analysis', 'analyses')} "
        yield f"The data {where}did not allow the default test of the {name}'s homogeneity."
    is_found = results.verdicts.frame["p_homogeneity"].to_numpy() < ALPHA
    if ((notes & flags.STRATA_DIFFER > 0) & ~is_found).any():
        yield (
            "Strata were then said to differ if no one effect lay within all of their exact "
            "limits, taken at Bonferroni's level."
        )
    if ((notes & flags.OPPOSITE > 0) & is_found).any():
        yield "Opposite effects were also tested (Gail and Simon 1985), in the larger strata."
    yield from _conventional(results, described)


def _conventional(results: Results, described: list[Analysis]) -> Iterator[str]:
    """The result that a reader expects, beside a test of our own or none."""
    if results.conventional is None:
        return
    rows, figures, notes = results.conventional.frame, [], 0
    has_more = len(described) < len(rows)
    for each in described[:1] if has_more else described:
        row, own = rows.iloc[each.position], each.judgement[each.lead.name]
        is_needed = own not in _PUBLISHED if own else each.flags & flags.NOT_TESTED
        # In matched sets the conventional tests are not merely rough, but invalid.
        if is_needed and not each.is_small_sets and not math.isnan(row["p_value"]):
            statistic = f"chi-square {formatting.number(row['statistic'])} on {row['df']:,.0f} df"
            figures.append(
                f"{statistic}, {p_words(row['p_value'])}" + f" for {each.title}" * bool(each.title)
            )
            notes |= int(results.conventional.flags[each.position])
    if not figures:
        return
    test, name = rows["test"].iloc[0], results.name(results.lead.name)
    gave = "; ".join(figures) + ", for example" * has_more
    yield f"For the {name}, the conventional test, {test} ({_CONVENTIONAL[test]}), gave {gave}."
    if notes & flags.CORRECTED:
        yield "Its variances add a half to the cells of a table with a zero, if that raises them."
    # An odds ratio gets a test of our own only where Tarone's does not hold its level.
    if notes & flags.SPARSE or results.lead is ODDS_RATIO:
        yield "Some strata may be too thin for that test."


def _confounding(results: Results) -> Iterator[str]:
    if (results.verdicts.frame["confounding"] == "untested").all():
        return
    has_units = bool(results.judgements.frame["has_units"].iloc[0])
    arms = " and the arms' imbalance" * has_units
    yield (
        "Confounding was judged by the library's own rule, which weighs the change in the "
        f"estimate{arms} against chance."
    )


def _left_out(results: Results) -> Iterator[str]:
    audit, request = results.audit, results.request
    for role, side in (("outcome", "non-cases"), ("exposure", "unexposed")):
        if request.names_blanks(role):
            yield f"Blank values of {opening.listed(request, role)} were counted as {side}."
    if audit.missing and audit.incomplete is None:
        yield "Each analysis left out the rows that lacked a value which it needed."
    elif audit.missing:
        share = f"{audit.incomplete:,.0f} of {audit.rows:,.0f}"
        unbinned = ", or one outside the bands," * any(audit.unbinned.values())
        how = ", as in a complete-case analysis" * (not unbinned)
        yield f"Rows with a missing value{unbinned} were left out ({share}){how}."
        yield audit.counts_left_out().strip()
    for name, rows in audit.unnamed.items():
        held = f" (counting {n:,.0f})" if (n := audit.unnamed_counts.get(name)) else ""
        yield f"We left out {results.rows(rows)}{held} with any other value of {name}."
    if audit.weightless:
        yield f"We left out {counted(audit.weightless, 'row')} with a weight of 0."
    yield from on_sample.overlap(results)
