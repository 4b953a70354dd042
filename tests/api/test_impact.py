"""Attributable fractions, numbers needed and E-values."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import InputError
from tests import error_rates
from tests.helpers import (
    LIMITS,
    PLAIN,
    RECORDS,
    assert_legible,
    pooled,
    records,
    run,
    through_csv,
)

COHORT = {"design": "cohort"}


def fraction(cells, **options):
    return pooled("attributable_fraction", cells, **COHORT | options)


def test_the_population_counts_every_case():
    ratio = pooled("risk_ratio", PLAIN)["estimate"]
    assert fraction(PLAIN)["estimate"] == pytest.approx(40 / 65 * (1 - 1 / ratio))
    found = fraction([*PLAIN, [0, 0, 35, 50]])["estimate"]  # a stratum with one arm
    assert found == pytest.approx(40 / 100 * (1 - 1 / ratio))


def test_the_population_of_several_levels():
    frame = pd.concat([records(), records([[7, 8, 0, 0], [9, 3, 0, 0]]).assign(x=2)])
    keys = RECORDS | COHORT | {"scope": "pooled"}
    alone = fraction(PLAIN)["estimate"]
    levels = frame.mh.attributable_fraction(**keys, reference=0)
    assert levels["estimate"][0] == pytest.approx(alone * 65 / 81)
    named = frame.mh.attributable_fraction(**keys, exposed=1, unexposed=0)
    assert named["estimate"].item() == pytest.approx(alone)


def test_no_exposed_cases():
    row = fraction([[0, 60, 8, 32]], prevented=True)
    assert row["estimate"] == pytest.approx(0.6)  # the exposed were spared 12 of 20 cases
    assert row[LIMITS[1:]].isna().all()


def test_vaccine_efficacy():
    cells, method = [[3, 997, 21, 979], [0, 500, 9, 491]], "miettinen-nurminen"
    ratio = pooled("risk_ratio", cells, method=method)
    found = fraction(cells, among="exposed", prevented=True, method=method)
    np.testing.assert_allclose(found[LIMITS].tolist(), (1 - ratio[LIMITS].iloc[[0, 2, 1]]).tolist())
    assert fraction(cells, among="exposed")["estimate"] < 0  # it never switches by itself
    result = run("attributable_fraction", cells, **COHORT, among="exposed", prevented=True)
    assert "Prevented fraction among the exposed, %" in result.mh.forest(per=100).get_xlabel()


@pytest.mark.parametrize("measure", ["risk_ratio", "rate_ratio", "odds_ratio"])
def test_the_population_limits_hold_on_random_designs(measure):
    found = [error_rates.of_fraction(rng, measure, 600) for rng in error_rates.generators(15, 7)]
    assert max(unflagged for _, unflagged, _ in found) < 0.09


def test_fractions_that_are_refused():
    with pytest.raises(TypeError, match="design"):
        run("attributable_fraction", PLAIN)
    with pytest.raises(InputError, match="among='exposed'"):
        fraction(PLAIN, method="miettinen-nurminen")


def difference(estimate, low, high):
    return (
        pooled("risk_difference", PLAIN)
        .to_frame()
        .T.assign(estimate=estimate, conf_low=low, conf_high=high)
    )


@pytest.mark.parametrize(
    ("limits", "better", "text"),
    [
        ((0.1, 0.05, 0.2), "higher", "10.0 (5.0 to 20.0)"),
        ((-0.1, -0.2, -0.05), "lower", "10.0 (5.0 to 20.0)"),
        ((0.1, 0.05, 0.2), "lower", "NNTH 10.0 (NNTH 20.0 to NNTH 5.0)"),
        ((0.1, -0.05, 0.25), "higher", "NNTB 10.0 (NNTB 4.0 to \u221e to NNTH 20.0)"),
        ((0.0, -0.1, 0.1), "higher", "\u221e (NNTB 10.0 to \u221e to NNTH 10.0)"),
    ],
)
def test_numbers_needed_as_text(limits, better, text):
    result = difference(*limits).mh.number_needed(better=better)
    assert ("through infinity" in result["note"].item()) == (limits[1] < 0 < limits[2])
    assert through_csv(result).mh.format()["nnt"].item() == text
    table = result.mh.format(style="journal")
    assert table["Number needed to treat (95% CI)"].item() == text


def test_a_key_named_like_an_addition_is_kept():
    result = (
        records().rename(columns={"s": "nnt"}).mh.risk_difference(**RECORDS | {"strata": "nnt"})
    )
    added = result.mh.number_needed(better="higher")
    assert added["nnt_"].equals(result["nnt"])
    np.testing.assert_allclose(added["nnt"], 1 / result["estimate"])


def test_additions_are_no_keys():
    result = run("risk_ratio", PLAIN).mh.e_value()
    assert list(result.mh.format(style="journal"))[-2:] == ["E-value", "E-value of the limit"]
    assert_legible(run("risk_difference", PLAIN).mh.number_needed(better="higher").mh.forest())


@pytest.mark.parametrize(
    ("measure", "call", "options", "message"),
    [
        ("risk_ratio", "number_needed", {"better": "lower"}, "Use the result of risk_difference"),
        ("risk_difference", "number_needed", {}, "better= is required"),
        ("risk_difference", "e_value", {}, "Use the result of a ratio"),
        ("odds_ratio", "e_value", {}, "rare= is required"),
        ("rate_ratio", "e_value", {"rare": "yes"}, "True or False"),
    ],
)
def test_additions_that_are_refused(measure, call, options, message):
    with pytest.raises(InputError, match=message):
        getattr(run(measure, PLAIN).mh, call)(**options)
