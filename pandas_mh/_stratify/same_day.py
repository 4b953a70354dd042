"""Events with no time at risk, such as those on the day of entry.

A rate counts them, as R's ``pyears`` does, unless their whole arm of the stratum has no time.
"""

import numpy as np

from pandas_mh._arrays import Bools, Floats, combinations, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, counted, listing, show
from pandas_mh._stats.r_by_c import Cells
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.sample import Sample


def check_tables(audit: Audit, sample: Sample, events: float, t: Tables) -> None:
    """``events`` is how many of the tables' cases have no time."""
    if events:
        _check(audit, sample, events, np.append(t.a, t.c), np.append(t.b, t.d))


def check_cells(audit: Audit, sample: Sample, cells: Cells, has_no_time: Bools) -> None:
    cases = cells.people * cells.outcome.score * cells.is_counted
    if cells.time is None or not cases[has_no_time].any():
        return
    digits = [(cells.stratum, len(cells.analysis))]
    if cells.exposure.size == 2:  # a trend over more levels needs only each stratum to have time
        digits.append((cells.exposure.level + 1, 3))
    arm, examples = combinations(digits, len(cases))
    by_arm = (sums(arm, each, len(examples)) for each in (cases, cells.time * cells.is_counted))
    # In a scan the cells hold each person once for every column, and each has its own strata.
    column = cells.stratum[has_no_time] // len(sample.group)
    _check(audit, sample, np.bincount(column, cases[has_no_time]).max(), *by_arm)


def _check(audit: Audit, sample: Sample, events: float, cases: Floats, time: Floats) -> None:
    """``cases`` and ``time`` are those of each arm of each stratum."""
    names = listing(map(show, sample.named("time")), last="or")
    found = f"the time in {names} is 0 for {counted(events, 'event')}"
    if cases[time == 0].any():
        raise InputError(
            f"{found}, and in some stratum a whole arm has an event but no time at risk, so it has "
            "no rate. Correct the time, credit a same-day event with half a day, or use wider "
            "strata."
        )
    audit.caution(
        "same day",
        f"{found}, as on the day of entry. Such an event is counted, and adds no time. If it was "
        "present at entry, leave its row out.",
        events,
    )
