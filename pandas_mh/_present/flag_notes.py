"""Which flags a table or a plot shows, and what each means."""

from pandas_mh._present import formatting, lines, reading
from pandas_mh._present.reading import Description

_SECOND_FIGURES = {
    "interaction": "the test of interaction",
    "trend": "the test for trend",
    "crude": "the crude estimate",
}
_OF_SECOND_FIGURES = {
    "interaction: strata differ": "the effect varies within a level, so P may be far too small",
    "interaction: levels left out": "a level without a usable estimate could not enter it",
}
FLAGS = {
    "no information": "the row's data give no estimate of this measure",
    "constant column": "the column has only one value",
    "all missing": "the column has no values",
    "zero cell": "a cell is 0, in the row's table or in the strata or risk sets behind it",
    "corrected": "a constant was added to the cells of a table with a zero",
    "unadjusted": "the figure is not adjusted for any strata",
    "sparse": "large-sample methods are in doubt here, most often for too few cases or people",
    "heavy ties": "events at tied times may have biased the hazard ratio",
    "few clusters": (
        "effective clusters or records are few, so any limits and P values are in doubt or withheld"
    ),
    "strata differ": "the effect varies between the strata, so one figure may mislead",
    "opposite directions": "the association goes one way in some strata, and the other in others",
    "homogeneity not tested": "whether the effect varies between the strata could not be tested",
    "left out of homogeneity": (
        "some of this row's strata were too thin to test whether the effect varies between them"
    ),
    "fewer than two informative strata": "too few have a finite estimate for a test between them",
    "fewer than two informative groups": "too few have a usable estimate for a test between them",
    "strata too thin": (
        "the strata hold too few people, cases or clusters, so limits and P values are in doubt "
        "or withheld"
    ),
    "strata left out": "some strata could not enter this figure",
    "levels left out": "some levels could not enter it",
    "not offered": "this table computes no such test with weights or clusters",
    "lacks an arm": "the stratum could not be standardised",
    "no marginal measure in a case-control sample": "the gap cannot be split",
    "no marginal measure for alleles": "the gap cannot be split",
    "no marginal measure for hazards": "the gap cannot be split",
    "exposure has no order": "the test needs numbers or ordered categories",
    "outcome has no order": "the test needs numbers or ordered categories",
    formatting.THROUGH_INFINITY: "the interval takes in both benefit and harm",
    "suppressed": "the figures are hidden to protect small counts",
}


def flags_to_show(result: Description) -> list[list[str]]:
    """Each row's flags, but for those that its figures or the note on adjustment already show."""
    shown = {formatting.THROUGH_INFINITY} if "nnt" in result.frame else set()
    if result.layout:
        shown.add(reading.REFERENCE)
        if result.layout != "risk_factors" or not result.is_adjusted:
            shown.add("unadjusted")
    return [[flag for flag in flags if flag not in shown] for flags in result.flags]


def of_flag(flag: str) -> str:
    """A flag such as "trend: sparse" is about a second figure of its row."""
    figure, _, name = flag.rpartition(": ")
    if name not in FLAGS or (figure and figure not in _SECOND_FIGURES):  # the user's own note
        return lines.one_line(flag)
    where = f", in {_SECOND_FIGURES[figure]}" if figure else ""
    return f"{name}{where}: {_OF_SECOND_FIGURES.get(flag, FLAGS[name])}."
