"""How often the limits of a population's fractions miss, where the exposure has several levels.

`python -m tests.fraction_error_rates` prints the table of docs/simulations.md.
"""

import warnings

import numpy as np
import pandas as pd

from pandas_mh import DataWarning

from .designs import between, scattered
from .error_rates import generators, misses_heading, misses_row, missing
from .helpers import RECORDS

KINDS = ("risks", "rates", "case-control", "matched sets")


def _counts(rng, kind, people, mix, risk, studies):
    """Non-cases or time, then cases: each by study, stratum and level."""
    shape = studies, len(people)
    if kind == "risks":
        n = rng.multinomial(people, mix, shape)
        return n - (cases := rng.binomial(n, risk)), cases
    if kind == "rates":  # the limits take each level's time as fixed, since totals hide its spread
        time = np.broadcast_to(people[:, None] * mix, (studies, *mix.shape))
        return time, rng.poisson(time * risk)
    expected = people[:, None] * mix * risk
    cases, of_cases = expected.sum(axis=1), expected / expected.sum(axis=1, keepdims=True)
    if kind == "case-control":
        controls = rng.multinomial(np.ceil(cases * between(rng, 1, 4)).astype(int), mix, shape)
        return controls, rng.multinomial(rng.poisson(cases, shape), of_cases)
    source = rng.choice(len(people), (studies, rng.integers(80, 300)), p=cases / cases.sum())
    return rng.multinomial(rng.integers(1, 4), mix[source]), rng.multinomial(1, of_cases[source])


def of_levels(rng, kind, studies):
    """The misses of the last level's attributable fraction, and of its prevented fraction."""
    strata, levels = round(between(rng, 1, 40)), rng.integers(3, 6)
    people = np.ceil(scattered(rng, between(rng, 500, 50_000) / strata, 1, strata)).astype(int)
    mix = scattered(rng, 1, 0.7, levels) * np.exp(rng.normal(0, 0.5, (strata, levels)))
    mix /= mix.sum(axis=1, keepdims=True)
    ratios = np.array([1, *(between(rng, 0.1, 3) for _ in range(levels - 1))])
    baseline = np.minimum(scattered(rng, between(rng, 0.02, 0.5), 0.7, strata), 0.9 / ratios.max())
    risk = np.outer(baseline, ratios)

    others, cases = _counts(rng, kind, people, mix, risk, studies)
    frame = pd.DataFrame(
        dict(zip(["study", "s", "x"], np.indices(cases.shape).reshape(3, -1), strict=True))
    )
    keys = RECORDS | {"outcome": None, "events": "cases", "by": "study", "scope": "pooled"}
    keys |= {"time" if kind == "rates" else "nonevents": "others", "reference": 0}
    keys["design"] = "cohort" if kind in KINDS[:2] else "case-control"
    frame = frame.assign(cases=cases.ravel(), others=others.ravel()).query("cases + others > 0")

    excess = people * mix[:, -1] @ (risk[:, -1] - baseline)
    truths = excess / (people @ (mix * risk).sum(axis=1)), -excess / (people @ baseline)
    results = (frame.mh.attributable_fraction(**keys, prevented=x) for x in (False, True))
    return [
        missing(rows[rows["level"] == levels - 1], truth)
        for rows, truth in zip(results, truths, strict=True)
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    misses_heading()
    for kind in KINDS:
        found = np.array([of_levels(rng, kind, 500) for rng in generators(50)])
        misses_row(f"{kind}, attributable", found[:, 0])
        misses_row(f"{kind}, prevented", found[:, 1])
