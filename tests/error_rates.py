"""How often flags, limits and verdicts mislead, over randomly drawn designs.

`python -m tests.error_rates [table ...]` prints the tables of docs/simulations.md.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

from pandas_mh import DataWarning

from .designs import MEASURES, draw
from .helpers import METHODS

SEED = 2026  # no threshold was chosen on it
STUDIES = 1000


def designs(measure, count, most_strata=1000, seed=SEED):
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        yield draw(rng, measure, most_strata), rng


def false_alarms(design, cells, method="auto"):
    p_values = design.analyse(cells, "homogeneity_test", method=method)["p_value"]
    return (p_values < 0.05).mean(), p_values.isna().mean()


def misses(design, cells, call=None, **options):
    """The shares of studies whose limits miss, miss with no flag, and are flagged."""
    rows = design.analyse(cells, call, **options)
    missed = (design.effect < rows["conf_low"]) | (rows["conf_high"] < design.effect)
    flagged = rows["note"].str.contains("sparse")
    return missed.mean(), (missed & ~flagged).mean(), flagged.mean()


def confounded(design, cells):
    verdicts = design.analyse(cells, "report", design="cohort").verdicts
    return (verdicts["confounding"] == "confounded").mean()


def summary(rates):
    return f"{100 * np.median(rates):.1f} | {100 * np.max(rates):.1f}"


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n|---{'|--:' * (len(columns) - 1)}|")


def homogeneity():
    heading("False alarms, %", "median", "worst", "no test", "peer: median", "peer: worst")
    for measure in MEASURES:
        peer = "breslow-day" if measure == "odds_ratio" else "wald"
        found = []
        for design, rng in designs(measure, 200):
            cells = design.cells(rng, STUDIES)
            found.append([*false_alarms(design, cells), false_alarms(design, cells, peer)[0]])
        ours, untested, theirs = np.transpose(found)
        print(
            f"| `{measure}` | {summary(ours)} | {100 * untested.mean():.0f} | {summary(theirs)} |"
        )


def limits():
    heading("Misses, %", "median", "worst", "unflagged: median", "unflagged: worst", "flagged")
    calls = [(measure, None, method) for measure, method in METHODS]
    calls += [(m, "standardize", k) for m in MEASURES[1:] for k in ("wald", "miettinen-nurminen")]
    for measure, call, method in calls:
        most, studies = (10, 400) if method in ("exact", "mid-p") else (100, STUDIES)
        found = [
            misses(design, design.cells(rng, studies), call, method=method)
            for design, rng in designs(measure, 100, most)
        ]
        every, unflagged, flagged = np.transpose(found)
        name = f"`{measure}`, {'standardised, ' if call else ''}{method}"
        print(f"| {name} | {summary(every)} | {summary(unflagged)} | {100 * flagged.mean():.0f} |")


def confounding():
    heading("Called confounded, %", "none: median", "none: worst", "clear: median", "clear: least")
    for measure in MEASURES:
        invented, found = [], []
        for design, rng in designs(measure, 60, 20):
            if (even := design.with_even_risk()).is_possible:
                invented.append(confounded(even, even.cells(rng, 500)))
            large = replace(design, n1=100 * design.n1, n0=100 * design.n0)
            exposed, unexposed = (np.average(large.p0, weights=n) for n in (large.n1, large.n0))
            if not 2 / 3 < exposed / unexposed < 3 / 2:
                found.append(confounded(large, large.cells(rng, 500)))
        seen = f"{100 * np.median(found):.0f} | {100 * min(found):.0f}"
        print(f"| `{measure}` | {summary(invented)} | {seen} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    for table in sys.argv[1:] or ("homogeneity", "limits", "confounding"):
        globals()[table]()
