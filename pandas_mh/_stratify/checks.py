"""Look for strata that the user can hardly have meant."""

from collections import Counter

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, sums, varies
from pandas_mh._audit import Audit
from pandas_mh._errors import counted, listing, show
from pandas_mh._input.request import Request
from pandas_mh._values.codes import Coded

_MISSING_AS_TEXT = {"nan", "<na>", "nat"}
_LARGEST_SET = 100  # past this size, the exact size of a stratum tells nothing of a design


def check_labels(audit: Audit, key: Coded, rows: Floats) -> None:
    """Look for text labels that are one level twice, or no level."""
    if key.values.dtype.kind not in "OSU":
        return
    sizes = sums(key.codes + 1, rows, key.size + 1)[1:]
    raw, sizes = np.asarray(key.values, dtype=object)[sizes > 0].tolist(), sizes[sizes > 0]
    folded = list(map(str.casefold, map(str, raw)))
    copies = Counter(folded)

    def described(index: int) -> str:
        return f"{show(raw[index])} ({counted(sizes[index], 'row')})"

    if len(copies) < len(folded):
        twins = sorted(
            (i for i, word in enumerate(folded) if copies[word] > 1), key=folded.__getitem__
        )
        if isinstance(raw[twins[0]], str) and isinstance(raw[twins[1]], str):
            audit.caution(
                f"case {show(key.name)}",
                f"{show(key.name)} has values that differ only by letter case, and they are kept "
                f"apart: {listing(map(described, twins), len(twins))}. If they mean the "
                "same, merge them with .str.lower().",
            )
    for word in sorted(_MISSING_AS_TEXT & copies.keys()):
        audit.caution(
            f"text {show(key.name)}",
            f"{show(key.name)} has the text {described(folded.index(word))}, which is analysed as "
            "a value. If it came from astype(str), turn it back into a missing value.",
        )


def _is_matched_on(codes: Ints, people: Floats, size: Ints, mixed: Bools) -> bool:
    """Whether far fewer people are in strata with one level than chance would put there."""
    shares = np.sort(np.bincount(codes, people))[-20:, None] / people.sum()
    sizes = np.arange(2, _LARGEST_SET + 1)
    in_sets = sizes * np.bincount(size, minlength=_LARGEST_SET + 1)[2:]
    by_chance = (shares**sizes).sum(axis=0) @ in_sets
    return bool(3 * in_sets.sum() > size.sum() and 4 * (size @ (~mixed & (size > 1))) < by_chance)


def check_fineness(
    audit: Audit, request: Request, keys: list[Coded], stratum: Ints, people: Floats, *codes: Ints
) -> None:
    """Warn of many tiny strata, unless they look like sets made by design.

    ``codes`` are those of the exposure and of the outcome.
    """
    if not request.strata or (request.timed and not request.outcomes):
        return
    names, strata = [key.name for key in keys], len(keys[0].codes)
    everyone = people.sum()
    if strata < 20 or not 0 < everyone < 10 * strata:
        return
    if not people.all():
        real = people > 0
        stratum, people, codes = stratum[real], people[real], tuple(each[real] for each in codes)
    if any(column.min() == column.max() for column in codes):
        return
    size = sums(stratum, people, strata)
    capped = np.minimum(size, _LARGEST_SET).astype(np.intp)
    if np.bincount(capped)[2:].max(initial=0) > 0.75 * strata:
        return  # sets of one size, such as twins
    mixed = [varies(stratum, strata, column) for column in codes]
    idle = everyone - (size * (mixed[0] & mixed[1])).sum()
    matched = (_is_matched_on(c, people, capped, m) for c, m in zip(codes, mixed, strict=True))
    if idle > everyone / 2 and not any(matched):
        audit.caution(
            "fine",
            f"the {strata:,} strata of {listing(map(show, names), len(names))} are so fine that "
            f"{idle:,.0f} of {everyone:,.0f} records ({idle / everyone:.0%}) carry no information: "
            "their stratum has one exposure level or one outcome. Use wider strata, with pd.cut.",
        )
