"""How often a hazard ratio's limits, flags and verdicts mislead, over randomly drawn cohorts.

`python -m tests.hazard_error_rates [table ...]` prints the tables of docs/simulations.md.
"""

import sys
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandas_mh import DataWarning

from .designs import between, scattered
from .error_rates import generators, heading, missing
from .helpers import RECORDS
from .record_designs import cohort

KEYS = RECORDS | {"entry": "entry", "exit": "exit", "by": "study"}
METHODS = ("mh", "cox", "peto")
LAYOUTS = ("from time 0", "delayed entry", "split", "split, moving between strata")
_SPREAD = ("median", "19 in 20", "worst")
_STEPS = 10  # within one unit of coarse time


@dataclass(frozen=True)
class Coarse:
    """A cohort whose times are known in whole months or years. Counts keep a big one cheap."""

    people: np.ndarray  # by stratum and arm, as is the next
    hazard: np.ndarray  # cumulative, over the whole study
    ratio: float
    shape: float
    units: int  # of time, in the whole study
    entry_units: int  # people enter at any moment of the first so many, or else at 0
    loss: float  # the cumulative hazard of being lost

    def chances(self):
        """By stratum, arm, unit of entry, unit of exit and outcome."""
        edges = np.linspace(0, 1, self.units * _STEPS + 1)
        event = self.hazard[..., None, None] * np.diff(edges**self.shape)
        starts = np.arange(max(self.entry_units * _STEPS, 1))[:, None]
        either = event + self.loss * np.diff(edges)
        leaving = either * (np.arange(len(edges) - 1) >= starts)
        staying = np.exp(-leaving.cumsum(axis=-1))
        exits = staying * np.expm1(leaving)
        found = np.stack([exits * (1 - event / either), exits * event / either], axis=-1)
        found[..., -1, 0] += staying[..., -1]
        shape = *self.people.shape, max(self.entry_units, 1), -1, self.units, _STEPS, 2
        return found.reshape(shape).sum(axis=(3, 5)) / len(starts)

    def counts(self, rng, studies):
        chances = self.chances()
        flat = chances.reshape(*self.people.shape, -1)
        n = rng.multinomial(self.people, flat, (studies, *self.people.shape))
        cells = np.nonzero(n := n.reshape(studies, *chances.shape))
        frame = pd.DataFrame(
            dict(zip(["study", "s", "x", "entry", "exit", "y"], cells, strict=True))
        )
        return frame.assign(exit=frame["exit"] + 1, n=n[cells])


def coarse(rng):
    """From 50 to 500,000 people, with ratios from 1/8 to 8. A third have delayed entry."""
    while True:
        strata = round(between(rng, 1, 8))
        size = scattered(rng, between(rng, 50, 500_000) / strata, 1, strata)
        odds = scattered(rng, between(rng, 0.1, 3), 0.7, strata)
        people = np.ceil(np.column_stack([size, size * odds]) / (1 + odds[:, None])).astype(int)
        ratio = 1.0 if rng.random() < 0.15 else between(rng, 1 / 8, 8)
        hazard = np.outer(scattered(rng, between(rng, 0.03, 6), 0.7, strata), [1, ratio])
        units = round(between(rng, 3, 15) if rng.random() < 0.5 else between(rng, 12, 120))
        entry_units = min(units // 2, 4) * (rng.random() < 1 / 3)
        loss = between(rng, 0.05, 1.5) * (rng.random() < 0.8)
        if (people * -np.expm1(-hazard)).sum() > 30:
            return Coarse(people, hazard, ratio, between(rng, 0.7, 2), units, entry_units, loss)


def of_ties(rng, studies):
    """For each method, the shares of studies that miss, miss with no flag, and are flagged."""
    design = coarse(rng)
    frame = design.counts(rng, studies)
    keys = KEYS | {"count": "n", "scope": "pooled"}
    return [missing(frame.mh.hazard_ratio(**keys, method=x), design.ratio) for x in METHODS]


def false_alarms(rng, studies, is_coarse):
    """The shares said to differ, and said so with no `heavy ties`, though they share one ratio."""
    if is_coarse:
        frame = coarse(rng).counts(rng, studies)
    else:
        frame = cohort(rng).records(rng, studies).assign(n=1)
    notes = frame.mh.hazard_ratio(**KEYS, count="n", scope="pooled")["note"]
    differ = notes.str.contains("strata differ")
    return differ.mean(), (differ & ~notes.str.contains("heavy ties")).mean()


def coin_toss(rng, studies, layout):
    """The share called confounded, where exposure ignores the strata. It may have an effect."""
    design, share = cohort(rng), rng.uniform(0.15, 0.85)
    tossed = rng.random((studies, len(design.stratum))) < share
    latest_entry = 0 if layout == "from time 0" else 0.6
    frame = replace(design, exposed=tossed, latest_entry=latest_entry).records(rng, studies)
    keys = KEYS | {"design": "cohort", "measure": "hazard_ratio"}
    if layout.startswith("split"):
        edges = np.array([0, 0.25, 0.5, 0.75, 2]) * (design.ticks or 1)
        frame = frame.mh.split_time(entry="entry", exit="exit", outcome="y", edges=edges, name="k")
    if layout == "split, moving between strata":
        frame["s"] = (frame["s"] + frame["k"].cat.codes) // 2
    return (frame.mh.report(**keys).verdicts["confounding"] == "confounded").mean()


def _spread(rates):
    return " | ".join(f"{x:.1f}" for x in 100 * np.quantile(rates, [0.5, 0.95, 1]))


def ties():
    heading("Misses, %", *_SPREAD, *(f"unflagged: {x}" for x in _SPREAD), "flagged")
    found = np.transpose([of_ties(rng, 400) for rng in generators(200)], (1, 2, 0))
    for method, (every, unflagged, flagged) in zip(METHODS, found, strict=True):
        print(
            f"| {method} | {_spread(every)} | {_spread(unflagged)} | {100 * flagged.mean():.0f} |"
        )


def homogeneity():
    heading("False alarms, %", *_SPREAD, *(f"without `heavy ties`: {x}" for x in _SPREAD))
    for name, is_coarse in (("cohorts", False), ("in months or years", True)):
        every, unflagged = np.transpose([false_alarms(x, 400, is_coarse) for x in generators(100)])
        print(f"| {name} | {_spread(every)} | {_spread(unflagged)} |")


def confounding():
    heading("Called confounded, %", *_SPREAD)
    for layout in LAYOUTS:
        print(f"| {layout} | {_spread([coin_toss(x, 300, layout) for x in generators(20)])} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    for table in (ties, homogeneity, confounding):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
