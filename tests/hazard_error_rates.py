"""How often a hazard ratio's limits, flags and verdicts mislead, over randomly drawn cohorts.

`python -m tests.hazard_error_rates [table ...]` prints the tables of docs/simulations.md.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .designs import between, scattered
from .error_rates import generators, heading, missing
from .helpers import RECORDS

KEYS = RECORDS | {"entry": "entry", "exit": "exit", "by": "study"}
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
