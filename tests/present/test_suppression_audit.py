"""No hidden count follows from the rest of its frame, by integer programming over the population.

The audit knows what each row counts, from how the frame was made. It never asks the library.
"""

import io
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from pandas_mh import InputError
from tests.helpers import CELLS, run, through_csv

pytestmark = pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
LEVELS = {"g": range(2), "s": range(4), "dose": range(3), "x": range(2), "y": range(2)}
PEOPLE = pd.DataFrame(itertools.product(*LEVELS.values()), columns=list(LEVELS))
RISK = {"outcome": "y", "count": "people"}
RATE = {"events": "events", "time": "years"}
PAIR = {"exposure": "x", **RISK}
STANDARD = pd.Series([4, 3, 2, 1])


def population(rng):
    mean = rng.choice([1.5, 5, 15]) * np.where(PEOPLE["y"], 1, 4)
    for key, levels in LEVELS.items():
        mean = mean * rng.choice([0.1, 0.5, 1, 1, 2], len(levels))[PEOPLE[key]]
    frame = PEOPLE.assign(people=rng.poisson(mean), years=rng.uniform(50, 99, len(PEOPLE)))
    return frame.assign(events=frame["people"] * frame["y"], w=rng.uniform(1, 2, len(PEOPLE)))


def rates(frame, **keys):
    return frame.mh.rates(**RATE, strata="s", standard=STANDARD, **keys)


RESULTS = {
    "odds": lambda d: d.mh.odds_ratio(**PAIR, strata="s", by="g").mh.e_value(rare=True),
    "nnt": lambda d: d.mh.risk_difference(**PAIR, strata="s").mh.number_needed(better="lower"),
    "rate ratio": lambda d: d.mh.rate_ratio(exposure="x", **RATE, strata=["s", "g"]),
    "hazard": lambda d: d.mh.hazard_ratio(**PAIR, time="years", strata="s"),
    "weights": lambda d: d.mh.risk_ratio(**PAIR, strata="s", weights="w"),
    "standardize": lambda d: d.mh.standardize(**PAIR, strata="s", measure="risk_ratio"),
    "fraction": lambda d: d.mh.attributable_fraction(
        **PAIR, strata="s", among="population", design="cohort"
    ),
    "tables": lambda d: d.mh.tables(exposure=["dose", "x"], reference=0, **RISK, strata="s"),
    "rates": lambda d: rates(d, by=["g", "dose"]),
    "risks": lambda d: d.mh.risks(**PAIR, strata="s", by="g"),
    "smr": lambda d: d.mh.smr(**RATE, strata="s", by="dose", rates=STANDARD, rates_per=100),
    "reference": lambda d: d.mh.odds_ratio(exposure="dose", reference=0, **RISK, strata="s"),
    "scan": lambda d: d.mh.odds_ratio(exposure=["x", "g"], **RISK, strata="s").mh.adjust_p(),
    "scan of risks": lambda d: d.mh.risks(exposure=["x", "g"], **RISK, strata="s"),
    "scan of levels": lambda d: d.mh.odds_ratio(
        exposure=["dose", "s", "x"], reference=0, **RISK, by="g", scope="pooled"
    ),
    "scan of levels in strata": lambda d: d.mh.odds_ratio(
        exposure=["dose", "x"], reference=0, **RISK, strata="s"
    ),
    "report": lambda d: d.mh.report(**PAIR, strata="s", design="cohort").estimates,
    "subgroups": lambda d: d.mh.subgroups(**PAIR, factors=["s", "dose"], measure="risk_ratio"),
    "factors": lambda d: d.mh.risk_factors(**RISK, exposure=["s", "dose"], measure="odds_ratio"),
    "adjustments": lambda d: d.mh.compare_adjustments(**PAIR, candidates="s", measure="odds_ratio"),
    "two measures": lambda d: pd.concat(
        {
            "odds": d.mh.odds_ratio(**PAIR, strata="s"),
            "rate": d.mh.rate_ratio(exposure="x", **RATE, strata="s"),
        },
        names=["which", None],
    ).reset_index("which"),
    "two splits": lambda d: pd.concat(d.mh.odds_ratio(**PAIR, strata=x) for x in ("s", "dose")),
    "with everyone": lambda d: pd.concat([rates(d, by="dose"), rates(d)]),
    "with margins": lambda d: pd.concat(
        d.mh.rates(**RATE, by=by, scope="crude") for by in (["s", "dose"], "s", "dose", None)
    ),
}


def through(write, read):
    def trip(frame, rng):
        pytest.importorskip("pyarrow")
        getattr(frame, write)(file := io.BytesIO())
        return read(io.BytesIO(file.getvalue()))

    return trip


def labels_filled(frame, rng):
    return frame.assign(**{k: frame[k].astype(object).fillna("All") for k in LEVELS if k in frame})


def again(frame, rng):
    return frame.mh.suppress(below=3)


# Each keeps the index, or the order of the rows, so that the audit can follow them.
TRIPS = {
    "none": lambda frame, rng: frame,
    "csv": lambda frame, rng: through_csv(frame),
    "json": lambda frame, rng: pd.read_json(io.StringIO(frame.to_json())),
    "parquet": through("to_parquet", pd.read_parquet),
    "feather": through("to_feather", pd.read_feather),
    "pickle": lambda frame, rng: pickle.loads(pickle.dumps(frame)),
    "shuffled": lambda frame, rng: frame.iloc[rng.permutation(len(frame))],
    "filtered": lambda frame, rng: frame[rng.random(len(frame)) < 0.85],
    "reordered": lambda frame, rng: frame.iloc[:, rng.permutation(frame.shape[1])],
    "renamed": lambda frame, rng: frame.rename(columns={"s": "age", "level": "l", "arm": "side"}),
    "dropped": lambda frame, rng: frame.drop(columns=["measure", "method"], errors="ignore"),
    "added": lambda frame, rng: frame.assign(odd=frame.index % 2 == 1, year=2020).reset_index(),
    "indexed": lambda frame, rng: frame.set_index(frame.columns[0], append=True, drop=False),
    "filled": labels_filled,
    "again": again,
}


def meanings(row):
    """For each count of a row, which kinds of people it counts."""
    who = np.ones(len(PEOPLE), dtype=bool)
    for key in LEVELS.keys() & row.keys():
        who &= pd.isna(row[key]) or PEOPLE[key].to_numpy() == row[key]
    exposure, level = row.get("exposure", "dose" if "level" in row else "x"), row.get("level", 1)
    if "p_interaction" in row:
        who &= level == "Overall" or PEOPLE[row["factor"]].to_numpy() == int(level)
        exposure, level = "x", 1
    elif "factor" in row:
        exposure = row["factor"]
    arms = {"exposed": PEOPLE[exposure] == int(level), "unexposed": PEOPLE[exposure] == 0}
    ill = PEOPLE["y"].to_numpy() == 1
    if CELLS[0] in row:
        kinds = {"cases": ill, "noncases": ~ill}
        found = {f"{a}_{k}": who & arms[a].to_numpy() & kinds[k] for a in arms for k in kinds}
    else:
        who &= np.asarray(arms.get(row.get("arm"), True))
        found = {"cases": who & ill, "observed": who & ill, "n": who & ~ill}  # n, less the cases
    return [kinds for name, kinds in found.items() if pd.notna(row.get(name))]


def solved(rows, hidden, truth):
    """The hidden counts above 0 that no other population could have, given those that are shown."""
    counts = [meanings(row) for row in rows]
    shown = {x.tobytes(): x for own, h in zip(counts, hidden, strict=True) if not h for x in own}
    secret = {x.tobytes(): x for own in itertools.compress(counts, hidden) for x in own}
    assert not any(0 < truth[x].sum() < 5 for x in shown.values())
    known = [(x, truth[x].sum(), truth[x].sum()) for x in shown.values()]
    # A reader also knows that a row of zeros is not hidden.
    filled = (np.any(own, axis=0) for own in itertools.compress(counts, hidden))
    known += [(x, min(1, truth[x].sum()), np.inf) for x in filled]
    others, found = [], []
    for x in (x for key, x in secret.items() if key not in shown and truth[x].sum()):
        value = truth[x].sum()
        for bounds in ((value + 1, np.inf), (0, value - 1)):
            if all(other[x].sum() == value for other in others):
                matrix, low, high = map(np.array, zip(*known, (x, *bounds), strict=True))
                limits = optimize.LinearConstraint(matrix.astype(float), low, high)
                fit = optimize.milp(np.zeros(len(truth)), constraints=limits, integrality=1)
                others += [fit.x.round()] if fit.success else []
        found += [int(value)] * all(other[x].sum() == value for other in others)
    return found


def audit(kind, trip, seed):
    """The counts that can be solved, or None if the frame is refused."""
    rng = np.random.default_rng(seed)
    people = population(rng)
    result = RESULTS[kind](people).reset_index(drop=True)
    travelled = TRIPS[trip](result, rng)
    try:
        safe = travelled.mh.suppress()
    except InputError:
        return None
    rows = result.loc[travelled.index.get_level_values(0)].to_dict("records")
    hidden = (safe["note"] == "suppressed").to_numpy()
    numbers = safe.select_dtypes("number").filter(regex="cases|^n$|observed|estimate|conf_|^p_|nnt")
    assert numbers[hidden].isna().all(axis=None)
    return solved(rows, hidden, people["people"].to_numpy())


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(RESULTS)))
def test_no_hidden_count_of_any_result_can_be_solved(kind, seed):
    assert audit(kind, "none", seed) == []


@pytest.mark.parametrize(("seed", "trip"), list(enumerate(TRIPS)))
def test_no_hidden_count_can_be_solved_after_a_trip(trip, seed):
    assert audit(("rates", "reference", "risks")[seed % 3], trip, 100 + seed) == []


@pytest.mark.parametrize("case", [("with margins", "none", 20191), ("two splits", "filled", 20285)])
def test_hidden_totals_of_single_cases_and_two_filled_labels(case):
    assert audit(*case) == []


def rounded(x):
    unit = 10.0 ** (np.floor(np.log10(x)) - 2)
    return np.round(x / unit) * unit


def odds_ratio_and_limits(tables):
    """Mantel and Haenszel's, with the variance of Robins, Breslow and Greenland."""
    a, b, c, d = np.moveaxis(tables, -1, 0)
    n = a + b + c + d
    p, r, s = (a + d) / n, a * d / n, b * c / n
    top, bottom = r.sum(-1), s.sum(-1)
    variance = (p * r).sum(-1) / top**2 + ((1 - p) * s).sum(-1) / bottom**2
    variance = (variance + (p * s + (1 - p) * r).sum(-1) / (top * bottom)) / 2
    return (top / bottom)[:, None] * np.exp(np.outer(np.sqrt(variance), [0, -1.959964, 1.959964]))


def fitting_splits(seed):
    """Each first hidden stratum that gives the published pooled row, where two are hidden."""
    rng = np.random.default_rng(seed)
    while True:
        tables = rng.poisson(np.array([8, 16, 8, 20]) * rng.choice([0.4, 1, 2], (4, 1))) + 1
        safe = run("odds_ratio", tables).mh.suppress()
        if len(hidden := np.flatnonzero(safe["note"] == "suppressed")) == 2:
            break
    pooled, rest = safe.iloc[-1], tables[hidden].sum(axis=0)
    assert pooled[["p_value", "p_homogeneity", "std_error"]].isna().all()
    first = np.indices(rest - 1).reshape(4, -1).T + 1
    first = first[((first < 5) | (rest - first < 5)).any(axis=1)]
    every = np.tile(tables.astype(float), (len(first), 1, 1))
    every[:, hidden[0]], every[:, hidden[1]] = first, rest - first
    published = pooled[["estimate", "conf_low", "conf_high"]].to_numpy(float)
    return first[np.isclose(rounded(odds_ratio_and_limits(every)), published).all(axis=1)]


@pytest.mark.parametrize("seed", range(4))
def test_a_pooled_odds_ratio_does_not_single_out_a_count(seed):
    fitting = fitting_splits(seed)
    assert len(fitting) > 2  # the two strata can always change places
    assert (np.ptp(fitting, axis=0) > 0).all()
