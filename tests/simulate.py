"""Seeded studies of a few named designs, each with a known effect."""

import numpy as np

from .helpers import run_many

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
