"""Keywords that cannot go together, or that need one another."""

from collections.abc import Collection, Iterable
from typing import Any

from pandas_mh._errors import InputError, listing, show

# One rate over the whole follow-up can be far from the hazard ratio.
RATES_IN_BANDS = (
    "cut the follow-up into narrow bands with split_time, add those to strata=, and compare rates"
)


def _refuse_together(
    given: Collection[str], first: str, others: Iterable[str], remedy: str
) -> None:
    for other in others:
        if first in given and other in given:
            raise InputError(f"{first}= and {other}= cannot be used together. {remedy}")


def check_layout(
    given: Collection[str], amounts: dict[str, list[Any]], one_group: bool, risk_sets: bool
) -> None:
    either = (
        "Use outcome= where a row is a person (with count= for a frequency), or events= with "
        "total=, nonevents= or time= where a row holds counts."
    )
    _refuse_together(given, "outcome", ("events", "total", "nonevents"), either)
    repeat = " If several units have a row's counts, repeat the row for each."
    _refuse_together(given, "count", ("events", "total", "nonevents"), either + repeat)
    _refuse_together(given, "events", ("case", "noncase"), "events= already counts the cases.")
    _refuse_together(given, "total", ["nonevents"], "Give one of them.")
    _refuse_together(given, "time", ("total", "nonevents"), "Keep time= for rates, else drop it.")
    for follow_up in () if risk_sets else ("time", "entry"):
        _refuse_together(
            given,
            follow_up,
            ["count"],
            "The time could be per person or per row. Give as events= the count in rows of cases, "
            "and 0 in the others. Give as time= the follow-up of all a row's people together.",
        )
    if "outcome" not in given and "events" not in given:
        if risk_sets:
            raise InputError("outcome= is required. If nobody was censored, give a column of 1s.")
        raise InputError(f"neither outcome= nor events= was given. {either}")
    if "events" in given and len(amounts) == 1:
        raise InputError(
            "events= needs a denominator: total= or nonevents= for risks and odds, or time= for "
            "rates."
        )

    paired = [name for name, keys in amounts.items() if len(keys) == 2]
    if not paired:
        if "exposure" not in given and not one_group:
            raise InputError(
                "exposure= is missing. Name its column or, where a row is a whole stratum, give "
                "pairs of columns (exposed, unexposed) for events= and its denominator."
            )
        return
    if len(paired) != 2:
        raise InputError(
            f"{paired[0]}={show(tuple(amounts[paired[0]]))} is a pair of columns, for a row that "
            "is a whole stratum. Give both events= and its denominator as pairs, or neither."
            + " Outcomes that each have their own time= need a call each." * (paired == ["time"])
            + " Several columns of events need a call each." * (paired == ["events"])
        )
    order = (
        "With pairs of columns the first of each is the exposed arm, so leave it out. If you meant "
        "the sum of two columns, add them first."
    )
    _refuse_together(given, "events", ("exposure", "exposed", "unexposed", "reference"), order)


def check_levels(given: Collection[str], ploidy: int) -> None:
    sides = ("exposed", "unexposed")
    _refuse_together(given, "reference", sides, "reference= compares every other level with it.")
    for keyword in (*sides, "reference") if "exposure" not in given else ():
        if keyword in given:
            raise InputError(f"{keyword}= names a value of exposure=. Give that too, or drop it.")
    if ploidy == 2:
        alleles = "ploidy=2 compares the counted allele with the other one."
        _refuse_together(given, "ploidy", (*sides, "reference", "time", "entry"), alleles)
        if "exposure" not in given:
            raise InputError("ploidy=2 reads exposure= as allele counts. Name it, or drop ploidy=.")


def check_follow_up(given: Collection[str], risk_sets: bool) -> None:
    if ("entry" in given) != ("exit" in given):
        raise InputError(
            "entry= and exit= go together. Give both or, for a duration from 0, only time=."
        )
    _refuse_together(given, "entry", ["time"], "The time is that from entry= to exit=.")
    records = "Give a row for each person or spell, with outcome=."
    _refuse_together(given, "entry", ("events", "total", "nonevents"), records)
    if "origin" in given and not risk_sets:
        raise InputError(
            "origin= sets the time scale of a hazard ratio. It cancels in a rate, and would only "
            "look like adjustment for age. To adjust, cut the follow-up with split_time(origin=), "
            "and give its bands as strata=."
        )
    if "origin" in given and "entry" not in given:
        raise InputError("origin= is subtracted from entry= and exit=. Give those, or drop it.")
    if risk_sets and "events" in given:
        raise InputError(
            f"risk sets need to know when each person left, and events= does not say. {records} "
            "count= may give a row's frequency."
        )
    if risk_sets and "time" not in given and "entry" not in given:
        raise InputError("follow-up is missing. Give time=, or entry= with exit=.")


def check_sampling(
    given: Collection[str],
    named: list[str],
    is_taken: bool,
    ploidy: int,
    lonely: str,
    risk_sets: bool,
) -> None:
    if not named:
        if lonely != "raise":
            raise InputError("lonely= is for a survey design. Add sampling_strata=, or drop it.")
        return
    keywords = listing(f"{name}=" for name in named)
    if not is_taken or ploidy == 2:
        raise InputError(
            f"{'ploidy=2' if is_taken else 'this analysis'} has no design-based form, and would "
            f"ignore {keywords}. Use an odds, risk or rate measure, standardize, risks, rates, "
            "cmh_test or trend_test, all of which need an outcome of two sides."
            + f" In place of hazards, {RATES_IN_BANDS}."
            * risk_sets
        )
    if "events" in given and "cluster" not in named:
        raise InputError(
            f"with events=, {keywords} needs cluster= too, as the rows do not show each person. "
            "Name the cluster of each row. Only if the people were sampled one by one, give "
            "outcome= with count= instead."
        )
