"""Choose the rows to hide: those with a small count, and enough others to keep it secret.

This is complementary cell suppression. Each sum that holds a secret cell gets more of them,
smallest row first, until what is left of its total can be split in more than one way.
"""

import numpy as np
import pandas as pd
from scipy import special

from pandas_mh._arrays import Bools, Floats, Ints, sums
from pandas_mh._present import reading
from pandas_mh._present.reading import Description
from pandas_mh._present.suppression.belonging import Analyses, is_first, totals_by
from pandas_mh._present.suppression.cells import Cells
from pandas_mh._present.suppression.equations import Sums

# A pooled figure weighs the strata unequally, so its digits pick among the splits of a remainder.
# So the splits must outnumber the values that the figures can take.
_SPLITS = 10**3  # for an estimate
_SPLITS_FOR_FOUR_CELLS = 10**5  # whose limits tell two digits more
_SPLITS_FOR_TESTS = 10**9  # and the two p-values another four


def is_small(counts: Floats, below: int) -> Bools:
    return (counts > 0) & (counts < below)


def lacks_small_rest(cells: Cells, found: Analyses, below: int) -> Bools:
    """Of each cell: whether it is in a sum whose total exceeds the frame's strata by a little."""
    rest = cells.counts[found.total] - totals_by(
        found.family, cells.counts * found.is_part[:, None]
    )
    return is_small(rest, below) & (found.is_part & ~found.adds_up)[:, None]


class Choice:
    def __init__(
        self, cells: Cells, found: Analyses, twins: Ints, result: Description, below: int
    ) -> None:
        self.cells, self.found, self.twins, self.below = cells, found, twins, below
        self.values, self.was_hidden = cells.counts.ravel(), np.repeat(cells.was_hidden, 4)
        self.hidden = cells.was_hidden | is_small(cells.counts, below).any(axis=1)
        self.is_least = self.values == 1  # or a total whose hidden terms are all at their least
        self.is_beside_gap = lacks_small_rest(cells, found, below).ravel()
        # A pooled SMR is made of the totals alone, as a crude figure is.
        is_smr = np.array([x == "smr" for x in reading.words(result.frame, "measure")], dtype=bool)
        self.is_weighted = (cells.scope == "pooled") & ~is_smr
        # A cell that many rows repeat, as a reference arm, costs them all. So it comes last.
        people = np.repeat(np.nansum(cells.counts, axis=1), 4)
        self.rank = np.argsort(np.lexsort((people, np.bincount(twins)[twins])))

    def rows(self, every: list[Sums]) -> Bools:
        while True:
            before = self._progress()
            for each in every:
                self._conceal(self._against_sums(each))
            if self._progress() == before:
                self._against_pooled_rows(every[0])
            if self._progress() == before:
                return self.hidden

    def _progress(self) -> int:
        return int(self.hidden.sum() + self.is_least.sum())

    def _conceal(self, cells: Ints) -> None:
        """Hide every row that shows one of these cells."""
        is_chosen = np.zeros(len(self.twins), dtype=bool)
        is_chosen[self.twins[cells]] = True
        self.hidden |= is_chosen[self.twins].reshape(-1, 4).any(axis=1)

    def _secrets(self, terms: Sums) -> tuple[Bools, Bools, Floats]:
        """Which cells no row shows, which terms count as such, and each term's sum of those."""
        shown = sums(self.twins, np.repeat(~self.hidden, 4), 0)[self.twins]
        is_secret, values, old = shown == 0, self.values[terms.cell], self.was_hidden[terms.cell]
        # Another row may show what an earlier call hid, so new secrets do not rely on that.
        new = is_secret[terms.cell] & ~old & ~np.isnan(values)
        has_new = _over(terms.number, new) > 0
        total = np.where(terms.total < 0, np.nan, self.values[terms.total])
        rest = total - _over(terms.number, np.nan_to_num(values))
        amount = np.where(has_new, _over(terms.number, np.where(new, values, 0)), rest)
        return is_secret, np.where(has_new, new, old & ~np.isnan(rest)), amount

    def _against_sums(self, terms: Sums) -> Ints:
        is_secret, counted, amount = self._secrets(terms)
        values, number, has_total = self.values[terms.cell], terms.number, terms.total >= 0
        count, filled = _over(number, counted), _over(number, counted & (values != 0))
        has_secret = (count > 0) & (amount > 0)
        is_open = ~is_secret[terms.cell] & (values > 0)
        # A hidden count is not 0, and is most likely small. Sorted rows tell which is the larger.
        is_least = has_secret & (_over(number, counted & self.is_least[terms.cell]) == filled)
        self.is_least[terms.total[is_least & has_total]] = True
        is_stuck = (filled < 2) | (amount == count) | is_least & (filled == count)
        is_stuck |= _over(number, counted & (values == self.below - 1)) == count
        is_stuck |= (amount == count + 1) & _is_sorted(number, values)
        is_stuck = has_secret & is_stuck | self.is_beside_gap[terms.cell] & (count == 0)

        lost_total = has_total & is_secret[terms.total]
        is_stuck &= ~lost_total & ~terms.crosses
        wants_more = is_stuck | lost_total & (filled == 0) & ~self.was_hidden[terms.total]
        # Where sums cross, two secrets in each are not enough, so the later sum is given up.
        gives_up = is_stuck & (_over(number, is_open) == 0) | terms.crosses & has_secret
        return np.concatenate(
            [
                self._smallest(terms, wants_more & is_open),
                terms.total[gives_up & has_total],
                terms.cell[gives_up & ~has_total & is_open],
            ]
        )

    def _smallest(self, terms: Sums, is_eligible: Bools) -> Ints:
        """The cheapest of these cells in each set of rows."""
        order = np.flatnonzero(is_eligible)
        order = order[np.argsort(self.rank[terms.cell[order]])]
        return terms.cell[order[is_first(terms.rows[order])]]

    def _splits(self, strata: Sums) -> Floats:
        """For each term, in how many ways its hidden strata could share what the totals leave."""
        _, counted, amount = self._secrets(strata)
        count = _over(strata.number, counted)
        ways = special.binom(amount + count - 1, count - 1)
        is_factor = self._is_unknown(strata) & (count > 0) & is_first(strata.number)
        product = np.exp(_over(strata.rows, np.log(np.where(is_factor, ways, 1))))
        return np.where(_over(strata.rows, counted & (amount > 0)) > 0, product, np.inf)

    def _is_unknown(self, strata: Sums) -> Bools:
        """A single group's size is often public, as a population is, and only its cases secret."""
        return np.where(
            np.isnan(self.cells.counts[strata.total // 4, 2]), strata.cell % 4 == 0, True
        )

    def _pooled_rows(self, strata: Sums, is_chosen: Bools) -> Bools:
        number = self.found.number
        has_chosen = sums(number[strata.cell // 4], is_chosen, len(number)) > 0
        return np.where(has_chosen[number], self.is_weighted, False)

    def has_telling_tests(self, strata: Sums) -> Bools:
        """Of each row: whether its p-values and standard error could single out hidden counts."""
        return self._pooled_rows(strata, self._splits(strata) < _SPLITS_FOR_TESTS)

    def _against_pooled_rows(self, strata: Sums) -> None:
        """Hide more strata while a pooled figure could single out their counts, or else hide it."""
        cells, found = self.cells, self.found
        has_four_cells = ~np.isnan(cells.counts[strata.total // 4, 3])
        needed = np.where(has_four_cells, _SPLITS_FOR_FOUR_CELLS, _SPLITS)
        is_shown = _over(found.number, self.is_weighted & ~self.hidden & ~found.is_partial) > 0
        is_solvable = is_shown[strata.cell // 4] & (self._splits(strata) < needed)
        is_open = ~self._secrets(strata)[0][strata.cell] & (self.values[strata.cell] > 0)
        is_open &= self._is_unknown(strata)
        self._conceal(self._smallest(strata, is_solvable & is_open))
        self.hidden |= self._pooled_rows(strata, is_solvable & (_over(strata.rows, is_open) == 0))

        # Nothing tells which strata a partial row holds, so any hidden one may be alone in it.
        has_hidden = _over(found.number, self.hidden & (cells.scope != "pooled")) > 0
        left_out = np.where(found.total[:, None] < 0, 0, cells.counts[found.total] - cells.counts)
        self.hidden |= found.is_partial & (has_hidden | is_small(left_out, self.below).any(axis=1))


def _over(groups: Ints, values: Floats | Bools) -> Floats:
    """For each entry, the sum over its group."""
    return sums(groups, values, 0)[groups]


def _is_sorted(groups: Ints, values: Floats) -> Bools:
    steps = pd.Series(values).groupby(groups).diff().to_numpy()
    return np.minimum(_over(groups, steps > 0), _over(groups, steps < 0)) < 1
