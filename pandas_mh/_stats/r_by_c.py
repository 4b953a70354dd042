"""Tests for more than two levels (Landis, Heyman and Koch 1978)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pandas_mh._arrays import Bools, Floats, Ints, combinations, sums
from pandas_mh._stats import flags
from pandas_mh._stats.association import SPARSE_BELOW
from pandas_mh._stats.results import ALPHA, Test

SCORES = ("table", "rank", "ridit", "modridit")
MOST_DEGREES = 2_000
MOST_WORK = 2e10  # multiplications
MOST_ELEMENTS = 1e8
_MOST_FEW = 0.2  # the share of cells that may expect under 5
_CHUNK = 4_000_000  # elements of per-stratum matrices held at once


@dataclass(frozen=True)
class Axis:
    """The levels and scores of the exposure, or of the outcome."""

    level: Ints  # of each cell, from 0 to size - 1
    size: int
    score: Floats  # of each cell; arbitrary where there is no order
    ordered: Bools  # per analysis


@dataclass(frozen=True)
class Cells:
    """The occupied cells of each stratum's exposure-by-outcome table."""

    stratum: Ints
    exposure: Axis
    outcome: Axis
    people: Floats
    time: Floats | None
    analysis: Ints  # of each stratum
    size: int
    scatter: Floats | float = 0.0  # within a cell that holds many exposure scores, about their mean

    @property
    def is_counted(self) -> Bools:
        return (self.exposure.level >= 0) & (self.outcome.level >= 0)

    def counted(self) -> "Cells":
        """Each cell once and in order, so that no sum depends on the order of the records.

        A level of -1 is left out.
        """
        kept, axes = np.flatnonzero(self.is_counted), (self.exposure, self.outcome)
        digits = [(self.stratum[kept], len(self.analysis))]
        cell, first = combinations(
            digits + [(each.level[kept], each.size) for each in axes], len(kept)
        )
        own = kept[first]
        x, y = (replace(axis, level=axis.level[own], score=axis.score[own]) for axis in axes)
        time = None if self.time is None else sums(cell, self.time[kept], len(own))
        people = sums(cell, self.people[kept], len(own))
        return Cells(self.stratum[own], x, y, people, time, self.analysis, self.size)

    def per_stratum(self, values: Floats) -> Floats:
        return sums(self.stratum, values, len(self.analysis))

    def total(self, per_stratum: Floats) -> Floats:
        return sums(self.analysis, per_stratum, self.size)

    def centred(self, scores: Floats, weights: Floats) -> Floats:
        """Scores less their stratum's mean; exactly 0 in a stratum with one score."""
        origin = np.zeros(len(self.analysis))
        origin[self.stratum[weights > 0]] = scores[weights > 0]
        scores = scores - origin[self.stratum]
        size = self.per_stratum(weights)
        mean = np.where(size > 0, self.per_stratum(weights * scores) / size, 0.0)
        return scores - mean[self.stratum]


def _inverse_df(n: Floats) -> Floats:
    return np.where(n > 1, 1 / (n - 1), 0.0)


def trend(t: Cells, alternative: str = "two-sided") -> Test:
    """Mantel's (1963) extension: the correlation of the two scores within strata."""
    if t.time is None:
        x, y = t.centred(t.exposure.score, t.people), t.centred(t.outcome.score, t.people)
        u = t.per_stratum(t.people * x * y)
        v = t.per_stratum(t.people * x**2 + t.scatter) * t.per_stratum(t.people * y**2)
        v *= _inverse_df(t.per_stratum(t.people))
        x4, y4, size = t.people * (x * x) ** 2, t.people * (y * y) ** 2, t.people
    else:
        x, cases = t.centred(t.exposure.score, t.time), t.people * t.outcome.score
        u, time = t.per_stratum(cases * x), t.per_stratum(t.time)
        v = np.where(time > 0, t.per_stratum(cases) * t.per_stratum(t.time * x**2) / time, 0.0)
        x4, y4, size = t.time * (x * x) ** 2, cases, t.time
    test = Test.normal(t.total(u) / np.sqrt(t.total(v)), alternative)
    # The effective number of terms in u. For a rare exposure, it is the exposed cases expected.
    fourth = np.nan_to_num(t.per_stratum(x4) * t.per_stratum(y4) / t.per_stratum(size))
    sparse = (test.p_value < ALPHA) & (t.total(v) ** 2 < SPARSE_BELOW * t.total(fourth))
    return replace(test, flags=test.flags | sparse * flags.SPARSE)


def _ranked(t: Cells, axis: Axis, kind: str) -> Axis:
    """Replace scores by midranks within each stratum, or by ridits."""
    if kind == "table":
        return axis
    distinct, order = np.unique(axis.score, return_inverse=True)
    tie, example = combinations([(t.stratum, len(t.analysis)), (order, len(distinct))], len(order))
    tied, n = sums(tie, t.people, len(example)), t.per_stratum(t.people)
    before = (np.cumsum(n) - n)[t.stratum[example]]
    midrank = (np.cumsum(tied) - before - (tied - 1) / 2)[tie]
    divisor = {"rank": np.ones_like(n), "ridit": np.maximum(n, 1), "modridit": n + 1}[kind]
    return replace(axis, score=midrank / divisor[t.stratum])


def _commonest_last(t: Cells, axis: Axis) -> Axis:
    """Put the commonest level last, as leaving out a rare one makes the rest seem collinear."""
    analysis, last = t.analysis[t.stratum], axis.size - 1
    people = sums(analysis * axis.size + axis.level, t.people, t.size * axis.size)
    commonest = people.reshape(t.size, -1).argmax(axis=1)[analysis]
    level = np.where(axis.level == last, commonest, axis.level)
    return replace(axis, level=np.where(axis.level == commonest, last, level))


def _margins(t: Cells, axis: Axis) -> Floats:
    strata = len(t.analysis)
    return sums(t.stratum * axis.size + axis.level, t.people, strata * axis.size).reshape(
        strata, -1
    )


def _level_covariances(margins: Floats) -> Floats:
    """diag(m) - m m'/n for each stratum, without the last level, which the others determine."""
    n, m = np.maximum(margins.sum(axis=1, keepdims=True), 1), margins[:, :-1]
    matrices: Floats = -m[:, :, None] * (m / n)[:, None, :]
    diagonal = np.arange(m.shape[1])
    matrices[:, diagonal, diagonal] = m * (n - m) / n  # exactly 0 where one level holds everyone
    return matrices


def summed_covariance(
    analysis: Ints, size: int, rows: Floats, columns: Floats | None, scale: Floats
) -> Floats:
    """Sum of scale * (rows' covariance x columns' covariance) over each analysis's strata."""
    r, c = rows.shape[1] - 1, 1 if columns is None else columns.shape[1] - 1
    total = np.zeros((size * r * r, c * c))
    step = max(1, _CHUNK // (r * r + c * c))
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        left = _level_covariances(rows[part]).reshape(-1, r * r) * scale[part, None]
        k = len(left)
        right = np.ones((k, 1)) if columns is None else _level_covariances(columns[part])
        targets = analysis[part, None] * r * r + np.arange(r * r)
        layout = (left.ravel(), targets.ravel(), np.arange(k + 1) * r * r)
        total += sparse.csc_array(layout, shape=(len(total), k)) @ right.reshape(k, c * c)
    return total.reshape(size, r, r, c, c).transpose(0, 1, 3, 2, 4).reshape(size, r * c, r * c)


def quadratic_form(g: Floats, v: Floats) -> Test:
    """G' v^- g, with the rank of v as its degrees of freedom."""
    spread = np.sqrt(np.diagonal(v, axis1=1, axis2=2))
    unit = np.where(spread > 0, 1 / spread, 0.0)  # so that a rare level does not pass for none
    values, vectors = np.linalg.eigh(v * unit[:, :, None] * unit[:, None, :])
    kept = values > 1e-12 * values.shape[1]
    along = np.einsum("aij,ai->aj", vectors, g * unit)
    return Test.chi_square(np.where(kept, along**2 / values, 0).sum(axis=1), kept.sum(axis=1) * 1.0)


def _row_means(t: Cells, rows: Floats) -> Test:
    y, r = t.centred(t.outcome.score, t.people), t.exposure.size
    g = sums(t.analysis[t.stratum] * r + t.exposure.level, t.people * y, t.size * r)
    scale = t.per_stratum(t.people * y**2) * _inverse_df(rows.sum(axis=1))
    return quadratic_form(
        g.reshape(t.size, r)[:, :-1], summed_covariance(t.analysis, t.size, rows, None, scale)
    )


def _expected(t: Cells, rows: Floats, columns: Floats) -> Floats:
    """Each analysis's cells under no association, summed over its strata."""
    r, n = t.exposure.size, rows.sum(axis=1)
    shares = (rows / np.maximum(n, 1)[:, None]).ravel()
    targets = (t.analysis[:, None] * r + np.arange(r)).ravel()
    layout = (shares, targets, np.arange(len(n) + 1) * r)
    summed = sparse.csc_array(layout, shape=(t.size * r, len(n))) @ columns
    return np.asarray(summed).reshape(t.size, r, -1)


def _sparseness(t: Cells, rows: Floats, columns: Floats) -> tuple[Bools, Bools]:
    """Where the row means, and the cells, fail Cochran's (1954) rule in the informative strata."""
    informs = ((rows > 0).sum(axis=1) > 1) & ((columns > 0).sum(axis=1) > 1)
    cells = _expected(t, rows * informs[:, None], columns).round(9)

    def fail(expected: Floats) -> Bools:
        flat = expected.reshape(t.size, -1)
        used, few, tiny = (((flat > 0) & (flat < x)).sum(axis=1) for x in (np.inf, SPARSE_BELOW, 1))
        return np.asarray((few > _MOST_FEW * used) | (tiny > 0))

    # A mean rests on those of its row who lie outside the commonest outcome.
    commonest = cells.sum(axis=1).argmax(axis=1)
    return fail(cells.sum(axis=2) - cells[np.arange(t.size), :, commonest]), fail(cells)


def _general_association(t: Cells, rows: Floats, columns: Floats) -> Test:
    r, c, n = t.exposure.size, t.outcome.size, rows.sum(axis=1)
    cell = (t.analysis[t.stratum] * r + t.exposure.level) * c + t.outcome.level
    g = sums(cell, t.people, t.size * r * c).reshape(t.size, r, c) - _expected(t, rows, columns)
    v = summed_covariance(t.analysis, t.size, rows, columns, _inverse_df(n))
    return quadratic_form(g[:, :-1, :-1].reshape(t.size, -1), v)


def is_too_large(t: Cells) -> bool:
    r, c, strata = t.exposure.size, t.outcome.size, len(t.analysis)
    df = (r - 1) * (c - 1)
    work = strata * (df**2 + 10 * (r * r + c * c)) + t.size * df**3
    elements = max(strata * (r + c), 4 * t.size * df**2)
    return df > MOST_DEGREES or work > MOST_WORK or elements > MOST_ELEMENTS


def needing_order(test: Test, missing: Ints) -> Test:
    statistic, df, log_p = (
        np.where(missing, np.nan, column) for column in (test.statistic, test.df, test.log_p)
    )
    return Test(statistic, df, log_p, np.where(missing, missing, test.flags))


def generalized(t: Cells, scores: str) -> dict[str, Test]:
    if not len(t.stratum):
        return dict.fromkeys(("correlation", "row means", "general association"), trend(t))
    x, y = (_commonest_last(t, _ranked(t, axis, scores)) for axis in (t.exposure, t.outcome))
    t = replace(t, exposure=x, outcome=y)
    rows, columns = _margins(t, t.exposure), _margins(t, t.outcome)
    no_row_order = ~t.exposure.ordered * flags.UNORDERED_EXPOSURE
    no_column_order = ~t.outcome.ordered * flags.UNORDERED_OUTCOME
    few_in_rows, few_in_cells = _sparseness(t, rows, columns)
    few_in_cells |= few_in_rows  # with two outcomes, the two tests are one
    return {
        "correlation": needing_order(trend(t), no_row_order | no_column_order),
        "row means": needing_order(_row_means(t, rows).sparse_where(few_in_rows), no_column_order),
        "general association": _general_association(t, rows, columns).sparse_where(few_in_cells),
    }
