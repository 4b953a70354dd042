"""A registry's cases beside its population."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pandas_mh._api import engines
from pandas_mh._api.signatures import public
from pandas_mh._arrays import Floats, sums
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, check_choice, counted, literal, show
from pandas_mh._input import amounts
from pandas_mh._input.columns import Columns, is_label
from pandas_mh._input.request import Request, Takes, parse
from pandas_mh._stratify import census, double_counts
from pandas_mh._stratify.census import Census
from pandas_mh._values import bands, cleaning
from pandas_mh._values.codes import Coded, encode

# Labels of a column of counts. A capital N is left out, as it is also a cancer's nodal stage.
_COUNT = re.compile(r"(?-i:n)|counts?|freq(uency)?|(n[._ ]?|new[._ ]?)?(cases|deaths|events)", re.I)


@public
def join_population(
    frame: pd.DataFrame,
    *,
    population: pd.DataFrame,
    on: Hashable | Sequence[Hashable],
    size: Hashable,
    count: Hashable = None,
    missing: Literal["warn", "drop", "raise"] = "warn",
) -> pd.DataFrame:
    """Count a registry's cases, and set them beside the people at risk.

    A case that the population does not cover is an error, as are totals and overlapping bands in
    the population.

    Parameters
    ----------
    frame : DataFrame
        The cases: a row for each, or for ``count`` of them. It is never changed.
    population : DataFrame
        The people at risk. Rows that share all the keys are added, so several years give
        person-years.
    on : column label or list of labels
        The keys, which both frames have. Spaces and letter case do not count, and 2009 matches
        "2009". Where the population has bands, such as "5-9", "85+" or intervals, each case's
        number goes to its band.
    size : column label
        The population's people or person-years.
    count : column label, optional
        How many cases each row stands for. Totals among such rows get a warning on pandas, but
        are not looked for on Dask.
    missing : {"warn", "drop", "raise"}, default "warn"
        What to do about cases with a missing key.

    Returns
    -------
    DataFrame
        A row for each combination in the population: the keys, ``cases`` and the size. Bands are
        an ordered categorical, under the population's labels.

    Examples
    --------
    >>> import pandas as pd
    >>> import pandas_mh
    >>> town = pd.DataFrame({"age": ["65+", "15-64", "<15"], "people": [1500, 6800, 1700]})
    >>> cases = pd.DataFrame({"age": [64.9, 65, 71, 90]})
    >>> cases.mh.join_population(population=town, on="age", size="people")
         age  cases  people
    0    <15      0    1700
    1  15-64      1    6800
    2    65+      3    1500
    """
    engine = engines.for_frame(frame)
    check_choice("missing", missing, ("warn", "drop", "raise"))
    names = list(on) if isinstance(on, list | pd.Index) else [on]
    _check_options(population, names, size, count)
    audit, request = Audit(missing), _request(names, count=count)
    columns = engine(frame, request, audit).columns
    try:
        own = Columns(population, _request(names, size=size), audit)
        own.check()
        people = census.read(own, names, size)
    except InputError as error:
        raise InputError(f"in population=, {error}") from None

    table, _ = engine(_in_whole_years(frame, people), request, audit).frequency_table()
    keys, cases = _complete(table, names, count, audit)
    cases = sums(census.rows_of(people, keys, cases, audit), cases, len(people.size))
    census.caution_of_no_cases(people, cases, audit)
    if count is not None and isinstance(frame, pd.DataFrame):
        _look_for_totals(columns, names, count)
    if count is None:
        _look_for_counts(frame.columns, cases, audit)
    for name in population.columns.intersection(frame.columns):
        if name not in (*names, size, count):
            _compare_coverage(frame, own, name, size, count)
    audit.close()
    result = {key.name: key.decoded() for key in people.keys}
    result["cases"] = pd.Series(cases.astype(np.int64))
    result[size] = pd.Series(people.size, dtype=float if (people.size % 1).any() else np.int64)
    return pd.DataFrame(result)


def _check_options(population: object, names: list[Any], size: Any, count: Any) -> None:
    if not isinstance(population, pd.DataFrame):
        kind = type(population)
        raise InputError(
            f"population= is a {kind.__module__}.{kind.__name__}. Give a pandas DataFrame, with "
            "the keys and the size as its columns."
        )
    if not names or any(name is None for name in names):
        raise InputError("on= lacks a key. Name the keys that both frames have.")
    for keyword, labels in {"on": names, "size": [size], "count": [count]}.items():
        if not all(map(is_label, labels)):
            raise InputError(f"{keyword}= takes column labels only. Make the column first.")
    if size is None:
        raise InputError("size=None cannot be used. Name the population's people or person-years.")
    if "cases" in [*names, size]:
        raise InputError("the result counts in 'cases', so rename the column of that label.")


class _Join(Request):
    """A request whose strata the user knows as ``on=``."""

    def roles(self) -> Iterable[tuple[str, Any]]:
        return (("on" if role == "strata" else role, key) for role, key in super().roles())


def _request(names: list[Hashable], **numbers: Hashable) -> Request:
    """The request to count by these keys, with the columns of ``count`` or ``size``."""
    parsed = parse({"strata": names, "outcome": "any"}, names, Takes(one_group=True))
    named = {keyword: [label] for keyword, label in numbers.items() if label is not None}
    return replace(_Join(**vars(parsed)), outcomes=[], amounts=named)


def _in_whole_years(frame: pd.DataFrame, people: Census) -> pd.DataFrame:
    """Round exact ages down where the bands allow it, so that there are few values to count."""
    for key in people.keys:
        dtype = frame.dtypes.get(key.name)
        if getattr(dtype, "kind", "") != "f":
            continue
        found = map(bands.read, key.values)
        if all(band and (np.floor(band) == band).all() for band in found):
            frame = frame.copy(deep=False)
            frame[key.name] = np.floor(frame[key.name])
    return frame


def _complete(
    table: pd.DataFrame, names: list[Hashable], count: Hashable, audit: Audit
) -> tuple[list[Coded], Floats]:
    """The keys and the cases of the frequency table's rows, less those with a missing key."""
    keys = [
        cleaning.as_key(encode(table[f"strata {i}"], name)).named(name)
        for i, name in enumerate(names)
    ]
    rows, gaps = table["rows"].to_numpy(), np.array([key.codes < 0 for key in keys])
    is_complete = ~gaps.any(axis=0)
    audit.rows, audit.incomplete = rows.sum(), rows[~is_complete].sum()
    audit.note_missing({name: n for name, n in zip(names, gaps @ rows, strict=True) if n})
    if audit.incomplete and not is_complete.any():
        raise InputError(f"no cases are left, as {audit.gaps()} Check how the file was read.")
    if count is not None and (
        unknown := rows[is_complete & table["count 0"].isna().to_numpy()].sum()
    ):
        raise InputError(
            f"the count in {show(count)} is missing in {counted(unknown, 'row')}. If that means "
            "no case, fill in 0; if it is unknown, so are the rates."
        )
    cases = rows if count is None else table["people"].to_numpy()
    kept = is_complete & (cases > 0)
    if not audit.rows:
        audit.caution("empty", "the cases have no rows, so every count is 0. Check any filter.")
    return [key.take(kept) for key in keys], cases[kept]


def _compare_coverage(
    frame: pd.DataFrame, own: Columns, name: Hashable, size: Hashable, count: Hashable
) -> None:
    """Look at a column that both frames have, and that the join adds up over."""
    try:
        counter = engines.for_frame(frame)(frame, _request([name], count=count), Audit("drop"))
        table, _ = counter.frequency_table()
        theirs, ours = (
            cleaning.as_key(encode(column)).named(name)
            for column in (own.get("on", name), table["strata 0"])
        )
    except InputError:  # a repeated label, or a column of lists, is no key
        return
    sizes = amounts.read("size", own.get("size", size), own.frame.index).numbers
    cases = table["rows" if count is None else "people"].to_numpy()
    census.caution_of_unused_key(theirs, sizes, ours, cases, own.audit)


def _look_for_counts(labels: Iterable[Hashable], cases: Floats, audit: Audit) -> None:
    """Warn where the rows were taken for single cases, though they look like a table of counts."""
    for label in labels:
        if isinstance(label, str) and _COUNT.fullmatch(label.strip()):
            audit.caution(
                "count",
                f"each row was counted as one case. If {show(label)} says how many cases a row "
                f"stands for, pass count={literal(label)}. If not, drop that column.",
            )
            return
    if census.are_too_even(cases):
        audit.caution(
            "count",
            "each row was counted as one case, and every combination that has cases has "
            f"{cases.max():,.0f}. If a column says how many cases a row stands for, give it as "
            "count=.",
        )


def _look_for_totals(columns: Columns, names: list[Hashable], count: Hashable) -> None:
    """Warn of rows of totals among counts of cases."""
    frame = columns.frame
    counts = amounts.read("count", columns.get("count", count), frame.index).numbers
    keys = [encode(columns.get("on", name)).named(name) for name in names]
    others = frame.loc[:, ~frame.columns.isin([*names, count])]
    double_counts.caution(keys, others, np.nan_to_num(counts), columns.audit)
