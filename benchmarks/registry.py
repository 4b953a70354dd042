"""A registry's cases joined to its population, against pandas by hand."""

from functools import partial

import numpy as np
import pandas as pd
from harness import agree, growth, race

KEYS = ["sex", "year", "age"]
EDGES = [*range(0, 90, 5), np.inf]
BANDS = [*(f"{low}-{low + 4}" for low in EDGES[:-2]), "85+"]
SEXES, YEARS = ["female", "male"], range(1995, 2025)


def population():
    grid = pd.MultiIndex.from_product([SEXES, YEARS, BANDS], names=KEYS).to_frame(index=False)
    return grid.assign(people=np.random.default_rng(0).integers(10**6, 10**7, len(grid)))


def cases(count, whole_years=True):
    rng = np.random.default_rng(1)
    age = 105 * rng.beta(4, 2, count)
    return pd.DataFrame(
        {
            "sex": pd.Series(SEXES).array.take(rng.integers(2, size=count)),
            "year": rng.choice(YEARS, count),
            "age": age.astype(int) if whole_years else age,
        }
    )


def by_hand(frame, people):
    band = pd.cut(frame["age"], EDGES, right=False, labels=BANDS)
    counts = frame.groupby(["sex", "year", band], observed=True).size().rename("cases")
    return people.merge(counts.reset_index(), on=KEYS, how="left").fillna({"cases": 0})


def joining():
    people = population()

    def ours(frame):
        return partial(frame.mh.join_population, population=people, on=KEYS, size="people")

    for case, whole_years in (
        ("join 10M cases to a population by sex, year and band", True),
        ("the same, exact ages", False),
    ):
        frame = cases(10_000_000, whole_years)
        theirs = partial(by_hand, frame, people)
        agree(ours(frame)()["cases"], theirs()["cases"])
        race(case, ours(frame), "pd.cut, groupby and merge", theirs, 1)
    growth("cases to join, 1M to 10M", lambda k: ours(cases(1_000_000 * k)))


CASES = [joining]
