"""Make many calls on one frame, with one warning, and with errors that name the factor."""

import inspect
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._api import engines, estimates, survival
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError, check_choice, gathered_warnings, listing, show, warn
from pandas_mh._input import records, request
from pandas_mh._input.request import Request
from pandas_mh._stratify import sample
from pandas_mh._stratify.sample import Sample

_MEASURES: dict[str, Callable[..., pd.DataFrame]] = {
    "odds_ratio": estimates.odds_ratio,
    "risk_ratio": estimates.risk_ratio,
    "risk_difference": estimates.risk_difference,
    "rate_ratio": estimates.rate_ratio,
    "rate_difference": estimates.rate_difference,
    "hazard_ratio": survival.hazard_ratio,
}
# The inner calls are given the factors under these keywords, which the user did not write.
_INNER_KEYWORDS = re.compile(r"\b(by|across|known)=")
_ADVICE_OF_REFERENCE = re.compile(r" Or compare [^.]*reference=[^.]*\.")
# An error that opens with one of these keywords is no factor's fault.
_OF_THE_CALL = re.compile(r"(method|confidence_level|design|time|case|noncase)=")
_OPENING_NUMBER = re.compile(r"([<\u2264]?)[>\u2265=\[( ]*(\d+(?:,\d{3})*(?:\.\d+)?)")
_LIMITS = ["conf_low", "conf_high", "std_error", "method"]
_REFUSED = {
    "by": "Make a call for each group, as in a loop over groupby().",
    "reference": "Name the two arms to compare, as exposed= and unexposed=.",
}


@dataclass(frozen=True)
class Variable:
    key: Any
    name: Hashable
    column: "pd.Series[Any]"  # of no rows, on Dask

    def is_among(self, others: Sequence["Variable"]) -> bool:
        return any(self.name == each.name and self.column.equals(each.column) for each in others)


@dataclass(frozen=True)
class Census:
    """Who is in one call's data."""

    request: Request
    table: pd.DataFrame  # the frequency table, incomplete rows included
    sample: Sample


class Composition:
    """``keyword`` is the one that lists the factors, and ``options`` go to the measure."""

    def __init__(
        self, frame: Any, inputs: Mapping[str, Any], keyword: str, measure: str, **options: Any
    ) -> None:
        check_choice("measure", measure, _MEASURES)
        for name, remedy in _REFUSED.items():
            if inputs.get(name) is not None:
                raise InputError(f"{name}= cannot be used here. {remedy}")
        self.frame, self.inputs, self.keyword = frame, dict(inputs), keyword
        self.measure, self._options = measure, options
        self.is_hazard, self.is_ratio = measure == "hazard_ratio", measure.endswith("ratio")
        self._engine = engines.for_frame(frame)
        self.request = self._parse()
        for role in self.request.scanned:
            if role != keyword:
                raise InputError(f"{role}= takes one column here. Make a call for each.")
        self.strata = self.variables("strata", self.request.strata)
        self._audit = Audit(self.request.missing)
        self._left_out: set[float | None] = set()
        self._warnings: list[tuple[Variable | None, list[str]]] = []

    def _parse(self, **changes: Any) -> Request:
        takes = request.Takes(sampling=not self.is_hazard, risk_sets=self.is_hazard)
        return request.parse(self.inputs | changes, self.frame.columns, takes)

    def variables(self, keyword: str, keys: Sequence[Any]) -> list[Variable]:
        """Find each key on its own, since a factor may be a stratum too."""
        found = []
        for key in keys:
            alone = replace(self.request, exposures=[], strata=[], by=[key])
            with _reworded(keyword):
                column = self._engine(self.frame, alone, Audit("drop")).columns.get("by", key)
            found.append(Variable(key, records.name_of(keyword, column), column))
        return found

    def factors(self, given: Any) -> list[Variable]:
        factors = self.variables(self.keyword, self._parse(by=given).by)
        names = [str(each.name) for each in factors]
        if not names:
            raise InputError(f"{self.keyword}= is empty. Name at least one column.")
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"{self.keyword}= has two columns named {show(twice[0])}. Give each once, or name "
                "them apart with rename()."
            )
        return factors

    def adjustment(self, strata: Sequence[Variable]) -> tuple[list[Any], str]:
        """The value of ``strata=`` that adjusts for these and no more, and its words."""
        if strata or self.request.exposures:
            words = ", ".join(str(each.name) for each in strata)
            return [each.key for each in strata], words or "nothing"
        # With pairs of columns and no strata, each row would be a stratum.
        label = "stratum"
        while label in self.frame.columns:
            label += "_"
        self.frame = self.frame.assign(**{label: 0})
        return [label], "nothing"

    @contextmanager
    def step(self, factor: Variable | None = None) -> Iterator[None]:
        """The calls for one factor, whose name goes before their errors and warnings."""
        with _reworded(self.keyword, self._opening([factor])), gathered_warnings() as messages:
            yield
        self._warnings.append((factor, messages))

    def census(self, **changes: Any) -> Census:
        """Count the data. Only this looks at ``missing=``, so that gaps are told of once."""
        asked = self._parse(**changes)
        table, names = self._engine(self.frame, asked, self._audit).frequency_table()
        found = sample.prepare(table, names, asked, self._audit)
        self._left_out.add(self._audit.incomplete)
        return Census(asked, table, found)

    def call(self, function: Callable[..., pd.DataFrame], **changes: Any) -> pd.DataFrame:
        # Unwrapped, a public function takes the internal keyword known= too.
        unchecked: Callable[..., pd.DataFrame] = inspect.unwrap(function)
        return unchecked(self.frame, **self.inputs | changes | {"missing": "drop"})

    def estimate(self, scope: str | list[str] = "pooled", **changes: Any) -> pd.DataFrame:
        function, options = _MEASURES[self.measure], self._options | changes
        if changes["strata"] or self.is_hazard:
            return self.call(function, scope=scope, **options)
        # With no strata a row is one table, so at a zero it takes that table's score limits.
        rows = self.call(function, scope=["crude", "pooled"], **options)
        is_score = (rows["scope"] == "crude") & (rows["method"] == "score")
        for i in rows.index[is_score]:
            flags = dict.fromkeys([*flags_of(rows["note"][i]), *flags_of(rows["note"][i + 1])])
            rows.loc[i + 1, _LIMITS] = rows.loc[i, _LIMITS]
            rows.loc[i + 1, "note"] = "; ".join(flags)
        return rows[rows["scope"].isin(np.atleast_1d(scope))].reset_index(drop=True)

    def finish(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        """Stack the rows, add what they say of themselves, and warn."""
        result = pd.concat(parts, ignore_index=True)
        result["confidence_level"] = float(self._options["confidence_level"])
        result["design"] = self.request.design or ""
        result.attrs = parts[0].attrs
        if messages := self._messages():
            warn("\n".join(messages))
        return result

    def _messages(self) -> list[str]:
        """Each message once, with the factors that it came from, unless it came from all."""
        rows = self._left_out.pop() if len(self._left_out) == 1 else None
        with gathered_warnings() as of_gaps:
            if not self._audit.emptied:  # the calls have told of that, which is not to be accepted
                replace(self._audit, incomplete=rows, cautions={}).close()
        messages = []
        for message in dict.fromkeys(each for _, own in self._warnings for each in own):
            sources = [factor for factor, own in self._warnings if message in own]
            is_general = len(sources) == len(self._warnings)
            messages.append(message if is_general else self._opening(sources) + message)
        return of_gaps + messages

    def _opening(self, factors: Sequence[Variable | None]) -> str:
        names = [show(each.name) for each in factors if each is not None]
        if len(names) < len(factors):
            return ""
        return f"for {listing(names, len(names))} in {self.keyword}=: "


@contextmanager
def _reworded(keyword: str, opening: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = _INNER_KEYWORDS.sub(f"{keyword}=", _ADVICE_OF_REFERENCE.sub("", str(error)))
        raise InputError(message if _OF_THE_CALL.match(message) else opening + message) from None


def flags_of(note: str) -> list[str]:
    return note.split("; ") if note else []


def with_flags(note: str, figure: str, flags: Sequence[str]) -> str:
    """Add the flags of another of the row's figures, each under that figure's name."""
    others = (f"{figure}: {flag}" for flag in flags if flag != "unadjusted")
    return "; ".join([*flags_of(note), *others])


def own_columns(result: pd.DataFrame) -> pd.DataFrame:
    """A measure's result without its keys."""
    return result.loc[:, "scope":].reset_index(drop=True)


def labelled(rows: pd.DataFrame, factor: Hashable, levels: Sequence[str]) -> pd.DataFrame:
    return rows.assign(factor=str(factor), level=list(levels))[["factor", "level", *rows.columns]]


def reading_order(labels: Sequence[str]) -> list[int]:
    """Where every label opens with a number, "5-9" goes before "10-14", and "<5" before both."""
    found = [match for label in labels if (match := _OPENING_NUMBER.match(label))]
    if len(found) < len(labels):
        return list(range(len(labels)))
    keys = [(float(match[2].replace(",", "")), not match[1]) for match in found]
    return sorted(range(len(keys)), key=keys.__getitem__)


def in_reading_order(rows: pd.DataFrame, factor: Variable) -> pd.DataFrame:
    """Text comes in the alphabet's order. Other types, and categories, have their own."""
    is_text = factor.column.dtype == object or isinstance(factor.column.dtype, pd.StringDtype)
    return rows.take(reading_order(rows["level"].tolist())) if is_text else rows
