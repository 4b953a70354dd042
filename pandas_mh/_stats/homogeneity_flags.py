"""From a test of homogeneity to the flags of a pooled row, whatever the source of inference."""

from collections.abc import Callable

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats import flags, homogeneity, tails
from pandas_mh._stats.results import ALPHA, Test
from pandas_mh._stats.tables import Tables


def of(test: Test, directions: Callable[[Bools], tuple[Tables, Floats]]) -> Ints:
    """``directions`` gives, for only some analyses, the strata with a trustworthy z, and that z."""
    differ, opposite = test.p_value < ALPHA, np.zeros(len(test.log_p), dtype=bool)
    if differ.any():
        opposite[differ] = _are_opposite(*directions(differ))
    partly = (test.flags & flags.LEFT_OUT > 0) * flags.PARTLY_TESTED
    return np.asarray(differ * flags.STRATA_DIFFER | opposite * flags.OPPOSITE | partly)


def _are_opposite(t: Tables, z: Floats) -> Bools:
    # Gail and Simon's p-value is least with two strata, so that quick form rules most out.
    found: Bools = tails.chi_square(homogeneity.lesser_side(t, z), np.ones(t.size)) < np.log(
        2 * ALPHA
    )
    found[found] = homogeneity.gail_simon_of(t.only(found), z[t.each(found)]).p_value < ALPHA
    return found
