"""Build the result frames."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import Floats, Ints, renumber
from pandas_mh._stats import association, flags
from pandas_mh._stats.pooling import Rows
from pandas_mh._stats.results import DesignTest, Test
from pandas_mh._stats.tables import Tables
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.study import Study
from pandas_mh._values.codes import Coded

SCOPES = ("stratum", "crude", "pooled")
COUNTS = ("exposed_cases", "exposed_noncases", "unexposed_cases", "unexposed_noncases")
COUNTS_AND_TIME = ("exposed_cases", "exposed_time", "unexposed_cases", "unexposed_time")
WEIGHTED = tuple(f"weighted_{cell}" for cell in (*COUNTS, *COUNTS_AND_TIME))
NUMBERS = ("estimate", "conf_low", "conf_high", "p_value", "p_homogeneity", "std_error", "weight")
ESTIMATE_COLUMNS = frozenset(
    (
        "scope",
        *NUMBERS,
        *COUNTS,
        *COUNTS_AND_TIME,
        "measure",
        "method",
        "contrast",
        "note",
        "p_adjusted",
    )
)
TEST_COLUMNS = frozenset(
    ("test", "statistic", "df", "p_value", "log10_p", "contrast", "note", "p_adjusted")
)
_CHUNK = 1 << 15
_TEXT: Any = pd.Series(["text"]).dtype  # str from pandas 3, and object before


@dataclass(frozen=True)
class Part:
    """Some of a result's rows."""

    frame: pd.DataFrame
    order: Ints  # of each row's analysis among all


def join(parts: Sequence[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    frames = [part.frame for part in parts]
    # A scan's levels may differ in dtype, which each version of pandas settles in its own way.
    if "level" in frames[0] and len({frame["level"].dtype for frame in frames}) > 1:
        frames = [frame.astype({"level": object}) for frame in frames]
    frame, order = pd.concat(frames, ignore_index=True), np.concatenate([p.order for p in parts])
    if (np.diff(order) >= 0).all():
        return Part(frame, order)
    rows = np.argsort(order, kind="stable")
    return Part(frame.take(rows).reset_index(drop=True), order[rows])


def text(labels: Sequence[str], codes: Ints) -> Any:
    if isinstance(_TEXT, np.dtype):
        return np.array(labels, dtype=object)[codes]
    if len(codes) <= max(len(labels), 256):
        return pd.array(np.array(labels, dtype=object)[codes], dtype=_TEXT)
    distinct = pd.array(labels, dtype=_TEXT)
    run = int((codes != codes[0]).argmax()) or len(codes)
    if run < 2 * _CHUNK:
        return distinct.take(codes)
    # Arrow can hold a long run of one label as the same short array many times over.
    chunk = pd.Series(distinct.take(codes[:_CHUNK]), copy=False)
    rest = pd.Series(distinct.take(codes[run - run % _CHUNK :]), copy=False)
    return pd.concat([*[chunk] * (run // _CHUNK), rest], ignore_index=True).array


def _notes(bits: Ints, rows: Ints | None = None, prefix: str = "") -> Any:
    codes, count = renumber(bits, int(bits.max(initial=0)) + 1)
    distinct = np.zeros(count, dtype=np.intp)
    distinct[codes] = bits
    words = ["; ".join(filter(None, (prefix, flags.words(each)))) for each in distinct.tolist()]
    return text(words, codes if rows is None else codes[rows])


def _key_column(key: Coded, codes: Ints) -> Any:
    """The key's values in its own dtype, or the nullable form of it where some rows have none."""
    values = key.values
    gaps = codes < 0
    if not gaps.any():
        taken = values.take(codes)
        return taken.to_numpy(copy=True) if isinstance(values.dtype, np.dtype) else taken.array
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iub" and key.size:
        masked = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
        return masked(values.to_numpy()[codes], gaps)
    filled = values.array.take(codes, allow_fill=True)
    return np.asarray(filled) if isinstance(values.dtype, np.dtype) else filled


def _part(
    labels: Labels,
    analysis: Ints,
    columns: dict[str, Any],
    stratum: Ints | None = None,
    reserved: Collection[str] = (),
) -> Part:
    """Put the keys of each row's analysis, and of its stratum (-1 for none), before the columns."""
    keys = [(key, key.codes[analysis]) for key in labels.keys]
    if stratum is not None:
        keys += [(key, np.append(key.codes, -1)[stratum]) for key in labels.strata]
    own = range(labels.by_keys, len(labels.keys))  # exposure, outcome and level keep their names
    taken: set[Hashable] = {*columns, *reserved, *(labels.keys[i].name for i in own)}
    data: dict[Hashable, Any] = {}
    for position, (key, codes) in enumerate(keys):
        name = key.name
        while position not in own and name in taken:
            name = f"{name}_"
        taken.add(name)
        data[name] = _key_column(key, codes)
        if data[name].dtype == object:  # or pandas would infer another dtype
            data[name] = pd.Series(data[name], dtype=object, copy=False)
    data.update(columns.items())
    return Part(pd.DataFrame(data, copy=False), labels.order[analysis])


def _voided(labels: Labels, analysis: Ints, numbers: dict[str, Floats], notes: Ints) -> Ints:
    """Empty the numbers of the columns that a scan cannot analyse, and return the notes."""
    void = labels.void[analysis]
    for name, column in numbers.items():
        numbers[name] = np.where(void, np.nan, column)
    return np.where(void, void | flags.NO_INFORMATION, notes)


def _counts(t: Tables) -> dict[str, Any]:
    names = COUNTS_AND_TIME if t.timed else COUNTS
    return {
        name: cell if name.endswith("time") else cell.astype(np.int64)
        for name, cell in zip(names, (t.a, t.b, t.c, t.d), strict=True)
    }


@dataclass(frozen=True)
class Form:
    """The columns of a frame of estimates."""

    numbers: Sequence[str] = NUMBERS
    counts: Callable[[Tables], dict[str, Any]] = _counts
    opening: dict[str, str] = field(default_factory=dict)  # before the scope
    other_method: str = "score"


_COMPARISON = Form()


def estimates(
    study: Study,
    scopes: dict[str, tuple[Tables, Rows]],
    which: Ints,
    measure: str,
    method: str | Mapping[str, str],
    form: Form = _COMPARISON,
) -> Part:
    """Interleave the scopes' rows. ``which`` is the stratum scope's row for each stratum.

    ``method`` may be given by scope.
    """
    labels, t = study.labels, study.tables
    strata = len(which) if "stratum" in scopes else 0
    summaries = [scope for scope in scopes if scope != "stratum"]
    offsets = dict(
        zip(scopes, np.cumsum([0, *(len(r.flags) for _, r in scopes.values())]), strict=False)
    )
    # Each analysis has its strata and then its summaries. `source` is a row's place in the stack.
    size = strata + len(summaries) * t.size
    source, stratum = np.empty(size, dtype=np.intp), np.full(size, -1)
    own_strata = np.bincount(t.analysis[:strata], minlength=t.size)
    places = np.arange(strata) + len(summaries) * t.analysis[:strata]
    source[places], stratum[places] = which[:strata], np.arange(strata)
    ends = np.cumsum(own_strata + len(summaries))
    for back, scope in enumerate(reversed(summaries), start=1):
        source[ends - back] = offsets[scope] + np.arange(t.size)
    analysis = np.repeat(np.arange(t.size), own_strata + len(summaries))

    blocks = [rows for _, rows in scopes.values()]
    last = ["df_design"] * ("df_design" in blocks[0].numbers)
    numbers = {
        name: np.concatenate([r.numbers.get(name, np.full(len(r.flags), np.nan)) for r in blocks])[
            source
        ]
        for name in (*form.numbers, *last)
    }
    bits = np.concatenate([rows.flags for rows in blocks])
    if labels.void.any():
        note = _notes(_voided(labels, analysis, numbers, bits[source]))
    else:
        note = _notes(bits, source)
    counts = [form.counts(tables) for tables, _ in scopes.values()]
    scope_of = np.repeat(
        np.arange(len(blocks), dtype=np.int8), [len(rows.flags) for rows in blocks]
    )
    own = [method if isinstance(method, str) else method[scope] for scope in scopes]
    methods = {name: np.int8(i) for i, name in enumerate(dict.fromkeys([*own, form.other_method]))}
    method_of = np.concatenate(
        [
            np.where(rows.is_score, methods[form.other_method], methods[name])
            for rows, name in zip(blocks, own, strict=True)
        ]
    )
    ending = {name: numbers.pop(name) for name in last}
    columns = {
        **{
            name: text([value], np.zeros(size, dtype=np.int8))
            for name, value in form.opening.items()
        },
        "scope": text(list(scopes), scope_of[source]),
        **numbers,
        **{name: np.concatenate([each[name] for each in counts])[source] for name in counts[0]},
        "measure": text([measure], np.zeros(size, dtype=np.int8)),
        "method": text(list(methods), method_of[source]),
        "contrast": text(labels.contrasts, labels.contrast[analysis]),
        "note": note,
        **ending,
    }
    return _part(
        labels, analysis, columns, stratum if "stratum" in scopes else None, ESTIMATE_COLUMNS
    )


def hypothesis_tests(labels: Labels, results: dict[str, Test], hypothesis: str = "") -> Part:
    """A row per analysis and test, under the test's name unless it brings its own."""
    size = len(labels.order)
    analysis = np.repeat(np.arange(size), len(results))

    def interleaved(name: str) -> Any:
        return np.stack([getattr(test, name) for test in results.values()], axis=1).ravel()

    log_p = interleaved("log_p")
    numbers = {"statistic": interleaved("statistic"), "df": interleaved("df")}
    numbers |= {"p_value": np.exp(log_p), "log10_p": log_p / np.log(10)}
    bits = interleaved("flags") | (0 if labels.strata else flags.UNADJUSTED)
    bits = _voided(labels, analysis, numbers, bits)
    names = [np.full(size, name) if t.names is None else t.names for name, t in results.items()]
    distinct, codes = np.unique(np.stack(names, axis=1).ravel(), return_inverse=True)
    columns = {
        "test": text(distinct.tolist(), codes),
        **numbers,
        "contrast": text(labels.contrasts, labels.contrast[analysis]),
        "note": _notes(bits, prefix=hypothesis),
    }
    if all(isinstance(test, DesignTest) for test in results.values()):
        columns["df_design"] = interleaved("df_design")
    return _part(labels, analysis, columns, reserved=TEST_COLUMNS)


def summary(
    labels: Labels,
    numbers: dict[str, Floats],
    others: dict[str, Any],
    notes: Ints,
    last: dict[str, Any] | None = None,
) -> Part:
    """A row per analysis."""
    analysis = np.arange(len(labels.order))
    notes = _voided(labels, analysis, numbers, notes)
    ending = {"contrast": text(labels.contrasts, labels.contrast), "note": _notes(notes)}
    return _part(labels, analysis, numbers | others | ending | (last or {}))


def tables(study: Study, weighted: Tables | None = None, df: Floats | None = None) -> Part:
    """The last two are for a design, under which the counts have no such mean and variance."""
    t = study.tables
    columns = _counts(t) | {
        "n": t.n if t.timed else t.n.astype(np.int64),
        "expected": association.expected(t),
        "variance": association.variance(t),
    }
    if weighted is not None:
        names = (f"weighted_{name}" for name in _counts(t))
        columns |= {name: np.full(len(t.a), np.nan) for name in ("expected", "variance")}
        columns |= dict(zip(names, (weighted.a, weighted.b, weighted.c, weighted.d), strict=True))
        columns["df_design"] = df
    return _part(study.labels, t.analysis, columns, np.arange(len(t.a)))
