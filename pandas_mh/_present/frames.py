"""Build the result frames."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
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
    flags: Ints  # of each row, which its note puts into words


def join(parts: Sequence[Part]) -> Part:
    frames = [part.frame for part in parts]
    # A scan's levels may differ in dtype, which each version of pandas settles in its own way.
    if (
        len(frames) > 1
        and "level" in frames[0]
        and len({frame["level"].dtype for frame in frames}) > 1
    ):
        frames = [frame.astype({"level": object}) for frame in frames]
    frame = pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]
    order, bits = (np.concatenate([vars(part)[x] for part in parts]) for x in ("order", "flags"))
    if (np.diff(order) >= 0).all():
        return Part(frame, order, bits)
    rows = np.argsort(order, kind="stable")
    return Part(frame.take(rows).reset_index(drop=True), order[rows], bits[rows])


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


def _notes(bits: Ints, prefix: str = "") -> Any:
    codes, count = renumber(bits, int(bits.max(initial=0)) + 1)
    distinct = np.zeros(count, dtype=np.intp)
    distinct[codes] = bits
    words = ["; ".join(filter(None, (prefix, flags.words(each)))) for each in distinct.tolist()]
    return text(words, codes)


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
    bits: Ints,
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
    return Part(pd.DataFrame(data, copy=False), labels.order[analysis], bits)


def _voided(labels: Labels, analysis: Ints, numbers: dict[str, Floats], notes: Ints) -> Ints:
    """Empty the numbers of the columns that a scan cannot analyse, and return the notes."""
    void = labels.void[analysis]
    for name, column in numbers.items():
        numbers[name] = np.where(void, np.nan, column)
    is_constant = np.broadcast_to(labels.one_outcome, len(labels.void))[analysis]
    return np.where(void, void | flags.NO_INFORMATION, notes | is_constant * flags.CONSTANT)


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
    scopes: dict[str, Rows],
    measure: str,
    method: str | Mapping[str, str],
    form: Form = _COMPARISON,
) -> Part:
    """Each analysis's strata, and then its summaries. ``method`` may be given by scope."""
    labels, t = study.labels, study.tables
    owners = t.analysis if "stratum" in scopes else t.analysis[:0]
    summaries = [scope for scope in scopes if scope != "stratum"]
    lengths = np.bincount(owners, minlength=t.size) + len(summaries)
    analysis, ends = np.repeat(np.arange(t.size), lengths), np.cumsum(lengths)
    places = {"stratum": np.arange(len(owners)) + len(summaries) * owners}
    places |= {scope: ends - len(summaries) + i for i, scope in enumerate(summaries)}

    def column(by_scope: Iterable[Any], dtype: Any = np.float64) -> Any:
        values = np.empty(len(analysis), dtype)
        for scope, own in zip(scopes, by_scope, strict=True):
            values[places[scope]] = own
        return values

    def constant(word: str) -> Any:
        return text([word], np.zeros(len(analysis), dtype=np.int8))

    blocks = list(scopes.values())
    last = ["df_design"] * ("df_design" in blocks[0].numbers)
    numbers = {
        name: column(rows.numbers.get(name, np.nan) for rows in blocks)
        for name in (*form.numbers, *last)
    }
    bits = column((rows.flags for rows in blocks), np.intp)
    if labels.void.any() or np.any(labels.one_outcome):
        bits = _voided(labels, analysis, numbers, bits)
    # The counts beside a standardised figure are those behind it.
    behind = dict.fromkeys(scopes, t) | {
        "pooled": t if t.standard is None else t.where(t.standard > 0)
    }
    own = [form.counts(t if x == "stratum" else behind[x].collapsed()) for x in scopes]
    dtypes = {name: x.dtype for name, x in own[0].items()}
    counts = {x: column([each.pop(x) for each in own], dtype) for x, dtype in dtypes.items()}
    usual = [method if isinstance(method, str) else method[scope] for scope in scopes]
    methods = list(dict.fromkeys([*usual, form.other_method]))
    method_of = (
        np.where(rows.is_score, methods.index(form.other_method), methods.index(name))
        for rows, name in zip(blocks, usual, strict=True)
    )
    ending = {name: numbers.pop(name) for name in last}
    columns = {
        **{name: constant(value) for name, value in form.opening.items()},
        "scope": text(list(scopes), column(range(len(scopes)), np.int8)),
        **numbers,
        **counts,
        "measure": constant(measure),
        "method": text(methods, column(method_of, np.int8)),
        "contrast": text(labels.contrasts, labels.contrast[analysis]),
        "note": _notes(bits),
        **ending,
    }
    strata = (np.arange(len(owners)) if scope == "stratum" else -1 for scope in scopes)
    stratum = column(strata, np.intp) if "stratum" in scopes else None
    return _part(labels, analysis, columns, bits, stratum, ESTIMATE_COLUMNS)


def hypothesis_tests(labels: Labels, results: dict[str, Test], hypothesis: str = "") -> Part:
    """A row per analysis and test, under the test's name unless it brings its own."""
    size = len(labels.order)
    analysis = np.repeat(np.arange(size), len(results))

    def interleaved(name: str) -> Any:
        return np.stack([getattr(test, name) for test in results.values()], axis=1).ravel()

    log_p = interleaved("log_p")
    numbers = {"statistic": interleaved("statistic"), "df": interleaved("df")}
    numbers |= {"p_value": np.exp(log_p), "log10_p": log_p / np.log(10)}
    bits = interleaved("flags") | labels.unadjusted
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
    return _part(labels, analysis, columns, bits, reserved=TEST_COLUMNS)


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
    return _part(labels, analysis, numbers | others | ending | (last or {}), notes)


def tables(study: Study, weighted: Tables, of_design: dict[str, Floats]) -> Part:
    t = study.tables
    columns = _counts(t) | {
        "n": t.n if t.timed else t.n.astype(np.int64),
        "expected": association.expected(t),
        "variance": association.variance(t),
    }
    if of_design:  # under which the counts have no such mean and variance
        names = (f"weighted_{name}" for name in _counts(t))
        columns |= {name: np.full(len(t.a), np.nan) for name in ("expected", "variance")}
        columns |= dict(zip(names, (weighted.a, weighted.b, weighted.c, weighted.d), strict=True))
    return _part(study.labels, t.analysis, columns | of_design, 0 * t.analysis, np.arange(len(t.a)))
