"""Seeded studies with a known effect. `python -m tests.simulate` prints the docs' tables."""

import warnings

import numpy as np
import pandas as pd

from pandas_mh import DataWarning

from .helpers import METHODS, run_many

# Strata, people in each, and how many are exposed (None: about 40%, at random).
DESIGNS = {
    "200 pairs": (200, 2, 1),
    "200 sets of 1:4": (200, 5, 1),
    "500 strata of 10": (500, 10, None),
    "2,000 strata of 30": (2000, 30, None),
    "5 strata of 2,000": (5, 2000, None),
    "8 centres of 35": (8, 35, None),
    "1 table of 16": (1, 16, 8),
}
THIN_AND_LARGE = list(DESIGNS)[:5]
RISKS = {"common": (0.1, 0.4), "rare": (0.005, 0.03)}
MEASURES = ["odds_ratio", "risk_ratio", "risk_difference", "rate_ratio", "rate_difference"]


def true_effect(measure, outcome):
    return 2.0 if measure.endswith("ratio") else RISKS[outcome][0]


def studies(measure, design, outcome, count, effect=None, seed=0):
    """Cells by study and stratum. For rates, each person gives one unit of time."""
    rng = np.random.default_rng(seed)
    strata, size, exposed = DESIGNS[design]
    shape = (count, strata)
    n1 = rng.binomial(size, 0.4, shape) if exposed is None else np.full(shape, exposed)
    n0, p0 = size - n1, rng.uniform(*RISKS[outcome], shape)
    effect = true_effect(measure, outcome) if effect is None else effect
    p1 = p0 * effect if measure.endswith("ratio") else p0 + effect
    if measure.startswith("rate"):
        return np.stack([rng.poisson(n1 * p1), n1, rng.poisson(n0 * p0), n0], axis=2)
    a = rng.binomial(n1, p1 / (1 - p0 + p1) if measure == "odds_ratio" else p1)
    c = rng.binomial(n0, p0)
    return np.stack([a, n1 - a, c, n0 - c], axis=2)


def flagged(measure, cells, flag="strata differ"):
    return run_many(measure, cells, scope="pooled")["note"].str.contains(flag).mean()


def coverage(measure, method, design, outcome, count):
    """The share of informative studies whose limits hold the true effect."""
    cells, truth = studies(measure, design, outcome, count), true_effect(measure, outcome)
    result = run_many(measure, cells, method=method, scope="pooled").dropna(subset="estimate")
    return ((result["conf_low"] <= truth) & (truth <= result["conf_high"])).mean()


def _print(title, rows):
    frame = pd.DataFrame(rows).T.map(lambda share: f"{100 * share:.1f}")
    print(f"| {title} | {' | '.join(frame.columns)} |\n|---{'|--:' * frame.shape[1]}|")
    print("".join(f"| {name} | {' | '.join(row)} |\n" for name, row in frame.iterrows()))


def main(count=2000):
    warnings.simplefilter("ignore", DataWarning)
    cases = [
        ("5 strata of 2,000", "common"),
        ("5 strata of 2,000", "rare"),
        ("8 centres of 35", "common"),
        ("8 centres of 35", "rare"),
        ("200 pairs", "common"),
        ("1 table of 16", "common"),
    ]
    _print(
        "Coverage, %",
        {
            f"`{measure}`, {method}": {
                ", ".join(case): coverage(measure, method, *case, count) for case in cases
            }
            for measure, method in METHODS
        },
    )

    def alarms(design, outcome):
        cells = {measure: studies(measure, design, outcome, count) for measure in MEASURES}
        usual = run_many("homogeneity_test", cells["odds_ratio"], method="breslow-day")
        ours = {f"`{measure}`": flagged(measure, each) for measure, each in cells.items()}
        return ours | {"Breslow-Day": (usual["p_value"] < 0.05).mean()}

    designs = [(design, outcome) for design in list(DESIGNS)[:6] for outcome in RISKS]
    _print("False alarms, %", {", ".join(case): alarms(*case) for case in designs})


if __name__ == "__main__":
    main()
