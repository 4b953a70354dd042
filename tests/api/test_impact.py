"""Attributable fractions, numbers needed and E-values."""

import re

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError
from tests import error_rates, fraction_error_rates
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
    with pytest.warns(DataWarning, match="'x' has 27 rows on neither side"):
        named = frame.mh.attributable_fraction(**keys, exposed=1, unexposed=0)
    assert named["estimate"].item() == pytest.approx(alone)
    frame.mh.attributable_fraction(**keys, exposed=1, unexposed=0, among="exposed")  # no warning


@pytest.mark.parametrize("exposure", ["x", ["x"]])
@pytest.mark.parametrize("levels", [["never", "ex", "now"], pd.interval_range(0, 3), [0.5, 1, 2]])
def test_the_advice_on_a_level_left_out_counts_everyone(levels, exposure):
    frame = pd.DataFrame({"x": levels, "ill": [100, 200, 150], "n": [1000, 1000, 500]})
    frame = frame.assign(y=1, k=frame.ill), frame.assign(y=0, k=frame.n - frame.ill)
    keys = COHORT | {"exposure": exposure, "outcome": "y", "count": "k", "scope": "crude"}
    call = pd.concat(frame).mh.attributable_fraction
    with pytest.warns(DataWarning) as caught:
        call(**keys, exposed=levels[2], unexposed=levels[0])
    advice = eval(f"dict({re.search('pass (.*) in place', str(caught[0].message))[1]})")
    found = call(**keys, **advice).set_index("level")["estimate"]
    assert found[levels[2]] == pytest.approx(100 / 450)


def doses(ill):
    return pd.DataFrame({"x": range(len(ill)), "ill": ill, "n": 1000}).mh.attributable_fraction(
        exposure="x", reference=0, events="ill", total="n", **COHORT, prevented=True, scope="crude"
    )


def test_prevented_fractions_are_shares_of_the_cases_at_the_risk_of_the_reference():
    assert doses([300, 150, 30])["estimate"].tolist() == pytest.approx([150 / 900, 270 / 900])
    spared = doses([300, 150, 0])  # a level with no case takes nothing from the other
    assert spared["estimate"].tolist() == pytest.approx([150 / 900, 300 / 900])
    assert spared["std_error"][0] == pytest.approx(doses([300, 150, 1])["std_error"][0], rel=0.01)
    assert doses([0, 7, 13, 3])["estimate"].tolist() == [-np.inf] * 3


def test_a_prevented_fraction_has_the_delta_methods_variance():
    def fraction(n):  # of the first dose; cases, then the others, by level
        size = n[:3] + n[3:]
        return (size[1] - n[1] * size[0] / n[0]) / size.sum()

    n = np.array([300, 150, 30, 700, 850, 970.0])
    slopes = np.array([fraction(n + 1e-20j * step).imag * 1e20 for step in np.eye(6)])
    assert doses([300, 150, 30])["std_error"][0] == pytest.approx(np.sqrt(slopes**2 @ n))


@pytest.mark.parametrize("at_once", [1, 1 << 21])
def test_levels_find_each_other_in_groups_strata_and_scans(at_once, monkeypatch):
    monkeypatch.setattr("pandas_mh._stratify.study._MOST_AT_ONCE", at_once)
    draws = np.random.default_rng(0).integers([4, 3, 2, 3, 2], size=(1500, 5))
    frame = pd.DataFrame(draws, columns=list("xzysg")).query("x < 3 or s > 0")
    keys = COHORT | {"outcome": "y", "reference": 1, "prevented": True}

    def alone(rows, exposure, **more):
        return rows.mh.attributable_fraction(**keys, exposure=exposure, **more)

    groups = [alone(rows, x, strata="s") for _, rows in frame.groupby("g") for x in "xz"]
    scan = alone(frame, ["x", "z"], strata="s", by="g")
    np.testing.assert_allclose(scan[LIMITS], pd.concat(groups)[LIMITS])
    own = alone(frame, "x", strata="s", by="g")
    np.testing.assert_allclose(own[LIMITS], pd.concat(groups[::2])[LIMITS])
    crude = alone(frame.query("g == 0 and s == 0"), "x", scope="crude")
    np.testing.assert_allclose(own.query("g == 0 and s == 0 and level < 3")[LIMITS], crude[LIMITS])


@pytest.mark.parametrize("kind", fraction_error_rates.KINDS)
@pytest.mark.slow
def test_the_limits_of_several_levels_hold_on_random_designs(kind):
    found = [fraction_error_rates.of_levels(x, kind, 150) for x in error_rates.generators(2, 7)]
    assert np.array(found)[..., 1].mean(axis=0).max() < 0.09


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
@pytest.mark.slow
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


def test_a_level_with_no_ratio_is_said_to_weigh_on_the_others():
    arms = pd.DataFrame(
        {"trial": [1, 1, 2], "drug": ["none", "old", "new"], "ill": [40, 20, 30], "n": 100}
    )
    keys = {"exposure": "drug", "events": "ill", "total": "n", "strata": "trial"}
    keys |= {"reference": "none", "design": "trial", "prevented": True, "scope": "pooled"}
    with pytest.warns(DataWarning, match="take them to have prevented none"):
        every = arms.mh.attributable_fraction(**keys)
    assert every["estimate"].dropna().item() == pytest.approx(20 / 110)
    rest = arms.query("drug != 'new'").mh.attributable_fraction(**keys)
    assert rest["estimate"].item() == pytest.approx(20 / 80)


def test_a_fraction_that_claims_an_effect_on_four_cases_is_sparse():
    row = run("attributable_fraction", [[1, 31, 3, 15]], prevented=True, **COHORT).iloc[0]
    assert row["conf_low"] > 0
    assert "sparse" in row["note"]
