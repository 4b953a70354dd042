"""Look for sides and strata that the user can hardly have meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable

import numpy as np

from pandas_mh._arrays import Bools, Floats, Ints, renumber, sums, varies
from pandas_mh._audit import Audit
from pandas_mh._errors import counted, listing, show
from pandas_mh._input.request import SIDES, Request
from pandas_mh._stratify import advice
from pandas_mh._stratify.levels import PLAIN, Levels
from pandas_mh._stratify.sides import Sides
from pandas_mh._values import cleaning
from pandas_mh._values.cleaning import BLANK
from pandas_mh._values.codes import Coded

_MISSING_AS_TEXT = {"nan", "<na>", "nat"}
_MOST_UNRECORDED_TEXT = 1 / 3  # of the rows; a level of "None" is usually a common one
_IN_FULL = {"y": "yes", "n": "no"}
_HOMOZYGOTE = re.compile(r"([acgt])\W?\1", re.I)
_LARGEST_SET = 100  # people; a larger stratum is not taken for a matched set
_FEWEST_TO_AGREE = 15  # people to a value of a key; fewer may share their outcome by chance
_PAIRS_BY_CHANCE = 3  # where so many are expected, there is none about 1 time in 20
# Spaces and marks to ignore in a label. Beside digits they stay, as 1.10 is not 11.0.
_DEBRIS = re.compile(r"(?<!\d) +| +(?!\d)|[.,;:'\u2019](?!\d)|(?<=[^\W\d])[-_](?=[^\W\d])")
_MOST_ABSENT = 12  # expected homozygotes; so many are absent by chance in 6 of a million variants
_MOST_PROOFREAD = 100_000  # labels; more are identifiers, and only their letter case is compared


def _named(levels: Levels, request: Request, keyword: str) -> set[Hashable]:
    return {levels.token(keyword, value) for value in request.named.get(keyword, [])}


def check_blanks(
    audit: Audit, request: Request, levels: Levels, blanks: float, name: Hashable = None
) -> None:
    """Look for a flag such as Y or blank, all of whose other side would be left out."""
    role, found = levels.role, list(levels.found)
    first, second = SIDES[role]
    one_side = len(found) == 1 or set(found) <= _named(levels, request, first)
    if found and not one_side:
        _check_blank_causes(audit, request, levels)
    if not (blanks and found and one_side) or (role == "exposure" and request.ploidy == 2):
        return
    is_second = advice.is_negative(found[0]) or found[0] in _named(levels, request, second)
    is_second &= found[0] not in _named(levels, request, first)
    is_genotype = found[0] == 2 or _HOMOZYGOTE.fullmatch(str(found[0]))
    if role in request.scanned and (is_second or is_genotype):
        return  # in a scan this is a rare exposure or variant, whose row is flagged as constant
    harm = "leaving those rows out gives a wrong result"
    remedy = f"If a blank means the opposite, {harm}: fill it in with fillna()."
    if not is_second:
        remedy = f'If a blank means no, {harm}: pass {second}="".'
        if role in request.scanned:
            remedy += " That applies to every listed column; for this one alone, use fillna()."
    audit.emptied.setdefault(
        role,
        f"One side is empty: {show(levels.name if name is None else name)} is missing in "
        f"{counted(blanks, 'row')}, and is otherwise always "
        f"{listing(map(show, map(levels.raw, found)), len(found), 'or')}. {remedy}",
    )


def _check_blank_causes(audit: Audit, request: Request, levels: Levels) -> None:
    """Look for a cause of death that is blank for the living, who would all be left out."""
    cases, is_likely = (
        _named(levels, request, "case"),
        advice.blanks_likely_survive(levels, request),
    )
    if not (cases and (is_likely or (request.timed and advice.blanks_may_survive(levels)))):
        return
    remedy = (
        f"If a blank in {show(levels.name)} means no event, as with the cause of death of the "
        "living, leaving those rows out gives a wrong result. To keep them, pass "
        f"{advice.noncases(levels, request, cases, blanks=True)}."
        + advice.on_lookalikes(levels, cases)
    )
    if is_likely:
        audit.emptied.setdefault("outcome", remedy)
    else:
        audit.remarks[levels.name] = remedy


def check_lost_text(audit: Audit, key: Coded, share: float) -> None:
    """Explain a column of text that is missing in this ``share`` of the rows."""
    if share <= _MOST_UNRECORDED_TEXT or key.values.inferred_type != "string" or audit.emptied:
        return
    if not all(cleaning.token(x) in PLAIN for x in key.values):  # yes and no leave no room for one
        audit.remarks.setdefault(
            key.name,
            f"If {show(key.name)} has a level such as None or NA, pandas has read it as missing. "
            + advice.KEEP_TEXT,
        )


def check_unnamed(audit: Audit, request: Request, levels: Levels, found: Sides) -> None:
    """Look for levels on neither side that were hardly meant to be left out."""
    unnamed = [token for token, at in levels.found.items() if not found.either[at[0]]]
    if not found.either.any():
        return
    name, left_out = show(levels.name), levels.described(unnamed)
    if unnamed and levels.role == "outcome" and request.timed:
        audit.caution(
            "uncensored",
            f"{name} is {left_out} on neither side, so those rows are left out with all their "
            "follow-up, which biases a rate or a hazard. "
            + advice.censor(levels, request, _named(levels, request, "case")),
        )
    if levels.role in request.scanned:
        return
    misspelt = (
        f"Left out, on neither side: {left_out}. If they mean the same, name the value "
        "as the column spells it."
    ) * (not all(advice.is_unknown(levels.label(token)) for token in unnamed))
    for keyword in SIDES[levels.role]:
        for value in request.named.get(keyword, []):
            lost = "" if request.names_blanks(levels.role) else advice.on_lost_text(levels, value)
            is_unused = levels.token(keyword, value) not in (BLANK, *levels.declared)
            if is_unused and (remedy := lost or misspelt):
                audit.caution(
                    f"unused {levels.role}",
                    f"{keyword}= names {show(value)}, which never occurs in {name}. {remedy}",
                    bool(lost),
                )


def check_mostly_unnamed(
    audit: Audit, role: str, names: list[Hashable], unnamed: Floats, known: Floats
) -> None:
    """Sides that were named for one column of a scan may suit another badly. Rows are by column."""
    worst = int((unnamed / np.maximum(known, 1)).argmax())
    if (share := unnamed[worst] / known[worst]) > 0.5:
        audit.caution(
            f"mostly unnamed {role}",
            f"{show(names[worst])} is on neither side in {unnamed[worst]:,.0f} of "
            f"{known[worst]:,.0f} rows, which are left out. The values of {SIDES[role][0]}= and "
            f"{SIDES[role][1]}= apply to every listed column, so recode any that has other values.",
            share,
        )


def check_genotypes(audit: Audit, names: list[Hashable], rows: Floats) -> None:
    """Look for codes that are not counts. ``rows`` is by copies of the allele, and by column."""
    none, one, two = rows
    is_odd = (none * two == 0) & (one**2 > 4 * _MOST_ABSENT * (none + one + two))
    if is_odd.any():
        odd = listing(show(names[i]) for i in np.flatnonzero(is_odd))
        audit.caution(
            "genotypes",
            f"ploidy=2 reads 1 as a heterozygote, but 0 or 2 is absent from {odd}, where "
            "Hardy-Weinberg equilibrium would give many. If the values are labels, or mark "
            "carriers, the result is wrong: give each person's copies of one allele.",
        )


def check_lost_side(audit: Audit, request: Request, levels: Levels, left: Floats) -> None:
    """Look for a side that the missing values of other columns take away. ``left`` is by value."""
    lost = {token for token, positions in levels.found.items() if not left[positions].any()}
    named = [_named(levels, request, side) & levels.found.keys() for side in SIDES[levels.role]]
    remaining = len(levels.found) - len(lost)
    if lost and remaining and (remaining == 1 or any(side and side <= lost for side in named)):
        audit.emptied.setdefault(
            levels.role,
            f"One side is empty: every row where {show(levels.name)} is "
            f"{levels.described(token for token in levels.found if token in lost)} lacks a value "
            "in another column. Fill that column in, or do without it.",
        )


def _folded(labels: list[object]) -> list[str]:
    if len(labels) > _MOST_PROOFREAD:
        return list(map(str.casefold, map(str, labels)))
    texts = (unicodedata.normalize("NFKC", str(label)).casefold() for label in labels)
    bare = (_DEBRIS.sub("", " ".join(text.split())) or text for text in texts)
    return [_IN_FULL.get(text, text) for text in bare]


def check_labels(audit: Audit, key: Coded, rows: Floats) -> None:
    """Look for text labels that are one level twice, or no level."""
    if key.values.dtype.kind not in "OSU":
        return
    sizes = sums(key.codes + 1, rows, key.size + 1)[1:]
    raw, sizes = np.asarray(key.values, dtype=object)[sizes > 0].tolist(), sizes[sizes > 0]
    folded = _folded(raw)
    copies = Counter(folded)

    def described(index: int) -> str:
        return f"{show(raw[index])} ({counted(sizes[index], 'row')})"

    if len(copies) < len(folded):
        twins = sorted(
            (i for i, word in enumerate(folded) if copies[word] > 1), key=folded.__getitem__
        )
        if isinstance(raw[twins[0]], str) and isinstance(raw[twins[1]], str):
            by_case = len({str(raw[i]).casefold() for i in twins}) == len(
                {folded[i] for i in twins}
            )
            how = " with replace()."
            if by_case:
                how = audit.rewrite(key.name, ".astype('string').str.casefold()")
            audit.caution(
                f"case {show(key.name)}",
                f"{show(key.name)} has values that differ only by "
                f"{'letter case' if by_case else 'spelling, spaces or punctuation'}, "
                f"and they are kept apart: {listing(map(described, twins), len(twins))}. If they "
                f"mean the same, merge them{how}",
            )
    for word in sorted(_MISSING_AS_TEXT & copies.keys()):
        audit.caution(
            f"text {show(key.name)}",
            f"{show(key.name)} has the text {described(folded.index(word))}, which is analysed as "
            "a value. If it came from astype(str), turn it back into a missing value.",
        )


def check_fixes_outcome(audit: Audit, key: Coded, outcome: Coded, people: Floats) -> None:
    """Look for a key that tells everyone's outcome, as the cause of death does."""
    if not 2 * _FEWEST_TO_AGREE <= _FEWEST_TO_AGREE * key.size <= people.sum():
        return
    own, outcomes = key.codes[people > 0], outcome.codes[people > 0]
    if outcomes.min() < outcomes.max() and not varies(own, key.size, outcomes).any():
        audit.caution(
            "key from outcome",
            f"each value of {show(key.name)} goes with one value of the outcome "
            f"{show(outcome.name)}. Comparing only people of one outcome hides any effect on it, "
            "so leave that key out.",
        )


def check_pair_counts(audit: Audit, stratum: Ints, people: Floats) -> None:
    """Look for a table of pairs that was melted, so that each kind of pair is one stratum."""
    stratum, people = stratum[people > 0], people[people > 0]
    rows, strata = np.bincount(stratum)[stratum], int(stratum.max(initial=0)) + 1
    if len(people) < 6 or (rows != 2).any() or people.max() < 2:
        return
    if (sums(stratum, people, strata)[stratum] == 2 * people).all():
        audit.caution(
            "counts of pairs",
            "every stratum is two rows with the same count. If count= counts pairs that are "
            "alike, the tests are wrong: repeat each row of the table of pairs by its count, "
            "before melting it, so that each pair is a stratum.",
        )


def _is_matched_on(codes: Ints, people: Floats, size: Ints, mixed: Bools) -> bool:
    """Whether far fewer people are in strata with one level than chance would put there."""
    shares = np.sort(np.bincount(codes, people))[-20:, None] / people.sum()
    sizes = np.arange(2, _LARGEST_SET + 1)
    in_sets = sizes * np.bincount(size, minlength=_LARGEST_SET + 1)[2:]
    by_chance = (shares**sizes).sum(axis=0) @ in_sets
    return bool(3 * in_sets.sum() > size.sum() and 4 * (size @ (~mixed & (size > 1))) < by_chance)


def _has_one_case_each(stratum: Ints, people: Floats, size: Floats, outcome: Ints) -> bool:
    """Whether no two cases share a stratum, though by chance some would.

    Matched sets stay so when they lose people to missing values, or are split by another key.
    """
    totals = np.bincount(outcome, people)
    if np.count_nonzero(totals) != 2:
        return False
    is_rarer = outcome == np.where(totals > 0, totals, np.inf).argmin()
    cases = sums(stratum, people * is_rarer, len(size))
    by_chance = (size @ (size - 1)) / 2 * (cases.sum() / size.sum()) ** 2
    return bool(cases.max() == 1 and by_chance > _PAIRS_BY_CHANCE)


def check_fineness(
    audit: Audit, request: Request, keys: list[Coded], stratum: Ints, people: Floats, *codes: Ints
) -> None:
    """Warn of many tiny strata, unless they look like sets made by design.

    ``codes`` are the levels of the exposure and of the outcome, and -1 for a row that is left out.
    """
    if not request.strata or (request.timed and not request.outcomes):
        return
    names, strata = [key.name for key in keys], len(keys[0].codes)
    if strata < 20:
        return
    if not (real := (people > 0) & (np.minimum(*codes) >= 0)).all():
        people, codes = people[real], tuple(each[real] for each in codes)
        stratum, strata = renumber(stratum[real], strata)
    everyone = people.sum()
    if strata < 20 or everyone >= 10 * strata:
        return
    if any(column.min() == column.max() for column in codes):
        return
    size = sums(stratum, people, strata)
    capped = np.minimum(size, _LARGEST_SET).astype(np.intp)
    if np.bincount(capped)[2:].max(initial=0) > 0.75 * strata:
        return  # nearly all strata have one size, so they are sets such as twins
    mixed = [varies(stratum, strata, column) for column in codes]
    # With follow-up, a stratum in which everyone is a case still compares the arms.
    has_outcomes = sums(stratum, codes[1] > 0, strata) > 0 if request.timed else mixed[1]
    unmixed = everyone - (size * (mixed[0] & has_outcomes)).sum()
    matched = (_is_matched_on(c, people, capped, m) for c, m in zip(codes, mixed, strict=True))
    if unmixed > everyone / 2 and not (
        any(matched) or _has_one_case_each(stratum, people, size, codes[1])
    ):
        lack = "only one exposure level"
        if "reference" in request.named:
            lack = "no comparison of a level with the reference"
        lack += ", or with no case" if request.timed else ", or with only one outcome"
        # Strata of one outcome are not uninformative: they can move a risk ratio or a difference.
        audit.caution(
            "fine",
            f"the strata of {listing(map(show, names), len(names))} are so fine that "
            f"{unmixed:,.0f} of {everyone:,.0f} records ({unmixed / everyone:.0%}) are in a "
            f"stratum with {lack}, which can waste them. Keep any matched sets as they are, "
            "and widen other strata, as with pd.cut.",
        )
