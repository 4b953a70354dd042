"""Each group's own risk or rate, SMRs, and the standard populations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandas_mh import DataWarning, InputError, datasets
from tests import error_rates
from tests.helpers import LIMITS, PLAIN, RECORDS, assert_legible, records, run

STANDARD = datasets.standard_population("esp2013", edges=[0, 40, 65, np.inf])
KEYS = {"events": "deaths", "time": "years", "strata": "age"}


def towns():
    ages = pd.cut([20, 50, 70] * 2, STANDARD.index)
    counts = {"deaths": [2, 9, 30, 0, 14, 60], "years": [5000, 3000, 1000, 900, 2500, 2500]}
    return pd.DataFrame({"town": list("aaabbb"), "age": ages, **counts})


def test_the_columns():
    result = run("risks", PLAIN)
    assert list(result) == [
        *["stratum", "arm", "scope", *LIMITS, "cases", "n", "measure", "method", "contrast", "note"]
    ]
    assert result["estimate"][:3].tolist() == [10 / 30, 30 / 45, 40 / 75]
    assert list(towns().mh.rates(**KEYS, standard=STANDARD))[:7] == [
        *["age", "scope", *LIMITS, "cases", "time"]
    ]


@pytest.mark.parametrize("call", ["risks", "rates"])
@pytest.mark.parametrize("standard", ["total", "exposed", "unexposed", "mh", pd.Series([1, 4])])
def test_standardize_compares_the_two_arms(call, standard):
    one, other = run(call, PLAIN, standard=standard, scope="pooled")["estimate"]
    for measure, expected in (("ratio", one / other), ("difference", one - other)):
        options = {"measure": f"{call[:-1]}_{measure}", "standard": standard, "scope": "pooled"}
        assert run("standardize", PLAIN, **options)["estimate"].item() == pytest.approx(expected)


def test_all_groups_share_one_standard():
    found = towns().mh.rates(**KEYS, by="town", standard="all groups", scope="pooled")
    rates = (towns().deaths / towns().years).to_numpy().reshape(2, 3)
    np.testing.assert_allclose(found["estimate"], rates @ [5900, 5500, 3500] / 14900)


def test_one_stratum_has_exact_poisson_limits():
    rows = towns().mh.rates(**KEYS, by="town", scope="stratum")
    cases, years = towns().deaths, towns().years
    low = np.nan_to_num(stats.chi2.ppf(0.025, 2 * cases))
    np.testing.assert_allclose(rows["conf_low"], low / 2 / years)
    np.testing.assert_allclose(rows["conf_high"], stats.chi2.ppf(0.975, 2 * cases + 2) / 2 / years)


def test_thin_strata_get_limits_that_hold():
    # Strata of one and of equal weight are one binomial sample, so these are Clopper-Pearson's.
    pairs = [[1, 0, 0, 1]] * 12 + [[0, 1, 1, 0]] * 28
    row = run("risks", pairs, scope="pooled").iloc[0]
    assert row["method"] == "fay"
    np.testing.assert_allclose(row[LIMITS[1:]].tolist(), stats.binomtest(12, 40).proportion_ci())
    assert run("risks", PLAIN, method="exact")["method"][:4].tolist() == [*["exact"] * 3, "wilson"]


@pytest.mark.parametrize("call", ["risks", "rates"])
@pytest.mark.slow
def test_limits_hold_on_random_designs(call):
    found = [error_rates.of_arm(rng, call, 600)[0] for rng in error_rates.generators(20, 7)]
    assert max(found) < 0.085


def test_a_standard_is_required_and_must_cover_the_strata():
    with pytest.raises(InputError, match="standard= must say"):
        towns().mh.rates(**KEYS)
    with pytest.raises(InputError, match=r"no weight for '\[65, inf\)'.*labels are '\[0, 40\)'"):
        towns().mh.rates(**KEYS, standard=STANDARD.iloc[:2])
    right = towns().assign(age=pd.cut([20, 50, 70] * 2, [0, 40, 65, np.inf]))
    with pytest.raises(InputError, match="closed on different sides"):
        right.mh.rates(**KEYS, standard=STANDARD)
    with pytest.raises(InputError, match="closed on different sides"):
        right.mh.smr(**KEYS, rates=STANDARD, rates_per=1)


def test_a_weight_with_no_data_leaves_the_row_empty():
    with pytest.warns(DataWarning, match=r"town 'b'.*\[0, 40\).*Merge"):
        found = towns().drop(3).mh.rates(**KEYS, by="town", standard=STANDARD, scope="pooled")
    assert found["estimate"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "keys", "message"),
    [
        ("risks", {"design": "case-control"}, "cannot give"),
        ("risks", {"time": "x", "exposure": None}, "Use rates"),
        ("rates", {}, "needs follow-up"),
        ("risks", {"standard": np.ones(2)}, "Give a Series"),
        ("risks", {"reference": 0}, "by="),
        ("smr", {"rates": 1, "rates_per": 1}, "as by="),
    ],
)
def test_what_is_refused(call, keys, message):
    with pytest.raises(InputError, match=message):
        getattr(records().mh, call)(**RECORDS | keys)


def test_an_smr_with_rates_by_group():
    rates = towns().assign(rate=[1, 2, 20, 1, 4, 30]).set_index(["age", "town"])["rate"]
    found = towns().mh.smr(**KEYS, by="town", rates=rates, rates_per=1000, scope="pooled")
    np.testing.assert_allclose(found[["observed", "expected"]], [[41, 31], [74, 85.9]])
    tails = [stats.poisson.sf(40, 31), stats.poisson.cdf(74, 85.9)]
    np.testing.assert_allclose(found["p_value"], 2 * np.array(tails))
    with pytest.raises(InputError, match=r"no rate for 'a, \[65, inf\)'"):
        towns().mh.smr(**KEYS, by="town", rates=rates.mask(rates == 20), rates_per=1000)
    with pytest.raises(InputError, match=r"requires rates_per=.*100_000"):
        towns().mh.smr(**KEYS, by="town", rates=rates)


def test_rates_by_group_need_their_levels_named():
    rates = towns().set_index(["age", "town"])["deaths"].rename_axis([None, None])
    with pytest.raises(InputError, match="rename_axis"):
        towns().mh.smr(**KEYS, by="town", rates=rates, rates_per=1000)


def test_a_scanned_cause_with_no_deaths_has_a_result():
    frame, keys = records().assign(none=0, t=1), {"time": "t", "rates": 1, "rates_per": 10}
    scan = frame.mh.smr(outcome=["none", "y"], **keys, scope="pooled")
    np.testing.assert_allclose(scan[LIMITS].iloc[0], [0, 0, -np.log(0.025) / 16.5])


def test_they_can_be_published():
    rates = towns().mh.rates(**KEYS, by="town", standard=STANDARD)
    smr = towns().mh.smr(**KEYS, rates=pd.Series([1, 3, 20], STANDARD.index), rates_per=1000)
    table = rates.mh.format(style="journal", per=100_000, digits=0)
    assert table.iloc[2].tolist()[:3] == ["a", "[65, inf)", "30/1000"]
    assert table["Rate per 100,000 (95% CI)"][2] == "3000 (2024 to 4283)"
    assert list(smr.mh.format(style="journal"))[1:4] == ["Observed", "Expected", "SMR (95% CI)"]
    for result in (rates, smr, run("risks", PLAIN)):
        assert_legible(result.mh.forest())


@pytest.mark.parametrize(
    ("name", "bands", "total", "from_65"),
    [
        ("esp2013", 21, 100_000, 19_500),
        ("segi", 18, 100_000, 7_000),
        ("who2000", 21, 1_000_000, 82_322),
        ("us2000", 19, 1_000_000, 126_386),
    ],
)
def test_the_standard_populations(name, bands, total, from_65):
    standard = datasets.standard_population(name)
    assert (len(standard), standard.sum(), standard.index.closed) == (bands, total, "left")
    assert pd.cut([0, 64.99, 65, 120], standard.index).notna().all()
    assert datasets.standard_population(name, edges=[65, np.inf]).item() == from_65
    with pytest.raises(InputError, match="would split a band"):
        datasets.standard_population(name, edges=[18, 65])


@pytest.mark.parametrize(("per", "expected"), [(100_000, "0.2"), (1, "20,000")])
def test_an_smr_a_hundredfold_out_draws_a_warning_of_its_unit(per, expected):
    workers = pd.DataFrame({"deaths": [24], "years": [4000]})
    keys = {"events": "deaths", "time": "years", "rates": 5}
    assert workers.mh.smr(**keys, rates_per=1000)["estimate"].iloc[-1] == pytest.approx(1.2)
    with pytest.warns(DataWarning, match=f"24 cases where {expected} are expected"):
        workers.mh.smr(**keys, rates_per=per)


def test_each_arm_is_told_what_it_lacks():
    frame = records([[5, 5, 0, 0], [0, 0, 4, 6], [3, 7, 2, 8]])
    with pytest.warns(DataWarning, match="there are no data") as said:
        frame.mh.risks(exposure="x", outcome="y", strata="s")
    assert [str(each.message).split(",")[0] for each in said] == [
        "for the exposed arm",
        "for the unexposed arm",
    ]


def test_one_rate_for_all_strata_is_sent_to_by():
    with pytest.raises(InputError, match="move the keys to by="):
        towns().mh.smr(**KEYS, rates=2, rates_per=1000)
    keys = KEYS | {"strata": None, "by": KEYS["strata"], "scope": "pooled"}
    found = towns().mh.smr(**keys, rates=2, rates_per=1000)
    totals = towns().groupby(KEYS["strata"], observed=True)[[KEYS["events"], KEYS["time"]]].sum()
    expected = totals[KEYS["events"]] / (totals[KEYS["time"]] * 0.002)
    assert found["estimate"].tolist() == pytest.approx(expected.tolist())
