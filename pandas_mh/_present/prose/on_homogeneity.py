"""The report's sentences on whether the effect varies between strata."""

import math
from collections.abc import Iterator

import numpy as np

from pandas_mh._errors import counted
from pandas_mh._present.prose.analysis import MOST_STRATA, Analysis, p_words
from pandas_mh._stats import flags
from pandas_mh._stats.measures import HAZARD_RATIO, ODDS_RATIO
from pandas_mh._stats.results import ALPHA
from pandas_mh._stats.verdicts import NOTABLE_CHANGE

_BULK = 0.95  # of the weight


def _extremes(each: Analysis) -> tuple[int, int]:
    """The strata that are most surely low and high, rather than the noisiest ones."""
    strata, estimates = each.strata, each.strata["estimate"].to_numpy()
    low = np.nanargmin(strata["conf_high"].fillna(strata["estimate"].max()))
    high = np.nanargmax(strata["conf_low"].fillna(strata["estimate"].min()))
    if not estimates[low] < estimates[high]:
        low, high = np.nanargmin(estimates), np.nanargmax(estimates)
    return int(low), int(high)


def _crosses_null(each: Analysis) -> bool:
    low, high = each.strata["estimate"].iloc[list(_extremes(each))]
    return bool(low < each.lead.null < high)


def is_slight(each: Analysis) -> bool:
    """Whether both extremes, and nearly all the weight, lie within a tenth of one another."""
    estimates, pooled = each.strata["estimate"].to_numpy(), each.pooled["estimate"]
    low, high = estimates[list(_extremes(each))]
    # A tenth of a ratio near 1 can be its whole effect.
    reach = NOTABLE_CHANGE * min(abs(pooled), abs(pooled - each.lead.null))
    near = (estimates >= high - reach) & (estimates <= low + reach)
    return bool(
        high - low < reach
        and low - reach < pooled < high + reach
        and each.strata["weight"][near].sum() >= _BULK
        and not each.flags & flags.OPPOSITE
    )


def has_no_summary(each: Analysis) -> bool:
    return each.verdict["homogeneity"] == "differ" and not is_slight(each)


def differences(each: Analysis) -> Iterator[str]:
    low, high = _extremes(each)
    opposite = ", in opposite directions" if each.flags & flags.OPPOSITE else ""
    p, grounds = each.verdict["p_homogeneity"], "no one value lies within the exact limits of all"
    if p < ALPHA:
        scope = ", on those large enough for it" * bool(each.test_flags & flags.LEFT_OUT)
        grounds = f"homogeneity {p_words(p)}{scope}"
    picked = (
        f" These two were picked from {each.informs.sum():,} strata as the clearest extremes, "
        "so they may overstate the spread."
    )
    strata, estimates = each.strata, each.strata["estimate"]
    are_ends = estimates.iloc[[low, high]].tolist() == [estimates.min(), estimates.max()]
    if each.informs.sum() <= MOST_STRATA:
        picked = " Those two have the lowest upper limit and the highest lower limit." * (
            not are_ends
        )
    pair = f": it is {each.stratum(low)}, but {each.stratum(high).removesuffix('.')}.{picked}"
    # Two middling strata whose limits overlap may have no part in the difference.
    is_shown = are_ends or strata["conf_high"].iloc[low] < strata["conf_low"].iloc[high]
    yield f"The {each.name} differs between strata{opposite} ({grounds}){pair if is_shown else '.'}"
    if is_slight(each):
        yield (
            "That variation is small, under a tenth of the estimate. Unless so little matters "
            f"here, the pooled {each.name} of {each.pooled_interval()} is a fair summary."
        )
        return
    advice = "Report the strata separately"
    if each.is_small_sets:
        advice = (
            "These strata are too small to read one by one, so compare groups of them, with "
            "homogeneity_test(across=)"
        )
    elif each.lead is not ODDS_RATIO and each.lead is not HAZARD_RATIO:
        advice += ", or standardise to a stated population"
    yield (
        f"Do not rely on one pooled figure: the pooled {each.name} of "
        f"{each.pooled_interval()} averages over that difference. {advice}."
    )


def no_differences(each: Analysis) -> str:
    informative = each.informs.sum()
    strata = counted(informative, "informative stratum", "informative strata")
    if each.verdict["homogeneity"] == "no evidence":
        tested = f"the {strata}"
        if each.test_flags & flags.LEFT_OUT:
            # Only a design's test has a degree of freedom for each stratum but one.
            some = (
                f"the {each.tests['df'].iloc[1] + 1:.0f}"
                if each.results.request.sampling
                else "those"
            )
            tested = f"{some} of {tested} that were large enough for it"
        return (
            f"The homogeneity test did not detect variation in the {each.name} over {tested} "
            f"({p_words(each.verdict['p_homogeneity'])}). Such tests have little power, so real "
            "variation is not ruled out."
        )
    clusters = ", or come from too few clusters," * ("cluster" in each.results.request.sampling)
    reason = f"the data of the {strata} are too thin{clusters} for a large-sample test"
    reason += ". They may differ, so look at them before you quote a pooled figure" * (
        not each.is_small_sets
    )
    if informative < 2:
        reason = f"there is only {strata}"
    elif not each.lead.timed and (each.sizes[each.informs] == 2).all():
        reason = f"the {strata} are pairs, which cannot show it"
    elif each.test_flags & flags.ZERO_CELL or (
        each.lead.is_ratio and each.pooled["estimate"] in (0, math.inf)
    ):
        reason = f"zero cells in the {strata} prevent it"
    return f"Homogeneity of the {each.name} could not be tested: {reason}."


def on_other_scales(each: Analysis) -> Iterator[str]:
    """Name the measure whose test most clearly disagrees with the leading one's."""
    own, others = each.verdict["p_homogeneity"], each.others.dropna(subset="p_homogeneity")
    if others.empty or (own < ALPHA) != (each.verdict["homogeneity"] == "differ"):
        return
    p_values = others["p_homogeneity"].to_numpy()
    clearest = int(p_values.argmax() if own < ALPHA else p_values.argmin())
    other = others.iloc[clearest]
    name, p = each.results.name(other["measure"]), other["p_homogeneity"]
    if (p < ALPHA) == (own < ALPHA):
        return
    is_partial = bool(each.results.estimates.flags[others.index[clearest]] & flags.PARTLY_TESTED)
    found = p_words(p) + ", on the strata large enough for it" * is_partial
    if own < ALPHA:
        text = f"The test did not detect variation in the {name} ({found})"
    else:
        text = f"The {name} does differ between strata ({found})"
    advice = "" if own < ALPHA else f" Look at the strata before you quote a pooled {name}."
    steady, varying = (name, each.name) if own < ALPHA else (each.name, name)
    # Two p-values on either side of the line are no contrast, and nor are tests of other strata.
    are_near = p < 4 * ALPHA and own < 4 * ALPHA
    are_unlike = math.isnan(own) or is_partial or each.test_flags & flags.LEFT_OUT
    if are_near and min(p, own) > ALPHA / 5:
        yield (
            f"For the {name}, the homogeneity test gives {found}. The two tests are not "
            "enough to show that one measure varies while the other does not."
        )
    elif are_near or are_unlike or _crosses_null(each):  # no change of scale undoes one of sign
        yield f"{text}.{advice}"
    else:
        yield (
            f"{text}. So the effect may be constant on the scale of the {steady}, and vary on "
            f"that of the {varying}, as happens when the strata's baselines differ.{advice}"
        )
