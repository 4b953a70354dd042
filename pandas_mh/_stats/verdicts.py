"""Judge what adjusting for the strata does, from the crude and the pooled row."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints
from pandas_mh._stats.measures import Measure
from pandas_mh._stats.pooling import Rows

NOTABLE_CHANGE = 0.1  # the customary change-in-estimate threshold
VERDICTS = ("untested", "little change", "inconclusive", "chance imbalance", "confounded")


class Setting(NamedTuple):
    """What the call says of the study."""

    design: str
    has_marginal: bool
    has_units: bool  # people or clusters, by which to test balance; bare totals have neither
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
    is_uneven: Bools
    is_beyond_chance: Bools
    by_standardized: Bools  # the gap is to be told against the standardised odds ratio
    reverses: Bools
    changes_conclusion: Bools
    is_far: Bools  # the crude estimate from the pooled one, for whatever reason
    noncollapsible: Bools  # that is known to part the pooled odds ratio from the marginal one
    is_weakened: Bools  # the crude estimate lies where non-collapsibility would put it


def judge(
    measure: Measure, crude_rows: Rows, pooled_rows: Rows, found: Evidence, setting: Setting
) -> Judgement:
    own, adjusted, null = crude_rows.numbers, pooled_rows.numbers, measure.null
    crude, pooled = own["estimate"], adjusted["estimate"]
    width = measure.link(adjusted["conf_high"]) - measure.link(adjusted["conf_low"])

    def side(other: Floats) -> Floats:
        """The side of ``other`` on which the crude estimate lies, or 0 if they are near."""
        # In logarithms, a ratio gets the same verdict whichever arm is called exposed.
        effect = np.abs(measure.link(other))
        gap = measure.link(crude) - measure.link(other)
        if measure.is_ratio:
            # A tenth of a ratio near 1 can be its whole effect, as when most people are cases.
            # So a gap that exceeds the margin of error is held against the effect too.
            of_effect = np.where(np.abs(gap) > width / 2, NOTABLE_CHANGE * effect, np.inf)
            notable = np.fmin(np.log1p(NOTABLE_CHANGE), of_effect)
        else:  # a tenth of a difference near 0 is nothing, so the width of its limits counts too
            notable = NOTABLE_CHANGE * np.fmax(effect, width)
        return np.where(np.abs(gap) > notable, np.sign(gap), 0)

    def is_weaker(odds_ratio: Floats) -> Bools:
        return np.abs(np.log(odds_ratio)) < np.abs(np.log(pooled))

    parted = np.abs(np.log(found.marginal / pooled)) > np.log1p(NOTABLE_CHANGE / 2)
    noncollapsible = found.risks_vary & parted & is_weaker(found.marginal)
    # The marginal estimate is in no frame, so the standardised or the pooled one must bear it out.
    towards = side(found.marginal)
    by_standardized = noncollapsible & is_weaker(found.standardized)
    by_standardized &= side(found.standardized) == towards
    by_standardized &= (towards != 0) | (
        np.abs(np.log(crude / found.standardized)) < np.abs(np.log(crude / pooled))
    )
    is_large = (towards != 0) & (by_standardized | (side(pooled) == towards))
    is_large |= (side(pooled) != 0) & (side(found.standardized) != 0)

    was_found, is_found = (x["p_value"] < 1 - setting.level for x in (own, adjusted))
    is_clear = pooled_rows.leave_out(null)
    reverses = was_found & is_found & is_clear & ((crude - null) * (pooled - null) < 0)
    changes = was_found != is_found

    # Arms that start alike can be followed unequally. Non-collapsibility only weakens an effect.
    least, most = np.minimum(pooled, null), np.maximum(pooled, null)
    strays = measure.timed & ((own["conf_low"] > most) | (own["conf_high"] < least))
    is_weakened = is_clear & (least <= crude) & (crude <= most) & (not setting.has_marginal)
    is_trial = setting.design == "trial"
    # Bare totals cannot test balance. A trial's arms are not presumed to differ, as a cohort's are.
    arms_differ = np.where(setting.has_units, found.is_imbalanced | strays, not is_trial)
    gap = measure.link(crude) - measure.link(found.marginal)
    is_beyond_chance = np.abs(gap) > found.by_chance + 1e-12 * np.abs(crude)

    by_luck = (is_trial and setting.has_units) & ~(arms_differ | found.is_uneven | is_weakened)
    grounds = {
        "untested": ~(found.can_judge & np.isfinite(gap) & np.isfinite(measure.link(pooled))),
        "confounded": arms_differ & is_beyond_chance & (is_large | reverses | changes),
        "chance imbalance": is_large & by_luck,
        "inconclusive": is_large,
    }
    codes = list(map(VERDICTS.index, grounds))
    return Judgement(
        np.select(list(grounds.values()), codes, VERDICTS.index("little change")),
        found.is_imbalanced,
        found.is_uneven,
        is_beyond_chance,
        by_standardized,
        reverses,
        changes,
        side(pooled) != 0,
        noncollapsible,
        is_weakened,
    )
