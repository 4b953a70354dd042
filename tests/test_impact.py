"""Attributable fractions, numbers needed, E-values, power and item bias."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, InputError, cmh_power

from . import error_rates
from .helpers import DATA, LIMITS, PLAIN, RECORDS, pooled, records, run
from .test_presenting import assert_legible, through_csv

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


@pytest.mark.parametrize(
    "plan", [{}, {"continuity": True}, {"controls": 3}, {"alternative": "less"}]
)
def test_power_size_and_ratio_are_inverses(plan):
    plan |= {"baseline": [0.2, 0.4], "shares": [1, 3]}
    ratio = 0.5 if "alternative" in plan else 2
    n = cmh_power(**plan, odds_ratio=ratio, power=0.8)["n"].item()
    below, above = cmh_power(**plan, odds_ratio=ratio, n=[n - 1, n])["power"]
    assert below < 0.8 <= above
    assert cmh_power(**plan, n=n, power=above)["odds_ratio"].item() == pytest.approx(ratio)


@pytest.mark.parametrize("matched", [False, True])
def test_planned_power_is_near_simulated_power(matched):
    found = [error_rates.power_gap(rng, matched, 3000) for rng in error_rates.generators(4, 7)]
    assert max(abs(gap) for gap, flagged in found if not flagged) < 0.03


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"n": 10, "power": 0.99, "baseline": 0.9}, "cannot be reached.*Raise n="),
        ({"odds_ratio": 1, "power": 0.8}, "odds ratio of 1"),
        ({"odds_ratio": 2, "power": 80}, "divided by 100"),
        ({"odds_ratio": 2}, "give two"),
        ({"odds_ratio": 0.5, "n": 99, "alternative": "greater"}, "alternative='less'"),
        ({"odds_ratio": 2, "n": 99, "baseline": [0.1, 0.2], "shares": [1, 2, 3]}, "length"),
        ({"odds_ratio": 2, "n": 99, "controls": 1.5}, "whole number"),
    ],
)
def test_plans_that_are_refused(plan, message):
    with pytest.raises(InputError, match=message):
        cmh_power(**{"baseline": 0.3} | plan)


def answers(seed, unfair):
    rng = np.random.default_rng(seed)
    focal = np.arange(3000) % 2
    ease = rng.normal(size=(3000, 1)) - 1.3 * np.outer(focal, np.isin(range(12), unfair))
    return pd.DataFrame(rng.logistic(size=ease.shape) < ease).add_prefix("q").assign(focal=focal)


ITEMS = {"items": [f"q{i}" for i in range(12)], "exposure": "focal"}


def test_purification_adds_each_item_back_for_its_own_test():
    frame = answers(0, [0, 1])
    found = frame.mh.dif(**ITEMS, purify=True)
    assert found["in_score"].tolist() == [False] * 2 + [True] * 10
    for i, item in enumerate(ITEMS["items"][:3]):
        score = frame[list({item, *ITEMS["items"][2:]})].sum(axis=1)
        ratio = frame.mh.odds_ratio(exposure="focal", outcome=item, strata=score).iloc[-1]
        assert found["delta"][i] == pytest.approx(2.35 * np.log(ratio["estimate"]))


def test_each_group_is_purified_on_its_own():
    forms = {"b": answers(1, [0]), "a": answers(2, [3, 4])}
    both = pd.concat(forms, names=["form", None]).mh.dif(**ITEMS, by="form", purify=True)
    apart = pd.concat(forms[k].mh.dif(**ITEMS, purify=True) for k in "ab")
    pd.testing.assert_frame_equal(both.drop(columns="form"), apart.reset_index(drop=True))


def test_someone_who_misses_an_item_has_no_total():
    frame = answers(0, [0]).astype(float).assign(q5=lambda d: d.q5.mask(d.index < 100))
    with pytest.warns(DataWarning, match="100 rows"):
        found = frame.mh.dif(**ITEMS)
    pd.testing.assert_frame_equal(found, frame.dropna().mh.dif(**ITEMS))


def test_items_that_are_refused():
    verbal = pd.read_csv(DATA / "verbal.csv")
    keys = {"items": list(verbal)[1:], "exposure": "gender", "exposed": "male"}
    with pytest.raises(InputError, match="'S1DoCurse' is not right-or-wrong"):
        verbal.assign(S1DoCurse=verbal.index % 3).mh.dif(**keys)
    with pytest.raises(InputError, match="Drop one"):
        verbal.mh.dif(**keys, purify=True, strata=verbal.index.to_series() % 2)
