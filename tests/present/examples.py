"""A result of each of the three calls that make a paper's tables."""

from pandas_mh import datasets

_ESOPH = {
    "events": "cases",
    "nonevents": "controls",
    "measure": "odds_ratio",
    "design": "case-control",
}


def subgroups():
    oswego = datasets.load("oswego").assign(adult=lambda d: d.age >= 18)
    return oswego.mh.subgroups(
        exposure="vanilla_ice_cream",
        outcome="ill",
        factors=["sex", "adult"],
        measure="risk_difference",
    )


def risk_factors():
    return datasets.load("esoph").mh.risk_factors(
        exposure=["alcohol", "tobacco"], strata=["age_group", "alcohol", "tobacco"], **_ESOPH
    )


def adjustments():
    return datasets.load("esoph").mh.compare_adjustments(
        exposure="alcohol",
        exposed="120+",
        unexposed="0-39",
        candidates=["age_group", "tobacco"],
        **_ESOPH,
    )
