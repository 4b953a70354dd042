"""The report's sentences on who was analysed, and who was left out."""

from pandas_mh._errors import counted, listing, show
from pandas_mh._present import formatting, lines
from pandas_mh._present.prose import opening
from pandas_mh._present.prose.analysis import Analysis, Results
from pandas_mh._stats.measures import HAZARD_RATIO
from pandas_mh._stats.tables import ARMS

_LONELY = {
    "center": "its variance was taken about the overall mean, which is cautious",
    "certainty": "it was taken as certain to be drawn, and adds no variance",
}


def sentences(results: Results, described: list[Analysis]) -> list[str]:
    audit, request = results.audit, results.request
    found = [each.titled(_who(each)) for each in described]
    if request.sampling:
        found.append(_design(results, described))
    if audit.weightless:
        found.append(f"Left out for a weight of 0: {counted(audit.weightless, 'row')}.")
    if audit.missing:
        found.append(audit.left_out())
    if audit.unnamed:
        held = {name: f" (counting {n:,.0f})" for name, n in audit.unnamed_counts.items()}
        counts = (
            f"{counted(n, 'row')} of {show(name)}{held.get(name, '')}"
            for name, n in audit.unnamed.items()
        )
        found.append(
            f"Left out for a value named on neither side: {listing(counts, len(audit.unnamed))}."
            + " Each of those rows may count many people."
            * ("count" in request.amounts and not held)
        )
    found += overlap(results)
    if not (audit.missing or audit.unnamed or audit.weightless or "sudden" in audit.cautions):
        found.append(f"This call left out no row, of the {audit.rows:,.0f} that it was given.")
    return found + [f"Warning: {message}" for message in audit.cautions.values()]


def overlap(results: Results) -> list[str]:
    """Values on neither side are counted over all rows, so the counts do not add up."""
    audit = results.audit
    reasons = len(audit.unnamed) + bool(audit.missing or audit.weightless)
    sentence = "These counts may overlap, as a row can be left out for several reasons."
    return [sentence] * (reasons > 1)


def _arm_names(each: Analysis) -> tuple[str, str]:
    results = each.results
    if results.arms or "reference" not in results.request.named:
        return results.look.arms or ARMS
    level = formatting.label(each.pooled["level"])
    return opening.arms(results.labels, results.request, level) or ARMS


def _who(each: Analysis) -> str:
    row, results, arms, shares = each.pooled, each.results, [], []
    look, request, sampling = results.look, results.request, results.request.sampling
    in_years = results.labels.in_years
    for arm, name in zip(ARMS, _arm_names(each), strict=True):
        cases = row[f"{arm}_cases"]
        if each.lead.timed:
            size = row[f"{arm}_time"]
            time = f"{size:,.0f}" if size >= 1000 else formatting.denominator(size)
            time = f"{time} years" if in_years else f"follow-up time {time}"
            arms.append(f"{cases:,} among the {arm} ({time})")
        else:
            size = cases + row[f"{arm}_noncases"]
            of_cases = f"{cases:,} in cases" if request.ploidy == 2 else counted(cases, "case")
            arms.append(f"{size:,} {arm} ({of_cases})")
        if share := formatting.share(each.judgement[arm], 1, each.lead.timed, look):
            shares.append(f"{share} ({name})")
    text = (
        f"The analysis covers {counted(each.sizes.sum(), *results.unit_of_sizes)} in "
        f"{counted(each.occupied, 'stratum', 'strata')}: {listing(arms)}."
    )
    sources = [counted(each.judgement["clusters"], "cluster")] * ("cluster" in sampling)
    if each.lead.timed:
        # Risk sets count nobody who left on the day of entry.
        some = " with time at risk" * (each.lead is HAZARD_RATIO and bool(request.dates))
        people = counted(each.judgement["people"], *results.unit) + some
        sources[:0] = [people] * bool(request.outcomes)
        text += f" The follow-up comes from {' in '.join(sources)}." * bool(sources)
    elif sources:
        text += f" They come from {sources[0]}."
    if look.case_control or not shares or request.ploidy == 2:
        return text
    kind = "rate" if each.lead.timed else "risk"
    per = f"{results.name(kind)} {look.unit(kind).removeprefix('%')}".strip()
    if in_years:
        per += " years" if look.unit(kind) else " per year"
    elif each.lead.timed:
        per += " units of time" if look.unit(kind) else " per unit of time"
    crude = f"weighted crude {per}, from {kind}s()," if "weights" in sampling else f"crude {per}"
    return f"{text} The {crude} is {' against '.join(shares)}."


def allowed_for(results: Results) -> str:
    """The parts of a sampling design."""
    nouns = {"weights": "weights", "cluster": "clusters", "sampling_strata": "sampling strata"}
    parts = (
        f"the {nouns[keyword]} {'of' if len(keys) == 1 else 'that are the combinations of'} "
        f"{opening.listed(results.request, keyword, 'and')}"
        for keyword, keys in results.request.sampling.items()
    )
    return lines.one_line(listing(parts))


def lonely_clusters(results: Results) -> str:
    """How sampling strata of one cluster were handled, if there were any."""
    if not results.judgements.frame["lonely"].max() > 0:
        return ""
    unit = "cluster" if "cluster" in results.request.sampling else "record"
    return f"Where a sampling stratum had one lonely {unit}, {_LONELY[results.request.lonely]}."


def _design(results: Results, described: list[Analysis]) -> str:
    df = f", the pooled ones on {counted(described[0].pooled['df_design'], 'degree')} of freedom"
    df *= len(described) == 1
    pooled = results.estimates.frame.query("scope == 'pooled'")
    given = pooled["conf_low"].notna()
    start = "Limits and tests are" if given.all() else "Where given, limits and tests are"
    parts = (
        f"{start} design-based{df}: they allow for {allowed_for(results)}.",
        "No pooled limits could be given." * (not given.any()),
        lonely_clusters(results),
        "Counts are of the sample, unweighted." * ("weights" in results.request.sampling),
    )
    return " ".join(filter(None, parts))
