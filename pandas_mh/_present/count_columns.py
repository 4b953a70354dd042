"""The columns of counts in a table or a plot, each with its heading."""

from functools import partial

import numpy as np
import pandas as pd

from pandas_mh._arrays import Bools, Floats
from pandas_mh._present import formatting, lines, reading
from pandas_mh._present.look import Look, capitalized, measure_name
from pandas_mh._present.reading import Description
from pandas_mh._stats.tables import ARMS

_Columns = list[tuple[str, str, list[str]]]  # each one's name, what it holds, and its cells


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


def _of_all_levels(result: Description, counts: Floats) -> Floats:
    """For each row, the sum of ``counts`` over the levels of its factor; NaN if it may lack one."""
    frame, level = result.frame, lines.labels(result.frame, "level")
    analysis = [lines.labels(frame, key) for key in result.groups or [] if key != "level"]
    analysis += [reading.words(frame, "measure")]
    analysis += [] if result.layout else [lines.general_contrasts(frame)]
    stratum = [lines.labels(frame, key) for key in ("scope", *result.strata) if key != "level"]
    is_reference = [reading.REFERENCE in flags for flags in result.flags]
    rows = pd.DataFrame(
        {
            "level": level,
            "count": counts,
            "is_known": ~np.isnan(counts),
            "is_reference": is_reference,
        }
    )
    keys = [np.array(key) for key in analysis + stratum]
    # A report gives a level's pooled row again, by the exact method.
    rows["is_new"] = rows.groupby([*keys, "level", "count"], dropna=False).cumcount() == 0
    rows["count"] *= rows["is_new"]
    own = rows.groupby(keys)
    levels = rows.groupby([np.array(key) for key in analysis])["level"].transform("nunique")
    # Each level must be there once, and none may be suppressed.
    is_whole = (own["level"].transform("nunique") == levels) & own["is_known"].transform("all")
    is_whole &= own["is_new"].transform("sum") == levels
    if result.layout:  # without its reference, a factor's rows have been filtered
        is_whole &= own["is_reference"].transform("any")
    return own["count"].transform("sum").where(is_whole).to_numpy(dtype=np.float64)


def _of_total(counts: Floats, totals: Floats, shares: bool) -> list[str]:
    """Counts out of their totals, or alone where the total is not known."""
    untimed = np.zeros(len(counts), dtype=bool)
    cells = (
        _with_shares(counts, totals, untimed, Look()) if shares else fractions(counts, totals, True)
    )
    return [text or formatting.whole(x) for text, x in zip(cells, counts.tolist(), strict=True)]


def _cases_and_controls(result: Description, look: Look, shares: bool, aside: str) -> _Columns:
    """How many of all cases, and of all controls, were exposed."""
    frame, found = result.frame, []
    who = look.arm_names[0] if look.arms else "exposed"
    has_levels = "level" in (result.keys or []) and result.layout != "subgroups"
    for name, cell in (("Cases", "cases"), ("Controls", "noncases")):
        exposed, others = (reading.numbers(frame, f"{arm}_{cell}") for arm in ARMS)
        if result.layout == "risk_factors":  # the reference has a row of its own
            who, total = "n", _of_all_levels(result, exposed)
        elif has_levels and all(lines.references(frame)):
            total = _of_all_levels(result, exposed) + others
        elif has_levels and not lines.shared_contrast(frame):
            # Without its contrast, `level` may be the exposure's levels or a user's own key.
            total = np.full(len(frame), np.nan)
        else:
            total = exposed + others
        holds = who + (f"/total{aside}{' (%)' * shares}" if (total >= 0).any() else aside)
        found.append((name, holds, _of_total(exposed, total, shares)))
    return found


def _share_words(result: Description, look: Look, timed: bool) -> str:
    unit = look.unit("rate" if timed else "risk") or ("%" if not (timed or look.per) else "")
    return f"rate {unit}".strip() if timed else unit or measure_name("risk", result.design)


def columns(result: Description, look: Look, shares: bool) -> _Columns:
    """Each column's name, what it holds, and its cells. ``shares`` adds risks or rates."""
    # A weighted analysis keeps unweighted counts, whose shares would not match its estimate.
    frame, is_weighted = result.frame, "df_design" in result.frame and result.weighted is not False
    shares, aside = shares and not is_weighted, ", unweighted" * is_weighted
    if "observed" in frame and "expected" in frame:
        observed, expected = (reading.numbers(frame, x).tolist() for x in ("observed", "expected"))
        return [
            ("Observed", "", [formatting.large(x) or formatting.whole(x) for x in observed]),
            ("Expected", "", [formatting.large(x) or formatting.number(x) for x in expected]),
        ]
    if "exposed_cases" not in frame:
        timed = "n" not in frame
        cases, sizes = (reading.numbers(frame, x) for x in ("cases", "time" if timed else "n"))
        return [(f"Cases/{'time' if timed else 'total'}{aside}", "", fractions(cases, sizes, True))]

    arms = [of_arm(frame, arm) for arm in ARMS]
    timed = bool(arms[0][2].any())
    if result.design == "case-control" and not timed:
        return _cases_and_controls(result, look, shares, aside)
    # Only a measure of risk, or a test's items, rule out a case-control study.
    if result.design is None and not timed and "ets_class" not in result.additions:
        shares &= all(measure.startswith("risk") for measure in reading.words(frame, "measure"))
    holds = f"cases/{'time' if timed else 'total'}{aside}"
    if timed and (arms[0][1][~arms[0][2]] >= 0).any():  # risks stacked with rates
        holds, shares = f"cases/total or time{aside}", False
    holds += f" ({_share_words(result, look, timed)})" * shares
    cells = [_with_shares(*arm, look) if shares else fractions(*arm[:2], True) for arm in arms]
    if result.layout == "risk_factors":  # a row's exposed arm is its own level
        return [(capitalized(holds), "", cells[0])]
    return [(name, holds, own) for name, own in zip(look.arm_names, cells, strict=True)]
