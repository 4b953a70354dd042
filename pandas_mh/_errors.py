"""The exception, the warning, and the wording that their messages share."""

import datetime
import difflib
import itertools
import os
import re
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from types import FrameType

import numpy as np
import pandas as pd

MOST_LISTED = 6
_LONGEST_VALUE = 50
_NEGATION = re.compile(r"(?<![a-z])(un|non?|not|in|ab?|dis|fe)[ _-]?")
_GATHERED: ContextVar[list[str] | None] = ContextVar("gathered warnings", default=None)


class InputError(ValueError):
    """The data or an option cannot be used as given. The message says what to change.

    Examples
    --------
    >>> import pandas_mh
    >>> berkeley = pandas_mh.datasets.load("berkeley")
    >>> try:
    ...     berkeley.mh.odds_ratio(exposure="gender", outcome="admitted", count="applicants")
    ... except pandas_mh.InputError as error:
    ...     print(error)
    cannot tell which value of 'gender' means exposed: found 'female' (12 rows) and
    'male' (12 rows). Say which: exposed='female' or exposed='male'.
    """

    __module__ = "pandas_mh"


class MissingKeyword(InputError, TypeError):
    """A required keyword was left out. It is a TypeError too, as Python would raise for that."""


class DataWarning(UserWarning):
    """A result was computed, but something in the data deserves a look.

    Examples
    --------
    Make every such doubt stop a pipeline:

    >>> import warnings
    >>> import pandas_mh
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pandas_mh.DataWarning)
    """

    __module__ = "pandas_mh"


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Collect this thread's messages in place of issuing them, for a call made of other calls."""
    messages: list[str] = []
    token = _GATHERED.set(messages)
    try:
        yield messages
    finally:
        _GATHERED.reset(token)


def warn(message: str) -> None:
    """Issue a DataWarning at the caller's line, also from inside ``df.pipe``."""
    if (gathered := _GATHERED.get()) is not None:
        gathered.append(message)
        return
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(package)
        or str(frame.f_globals.get("__name__")).startswith(("pandas.", "numpy.", "contextlib"))
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def _plain(value: object) -> object:
    if type(value) is tuple:  # as a label of a MultiIndex is
        return tuple(map(_plain, value))
    if isinstance(value, np.float32):
        return float(str(value))  # 0.1, where item() gives 0.10000000149
    is_numpy = isinstance(value, np.number | np.bool_ | np.str_)
    return value.item() if is_numpy else value  # type: ignore[attr-defined]


def show(value: object) -> str:
    """A value for a sentence, stray spaces included, and never at great length."""
    text = repr(_plain(value))
    end = (_LONGEST_VALUE - 3) // 2  # long labels often differ only in their last words
    return text if len(text) <= _LONGEST_VALUE else f"{text[:end]}...{text[-end:]}"


def literal(value: object) -> str:
    """A value or a list as code to paste: whole, and needing only ``pd`` and ``np``."""
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, pd.Interval):
        return f"pd.Interval({literal(value.left)}, {literal(value.right)}, {value.closed!r})"
    if isinstance(value, datetime.datetime | np.datetime64):
        return f"pd.Timestamp({str(value)!r})"
    if isinstance(value, datetime.date):
        return f"pd.Timestamp({str(value)!r}).date()"
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return f"pd.Timedelta({str(pd.Timedelta(value))!r})"
    if isinstance(value, pd.Period):
        return f"pd.{value!r}"
    value = float(value) if isinstance(value, Decimal) else _plain(value)
    return re.sub("inf|nan", r"np.\g<0>", repr(value)) if isinstance(value, float) else repr(value)


def column_code(name: object) -> str:
    return f"df[{literal(name)}]"


def rewriting(name: object, methods: str) -> str:
    """The code that applies methods, such as ``.fillna(0)``, to one column and no other."""
    return f"{column_code(name)} = {column_code(name)}{methods}"


def listing(items: Iterable[str], total: int | None = None, last: str = "and") -> str:
    """Join items into a phrase. Given their ``total``, only the first few are named."""
    items = iter(items)
    shown = list(items if total is None else itertools.islice(items, MOST_LISTED))
    if total is not None and total == len(shown) + 1:  # "and 1 more" is no shorter than its name
        shown += itertools.islice(items, 1)
    if total is not None and total > len(shown):
        # After numbers, "or 2 more" would pass for one of them.
        shown.append(f"{total - len(shown):,} {'others' if last == 'or' else 'more'}")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(number: float, singular: str, plural: str = "") -> str:
    """A number with its noun: ``1 row``, ``4,210 rows``."""
    return f"{number:,.0f} {singular if number == 1 else plural or singular + 's'}"


def suggestion(wanted: object, candidates: Iterable[object]) -> str:
    """A sentence that names the nearest candidate, or nothing if none is near."""
    by_text = {str(each).strip().casefold(): each for each in itertools.islice(candidates, 50_000)}
    text = str(wanted).strip().casefold()[:200]
    for nearest in difflib.get_close_matches(text, by_text, n=1):
        if not (_negates(text, nearest) or _negates(nearest, text)):
            return f" Did you mean {literal(by_text[nearest])}?"
    return ""


def _negates(text: str, other: str) -> bool:
    return any(text[: m.start()] + text[m.end() :] == other for m in _NEGATION.finditer(text))


def check_choice(
    keyword: str,
    value: object,
    choices: Collection[str],
    more: str = "",
    barred: Collection[str] = (),
) -> None:
    """Refuse an option that is not one of its choices.

    The ``barred`` choices are not offered, as the caller goes on to refuse them with its reason.
    """
    if not (isinstance(value, str) and value in choices):
        choices = [choice for choice in choices if choice not in barred]
        is_measure = isinstance(value, str) and value.endswith(("_ratio", "_difference"))
        slip = "" if is_measure else suggestion(value, choices)  # never one measure for another
        raise InputError(
            f"{keyword}={show(value)} is not available here.{slip} "
            f"Choose {listing(map(repr, choices), last='or')}.{more}"
        )
