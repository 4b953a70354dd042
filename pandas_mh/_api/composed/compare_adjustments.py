"""One comparison, adjusted for one candidate confounder after another."""

from typing import Unpack

import pandas as pd

from pandas_mh._api.composed.composition import Composition, Variable
from pandas_mh._api.signatures import public, without
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, show
from pandas_mh._input.request import Inputs, Keys
from pandas_mh._stratify import study


@public
@without("by", "reference")
def compare_adjustments(
    frame: pd.DataFrame,
    *,
    candidates: Keys,
    measure: str,
    method: str = "mh",
    confidence_level: float = 0.95,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Show how the estimate changes when it is adjusted for each candidate, and for all.

    Every row rests on the same people: those who lack no candidate's value. Odds and hazard ratios
    change even with no confounding, since they do not collapse; see `confounding`.

    Parameters
    ----------
    {frame}
    {pair}
    {inputs}
    candidates : key or list of keys
        The possible confounders. Every row is adjusted for ``strata`` too.
    {measure}
    {level}

    Returns
    -------
    DataFrame
        A row for ``strata`` alone, for each candidate, and for all: ``adjusted_for``, the columns
        of the measure's pooled row, ``change`` (the first estimate over this one, less 1; for a
        difference, the first less this), ``n_excluded`` (people in strata with one arm, who add
        nothing to the estimate), ``confidence_level`` and ``design``.

    Examples
    --------
    Neither age nor tobacco explains why drinkers had more oesophageal cancer:

    >>> import pandas_mh
    >>> esoph = pandas_mh.datasets.load("esoph")
    >>> esoph.mh.compare_adjustments(
    ...     exposure="alcohol", exposed=["80-119", "120+"], unexposed=["0-39", "40-79"],
    ...     events="cases", nonevents="controls", candidates=["age_group", "tobacco"],
    ...     measure="odds_ratio",
    ... )[["adjusted_for", "estimate", "change", "n_excluded"]].round(2)
             adjusted_for  estimate  change  n_excluded
    0             nothing      5.64    0.00           0
    1           age_group      5.16    0.09           0
    2             tobacco      5.26    0.07           0
    3  age_group, tobacco      4.88    0.16           7
    """
    calls = Composition(
        frame, inputs, "candidates", measure, method=method, confidence_level=confidence_level
    )
    chosen = calls.factors(candidates)
    for each in chosen:
        if each.is_among(calls.strata):
            raise InputError(
                f"{show(each.name)} is in both strata= and candidates=. Keep it in strata= to "
                "adjust every row for it, or in candidates= to see what adjusting for it does."
            )
    design = [calls.request.sampling.get(name, []) for name in ("cluster", "sampling_strata")]
    in_design = calls.variables("cluster", design[0]) + calls.variables("cluster", design[1])
    may_lack = [each for each in chosen if not each.is_among(in_design)]
    parts = []
    for added in [[], *([each] for each in chosen), *[chosen] * (len(chosen) > 1)]:
        with calls.step(added[0] if len(added) == 1 else None):
            parts.append(
                _row(calls, added, [each for each in may_lack if not each.is_among(added)])
            )
    first = parts[0]["estimate"].to_numpy()
    for row in parts:
        own = row["estimate"].to_numpy()
        change = first / own - 1 if calls.is_ratio else first - own
        row.insert(len(row.columns) - 1, "change", change)
    return calls.finish(parts)


def _row(calls: Composition, added: list[Variable], others: list[Variable]) -> pd.DataFrame:
    strata, words = calls.adjustment([*calls.strata, *added])
    keys = {"strata": strata, "known": [each.key for each in others]}
    census, row = calls.census(**keys), calls.estimate("pooled", **keys)
    found = next(study.studies(census.sample, census.request, Audit("drop")))
    row.insert(0, "adjusted_for", words)
    return row.assign(n_excluded=int(found.people[~found.tables.has_both_arms].sum()))
