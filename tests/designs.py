"""Randomly drawn study designs with a known effect, and studies drawn from them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

MEASURES = ["odds_ratio", "risk_ratio", "risk_difference", "rate_ratio", "rate_difference"]


@dataclass(frozen=True)
class Design:
    measure: str
    n1: np.ndarray  # people in each stratum; for rates, each gives one unit of time
    n0: np.ndarray
    p0: np.ndarray
    effect: float | np.ndarray

    @property
    def timed(self):
        return self.measure.startswith("rate")

    @property
    def p1(self):
        if self.measure == "odds_ratio":
            return self.effect * self.p0 / (1 - self.p0 + self.effect * self.p0)
        return self.p0 * self.effect if self.measure.endswith("ratio") else self.p0 + self.effect

    @property
    def is_possible(self):
        """Whether the risks are risks, and a study expects 10 cases and 10 non-cases."""
        cases, people = self.n1 @ self.p1 + self.n0 @ self.p0, (self.n1 + self.n0).sum()
        return 0 < self.p1.min() <= self.p1.max() < 0.99 and 10 < cases < people - 10

    def cells(self, rng, studies):
        """By study, stratum and cell."""
        shape = studies, len(self.p0)
        n1, n0 = np.broadcast_to(self.n1, shape), np.broadcast_to(self.n0, shape)
        if self.timed:
            return np.stack([rng.poisson(n1 * self.p1), n1, rng.poisson(n0 * self.p0), n0], axis=2)
        a, c = rng.binomial(n1, self.p1), rng.binomial(n0, self.p0)
        return np.stack([a, n1 - a, c, n0 - c], axis=2)

    def analyse(self, cells, call=None, **options):
        """A row per study."""
        frame = pd.DataFrame(cells.reshape(-1, 4), columns=list("abcd"))
        frame["study"], frame["s"] = np.indices(cells.shape[:2]).reshape(2, -1)
        options["time" if self.timed else "nonevents"] = "b", "d"
        if call is not None:
            options["measure"] = self.measure
        if call in (None, "standardize"):
            options["scope"] = "pooled"
        method = getattr(frame.mh, call or self.measure)
        return method(events=("a", "c"), strata="s", by="study", **options)

    def with_even_risk(self):
        return replace(self, p0=np.full_like(self.p0, np.median(self.p0)))


def between(rng, low, high):
    """Uniform in logarithms."""
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def scattered(rng, centre, widest, strata):
    return centre * np.exp(rng.uniform(0, widest) * rng.normal(size=strata))


def draw(rng, measure, most_strata=1000):
    """A design with one common effect. One in five is of matched sets."""
    while True:
        if rng.random() < 0.2 and most_strata > 20:
            strata = round(between(rng, 20, most_strata))
            n1, n0 = (np.full(strata, rng.integers(1, 5)) for _ in range(2))
            odds = scattered(rng, between(rng, 0.05, 1), 1, strata)
        else:
            strata = round(between(rng, 2, rng.choice([10, most_strata])))
            size = scattered(rng, between(rng, 8, 30_000 / strata**0.7), 1.5, strata)
            exposure_odds = scattered(rng, between(rng, 0.03, 5), 1.2, strata)
            n0 = np.ceil(size / (1 + exposure_odds)).astype(int)
            n1 = np.ceil(size * exposure_odds / (1 + exposure_odds)).astype(int)
            odds = scattered(rng, between(rng, 0.003, 5), 1.5, strata)
        p0 = odds / (1 + odds)
        ratio = 1.0 if rng.random() < 0.25 else between(rng, 0.2, 5)
        difference = (ratio - 1) * (np.median(p0) if ratio > 1 else p0.min())
        design = Design(measure, n1, n0, p0, ratio if measure.endswith("ratio") else difference)
        if design.is_possible:
            return design
