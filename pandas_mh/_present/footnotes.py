"""What stands under a table or a plot: the measure, the method, the adjustment and the flags."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import chain, compress

import numpy as np

from pandas_mh._arrays import Floats
from pandas_mh._errors import listing
from pandas_mh._present import count_columns, flag_notes, lines, reading
from pandas_mh._present.look import Look, capitalized, is_ratio, measure_name
from pandas_mh._present.reading import Description
from pandas_mh._stats.tables import ARMS

_MANTEL_HAENSZEL = "by the Mantel-Haenszel method"
_WALD = "with Wald's limits"
_PAIRWISE = "Each level is compared with its reference on its own"
_NEARLY_ALL = 1 - 1e-9  # of a total, as sums of time are rounded
_ONE_ARM = "Any strata that lack an arm are in the counts, but in no pooled estimate."
_ONE_ARM_OF_FRACTION = (
    "Any strata that lack an arm do not inform the ratio, but their cases are in the fraction."
)
# What a value of the `method` column means, also in results that earlier versions stored.
METHODS = {
    "mh": _MANTEL_HAENSZEL,
    "inverse-variance": "by inverse-variance weighting",
    "peto": "by Peto's method",
    "exact": "with exact limits",
    "mid-p": "by conditional maximum likelihood, with mid-p limits",
    "greenland-robins": f"{_MANTEL_HAENSZEL}, with Greenland and Robins's variance",
    "klingenberg": f"{_MANTEL_HAENSZEL}, with Klingenberg's limits",
    "newcombe": f"{_MANTEL_HAENSZEL}, with Newcombe's limits",
    "miettinen-nurminen": "with Miettinen and Nurminen's score limits",
    "standardized": _WALD,
    "standardized-miettinen-nurminen": "with Miettinen and Nurminen's score limits",
    "cox": "by Cox's model, with Efron's ties and Wald's limits",
    "score": "with score limits where a zero spoils Wald's",
    "linearized": "with design-based limits by linearisation",
    "korn-graubard": "with Korn and Graubard's design-based limits",
    "wilson": "with Yan and Su's stratified Wilson limits",
    "fay": "with limits adapted from Fay's",
    "gamma": "with Fay and Feuer's gamma limits",
    "tiwari": "with Tiwari's gamma limits",
    "dobson": "with Dobson's limits",
}
_EXACT = {
    "odds_ratio": "by conditional maximum likelihood, with exact limits",
    "rate_ratio": "by conditional maximum likelihood, with exact limits",
    "risk": "with Clopper and Pearson's exact limits",
    "smr": "with exact Poisson limits",
}
# What these methods come to on one table, where there is nothing to pool.
_OF_ONE_TABLE = {
    **dict.fromkeys(("mh", "inverse-variance", "greenland-robins"), _WALD),
    "klingenberg": "with Klingenberg's limits",
    "newcombe": "with Newcombe's limits",
    "wilson": "with Wilson's limits",
    "gamma": "with exact Poisson limits",
}
# Tests that their names do not identify, or whose P value does not come from their statistic.
_ON_TESTS = {
    "general association": "The tests are the generalised Cochran-Mantel-Haenszel ones.",
    "exact": "The exact P value does not come from the statistic, which is the chi-square.",
    "mid-p": "The mid-p value does not come from the statistic, which is the chi-square.",
    "zelen": "The statistic of Zelen's exact test is the probability of the observed tables.",
}
_MULTIPLICITY = {
    "holm": ", by Holm's method",
    "bonferroni": ", by Bonferroni's method",
    "fdr": ", as Benjamini and Hochberg's false discovery rate",
}
_SIDES = {"greater": ", for a positive association", "less": ", for a negative association"}


def _listed(names: list[str]) -> str:
    return lines.one_line(listing(map(lines.spaced, names), len(names)))


def _adjusted_for(result: Description) -> list[str]:
    """What the rows of `subgroups` or `risk_factors` are adjusted for."""
    pairs = set(
        zip(*(lines.labels(result.frame, x) for x in ("factor", "adjusted_for")), strict=True)
    )
    strata: dict[tuple[str, ...], list[str]] = {
        pair: [] if pair[1] == reading.NO_STRATA else pair[1].split(", ") for pair in sorted(pairs)
    }
    every = list(dict.fromkeys(chain(*sorted(strata.values(), key=len, reverse=True))))
    if not every:
        return ["Not adjusted."]
    if "" in every:  # the column has been dropped
        return []
    if all(own == every for own in strata.values()):
        return [f"Adjusted for {_listed(every)}."]
    if all(set(own) == set(every) - {factor} for (factor, _), own in strata.items()):
        return [f"Adjusted for {_listed(every)}, but no factor for itself."]
    factors = (f"{lines.in_words(x)}, {_listed(own) or text}" for (x, text), own in strata.items())
    return [lines.one_line(f"Adjusted for: {'; '.join(factors)}.")]


def _pairwise(result: Description) -> list[str]:
    """A reader expects a regression, in which the other levels inform each comparison too."""
    rows = zip(
        lines.labels(result.frame, "factor"), lines.labels(result.frame, "level"), strict=True
    )
    levels = Counter(factor for factor, _ in set(rows))
    is_timed = "hazard_ratio" in reading.words(result.frame, "measure")
    is_needed = (result.is_adjusted or is_timed) and max(levels.values(), default=0) > 2
    where = "; a stratified figure uses only strata that hold both" * result.is_adjusted
    return [f"{_PAIRWISE}{where}."] * is_needed


def _pairwise_hazards(result: Description) -> list[str]:
    """The same, for the levels of ``reference=``."""
    frame = result.frame
    if result.layout or "hazard_ratio" not in reading.words(frame, "measure"):
        return []
    has_levels = any(lines.references(frame)) and len(set(lines.labels(frame, "level"))) > 1
    return [f"{_PAIRWISE}."] * has_levels


def _arm_sizes(result: Description) -> list[Floats]:
    """For each arm, a total that adds up over rows: its cases with its non-cases or its time."""
    frame = result.frame
    rest = "time" if "exposed_time" in frame else "noncases"
    return [
        reading.numbers(frame, f"{x}_cases") + reading.numbers(frame, f"{x}_{rest}") for x in ARMS
    ]


def _short_factors(result: Description) -> list[str]:
    """The factors whose levels add up to less than the overall row, or than another factor's."""
    factors, (own, others) = np.array(lines.labels(result.frame, "factor")), _arm_sizes(result)
    sizes = own if result.layout == "risk_factors" else own + others
    rows = list(zip(factors.tolist(), lines.labels(result.frame, "level"), strict=True))
    if len(set(rows)) < len(rows):  # several tables were stacked
        return []
    totals = {x: float(sizes[factors == x].sum()) for x in dict.fromkeys(factors.tolist())}
    if result.layout == "risk_factors":  # no row tells how many everyone is
        are_uneven = any(x < max(totals.values()) * _NEARLY_ALL for x in totals.values())
        return ["The levels shown do not cover the same people for every factor."] * are_uneven
    short = [x for x, total in totals.items() if total < totals.get(lines.OVERALL, 0) * _NEARLY_ALL]
    return [f"The levels shown do not cover everyone, for {_listed(short)}."] * bool(short)


def hidden_strata(result: Description) -> list[str]:
    """What to say of strata that are behind a pooled comparison, but that no row compares."""
    frame, flags = result.frame, set(chain(*result.flags))
    are_pooled = set(reading.words(frame, "scope")) == {"pooled"} and "exposed_cases" in frame
    is_told = "note" in frame and not flags & {"unadjusted", "suppressed"}
    if are_pooled and is_told and not any(result.is_standardized):
        return ["Pooled over strata.", *_on_one_arm(result)]
    return _on_one_arm(result) * (bool(result.strata) and _counts_hold_more(result))


def _on_one_arm(result: Description) -> list[str]:
    """A population's fraction takes its share of exposed cases from all strata."""
    are_fractions = {x.endswith("_population") for x in reading.words(result.frame, "measure")}
    return [_ONE_ARM] if are_fractions == {False} else [_ONE_ARM_OF_FRACTION] * all(are_fractions)


def _counts_hold_more(result: Description) -> bool:
    """Whether the pooled rows count more than the strata that are shown with both arms."""
    scopes, (exposed, unexposed) = (
        np.array(reading.words(result.frame, "scope")),
        _arm_sizes(result),
    )
    sizes, is_compared = exposed + unexposed, (scopes == "stratum") & (exposed * unexposed != 0)
    return bool(sizes[is_compared].sum() < sizes[scopes == "pooled"].sum() * _NEARLY_ALL)


def adjustment(result: Description) -> list[str]:
    if result.layout == "risk_factors":
        return _adjusted_for(result) + _pairwise(result) + _short_factors(result)
    if result.layout == "adjustments":  # each row's label says it
        return []
    if result.layout:
        return _adjusted_for(result) + [_ONE_ARM] * result.is_adjusted + _short_factors(result)
    # A column that the user added after `scope` may only label the strata.
    strata = [str(key) for key in result.strata if key in result.frame.loc[:, :"scope"]]
    if not (strata and "pooled" in reading.words(result.frame, "scope")):
        return hidden_strata(result)
    verb = "Directly standardised" if any(result.is_standardized) else "Pooled"
    return [f"{verb} over {_listed(strata)}."] + _on_one_arm(result) * _counts_hold_more(result)


def methods(result: Description) -> list[str]:
    """A sentence for each measure, which names the methods of its rows."""
    columns = (reading.words(result.frame, x) for x in ("measure", "method", "scope"))
    rows = list(zip(*columns, result.flags, result.is_standardized, strict=True))
    pools = {
        (*row[:2], row[4]) for row in rows if row[2] == "pooled" and "unadjusted" not in row[3]
    }
    found: dict[str, dict[str, None]] = {}
    # Score limits only stand in for another method's, so they are named last.
    for measure, method, _, flags, is_standardized in sorted(rows, key=lambda x: x[1] == "score"):
        if not (measure and method) or {reading.REFERENCE, "suppressed"} & set(flags):
            continue
        text = METHODS.get(method, f"by the method {lines.one_line(method)}")
        if method == "exact":
            text = _EXACT.get(measure, text)
        # A hazard ratio pools risk sets, even in one stratum.
        elif (measure, method, is_standardized) not in pools and measure != "hazard_ratio":
            text = _OF_ONE_TABLE.get(method, text)
        # Once its attrs are lost, a design's row may be a standardised one.
        elif method == "linearized" and result.level and not is_standardized:
            text = f"{_MANTEL_HAENSZEL}, {text}"
        name = "standardised " * is_standardized + measure_name(measure, result.design)
        found.setdefault(capitalized(name), {})[text] = None
    sentences = [f"{name} {', or '.join(texts)}." for name, texts in found.items()]
    return sentences + _interaction(result)


def _interaction(result: Description) -> list[str]:
    """A reader would take the test to follow the rows' method, as in a Cox model."""
    is_shown = result.layout == "subgroups"
    is_needed = is_shown and any(reading.numbers(result.frame, "p_interaction") >= 0)
    return ["P for interaction is by Cochran's Q of the Mantel-Haenszel estimates."] * is_needed


def _disagree(result: Description) -> bool:
    """Whether some row's limits leave out no effect though its test does not, or the reverse."""
    low, high, p = (reading.numbers(result.frame, x) for x in ("conf_low", "conf_high", "p_value"))
    measures = reading.words(result.frame, "measure")
    if result.level is None or not all(measures):
        return False
    null = np.array(list(map(is_ratio, measures)), dtype=float)
    differ = ((low > null) | (high < null)) != (p < 1 - result.level)
    return bool((differ & (p >= 0) & (low <= high)).any())


def _p_values(result: Description) -> list[str]:
    """Name a P value that a reader would take for another test's, or that may defy the limits."""
    columns = (reading.words(result.frame, name) for name in ("measure", "method"))
    rows = zip(*columns, reading.numbers(result.frame, "p_value"), strict=True)
    shown = [row[:2] for row in rows if row[2] >= 0 and result.layout != "subgroups"]
    methods = {method for _, method in shown}
    notes = {
        "A hazard ratio's P value is by the log-rank test.": any(
            measure == "hazard_ratio" for measure, _ in shown
        ),
        "An exact P value doubles the smaller tail.": "exact" in methods,
        "A fraction's P value is that of the underlying ratio.": any(
            "_fraction_" in measure for measure, _ in shown
        ),
        "Design-based P values are by a score test, which can disagree with the limits.": (
            "linearized" in methods and not any(result.is_standardized)
        ),
        "A standardised P value is Wald's, and any other is by a design-based score test.": (
            "linearized" in methods and any(result.is_standardized)
        ),
        "P values and limits use different approximations, so they can disagree.": (
            bool(shown) and "linearized" not in methods and _disagree(result)
        ),
    }
    return [text for text, applies in notes.items() if applies] + trend(result)


def trend(result: Description) -> list[str]:
    text = "P for trend scores ordered categories 1, 2, 3 and so on, and numbers as they are."
    text += " It also draws on any strata that lack the reference." * result.is_adjusted
    return [text] * any(reading.numbers(result.frame, "p_trend") >= 0)


def left_out(result: Description) -> tuple[str, str]:
    """The heading and footnote of ``n_excluded``. Follow-up and clusters may repeat a person."""
    heading, who = "Number", "The records"
    measures = reading.words(result.frame, "measure")
    if any(x.startswith("rate") for x in measures):
        who += " (or the cases, where follow-up came as totals)"
    elif "hazard_ratio" not in measures and "df_design" not in result.frame:
        heading, who = "People", "The people"
    note = f"{who} in strata with one arm add nothing to the estimate."
    return f"{heading} in one-arm strata", note


def _of_adjustments(result: Description, look: Look) -> list[str]:
    """Who is in a comparison of adjustments, and what its own columns mean."""
    frame, found = result.frame, []
    if "exposed_cases" in frame:
        counts = count_columns.columns(result, look, shares=False)
        if all(len(set(cells)) == 1 and cells[0] for *_, cells in counts):
            each = (f"{name}, {holds}: {cells[0]}" for name, holds, cells in counts)
            found.append(f"Every row starts from the same complete records. {'. '.join(each)}.")
    if (reading.numbers(frame, "n_excluded") > 0).any():
        found.append(left_out(result)[1])
    for ratio in sorted({is_ratio(x) for x in reading.words(frame, "measure") if x}):
        found.append(
            f"Change is how far the {'ratio' if ratio else 'difference'} with none of these "
            f"adjustments lies above the row's own{', as a percentage of the latter' * ratio}."
        )
    if {"odds_ratio", "hazard_ratio"} & set(reading.words(frame, "measure")):
        found.append("Such a ratio can change without confounding, as it is not collapsible.")
    return found


def weights(result: Description) -> list[str]:
    """Where the pooled figure is not the strata's mean by these weights."""
    measures = reading.words(result.frame, "measure")
    shown = set(compress(measures, reading.numbers(result.frame, "weight") > 0))
    if any("_fraction_" in measure for measure in shown):
        return ["Weights are those of the pooled ratio on which the fraction rests."]
    if any(map(is_ratio, shown & set(compress(measures, result.is_standardized)))):
        return ["Weights are the strata's shares of the standard, and not of the ratio."]
    estimate, weight = (reading.numbers(result.frame, name) for name in ("estimate", "weight"))
    is_shown = bool(((estimate == math.inf) & (weight == 0)).any())
    is_shown &= not {"mh", "linearized"}.isdisjoint(reading.words(result.frame, "method"))
    return ["An infinite ratio has no weight, yet raises the pooled one."] * is_shown


def homogeneity(result: Description, shows_test: bool) -> list[str]:
    """Under one ratio, a population's fraction still varies with how common the exposure is."""
    is_tested = shows_test & (reading.numbers(result.frame, "p_homogeneity") >= 0)
    rows = zip(reading.words(result.frame, "measure"), is_tested, result.flags, strict=True)
    is_shown = any(
        measure.endswith("_fraction_population") and (has_test or "strata differ" in flags)
        for measure, has_test, flags in rows
    )
    return ["Homogeneity is that of the underlying ratio, and not of the fraction."] * is_shown


def _of_confounding(result: Description, look: Look) -> list[str]:
    """No heading of this table names the measure, or its unit."""
    names = (
        look.with_unit(measure_name(measure, result.design), measure)
        for measure in dict.fromkeys(reading.words(result.frame, "measure"))
        if measure
    )
    text = "; ".join(names)
    return [f"Measure: {text}."] * bool(text)


def _of_tests(result: Description) -> list[str]:
    """A test that every row shares has no column to name it."""
    names = list(dict.fromkeys(reading.words(result.frame, "test")))
    shared = [f"Test: {lines.one_line(name)}." for name in names if name and len(names) == 1]
    side = _SIDES.get(str(result.one_sided), "")
    shared += [f"P values are one-sided{side}."] * bool(result.one_sided)
    return [" ".join(shared + [_ON_TESTS[name] for name in names if name in _ON_TESTS])]


def _of_items(result: Description) -> list[str]:
    """With strata of the user's own, no item is in the score."""
    is_purified = len(set(lines.labels(result.frame, "in_score"))) > 1
    return [
        "Delta is negative where an item is harder for the exposed, or focal, group. ETS class A "
        "is negligible, B moderate and C large. P values are continuity-corrected."
        + " The matching score is purified: items of class C in a first pass count only in their "
        "own." * is_purified
    ]


def contrast(result: Description) -> list[str]:
    text = lines.caption(result)
    return [f"{'Contrast:' if ' vs ' in text else 'Based on'} {text}."] * bool(text)


def _shared_groups(result: Description) -> list[str]:
    """A key of one value has no column. The contrast names a scan's column, and a level."""
    keys = [key for key in result.groups or [] if key not in ("exposure", "outcome", "level")]
    values = ((key, set(lines.labels(result.frame, key))) for key in keys if not result.layout)
    return [f"{lines.in_words(key)}: {own.pop()}." for key, own in values if len(own) == 1]


def of_table(result: Description, look: Look, flags: Iterable[str]) -> list[str]:
    """``flags`` are those that the table shows."""
    found = contrast(result) + _shared_groups(result)
    if result.kind == "estimates" and len(result.frame):
        remarks = weights(result) + homogeneity(result, shows_test=True)
        if any(result.is_standardized) and "exposed_cases" in result.frame:
            remarks.append("The arms' own figures are not standardised.")
        remarks += _pairwise_hazards(result)
        found.append(" ".join([*methods(result), *adjustment(result), *remarks]))
        found += _p_values(result)
    if "nnt" in result.additions:
        found.append(
            "A number needed to treat is for one more benefit (NNTB), unless it is marked as for "
            "one more harm (NNTH)."
        )
    if "ets_class" in result.additions:
        found += _of_items(result)
    if result.kind == "tests":
        found += _of_tests(result)
    if result.kind == "confounding":
        found += _of_confounding(result, look)
    if result.layout == "adjustments":
        found += _of_adjustments(result, look)
    if (reading.numbers(result.frame, "p_adjusted") >= 0).any():
        how = _MULTIPLICITY.get(str(result.p_adjusted), "")
        kinds = (set(reading.words(result.frame, name)) for name in ("test", "measure"))
        within = " of each kind" * any(len(each) > 1 for each in kinds)
        found.append(f"Adjusted P values allow for the number of tests{within}{how}.")
    # A user's own note needs no footnote, as its cell says all that is known of it.
    ours = (flag for flag in dict.fromkeys(flags) if flag.rpartition(": ")[2] in flag_notes.FLAGS)
    return [*filter(None, found), *map(flag_notes.of_flag, ours)]
