"""What stands under a table or a plot: the measure, the method, the adjustment and the flags."""

from pandas_mh._errors import listing
from pandas_mh._present import count_columns, formatting, lines, reading
from pandas_mh._present.look import Look, capitalized, measure_name
from pandas_mh._present.reading import Description

_METHODS = {
    "mh": "the Mantel-Haenszel method",
    "inverse-variance": "inverse-variance weighting",
    "peto": "Peto's method",
    "exact": "the exact method",
    "mid-p": "conditional maximum likelihood, with mid-p limits",
    "greenland-robins": "the Mantel-Haenszel method, with Greenland and Robins's variance",
    "klingenberg": "the Mantel-Haenszel method, with Klingenberg's limits",
    "newcombe": "the Mantel-Haenszel method, with Newcombe's limits",
    "miettinen-nurminen": "the Mantel-Haenszel method, with Miettinen and Nurminen's limits",
    "standardized": "direct standardisation, with Wald's limits",
    "standardized-miettinen-nurminen": "direct standardisation, with score limits",
    "cox": "Cox's model, with Efron's ties and Wald's limits",
}
# These methods are only a kind of limits.
_LIMITS = {
    "score": "score limits, where a zero spoils Wald's",
    "linearized": "design-based limits, by linearisation",
    "wilson": "Wilson's limits",
    "fay": "Fay's limits",
    "gamma": "Fay and Feuer's gamma limits",
    "tiwari": "Tiwari's gamma limits",
    "dobson": "Dobson's limits",
}
_FLAGS = {
    "no information": "the row cannot inform this measure",
    "constant column": "the column has only one value",
    "all missing": "the column has no values",
    "zero cell": "a cell of the table is 0",
    "corrected": "a constant was added to the cells of a table with a zero",
    "unadjusted": "there were no strata",
    "sparse": "there are too few cases or people for large-sample methods",
    "heavy ties": "many events share a time, which draws a hazard ratio towards 1",
    "few clusters": "there are too few clusters for design-based limits",
    "strata differ": "the effect varies between the strata, so one figure may mislead",
    "opposite directions": "some strata show benefit and others harm",
    "homogeneity not tested": "whether the effect varies between the strata could not be tested",
    "left out of homogeneity": "some strata were too thin for the test of homogeneity",
    "fewer than two informative strata": "there is nothing to compare",
    "fewer than two informative groups": "there is nothing to compare",
    "strata too thin": "the strata hold too few people, cases or clusters",
    "strata left out": "some strata could not enter this figure",
    "levels left out": "some levels could not enter the test",
    "not tested under a design": "a survey design has no such test here",
    "lacks an arm": "the stratum could not be standardised",
    "no marginal measure in a case-control sample": "the gap cannot be split",
    "no marginal measure for alleles": "the gap cannot be split",
    "no marginal measure for hazards": "the gap cannot be split",
    "exposure has no order": "the test needs ordered levels",
    "outcome has no order": "the test needs ordered levels",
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
    meaning = _FLAGS.get(flag.rpartition(": ")[2])
    return lines.one_line(capitalized(flag) + (f": {meaning}." if meaning else "."))


def adjustment(result: Description) -> list[str]:
    frame = result.frame
    if result.layout == "adjustments":  # each row's label says it
        return []
    if result.layout is None:
        # A column that the user added after `scope` may only label the strata.
        strata = [str(key) for key in result.strata if key in frame.loc[:, :"scope"]]
        if not (strata and "pooled" in reading.words(frame, "scope")):
            return []
        verb = "Standardised" if any(result.is_standardized) else "Pooled"
        return [lines.one_line(f"{verb} over {listing(strata, len(strata))}.")]
    factors: dict[str, dict[str, None]] = {}
    for factor, keys in zip(
        *(lines.labels(frame, x) for x in ("factor", "adjusted_for")), strict=True
    ):
        factors.setdefault(keys, {})[factor] = None
    if not all(factors):
        return []
    usual, *others = sorted(factors, key=lambda keys: (keys == reading.NO_STRATA, -len(keys)))
    exceptions = (f"; {', '.join(factors[keys])}: adjusted for {keys}" for keys in others)
    opening = "Not adjusted" if usual == reading.NO_STRATA else f"Adjusted for {usual}"
    return [lines.one_line(f"{opening}{''.join(exceptions)}.")]


def methods(result: Description) -> list[str]:
    found: dict[str, dict[str, None]] = {}
    columns = (reading.words(result.frame, x) for x in ("measure", "method", "scope"))
    rows = list(zip(*columns, result.flags, strict=True))
    # A method's name is that of its pooling, which a single table does not need.
    pools = {row[:2] for row in rows if row[2] == "pooled" and "unadjusted" not in row[3]}
    for measure, method, _, flags in rows:
        if not (measure and method) or {"reference", "suppressed"} & set(flags):
            continue
        if method in ("mh", "standardized") and (measure, method) not in pools:
            text = "with Wald's limits" if measure != "hazard_ratio" else f"by {_METHODS[method]}"
        elif method in _LIMITS:
            text = f"with {_LIMITS[method]}"
        else:
            text = f"by {_METHODS.get(method, method)}"
        found.setdefault(capitalized(measure_name(measure, result.design)), {})[text] = None
    return [f"{name} {', or '.join(texts)}." for name, texts in found.items()]


def _adjustments(result: Description, look: Look) -> list[str]:
    """What all rows of a comparison of adjustments share, and what its change is."""
    frame, found = result.frame, []
    if "exposed_cases" in frame:
        counts = count_columns.columns(result, look, shares=False)
        if all(len(set(cells)) == 1 and cells[0] for *_, cells in counts):
            each = (f"{name}, {holds}: {cells[0]}" for name, holds, cells in counts)
            found.append(f"Every row rests on the same people. {'. '.join(each)}.")
    if (
        len(excluded := set(reading.numbers(frame, "n_excluded"))) == 1
        and (n := excluded.pop()) > 0
    ):
        found.append(f"Left out for missing values: {formatting.whole(n)}.")
    return [*found, "Change is how far the least adjusted estimate lies above the row's own."]


def of_table(result: Description, look: Look) -> list[str]:
    flags = (flag for row in flags_to_show(result) for flag in row)
    found = []
    if contrast := lines.caption(result):
        found.append(f"Contrast: {contrast}.")
    if result.kind == "estimates" and len(result.frame):
        found.append(" ".join([*methods(result), *adjustment(result)]))
    if result.layout == "adjustments":
        found += _adjustments(result, look)
    return [*filter(None, found), *map(of_flag, dict.fromkeys(flags))]
