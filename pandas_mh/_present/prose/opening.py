"""What a report is about: the names of its arms, and its opening sentence."""

from dataclasses import replace

from pandas_mh._audit import Audit
from pandas_mh._errors import listing
from pandas_mh._input.columns import is_label
from pandas_mh._input.request import Request
from pandas_mh._present import lines, reading
from pandas_mh._stats.measures import HAZARD_RATIO, Measure
from pandas_mh._stratify.labels import Labels
from pandas_mh._values import cleaning

_STUDIES = {"trial": "trial", "cohort": "cohort study", "cross-sectional": "cross-sectional study"}
_NAMELESS = "a derived column"
_MEAN_LITTLE = ("yes", "no", "positive", "negative", "present", "absent")


def _plain(text: str) -> str:
    return lines.one_line(cleaning.plain_intervals(text))


def _stands_alone(value: str) -> bool:
    """As Placebo does, and 1, yes, F or 40-79 do not."""
    token = cleaning.token(value)
    return (
        isinstance(token, str)
        and len(value) > 2
        and value[0].isalpha()
        and token not in _MEAN_LITTLE
    )


def with_conditions(labels: Labels, audit: Audit) -> Labels:
    return replace(labels, names={role: audit.called(role, x) for role, x in labels.names.items()})


def arms(labels: Labels, request: Request, level: str | None = None) -> tuple[str, str] | None:
    """The default names, where the data have any. ``level`` is one that ``reference=`` compares."""
    if request.ploidy == 2:
        return "Counted allele", "Other allele"
    if not (labels.sides and all(labels.sides[0])):
        return None
    first, second = sides = level or labels.sides[0][0], labels.sides[0][1]
    if not all(map(_stands_alone, sides)):
        first, second = (f"{labels.names['exposure']} = {side}" for side in sides)
    if "reference" in request.named and level is None:
        first = "Each level"
    return _plain(first), _plain(second)


def listed(request: Request, role: str, last: str = "or") -> str:
    keys = request.keys[role]
    names = (key if is_label(key) else getattr(key, "name", None) for key in keys)
    return listing((_NAMELESS if x is None else str(x) for x in names), len(keys), last)


def _given(request: Request, keyword: str) -> str:
    values = request.named.get(keyword, [])
    return listing(map(cleaning.label, values), len(values), "or")


def sentence(
    labels: Labels,
    request: Request,
    lead: Measure,
    named: tuple[str, str] | None,
    strata: list[object],
) -> str:
    """``named`` holds the arms' names, if the user gave them."""
    exposure, outcome = (
        labels.names.get("exposure", listed(request, "exposure")),
        listed(request, "outcome"),
    )
    if not request.outcomes:
        outcome = listed(request, "events") if request.exposures else "the outcome"
        outcome = "being a case" if outcome.casefold() in ("cases", "events") else outcome
    elif labels.sides:
        outcome = f"{labels.names['outcome']} = {labels.sides[1][0]}"
    elif cases := _given(request, "case"):
        outcome += f" = {cases}"

    between = "the exposed and the unexposed"
    if request.exposures:
        exposed = _given(request, "exposed")
        between = f"the two arms of {exposure}" + f" (exposed: {exposed})" * bool(exposed)
    if named:
        between = " and ".join(named)
    elif request.ploidy == 2:
        between = f"the two alleles of {exposure}"
    elif "reference" in request.named:
        reference = cleaning.label(request.named["reference"][0])
        between = f"each level of {exposure} and the reference level ({reference})"
    elif labels.sides and all(labels.sides[0]):
        between = "those whose {} is {} and those whose {} is {}".format(
            *(part for side in labels.sides[0] for part in (exposure, side))
        )
    frequency = (
        "rate" if request.timed else "prevalence" if request.design == "cross-sectional" else "risk"
    )
    frequency = "odds" if request.design == "case-control" or request.ploidy == 2 else frequency
    frequency = "hazard" if lead is HAZARD_RATIO else frequency
    within = f", within strata of {listing(map(reading.key_name, strata))}" if strata else ""
    study = _STUDIES.get(str(request.design), "case-control study")
    return _plain(f"This {study} compares the {frequency} of {outcome} between {between}{within}.")
