"""Randomly drawn cohorts and clustered designs, and the records of many studies of each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from .designs import between, scattered

CLUSTERED = ["survey", "cluster trial", "repeated records", "survey by region"]


@dataclass(frozen=True)
class Cohort:
    stratum: np.ndarray  # of each person
    exposed: np.ndarray
    hazard: np.ndarray  # cumulative, over the whole study, were they unexposed
    ratio: float | np.ndarray
    shape: float
    latest_entry: float
    ticks: int | None  # the number of distinct times, if they are coarse

    def records(self, rng, studies):
        size = studies, len(self.stratum)
        entry = rng.uniform(0, self.latest_entry, size)
        hazard = self.hazard * self.ratio**self.exposed
        event = (entry**self.shape + rng.exponential(size=size) / hazard) ** (1 / self.shape)
        censored = np.minimum(entry + rng.uniform(0, 3, size), 1)
        exit = np.minimum(event, censored)
        if self.ticks:
            entry, exit = np.floor(entry * self.ticks), np.ceil(exit * self.ticks)
        columns = {"study": np.arange(studies)[:, None], "s": self.stratum, "x": self.exposed}
        return _frame(columns | {"y": event < censored, "entry": entry, "exit": exit})


def _frame(columns):
    arrays = np.broadcast_arrays(*columns.values())
    return pd.DataFrame({name: x.ravel() for name, x in zip(columns, arrays, strict=True)})


def cohort(rng):
    """One in five is of matched sets; a third have delayed entry, and a third coarse times."""
    while True:
        if rng.random() < 0.2:
            strata = round(between(rng, 20, 400))
            n1, n0 = (np.full(strata, rng.integers(1, 4)) for _ in range(2))
        else:
            strata = round(between(rng, 2, 40))
            size = scattered(rng, between(rng, 60, 2000) / strata, 1, strata)
            odds = scattered(rng, between(rng, 0.05, 3), 1, strata)
            n1, n0 = (np.ceil(size * k / (1 + odds)).astype(int) for k in (odds, 1))
        stratum = np.repeat(np.tile(np.arange(strata), 2), np.append(n1, n0))
        exposed = np.arange(len(stratum)) < n1.sum()
        hazard = scattered(rng, between(rng, 0.03, 3), 1, strata)[stratum]
        ratio = 1.0 if rng.random() < 0.25 else between(rng, 0.2, 5)
        entry = 0.6 * (rng.random() < 1 / 3)
        ticks = round(between(rng, 5, 200)) if rng.random() < 1 / 3 else None
        if -np.expm1(-hazard * ratio**exposed).sum() > 20:
            return Cohort(stratum, exposed, hazard, ratio, between(rng, 0.7, 2), entry, ticks)


@dataclass(frozen=True)
class Clustered:
    """The population's risks are exact, as a cluster only shifts its members' latent values."""

    measure: str
    effect: float
    baseline: np.ndarray  # by stratum, as is the next
    exposure: np.ndarray
    cluster: np.ndarray  # of each record
    layer: np.ndarray  # the sampling stratum of each cluster
    correlation: float
    shared_exposure: float = 0  # its correlation within a cluster
    arm: np.ndarray | None = None  # of each cluster, where those were randomised
    stratum: np.ndarray | None = None  # of each cluster, where those lie within strata
    spread: float = 0  # of the logarithms of the weights
    selection: tuple = (1, 1, 1, 1)  # the chance to be sampled, by exposure and outcome

    @property
    def timed(self):
        return self.measure.startswith("rate")

    @property
    def risks(self):
        """By exposure and stratum."""
        p0, effect = self.baseline, self.effect
        p1 = p0 * effect if self.measure.endswith("ratio") else p0 + effect
        return np.array([p0, p1 / (1 - p0 + p1) if self.measure == "odds_ratio" else p1])

    def records(self, rng, studies):
        size = studies, len(self.cluster)

        def uniform(correlation):
            shared = rng.normal(size=(studies, len(self.layer)))[:, self.cluster]
            own = rng.normal(size=size)
            return special.ndtr(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own)

        s = rng.integers(len(self.baseline), size=size)
        s = s if self.stratum is None else np.broadcast_to(self.stratum[self.cluster], size)
        x = uniform(self.shared_exposure) < self.exposure[s]
        x = x if self.arm is None else np.broadcast_to(self.arm[self.cluster], size)
        time = rng.uniform(0.3, 1, size) if self.timed else 1
        y = uniform(self.correlation) < self.risks[x * 1, s] * time
        chance = np.array(self.selection)[2 * x + y]
        weight = np.exp(self.spread * rng.normal(size=size)) / chance
        columns = {"study": np.arange(studies)[:, None], "s": s, "x": x, "y": y, "t": time}
        columns |= {"w": weight, "psu": self.cluster, "h": self.layer[self.cluster]}
        return _frame(columns)[(rng.random(size) < chance).ravel()]

    def analyse(self, frame, call=None, cluster="psu", **options):
        """A row per study. Each has sampling strata of its own, so that none affects another."""
        options |= {"cluster": cluster, "time": "t" if self.timed else None}
        if cluster or self.spread:
            options |= {"weights": "w", "sampling_strata": ["study", "h"], "lonely": "center"}
        return getattr(frame.mh, call or self.measure)(
            exposure="x", outcome="y", strata="s", by="study", scope="pooled", **options
        )


def _members(rng, clusters, size):
    sizes = np.ceil(scattered(rng, size, 0.8, clusters)).astype(int)
    return np.repeat(np.arange(clusters), sizes)


def _survey(rng, strata):
    layers = 1 if rng.random() < 0.3 else round(between(rng, 4, 30))
    each = round(between(rng, 8, 100)) if layers == 1 else rng.integers(2, 5)
    return {
        "cluster": _members(rng, layers * each, between(rng, 300, 3000) / (layers * each)),
        "layer": np.repeat(np.arange(layers), each),
        "correlation": between(rng, 0.005, 0.2),
        "shared_exposure": between(rng, 0.01, 0.9),
        "spread": rng.uniform(0.1, 1.2),
        "selection": tuple(rng.uniform(0.3, 1, 4)) if rng.random() < 0.5 else (1, 1, 1, 1),
    }


def _trial(rng, strata):
    treated, controls = round(between(rng, 3, 60)), rng.choice([1, 1, 1, 2, 5])
    clusters = treated * (1 + controls)
    block, place = np.divmod(np.arange(clusters), 1 + controls)
    nested = block % strata if rng.random() < 0.5 and 2 * strata <= treated else None
    return {
        "cluster": _members(rng, clusters, between(rng, 300, 3000) / clusters),
        "layer": nested if nested is not None and rng.random() < 0.5 else 0 * block,
        "correlation": between(rng, 0.005, 0.3),
        "arm": place == 0,
        "stratum": nested,
    }


def _repeated(rng, strata):
    patients = round(between(rng, 20, 500))
    return {
        "cluster": _members(rng, patients, between(rng, 1.5, 8)),
        "layer": np.zeros(patients, dtype=int),
        "correlation": rng.uniform(0.1, 0.8),
        "shared_exposure": rng.choice([1, rng.uniform(0, 1)]),
        "stratum": np.arange(patients) % strata if rng.random() < 0.7 else None,
    }


def _regional(rng, strata):
    """Each cluster lies in one of the strata, which are the sampling strata in half the designs."""
    each = round(between(rng, 3, 20))
    region = np.arange(strata * each) // each
    return {
        "cluster": _members(rng, len(region), between(rng, 1000, 3000) / len(region)),
        "layer": region * (rng.random() < 0.5),
        "correlation": between(rng, 0.005, 0.3),
        "shared_exposure": between(rng, 0.01, 0.9),
        "stratum": region,
        "spread": rng.uniform(0.1, 0.8),
    }


def clustered(rng, kind, measure):
    while True:
        strata = round(between(rng, 2, 12))
        parts = (_survey, _trial, _repeated, _regional)[CLUSTERED.index(kind)](rng, strata)
        baseline, exposure = (
            special.expit(np.log(scattered(rng, between(rng, *odds), 0.7, strata)))
            for odds in ((0.03, 1.5), (0.15, 2))
        )
        ratio = 1.0 if rng.random() < 0.25 else between(rng, 1 / 3, 3)
        design = Clustered(measure, ratio, baseline, exposure, **parts)
        if measure.endswith("difference"):
            design = replace(design, effect=(ratio - 1) * baseline.min())
        if design.risks.max() < 0.95:
            return design
