"""Standard populations, by age."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._errors import InputError, check_choice, listing, show

# The first age of each band, and its people.
_STANDARDS = {
    "esp2013": (
        [0, 1, *range(5, 100, 5)],
        "1000 4000 5500 5500 5500 6000 6000 6500 7000 7000 7000 7000 6500 6000 5500 5000 4000 2500 "
        "1500 800 200",
    ),
    "who2000": (
        [*range(0, 105, 5)],
        "88569 86870 85970 84670 82171 79272 76073 71475 65877 60379 53681 45484 37187 29590 22092 "
        "15195 9097 4398 1500 400 50",
    ),
    "segi": (
        [*range(0, 90, 5)],
        "12000 10000 9000 9000 8000 8000 6000 6000 6000 6000 5000 4000 4000 3000 2000 1000 500 500",
    ),
    "us2000": (
        [0, 1, *range(5, 90, 5)],
        "13818 55317 72533 73032 72169 66478 64529 71044 80762 81851 72118 62716 48454 38793 34264 "
        "31773 26999 17842 15508",
    ),
}
NAMES = tuple(_STANDARDS)


def standard_population(name: str, edges: Sequence[float] | None = None) -> "pd.Series[Any]":
    """Give a standard population, for ``standard=``.

    Where the strata are bands of age, ``standard=`` also takes the name itself.

    Parameters
    ----------
    name : {"esp2013", "who2000", "segi", "us2000"}
        The European Standard Population of 2013 and Segi's world standard, each of 100,000; the
        WHO world standard for 2000-2025 and the United States standard of 2000, each of a million.
    edges : sequence of numbers, optional
        Merge the bands between these ages, and leave out those beyond. End with ``np.inf`` for an
        open last band. A band cannot be split.

    Returns
    -------
    Series
        Indexed by left-closed intervals of age, so that ``pd.cut(age, standard.index)`` or
        ``split_time(edges=standard.index)`` makes the matching strata.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas_mh
    >>> pandas_mh.datasets.standard_population("esp2013", edges=[0, 40, 65, np.inf]).tolist()
    [47000, 33500, 19500]
    """
    check_choice("name", name, _STANDARDS)
    starts, people = _STANDARDS[name]
    own = [*starts, np.inf]
    breaks = own if edges is None else list(edges) if pd.api.types.is_list_like(edges) else []
    if odd := [edge for edge in breaks if edge not in own]:
        raise InputError(
            f"edges= would split a band of {name} at {listing(map(show, odd), len(odd))}. Choose "
            f"among {', '.join(map(str, starts))} and np.inf."
        )
    places = [own.index(edge) for edge in breaks]
    if len(places) < 2 or (np.diff(places) <= 0).any():
        raise InputError(
            f"edges={show(edges)} cannot be used. Give two or more ages in rising order."
        )
    below = np.cumsum([0, *map(int, people.split())])
    index = pd.IntervalIndex.from_breaks(breaks, closed="left", name="age")
    return pd.Series(np.diff(below[places]), index, name=name)
