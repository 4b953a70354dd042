"""A registry's cases beside its population."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pandas_mh.dask  # noqa: F401
from pandas_mh import DataWarning, InputError, datasets
from tests.helpers import DATA, LIMITS

CASES, DENMARK = (pd.read_csv(DATA / name) for name in ("diabetes_cases.csv", "denmark.csv"))
KEYS = ["year", "sex", "age"]
RATES = {"events": "cases", "time": "people", "strata": "age", "scope": "pooled"}
TOWN = pd.DataFrame({"age": ["45-64", "5-44", "<5", "65+"], "people": [3000, 5000, 500, 1500]})
STYLES = [
    ("{}-{}", "{}+"),
    ("{:02}\u2013{:02} years", "{}+ years"),
    ("Aged {} to {}", "Aged {} and over"),
    ("Y{}-{}", "Y_GE{}"),
]


def join(cases=CASES, population=DENMARK, on=KEYS, **more):
    return cases.mh.join_population(population=population, on=on, size="people", **more)


def in_town(ages, town=TOWN, **more):
    return join(pd.DataFrame({"age": ages}), town, "age", **more)


def random_edges(rng):
    return [
        0,
        *sorted(rng.choice(np.arange(5, 90, 5), rng.integers(1, 12), replace=False).tolist()),
    ]


def spelt(rng, edges):
    """Each band in a style of its own."""
    styles = [STYLES[i] for i in rng.integers(len(STYLES), size=len(edges))]
    closed = [s[0].format(a, b - 1) for s, a, b in zip(styles, edges, edges[1:], strict=False)]
    return [*closed, styles[-1][1].format(edges[-1])]


def test_the_result():
    joined = in_town([44.9, 45, 64, 90])
    assert joined.to_dict("list") == {
        "age": ["<5", "5-44", "45-64", "65+"],
        "cases": [0, 1, 2, 1],
        "people": [500, 5000, 3000, 1500],
    }
    assert joined["age"].cat.ordered
    assert joined["age"].cat.categories.tolist() == joined["age"].tolist()


@pytest.mark.parametrize(
    ("sex", "year", "standard", "method", "expected"),
    [  # from R: asht 1.0.1 wspoissonTest, and the formula of PHEindicatormethods for Dobson
        ("F", 2007, "esp2013", "gamma", [14.6032248758934, 13.159170069084, 16.1713444461397]),
        ("M", 2009, "esp2013", "tiwari", [16.7600128154616, 15.124115528204, 18.5209657123499]),
        ("F", 2008, "segi", "dobson", [8.43854352730681, 7.54494562684499, 9.4003691185992]),
    ],
)
def test_diabetes_in_denmark(sex, year, standard, method, expected):
    rates = join().mh.rates(**RATES, by=["sex", "year"], standard=standard, method=method)
    row = rates.set_index(["sex", "year"]).loc[sex, year]
    np.testing.assert_allclose(1e5 * row[LIMITS].astype(float), expected, rtol=1e-7)
    assert row["method"] == method


@pytest.mark.parametrize("seed", range(8))
def test_every_case_and_every_person_is_kept(seed):
    rng = np.random.default_rng(seed)
    edges, n = random_edges(rng), [50, 6000][seed % 2]
    grid = pd.MultiIndex.from_product([spelt(rng, edges), ["F", "M"], [2008, 2009]])
    population = grid.to_frame(index=False, name=["age", "sex", "year"])
    population["people"] = rng.integers(1000, 9000, len(grid))
    ages = rng.uniform(0, 105, n).round(seed % 3)
    cases = pd.DataFrame({"age": ages, "sex": rng.choice(["f", "F ", "M"], n)})
    cases["n"] = rng.integers(4, size=n) if seed % 4 > 1 else 1
    options = {"on": ["age", "sex"], "count": "n" if seed % 4 > 1 else None}
    given = cases if options["count"] else cases.drop(columns="n")
    options["population"] = population.sample(frac=1, random_state=seed)

    joined = join(given, **options)
    by_hand = [
        np.histogram(own["age"], [*edges, 200], weights=own["n"])[0]
        for _, own in cases.groupby(cases["sex"] == "M")
    ]
    assert joined["cases"].tolist() == np.ravel(by_hand, "F").tolist()
    assert (
        joined["people"].tolist() == population["people"].to_numpy().reshape(-1, 2).sum(1).tolist()
    )
    pd.testing.assert_frame_equal(join(dd.from_pandas(given, npartitions=3), **options), joined)


@pytest.mark.parametrize("seed", range(8))
def test_any_spelling_or_order_of_the_bands_gives_the_same_rate(seed):
    rng = np.random.default_rng(seed)
    edges, name = random_edges(rng), ["esp2013", "who2000", "segi", "us2000"][seed % 4]
    people, ages = rng.integers(1000, 9000, len(edges)), rng.uniform(0, 100, 300)
    standard = datasets.standard_population(name, [*edges, np.inf])
    expected = np.average(np.histogram(ages, [*edges, 200])[0] / people, weights=standard)
    for labels in (spelt(rng, edges), standard.index, standard.index.astype(str)):
        town = pd.DataFrame({"age": labels, "people": people}).sample(frac=1, random_state=seed)
        own = standard.set_axis(spelt(rng, edges)).sample(frac=1, random_state=seed + 1)
        for given in (name, own, datasets.standard_population(name)):
            rate = in_town(ages, town).mh.rates(**RATES, standard=given)
            assert rate["estimate"].item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "ages",
    [
        ["4", "64.5", " 65", "090"],
        ["0-4", "60 to 64", "65-69", "85+"],
        pd.array([4.99, 64.5, 65, 90], "Float64"),
        pd.array([4.99, 64.5, 65, 90], "float64[pyarrow]"),
        np.array([4.99, 64.5, 65, 90], "float32"),
        pd.Categorical([4, 64, 65, 90], [4, 64, 65, 90, -9]),
        pd.cut([4, 64, 65, 90], range(0, 100, 5), right=False),
    ],
)
def test_the_cases_may_have_numbers_of_any_type_or_finer_bands(ages):
    assert in_town(ages)["cases"].tolist() == [1, 0, 1, 2]


def test_single_years_with_an_open_last_one():
    town = pd.DataFrame({"age": ["<1", *map(str, range(1, 100)), "100+"], "people": 10})
    joined = in_town([0.5, 9.99, 10, 104], town)
    assert joined.query("cases > 0")["age"].tolist() == ["<1", "9", "10", "100+"]


def test_intervals_keep_their_own_ends():
    town = pd.DataFrame({"age": pd.IntervalIndex.from_breaks([0, 4.5, 10]), "people": [10, 30]})
    assert in_town([4.5, 4.6, 10], town)["cases"].tolist() == [1, 2]


def test_keys_match_however_they_are_written():
    cases = CASES.assign(year=CASES["year"] * 1.0, sex=CASES["sex"].str.lower() + " ")
    found = join(cases.set_index("sex"), DENMARK.astype({"year": str}))
    assert found["cases"].tolist() == join()["cases"].tolist()
    flags = join(CASES.assign(sex=(CASES["sex"] == "M") * 1), DENMARK.eval("sex = sex == 'M'"))
    assert flags["cases"].equals(found["cases"])
    assert join(CASES.assign(year=CASES["year"] + 0.7)).equals(join())


def test_float32_keys_match_as_written():
    doses = pd.DataFrame({"dose": [0.1, 0.3], "people": [10, 30]})
    narrow = doses.astype({"dose": "float32"})
    for cases, population in ((narrow, doses), (doses, narrow)):
        assert join(cases[["dose"]], population, "dose")["cases"].tolist() == [1, 1]


def test_no_case_at_all():
    with pytest.warns(DataWarning, match="no rows"):
        assert join(CASES[:0]).equals(join().assign(cases=0))


def test_financial_years_may_share_an_end():
    years = {2007: "2007-08", 2008: "2008-09", 2009: "2009-10"}
    found = join(*(each.assign(year=each["year"].map(years)) for each in (CASES, DENMARK)))
    assert found["cases"].tolist() == join()["cases"].tolist()


@pytest.mark.parametrize(
    ("cases", "population", "message"),
    [
        (CASES, DENMARK.query("year < 2009"), r"\d+ cases, whose 'year' is 2009; it has 2007"),
        (CASES, DENMARK.query("age != '85+'"), "run from '0-4' to '80-84'"),
        (CASES, DENMARK.query("age != '40-44'"), "gap between '35-39' and '45-49'"),
        (CASES, DENMARK[:-1], "no row for .* are '2009, M, 85\\+'"),
        (CASES, DENMARK.assign(year=DENMARK["year"] + 0.5), "is 2007, .* it has '2007.5'"),
        (CASES, DENMARK.assign(age=np.arange(108) // 6 * 5), "If its numbers stand for bands"),
        (CASES.replace({"age": {44: -9}}), DENMARK, "'age' is -9.*code for unknown"),
        (CASES.replace({"sex": {"F": "Female"}}), DENMARK, "is 'Female'; it has 'F' and 'M'"),
        (CASES.assign(year=pd.Timestamp("2007-07-01")), DENMARK, "dt.year"),
        (CASES, DENMARK.replace("85+", "Y_OPEN"), "cannot read 'Y_OPEN'"),
        (CASES.assign(age="44,5"), DENMARK, "decimal=','"),
        (CASES.assign(age="40-49"), DENMARK, "no one band holds"),
        (CASES.assign(age="0-5"), DENMARK.replace("0-4", "0-5"), "share an end"),
        (CASES, DENMARK.replace(158502, np.nan), "'people' is missing in 1 row"),
        (CASES, DENMARK.rename(columns=str.title), "in population=, on='year'.*mean 'Year'"),
        (CASES.rename(columns=str.title), DENMARK, "^on='year'.*mean 'Year'"),
        (CASES, DENMARK.set_index(KEYS)["people"], "Give a pandas DataFrame"),
    ],
)
def test_what_does_not_fit_is_refused(cases, population, message):
    with pytest.raises(InputError, match=message):
        join(cases, population)


@pytest.mark.parametrize("on", [KEYS, ["sex"], ["age"]])
@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("sex", "Total"),
        ("sex", "T"),
        ("sex", 0),
        ("age", "All ages"),
        ("age", "0+"),
        ("year", None),
    ],
)
def test_a_total_in_the_population_is_refused(on, column, label):
    others = [key for key in KEYS if key != column]
    totals = DENMARK.groupby(others, as_index=False)["people"].sum().assign(**{column: label})
    with pytest.raises(InputError, match=r"count twice|totals"):
        join(population=pd.concat([DENMARK, totals.astype({column: object})]), on=on)


@pytest.mark.parametrize(
    ("cases", "population", "on", "message"),
    [
        (CASES, DENMARK.query("year == 2008"), KEYS[1:], "only the cases have 2007 and 2009"),
        (CASES.query("sex == 'F'"), DENMARK, ["age", "year"], "only population= has 'M'"),
        (CASES.assign(Cases=2), DENMARK, KEYS, "one case.*count='Cases'"),
        (CASES, pd.concat([DENMARK] * 2), KEYS, "every row of population= is repeated"),
        (CASES.replace({"age": {44: 999}}), DENMARK, KEYS, "of 999 went to the band '85\\+'"),
        (CASES, DENMARK.assign(people=DENMARK["people"] / 1000), KEYS, "thousands='.'"),
    ],
)
def test_what_would_give_a_wrong_rate_is_warned_of(cases, population, on, message):
    with pytest.warns(DataWarning, match=message):
        join(cases, population, on)


def test_a_total_among_counts_of_cases_is_warned_of():
    cases = pd.DataFrame({"age": 50, "site": ["Lung", "Colon", "All sites"], "n": [3, 4, 9]})
    with pytest.warns(DataWarning, match="'All sites' in 'site' looks like a total"):
        join(cases, TOWN, "age", count="n")


def test_a_missing_key_follows_the_option():
    with pytest.warns(DataWarning, match="1 of 3 rows was left out"):
        assert in_town([3, None, 70])["cases"].sum() == 2
    assert in_town([3, None, 70], missing="drop")["cases"].sum() == 2
    with pytest.raises(InputError, match="'age' in 1 row"):
        in_town([3, None, 70], missing="raise")
    with pytest.raises(InputError, match="fill in 0"):
        join(pd.DataFrame({"age": [3, 70], "n": [1, None]}), TOWN, "age", count="n")


def test_a_table_as_a_spreadsheet_saves_it():
    text = 'age,people,\n<5,500,\n5-44,"5,000",\n,,\n45-64,"3,000",\n65+ ,1 500,\n,,\n'
    assert in_town([3], pd.read_csv(io.StringIO(text))).equals(in_town([3]))
    for old, new, message in [
        (",,\n45", "Source: census,,\n45", "totals or notes"),
        ("age,", "Table 1,,\nage,", "skiprows="),
        (",", ";", "sep="),
    ]:
        with pytest.raises(InputError, match=message):
            in_town([3], pd.read_csv(io.StringIO(text.replace(old, new))))


@pytest.mark.parametrize(
    ("cases", "population", "message"),
    [
        (CASES.query("year < 2009"), DENMARK, "no case whose 'year' is 2009"),
        (CASES.query("year != 2008"), DENMARK, "no case whose 'year' is 2008"),
        (CASES.query("sex == 'F'"), DENMARK, "no case whose 'sex' is 'M'"),
        (CASES, pd.concat([DENMARK, DENMARK.query("sex == 'F'")]), "'sex' is 'F' is repeated"),
        (join().rename(columns={"cases": "D"})[[*KEYS, "D"]], DENMARK, "has cases has 1.*count="),
    ],
)
def test_files_that_do_not_fit_each_other_get_a_warning(cases, population, message):
    with pytest.warns(DataWarning, match=message):
        join(cases, population)


def test_years_without_a_rare_disease_count_together():
    years = pd.DataFrame({"year": range(2019, 1979, -1), "people": 1000})
    with pytest.warns(DataWarning, match="no case whose 'year' is 19"):
        join(pd.DataFrame({"year": np.arange(50) % 20 + 2000}), years, "year")
    join(pd.DataFrame({"year": np.arange(50) % 20 * 2 + 1980}), years, "year")


def test_ages_without_a_case_get_no_warning():
    ages = pd.DataFrame({"age": range(100), "people": 1000})
    assert in_town(np.arange(5001) % 40 + 60, ages)["cases"].sum() == 5001


def test_rates_by_the_lower_ends_of_bands_are_explained():
    counts = in_town([1, 7], pd.DataFrame({"age": ["0-4", "5-9"], "people": [500, 600]}))
    with pytest.raises(InputError, match="numbers for the bands of 'age'"):
        counts.mh.smr(**RATES, rates=pd.Series({0: 0.1, 5: 0.2}), rates_per=1)
