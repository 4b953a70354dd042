"""Exact and mid-p conditional inference on a common odds ratio or rate ratio."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandas_mh._arrays import Bools, Floats
from pandas_mh._stats import association, conditional
from pandas_mh._stats.conditional import Distributions
from pandas_mh._stats.results import Estimate, Test
from pandas_mh._stats.roots import solve
from pandas_mh._stats.tables import Tables

MOST_WORK = 2e7  # a unit takes about a microsecond and at most 80 bytes
TIE = 1e-7  # probabilities this close, relatively, are equal, as in R
_FAR_TAIL = 1e-3  # a limit beyond it needs outcomes that are negligible at the estimate
_WIDEST = 150.0  # no log ratio of counts below 2**53 comes near this


def work(t: Tables) -> float:
    """An upper estimate of an exact analysis's work, from the margins alone."""
    t = conditional.by_margins(t.where(t.can_vary))
    variance = (t.highest - t.lowest) / 4
    terms = np.minimum(t.highest - t.lowest + 1, 2 * conditional.reach(variance))
    products = np.where(t.count() > 1, np.bincount(t.analysis, minlength=t.size), 0)
    multiplications = 400 * t.total(variance) * np.log2(products + 1)
    return float(terms.sum() + 20 * products.sum() + multiplications.sum() / 2000)


class _Conditional:
    """The sum of ``a`` in analyses that all have information, centred on what was observed."""

    def __init__(self, t: Tables) -> None:
        self.observed = t.total(t.a - t.lowest)
        self.greatest = t.total(t.highest - t.lowest)
        self.side = np.where(t.total(association.excess(t)) >= 0, 1.0, -1.0)
        self.margins = conditional.by_margins(t)
        self.scale = np.minimum(1 / np.sqrt(t.total(association.variance(t))), 1)
        # At an end of the range the estimate is 0 or infinite, so centre half a step inside.
        target = np.clip(self.observed, 0.5, self.greatest - 0.5)
        corrected = t.plus(np.full(len(t.a), 0.5))
        guess = np.log(t.total(corrected.a * corrected.d / corrected.n))
        guess -= np.log(t.total(corrected.b * corrected.c / corrected.n))
        # In standard errors, the equation is nearly a straight line for the search.
        self.theta = self._solve(lambda x: (self._moments(x)[0] - target) * self.scale, guess)
        self.tilted, self.null = self._distributions(self.theta)

    def _solve(self, equation: Callable[[Floats], Floats], guess: Floats) -> Floats:
        """Search in steps of about a standard error near the guess, and in leaps far from it."""
        end = np.arcsinh(_WIDEST / self.scale)
        found = solve(
            lambda u: np.arcsinh(equation(guess + self.scale * np.sinh(u))), -end, end, 1e-12
        )
        return np.asarray(guess + self.scale * np.sinh(found))

    def _moments(self, theta: Floats) -> tuple[Floats, Floats]:
        """The sum's mean at the log ratio theta, and its divergence from the null."""
        strata, to_null = conditional.strata_at(self.margins, theta)
        mean = self.margins.total(strata.mean())
        return mean, theta * mean - to_null

    def _distributions(self, theta: Floats) -> tuple[Distributions, Distributions]:
        """Probabilities at theta and under the null, of the values near the mean at theta."""
        strata, to_null = conditional.strata_at(self.margins, theta)
        total = conditional.summed(self.margins, strata)
        spread = total.runs.spread
        tilted = replace(total, values=total.values - spread(self.observed))
        null = total.log_p - spread(theta) * total.values + spread(to_null)
        return tilted, replace(tilted, log_p=null)

    @property
    def estimate(self) -> Floats:
        inside = np.where(self.observed == self.greatest, np.inf, np.exp(self.theta))
        return np.where(self.observed == 0, 0.0, inside)

    def limit(self, side: int, own_share: float, level: float) -> Floats:
        """The ratio at which the tail on this side of the observed sum holds (1 - level) / 2."""
        tail = (1 - level) / 2
        at_end = self.observed == (0 if side > 0 else self.greatest)
        theta = self.theta + self._shift(self.tilted, side, own_share, tail)
        if tail < _FAR_TAIL:
            theta = np.where(at_end, self.theta, theta)
            theta += self._shift(self._distributions(theta)[0], side, own_share, tail)
        return np.where(at_end, 0.0 if side > 0 else np.inf, np.exp(theta))

    def _shift(self, tilted: Distributions, side: int, own_share: float, tail: float) -> Floats:
        """The change in the log ratio that leaves this much probability in the tail."""
        runs, in_tail = tilted.runs, _log_tail_weights(side * tilted.values, own_share)

        def equation(shift: Floats) -> Floats:
            logs = tilted.log_p + runs.spread(shift) * tilted.values
            return runs.log_sum(logs + in_tail) - runs.log_sum(logs) - float(np.log(tail))

        return self._solve(equation, np.zeros(len(self.theta)))

    @cached_property
    def _log_observed(self) -> Floats:
        return _log_mass(self.null, self.null.values == 0)

    def log_tails(self, own_share: float) -> tuple[Floats, Floats]:
        """Null probability of a sum as great as the observed one, and of one as small."""
        outward = self.null.runs.spread(self.side) * self.null.values
        near = self.null.runs.log_sum(self.null.log_p + _log_tail_weights(outward, own_share))
        far = np.log1p((2 * own_share - 1) * np.exp(self._log_observed) - np.exp(near))
        near, far = np.minimum(near, 0), np.minimum(far, 0)
        return np.where(self.side > 0, near, far), np.where(self.side > 0, far, near)

    def log_doubled_tail(self, own_share: float) -> Floats:
        return np.asarray(np.minimum(np.log(2) + np.minimum(*self.log_tails(own_share)), 0))

    def log_no_likelier(self) -> Floats:
        """Null probability of all sums that are no likelier than the observed one."""
        # The other tail starts about where the divergence from the null is as great again.
        distance = np.sqrt(np.clip(self._moments(self.theta)[1], 0, np.abs(self._log_observed)))

        def equation(theta: Floats) -> Floats:
            divergence = np.maximum(self._moments(theta)[1], 0)
            return np.asarray(np.sign(theta) * np.sqrt(divergence) + self.side * distance)

        mirror = self._solve(equation, np.zeros(len(self.theta)))
        mirror = np.where(np.isnan(mirror), -self.side * _WIDEST, mirror)
        masses = []
        for null, near in ((self.null, True), (self._distributions(mirror)[1], False)):
            outward = null.runs.spread(self.side) * null.values >= 0
            unlikely = null.log_p <= null.runs.spread(self._log_observed) + TIE
            masses.append(_log_mass(null, (outward == near) & unlikely))
        return np.asarray(np.minimum(np.logaddexp(*masses), 0))


def _log_tail_weights(outward: Floats, own_share: float) -> Floats:
    return np.where(outward > 0, 0.0, np.where(outward == 0, np.log(own_share), -np.inf))


def _log_mass(distributions: Distributions, chosen: Bools) -> Floats:
    return distributions.runs.log_sum(np.where(chosen, distributions.log_p, -np.inf))


def estimate(own_share: float, t: Tables, level: float) -> Estimate:
    """Conditional maximum likelihood. A tail holds ``own_share`` of the observed outcome."""
    known = t.count() > 0
    value, low, high, p_value = np.full((4, t.size), np.nan)
    if known.any():
        model = _Conditional(t.only(known))
        value[known] = model.estimate
        low[known], high[known] = (model.limit(side, own_share, level) for side in (1, -1))
        p_value[known] = np.exp(model.log_doubled_tail(own_share))
    return Estimate(value, low, high, p_value=p_value)


def test(t: Tables, own_share: float, alternative: str) -> Test:
    t = t.where(t.can_vary)
    known = t.count() > 0
    log_p = np.full(t.size, np.nan)
    if known.any():
        model = _Conditional(t.only(known))
        if alternative != "two-sided":
            log_p[known] = model.log_tails(own_share)[alternative == "less"]
        elif own_share == 1:
            log_p[known] = model.log_no_likelier()
        else:
            log_p[known] = model.log_doubled_tail(own_share)
    return replace(association.mantel_haenszel(t), log_p=log_p)
