"""A table of frequencies that is given without count=."""

import numpy as np
import pandas as pd
import pytest

from pandas_mh import DataWarning, datasets

KEYS = {"exposure": "gender", "exposed": "male", "outcome": "admitted"}
ARRANGED = {
    "as it is": lambda d: d,
    "an empty cell omitted": lambda d: d.iloc[1:],
    "keys in the index": lambda d: d.set_index(["department", "gender"]),
    "a derived column": lambda d: d.assign(early=d.department < "C"),
    "a saved index": lambda d: d.reset_index(names="Unnamed: 0"),
    "counts as floats": lambda d: d.astype({"applicants": float}),
}


@pytest.mark.parametrize("strata", [None, "department"])
@pytest.mark.parametrize("arrange", ARRANGED.values(), ids=ARRANGED)
def test_the_column_of_frequencies_is_named(arrange, strata):
    table = arrange(datasets.load("berkeley"))
    with pytest.warns(DataWarning, match="If 'applicants' holds the frequencies"):
        table.mh.odds_ratio(**KEYS, strata=strata)
    table.mh.odds_ratio(**KEYS, strata=strata, count="applicants")


def test_calls_on_one_group_and_on_many_levels_warn_too():
    table = datasets.load("berkeley")
    with pytest.warns(DataWarning, match="count="):
        table.mh.risks(outcome="admitted", by="gender")
    with pytest.warns(DataWarning, match="count="):
        table.mh.generalized_cmh_test(exposure="department", outcome="admitted")
    with pytest.warns(DataWarning, match="count="):
        table.mh.subgroups(**KEYS, factors="department", measure="odds_ratio")


@pytest.mark.parametrize("seed", range(10))
def test_people_and_matched_pairs_draw_no_warning(seed):
    rng = np.random.default_rng(seed)
    size = 2 * rng.integers(10, 40)
    people = pd.DataFrame(
        {
            "pair": np.arange(size) // 2,
            "y": np.arange(size) % 2,
            "x": rng.integers(0, 2, size),
            "age": rng.integers(20, 60, size),
            "notes": [[] for _ in range(size)],
        }
    )
    for frame in (people, people.drop(columns="notes")):
        assert len(frame.mh.tables(exposure="x", outcome="y")) == 1
        assert len(frame.mh.tables(exposure="x", outcome="y", strata="pair")) == size // 2


def test_recoded_keys_do_not_hide_the_table():
    cells = pd.MultiIndex.from_product(
        [range(5), range(3), [0, 1], [0, 1]], names=["s", "dose", "fever", "rash"]
    )
    table = cells.to_frame(index=False).assign(n=np.arange(60) + 2)
    table = table.assign(either=(table.fever | table.rash), dosed=table.dose > 0)
    for exposure in ("dosed", lambda d: d.dose > 0):
        for outcome in ("fever", "either", lambda d: d.rash == 0):
            with pytest.warns(DataWarning, match="count='n'"):
                table.mh.tables(exposure=exposure, outcome=outcome, strata="s")


def test_visits_and_roles_that_fill_a_grid_are_no_table():
    rng = np.random.default_rng(0)
    grid = pd.MultiIndex.from_product([range(30), [0, 1]], names=["unit", "turn"]).to_frame(False)
    grid = grid.assign(age=rng.integers(20, 60, 60), any=rng.integers(0, 2, 60))
    grid.mh.tables(exposure="any", outcome="turn", strata="unit")
    grid.mh.tables(exposure="turn", outcome="any", strata="unit")
    grid.mh.tables(exposure=grid.unit % 2, outcome=(grid.unit % 3 == 0).rename("y"))


def test_frequencies_as_weights_are_pointed_to_count():
    with pytest.warns(DataWarning, match="count='applicants', and no weights"):
        datasets.load("berkeley").mh.odds_ratio(**KEYS, weights="applicants", scope="pooled")


def test_r_s_name_for_frequencies_is_enough():
    table = datasets.load("berkeley").rename(columns={"applicants": "Freq"})
    with pytest.warns(DataWarning, match="count='Freq'"):
        table.assign(share=table.Freq / 4526).reset_index().mh.odds_ratio(**KEYS)


def test_a_table_without_its_many_zeros_is_known_by_its_name():
    table = datasets.load("berkeley").sample(frac=0.6, random_state=0)
    with pytest.warns(DataWarning, match="pass count='count'"):
        table.rename(columns={"applicants": "count"}).mh.odds_ratio(**KEYS, strata="department")


def test_other_figures_do_not_hide_a_column_named_count():
    table = datasets.load("berkeley").rename(columns={"applicants": "count"})
    table = table.assign(last_year=table["count"] + 3, share=table["count"] / 4526)
    with pytest.warns(DataWarning, match="pass count='count'"):
        table.mh.odds_ratio(**KEYS, strata="department")


def test_a_table_that_was_expanded_is_not_to_be_counted_again():
    table = datasets.load("berkeley").rename(columns={"applicants": "Freq"})
    people = table.loc[table.index.repeat(table.Freq)].reset_index(drop=True)
    expanded, counted = people.mh.odds_ratio(**KEYS), table.mh.odds_ratio(**KEYS, count="Freq")
    assert expanded["conf_low"].tolist() == counted["conf_low"].tolist()


@pytest.mark.parametrize("name", ["counts", "Number"])
def test_a_likely_name_is_enough_beside_other_figures(name):
    table = datasets.load("berkeley").rename(columns={"applicants": name})
    table["share"] = table[name] / table[name].sum() + table.index / 1e6
    with pytest.warns(DataWarning, match=f"pass count='{name}'"):
        table.mh.odds_ratio(**KEYS, strata="department")


def test_a_saved_index_may_be_one_of_the_factors():
    table = datasets.load("berkeley").rename(columns={"department": "Unnamed: 0"})
    with pytest.warns(DataWarning, match="If 'applicants' holds the frequencies"):
        table.mh.odds_ratio(**KEYS, strata="Unnamed: 0")
