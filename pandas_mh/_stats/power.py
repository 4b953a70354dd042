"""Power and size of the Mantel-Haenszel test.

For strata it follows Woolson, Bean and Rojas (1986) and Nam (1992), and for sets Dupont (1988).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pandas_mh._arrays import Floats
from pandas_mh._stats import roots

WIDEST_LOG_RATIO = 14.0


class Moments(NamedTuple):
    """The moments of one person's or one set's part of the test's numerator."""

    mean: Floats
    null_variance: Floats
    variance: Floats


def _raised(baseline: Floats, ratio: Floats) -> Floats:
    odds = ratio[:, None] * baseline
    return odds / (1 - baseline + odds)


@dataclass(frozen=True)
class Plan:
    baseline: Floats  # by stratum, as are the next two
    shares: Floats
    exposed: Floats
    controls: int | None
    quantile: float
    correction: float

    def moments(self, ratio: Floats) -> Moments:
        p1, p0, s = _raised(self.baseline, ratio), self.baseline, self.exposed
        if self.controls is None:
            weight, mean = self.shares * s * (1 - s), s * p1 + (1 - s) * p0
            variance = (1 - s) * p1 * (1 - p1) + s * p0 * (1 - p0)
            return Moments(
                np.abs((p1 - p0) @ weight), mean * (1 - mean) @ weight, variance @ weight
            )
        m, j = self.controls, np.arange(1, self.controls + 1)  # exposed members of a set
        from scipy.stats import binom  # on use, as it would double the time to import the package

        fewer, as_many = (self.shares[:, None] * binom.pmf(k, m, p0[:, None]) for k in (j - 1, j))
        sets, null = p1 @ fewer + (1 - p1) @ as_many, j / (m + 1)
        case = _raised(null, ratio)
        return Moments(
            np.abs((sets * (case - null)).sum(axis=1)),
            sets @ (null * (1 - null)),
            (sets * case * (1 - case)).sum(axis=1),
        )

    def power(self, ratio: Floats, n: Floats) -> Floats:
        mean, null, variance = self.moments(ratio)
        excess = (n * mean - self.correction) / np.sqrt(n) - self.quantile * np.sqrt(null)
        return np.asarray(special.ndtr(excess / np.sqrt(variance)))

    def size(self, ratio: Floats, power: Floats) -> Floats:
        mean, null, variance = self.moments(ratio)
        n = (
            np.maximum(
                self.quantile * np.sqrt(null) + special.ndtri(power) * np.sqrt(variance), 1e-9
            )
            ** 2
            / mean**2
        )
        return np.asarray(n / 4 * (1 + np.sqrt(1 + 4 * self.correction / (n * mean))) ** 2)

    def detectable(self, n: Floats, power: Floats, side: int) -> Floats:
        """The ratio nearest 1, on this side of it, that has this power; NaN if none has."""
        grid = np.linspace(0, WIDEST_LOG_RATIO, 57)
        reached = np.array(
            [self.power(np.exp(np.full(len(n), side * x)), n) >= power for x in grid]
        )
        step = np.maximum(reached.argmax(axis=0), 1)
        found = roots.solve(
            lambda x: self.power(np.exp(side * x), n) - power, grid[step - 1], grid[step]
        )
        return np.where(reached.any(axis=0), np.exp(side * found), np.nan)

    def least_expected(self, ratio: Floats, n: Floats) -> Floats:
        """The least expected total of a cell or, for sets, of either kind of discordant set."""
        p1, p0, s = _raised(self.baseline, ratio), self.baseline + 0 * ratio[:, None], self.exposed
        cells = [s * p1, s * (1 - p1), (1 - s) * p0, (1 - s) * (1 - p0)]
        if self.controls is not None:
            cells = [p1 * (1 - p0**self.controls), (1 - p1) * (1 - (1 - p0) ** self.controls)]
        return np.asarray(n * np.min([cell @ self.shares for cell in cells], axis=0))
