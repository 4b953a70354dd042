"""Judge what adjusting for the strata does, from the crude and the pooled row."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats.measures import ODDS_RATIO, Measure
from pandas_mh._stats.pooling import Rows

NOTABLE_CHANGE = 0.1  # the customary change-in-estimate threshold
VERDICTS = ("untested", "little change", "inconclusive", "chance imbalance", "confounded")


class Setting(NamedTuple):
    """What the call says of the study."""

    design: str
    has_marginal: bool
    has_people: bool  # which totals of follow-up do not tell
    level: float


@dataclass(frozen=True)
class Evidence:
    # The measure between the arms' risks under the Mantel-Haenszel weights, and under everyone's.
    # Non-collapsibility is no part of their gaps. Where there are none, they are the pooled one.
    marginal: Floats
    standardized: Floats
    by_chance: Floats  # the widest gap that chance explains, given who is in each arm
    can_judge: Bools
    is_imbalanced: Bools  # the arms' people differ in their baseline risk, beyond chance
    is_uneven: Bools  # the share of exposed differs between strata, beyond chance
    risks_vary: Bools


@dataclass(frozen=True)
class Judgement:
    """What adjustment does to each analysis's estimate."""

    verdict: Ints  # a position in VERDICTS
    is_imbalanced: Bools
    is_masked: Bools  # only the standardised odds ratio shows the gap
    reverses: Bools
    changes_conclusion: Bools
    noncollapsible: Bools  # that is known to draw the crude odds ratio towards 1
    is_weakened: Bools  # the crude estimate lies where non-collapsibility would put it


def shows_effect(rows: Rows, measure: Measure) -> Bools:
    """Whether the limits leave out no effect."""
    return (rows.numbers["conf_low"] > measure.null) | (rows.numbers["conf_high"] < measure.null)


def judge(
    measure: Measure, crude_rows: Rows, pooled_rows: Rows, found: Evidence, setting: Setting
) -> Judgement:
    own, adjusted, null = crude_rows.numbers, pooled_rows.numbers, measure.null
    crude, pooled = own["estimate"], adjusted["estimate"]
    # A tenth of a difference near 0 is nothing, so the width of its limits counts too.
    width = (adjusted["conf_high"] - adjusted["conf_low"]) * (not measure.is_ratio)

    def side(other: Floats) -> Floats:
        """The side of ``other`` on which the crude estimate lies, or 0 if they are near."""
        is_far = np.abs(crude - other) > NOTABLE_CHANGE * np.fmax(np.abs(other), width)
        return np.where(is_far, np.sign(crude - other), 0)

    # The reader must be able to see the gap, in the pooled or else in the standardised estimate.
    towards = side(found.marginal)
    is_plain = (towards != 0) & (side(pooled) == towards)
    is_masked = (towards != 0) & ~is_plain & (side(found.standardized) == towards)
    gap = measure.link(crude) - measure.link(found.marginal)

    was_found, is_found = (x["p_value"] < 1 - setting.level for x in (own, adjusted))
    is_clear = shows_effect(pooled_rows, measure)
    reverses = was_found & is_found & is_clear & ((crude - null) * (pooled - null) < 0)
    changes = was_found != is_found
    matters = is_plain | is_masked | reverses | changes

    # Arms that start alike can be followed unequally. Non-collapsibility only weakens an effect.
    least, most = np.minimum(pooled, null), np.maximum(pooled, null)
    strays = measure.timed & ((own["conf_low"] > most) | (own["conf_high"] < least))
    differ = found.is_imbalanced | strays | (not setting.has_people)
    confounded = matters & differ & (np.abs(gap) > found.by_chance + 1e-12 * np.abs(crude))

    noncollapsible = (
        (measure is ODDS_RATIO)
        & found.risks_vary
        & np.isfinite(np.log(pooled))
        & (np.abs(found.marginal / pooled - 1) > NOTABLE_CHANGE / 2)
        & (np.abs(np.log(found.marginal)) < np.abs(np.log(pooled)))
    )
    is_weakened = is_clear & (least <= crude) & (crude <= most) & ~np.isclose(crude, pooled)
    is_weakened &= not setting.has_marginal
    is_large = is_plain | is_masked | (side(pooled) != 0) & ~noncollapsible
    by_luck = (setting.design == "trial") & ~(differ | found.is_uneven | is_weakened)
    verdict = np.select(
        [~(found.can_judge & np.isfinite(gap)), confounded, is_large & by_luck, is_large],
        [0, 4, 3, 2],
        1,
    )
    return Judgement(
        verdict, found.is_imbalanced, is_masked, reverses, changes, noncollapsible, is_weakened
    )
