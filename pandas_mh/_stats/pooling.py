"""Apply a method to tables, under the rules for zeros that every method shares."""

from dataclasses import dataclass, replace

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import association, flags, sparseness
from pandas_mh._stats.measures import Measure, Method
from pandas_mh._stats.results import Estimate
from pandas_mh._stats.tables import Tables


@dataclass(frozen=True)
class Estimator:
    measure: Measure
    method: Method
    level: float = 0.95
    correction: float = 0.0


@dataclass(frozen=True)
class Rows:
    """A row per analysis."""

    numbers: dict[str, Floats]  # by the name of their result column
    is_score: Bools  # has score limits in place of the method's own
    flags: Ints

    def flagged(self, more: Ints | int) -> "Rows":
        return replace(self, flags=self.flags | more)

    def leave_out(self, effect: float) -> Bools:
        """Whether each row's limits leave out this effect."""
        return (self.numbers["conf_low"] > effect) | (self.numbers["conf_high"] < effect)

    def take(self, rows: Ints) -> "Rows":
        numbers = {name: x[rows] for name, x in self.numbers.items()}
        return Rows(numbers, self.is_score[rows], self.flags[rows])


@dataclass(frozen=True)
class Pool:
    rows: Rows
    weight: Floats  # of one copy of each table
    corrected_share: Floats  # of each analysis's weight
    unusable: Floats  # informative strata that an average had to leave out


def with_score_limits(
    t: Tables, fit: Estimate, estimator: Estimator, known: Bools, refused: Bools
) -> tuple[dict[str, Floats], Bools]:
    """The fit's numbers, with score limits where its own are missing or ``refused``."""
    empty = np.full(t.size, np.nan)
    is_score = known & (refused | np.isnan(fit.low) | np.isnan(fit.high))
    value, low, high = (
        np.where(known, column, np.nan) for column in (fit.value, fit.low, fit.high)
    )
    if is_score.any():
        score = estimator.measure.score(t.only(is_score), estimator.level)
        value[is_score], low[is_score], high[is_score] = score.value, score.low, score.high
    if not (estimator.measure.is_ratio or t.timed):
        low, high = np.clip(low, -1, 1), np.clip(high, -1, 1)
    p_value = fit.p_value
    if p_value is None or is_score.any():
        own = empty if p_value is None else p_value
        usual = association.mantel_haenszel(t).p_value
        p_value = np.where(is_score | (p_value is None), usual, own)
    std_error = empty if fit.std_error is None else np.where(is_score, np.nan, fit.std_error)
    numbers = {"estimate": value, "conf_low": low, "conf_high": high, "p_value": p_value}
    return numbers | {"std_error": std_error}, is_score


def single(t: Tables, estimator: Estimator) -> Rows:
    """Rows for analyses of one table each: strata on their own, or crude tables."""
    measure, method = estimator.measure, estimator.method
    known = measure.informs(t)
    zero = known & t.has_zero
    corrected = zero & measure.is_broken(t) & (method.wald and estimator.correction > 0)
    used = t.plus(corrected * estimator.correction) if corrected.any() else t
    fit = method.fit(used.where(known), estimator.level)
    refused = zero & ~corrected & method.wald
    numbers, is_score = with_score_limits(t.where(known), fit, estimator, known, refused)
    notes = ~known * flags.NO_INFORMATION | zero * flags.ZERO_CELL | corrected * flags.CORRECTED
    return Rows(numbers, is_score, notes)


def pooled(t: Tables, estimator: Estimator) -> Pool:
    measure, method = estimator.measure, estimator.method
    # A stratum with no cases says nothing of a ratio, yet it is part of a standard population.
    counts = measure.informs(t) if t.standard is None else t.has_both_arms & (t.standard > 0)
    kept = t.where(counts)
    known = kept.any(measure.informs(kept))
    broken = measure.is_broken(kept) if method.averages else np.zeros(len(kept.a), dtype=bool)
    corrected = broken & (estimator.correction > 0)
    used = kept.plus(corrected * estimator.correction) if corrected.any() else kept
    fit = method.fit(used, estimator.level)
    numbers, is_score = with_score_limits(kept, fit, estimator, known, np.zeros(t.size, dtype=bool))

    weight = np.full(len(t.a), np.nan)
    if fit.weight is not None:
        total = kept.total(fit.weight)
        weight[~counts] = 0
        weight[counts] = fit.weight / kept.each(total)
        weight[~(known & (total > 0))[t.analysis]] = np.nan
    unusable = np.where(is_score, 0, kept.total(broken & ~corrected))
    at_boundary = measure.is_ratio & np.isin(numbers["estimate"], (0, np.inf))
    notes = (
        (is_score | at_boundary | kept.any(broken) | kept.collapsed().has_zero) * flags.ZERO_CELL
        | kept.any(corrected) * flags.CORRECTED
        | (unusable > 0) * flags.LEFT_OUT
        | sparseness.is_sparse(kept, measure, method, fit) * flags.SPARSE
    )
    rows = Rows(numbers, is_score, np.where(known, notes, flags.NO_INFORMATION))
    return Pool(rows, weight, kept.total(weight[counts] * corrected), unusable)
