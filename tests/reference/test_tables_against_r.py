"""Seeded tables, against results frozen by data/make_r_fixture.R."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import LIMITS, RECORDS, level_counts, load, run_many

pytestmark = pytest.mark.filterwarnings("ignore:strata corrected")

FIXTURE = load("r_fixture.json")
SIDES = ["two-sided", "greater", "less"]


def tables(group):
    return [case["cells"] for case in FIXTURE[group]]


def from_r(group, name):
    values = np.array([case[name] for case in FIXTURE[group]], dtype=object)
    return np.where(values == "NA", np.nan, values).astype(float)


def assert_agrees(found, expected, least=0.9):
    """Compare wherever R has an answer, which must be most of the time."""
    answered = np.isfinite(expected.reshape(len(expected), -1)).all(axis=1)
    assert answered.mean() >= least
    np.testing.assert_allclose(
        np.asarray(found)[answered], expected[answered], rtol=1e-9, atol=1e-13
    )


def test_fixture_has_every_kind():
    kinds = pd.Series([case["kind"] for case in FIXTURE["two_by_two"]]).value_counts()
    assert kinds[["dense", "sparse", "matched"]].min() >= 90


@pytest.mark.parametrize(
    ("call", "method", "name"),
    [
        ("odds_ratio", "mh", "mantelhaen"),
        ("odds_ratio", "peto", "peto"),
        *(
            (call, method, prefix + call)
            for call in [
                "odds_ratio",
                "risk_ratio",
                "risk_difference",
                "rate_ratio",
                "rate_difference",
            ]
            for method, prefix in [("mh", ""), ("inverse-variance", "woolf_")]
        ),
    ],
)
def test_estimates(call, method, name):
    group = "person_time" if call.startswith("rate") else "two_by_two"
    expected = from_r(group, name)
    if call == "risk_difference":
        expected[:, :3] = expected[:, :3].clip(-1, 1)
    result = run_many(call, tables(group), method=method, scope="pooled")
    assert_agrees(result[[*LIMITS, "std_error"][: expected.shape[1]]], expected)


@pytest.mark.parametrize("side", range(3))
@pytest.mark.parametrize(
    ("name", "options"),
    [("p", {}), ("p_continuity", {"continuity": True}), ("p_exact", {"method": "exact"})],
)
def test_p_values(name, options, side):
    result = run_many("cmh_test", tables("two_by_two"), alternative=SIDES[side], **options)
    found, expected = result["p_value"].to_numpy(), from_r("two_by_two", name)[:, side]
    if name == "p_continuity":
        # Where the excess is exactly a half, rounding decides whether R corrects it.
        tie = np.isclose(result["statistic"], 0, atol=1e-20)
        assert tie.mean() < 0.1
        found, expected = found[~tie], expected[~tie]
    assert_agrees(found, expected)
    np.testing.assert_allclose(found[expected < 1e-4], expected[expected < 1e-4], rtol=1e-9)


@pytest.mark.parametrize("group", ["two_by_two", "person_time"])
def test_chi_square(group):
    result = run_many("cmh_test", tables(group), timed=group == "person_time")
    assert_agrees(result["statistic"], from_r(group, "statistic"))


@pytest.mark.parametrize(("column", "method"), [(0, "breslow-day"), (1, "tarone")])
def test_homogeneity(column, method):
    result = run_many("homogeneity_test", tables("two_by_two"), method=method)
    expected = from_r("two_by_two", "breslow_day")[:, column]
    expected[np.isin(from_r("two_by_two", "mantelhaen")[:, 0], [0, np.inf])] = np.nan
    assert_agrees(result["statistic"], expected)


def test_exact_limits_to_the_digits_that_r_has():
    result = run_many("odds_ratio", tables("two_by_two"), method="exact", scope="pooled")
    # R solves for the ratio or its reciprocal, whichever is under 1, to about 1.2e-4.
    found, expected = (
        np.exp(-np.abs(np.log(np.clip(x, 1e-300, 1e300))))
        for x in (result[LIMITS], from_r("two_by_two", "exact"))
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1.3e-4)


def test_exact_rate_ratio_against_poisson_test():
    first = [cells[:1] for cells in tables("person_time")]
    result = run_many("rate_ratio", first, method="exact", scope="pooled")[LIMITS]
    result["p"] = run_many("cmh_test", first, method="exact", timed=True)["p_value"]
    assert_agrees(result, from_r("person_time", "first_stratum_exact"), least=1)


# Some of these random scores are an 8 and a 9 after a gap, as codes for unknown would be.
@pytest.mark.filterwarnings("ignore:.*code for unknown")
@pytest.mark.parametrize("case", FIXTURE["many_levels"])
def test_many_levels(case):
    result = level_counts(case).mh.generalized_cmh_test(**RECORDS, count="n")
    np.testing.assert_allclose(result["statistic"], case["vcd"], rtol=1e-9, atol=1e-13)
    np.testing.assert_allclose(
        result.loc[2, ["statistic", "df", "p_value"]].tolist(), case["mantelhaen"], rtol=1e-9
    )


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr"])
def test_adjusted_p(method):
    tests = pd.DataFrame({"test": "trend", "p_value": FIXTURE["adjusted"]["p"]})
    found = tests.mh.adjust_p(method)["p_adjusted"]
    np.testing.assert_allclose(found, FIXTURE["adjusted"][method], rtol=1e-12)
