"""Number a column's distinct values, with care for those held as Python objects."""

from typing import Any

import numpy as np
import pandas as pd

from pandas_mh._arrays import BLOCK, Ints

# Before 3.1, pandas takes strings for equal if they differ only after a NUL or hold undecodable
# bytes, as encoding_errors="surrogateescape" leaves them.
_CONFUSES_TEXT = any(
    len(pd.unique(np.array(pair, dtype=object))) < 2
    for pair in (["\0a", "\0b"], ["\udce4", "\udce5"])
)


def factorize(values: Any) -> tuple[Ints, Any]:
    """As ``pd.factorize``, but different text always stays apart."""
    is_index = isinstance(values, pd.Index)
    holds_objects = values.dtype == object or getattr(values.dtype, "storage", "") == "python"
    if not holds_objects or (is_index and values.inferred_type != "string"):
        return pd.factorize(values)
    codes, distinct = _in_blocks(np.asarray(values))
    return codes, pd.Index(distinct, dtype=values.dtype, tupleize_cols=False)


def _in_blocks(objects: "np.ndarray[Any, Any]") -> tuple[Ints, Any]:
    """Hashing makes several passes over the objects, so keep them in cache between passes."""
    first = _at_once(objects[:BLOCK])
    if len(objects) <= BLOCK:
        return first
    if len(first[1]) > BLOCK // 16:  # merging the blocks' values would cost more than it saves
        return _at_once(objects)
    codes = np.empty(len(objects), dtype=np.intp)
    blocks = [slice(start, start + BLOCK) for start in range(0, len(objects), BLOCK)]
    codes[:BLOCK], found = first[0], [first[1]]
    for block in blocks[1:]:
        codes[block], distinct = _at_once(objects[block])
        found.append(distinct)
    merged, distinct = _at_once(np.concatenate(found))
    lookups = np.split(merged, np.cumsum([len(part) for part in found])[:-1])
    for block, lookup in zip(blocks, lookups, strict=True):
        codes[block] = np.append(lookup, -1)[codes[block]]
    return codes, distinct


def _at_once(objects: "np.ndarray[Any, Any]") -> tuple[Ints, Any]:
    if not _CONFUSES_TEXT:
        return pd.factorize(objects, size_hint=256)
    # One value that is not text makes pandas compare them all as Python does.
    codes, distinct = pd.factorize(np.append(np.array([None]), objects), size_hint=256)
    return codes[1:], distinct
