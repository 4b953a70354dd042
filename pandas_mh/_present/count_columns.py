"""The columns of counts in a table or a plot, each with its heading."""

from functools import partial

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats
from pandas_mh._present import formatting, reading
from pandas_mh._present.look import ARMS, Look
from pandas_mh._present.reading import Description


def of_arm(frame: pd.DataFrame, arm: str) -> tuple[Floats, Floats, Bools]:
    """Each row's cases, its people or follow-up time, and whether that is time."""
    cases, others, time = (
        reading.numbers(frame, f"{arm}_{x}") for x in ("cases", "noncases", "time")
    )
    return cases, np.where(np.isnan(others), time, cases + others), np.isnan(others) & (time >= 0)


def fractions(cases: Floats, sizes: Floats, commas: bool = False) -> list[str]:
    return [formatting.fraction(x, n, commas) for x, n in np.column_stack([cases, sizes]).tolist()]


def _with_shares(cases: Floats, sizes: Floats, timed: Bools, look: Look) -> list[str]:
    shares = map(partial(formatting.share, look=look), cases, sizes, timed)
    pairs = zip(fractions(cases, sizes, True), shares, strict=True)
    return [f"{text} ({share})" if text and share else text for text, share in pairs]


def columns(result: Description, look: Look, shares: bool) -> list[tuple[str, str, list[str]]]:
    """Each column's name, what it holds, and its cells. ``shares`` adds risks or rates."""
    # The counts of a weighted analysis are not what its estimate is made from.
    frame, is_weighted = result.frame, "df_design" in result.frame and result.weighted is not False
    shares, aside = shares and not is_weighted, ", unweighted" * is_weighted
    if "observed" in frame and "expected" in frame:
        observed, expected = (reading.numbers(frame, x).tolist() for x in ("observed", "expected"))
        return [
            ("Observed", "", list(map(formatting.whole, observed))),
            ("Expected", "", list(map(formatting.number, expected))),
        ]
    if "exposed_cases" not in frame:
        timed = "n" not in frame
        cases, sizes = (reading.numbers(frame, x) for x in ("cases", "time" if timed else "n"))
        return [(f"Cases/{'time' if timed else 'total'}{aside}", "", fractions(cases, sizes, True))]

    arms = [of_arm(frame, arm) for arm in ARMS]
    timed = bool(arms[0][2].any())
    if shares and look.case_control:
        (a, n1, is_time), (c, n0, _) = arms
        holds = f"{look.arm_names[0] if look.arms else 'exposed'}/total (%)"
        return [
            ("Cases", holds, _with_shares(a, a + c, is_time, Look())),
            ("Controls", holds, _with_shares(n1 - a, n1 - a + n0 - c, is_time, Look())),
        ]
    holds = f"cases/{'time' if timed else 'total'}{aside}"
    if timed and (arms[0][1][~arms[0][2]] >= 0).any():  # risks stacked with rates
        holds, shares = f"cases/total or time{aside}", False
    if shares:
        unit = look.unit("rate" if timed else "risk") or ("%" if not (timed or look.per) else "")
        holds += f" ({f'rate {unit}'.strip() if timed else unit or 'risk'})"
    return [
        (name, holds, _with_shares(*arm, look) if shares else fractions(*arm[:2]))
        for name, arm in zip(look.arm_names, arms, strict=True)
    ]
