"""Add a sample's rows up to a two-by-two table for each stratum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._input.request import Request
from pandas_mh._stats.details import Details
from pandas_mh._stats.survey import gradients
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify import labels, sides
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.sides import Sides
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded


@dataclass(frozen=True)
class Study:
    labels: Labels
    tables: Tables
    people: Floats  # per stratum; only the cases, where follow-up comes as totals
    # With reference=, this makes the same analyses with every exposure level as one arm.
    all_levels: "Callable[[], Study] | None" = None
    details: Details | None = None


def weighted(study: Study) -> Study:
    """With the weighted cells of a design, if it has one, in place of the counts."""
    if study.details is None or study.details.sampling is None:
        return study
    whole = study.all_levels
    return replace(
        study,
        tables=gradients.tables(study.details),
        all_levels=whole and (lambda: weighted(whole())),
    )


def studies(sample: Sample, request: Request, audit: Audit) -> Iterator[Study]:
    """One study or, with ``reference=``, one for each other level."""
    if "reference" not in request.named:
        exposure = two_sides(sample, "exposure", request, audit)
        yield _study(sample, request, exposure, two_sides(sample, "outcome", request, audit))
        return
    levels = sample.levels["exposure"]
    sides.require_named(levels, request)
    comparisons = sides.against_reference(levels, request)
    outcome = two_sides(sample, "outcome", request, audit)
    everyone = cache(lambda: _study(sample, request, sides.everyone(levels), outcome))
    names = cleaning.as_key(Coded(np.array(list(comparisons)), levels.values)).named("level")
    for rank, exposure in enumerate(comparisons.values()):
        study = _study(sample, request, exposure, outcome)
        keys = [*study.labels.keys, names.take(np.full(sample.groups, rank))]
        order = study.labels.order * len(comparisons) + rank
        own = replace(study.labels, keys=keys, order=order, parts=len(comparisons))
        yield replace(study, labels=own, all_levels=everyone)


def two_sides(sample: Sample, role: str, request: Request, audit: Audit) -> Sides:
    if role not in sample.levels:
        return sides.IMPLIED
    levels = sample.levels[role]
    sides.require_named(levels, request)
    found = sides.split(levels, request)
    audit.note_unnamed({levels.name: levels.rows[found.either == 0].sum()})
    return found


def _study(sample: Sample, request: Request, exposure: Sides, outcome: Sides) -> Study:
    x, y = (sample.keys[role].codes.astype(np.intp) for role in ("exposure", "outcome"))

    def total(values: Floats) -> Floats:
        return sums(sample.stratum, values, len(sample.group))

    is_counted = (exposure.either > 0)[x] & (outcome.either > 0)[y]
    cases = sample.people * outcome.first[y]
    if request.timed:
        refuse_cases_without_time(sample, cases[sample.has_no_time & is_counted].sum())
    others = (
        sample.amounts["time"] * is_counted if request.timed else sample.people * outcome.second[y]
    )
    exposed, unexposed = exposure.first[x], exposure.second[x]
    a, b, c, d = map(
        total, (exposed * cases, exposed * others, unexposed * cases, unexposed * others)
    )
    tables = Tables(a, b, c, d, sample.group, sample.groups, request.timed)
    people = total(sample.people * is_counted) if request.timed else tables.n / request.ploidy

    # A stratum is gone if all its rows have a value that is named on neither side.
    strata = slice(None) if is_counted.all() else np.flatnonzero(total(is_counted * 1.0))
    words = (
        sides.contrast(sample.levels.get(role), own.words)
        for role, own in (("exposure", exposure), ("outcome", outcome))
    )
    own = replace(
        labels.by_group(sample, strata, *words),
        sides=(exposure.names, outcome.names),
        names=sample.names,
    )
    study = Study(own, tables.take(strata), people[strata])
    if sample.code is None:
        return study
    place = np.full(len(sample.group), -1)
    place[strata] = np.arange(len(study.people))
    entries = place[sample.stratum], sample.code, sample.amounts
    sides_of = (exposed, unexposed), (outcome.first[y] > 0, outcome.either[y] > 0)
    return replace(study, details=details(sample, request, study.tables, *entries, *sides_of))


def details(
    sample: Sample,
    request: Request,
    tables: Tables,
    stratum: Ints,
    code: Ints,
    amounts: dict[str, Floats],
    arms: tuple[Floats, Floats],
    outcome: tuple[Bools, Bools],
) -> Details:
    """``outcome`` says which entries are cases, and which are on either side."""
    level = (2 * arms[0] + arms[1] - 1).astype(np.intp)
    owners = tables.analysis, tables.size
    found = Details(stratum, code, level, arms[0], outcome[0], amounts, *owners, sample.sampling)
    is_counted = (stratum >= 0) & outcome[1] & ((level >= 0) | ("reference" in request.named))
    return found.where(is_counted).condensed()


def refuse_cases_without_time(sample: Sample, cases: float) -> None:
    if cases:
        raise InputError(
            f"the time in {listing(map(show, sample.named('time')), last='or')} is 0 for "
            f"{counted(cases, 'event')}, and a rate needs time at risk. Correct it, credit a "
            "same-day event with half a day, or leave those rows out."
        )
