"""The errors that ask which value is on which side. Their examples get pasted, so none guesses."""

import difflib
import json
import re
from collections.abc import Collection, Hashable, Sequence

from pandas_mh._errors import InputError, counted, literal, show
from pandas_mh._input.columns import is_censoring_flag
from pandas_mh._input.request import SIDES, Request
from pandas_mh._stratify.levels import PAIRS, PLAIN, Levels
from pandas_mh._values.cleaning import BLANK

_UNKNOWN = re.compile(
    r"[789]+|9+[67]|-[2-9]\d*|-1\d+|[u?-]|unk|ne|n[/.]?[akd]\.?|nan|null|d/?k|.*(unknown|missing|"
    r"prefer not|refused|do\w* ?n.t know|not (known|recorded|stated|reported|applicable|done)|"
    r"not available|not evalu|[iu]ndetermin|unspecified|unsure|pending|ignorad|desconoc|inconnu|"
    r"unbekannt).*"
)
_SURELY_SECOND = {
    "exposure": re.compile(r"no|none|never|placebo|control|unexposed|negative|absent"),
    "outcome": re.compile(r"no|none|alive|censored|control|negative|absent"),
}


_NO_EVENT = re.compile(r"none|no.event|event.free|not dead|(still )?(alive|living|surviv|censor).*")
_CAUSE = re.compile(r"cause|reason|icd|(?<![a-z])u?cod(?![a-z])|ursache|causa", re.I)
_READ_AS_MISSING = {"none", "na", "n/a", "null", "nan"}  # by read_csv and read_excel
KEEP_TEXT = (
    "To keep it, read the file with keep_default_na=False, and give the file's own codes for "
    "missing as na_values=."
)
_MOST_CODES = 10  # more numbers may be a measurement
_MOST_STATES = 5  # of a status; more whole numbers may be counts of events
_MOST_WRITTEN = 40  # values in a snippet; more are written as all but those of the other side
_MOST_UNRECORDED = 0.05  # the share of a cohort's outcomes that may well be blank by accident


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(label.casefold()))


def is_negative(token: Hashable) -> bool:
    return PLAIN.get(token, token) in [second for _, second in PAIRS]


def _known(levels: Levels) -> list[Hashable]:
    """The levels, without any that look like a code for unknown."""
    tokens = [token for token in levels.found if token is not BLANK]
    return [t for t in tokens if not (is_unknown(levels.label(t)) or (t == -1 and len(tokens) > 2))]


def _written(levels: Levels, tokens: Sequence[Hashable]) -> str:
    """Write these levels as code to paste: one value, or a list."""
    if len(tokens) > _MOST_WRITTEN:
        own = set(tokens)
        others = [at for token, at in levels.found.items() if token not in own]
        spellings = [value for at in others for value in levels.values[at] if value is not BLANK]
        if len(spellings) < len(tokens):
            every = f"set(df[{literal(levels.name)}].dropna())"
            return f"[*{every} - set({literal(spellings)})" + ', ""' * (BLANK in own) + "]"
    values = [levels.raw(token) if token in levels.declared else token for token in tokens]
    texts = [  # beside the "" for a blank, all text gets double quotes
        json.dumps(value, ensure_ascii=False)
        if BLANK in tokens and isinstance(value, str)
        else literal(value)
        for value in ("" if each is BLANK else each for each in values)
    ]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def _is_cause(levels: Levels) -> bool:
    return bool(_CAUSE.search(str(levels.name)))


def blanks_may_survive(levels: Levels) -> bool:
    """Whether an outcome has blanks, and no value for those to whom nothing happened."""
    if levels.role != "outcome" or not levels.blanks:
        return False
    return not any(is_negative(t) or _NO_EVENT.fullmatch(str(t)) for t in levels.found)


def blanks_likely_survive(levels: Levels, request: Request) -> bool:
    """Whether an outcome looks like a cause of death, which is blank for the living."""
    share = levels.blanks / max(levels.blanks + levels.rows.sum(), 1)
    usual, of_cause = (_MOST_UNRECORDED, 0) if request.timed else (0.5, _MOST_UNRECORDED)
    return blanks_may_survive(levels) and bool(share > (of_cause if _is_cause(levels) else usual))


def noncases(levels: Levels, request: Request, cases: Collection[Hashable], blanks: bool) -> str:
    """The keyword that makes non-cases of every other value, and perhaps of the blanks."""
    named = [levels.token("noncase", value) for value in request.named.get("noncase", [])]
    rest = [token for token in dict.fromkeys([*named, *levels.found]) if token not in cases]
    blanks |= BLANK in rest
    return f"noncase={_written(levels, [t for t in rest if t is not BLANK] + [BLANK] * blanks)}"


def _censoring(levels: Levels, request: Request, cases: Collection[Hashable]) -> str:
    return noncases(levels, request, cases, blanks_likely_survive(levels, request))


def _on_blanks(levels: Levels, request: Request) -> str:
    if not blanks_likely_survive(levels, request):
        return ""
    return ' Its "" takes a blank to mean no event; if a blank means unknown, take that out.'


def censor(levels: Levels, request: Request, cases: Collection[Hashable]) -> str:
    """The advice that keeps the follow-up of everyone who is not a case."""
    verb = "censor everyone else" if request.timed else "count everyone else as a non-case"
    remarks = _on_blanks(levels, request) + on_lookalikes(levels, cases)
    return f"To {verb}, pass {_censoring(levels, request, cases)}.{remarks}"


def on_lookalikes(levels: Levels, cases: Collection[Hashable]) -> str:
    """Point out values that may be the event too, as C34.1 may be beside C34."""
    events = [token for token in cases if isinstance(token, str)]
    others = [token for token in levels.found if isinstance(token, str) and token not in cases]
    alike = [
        other
        for other in others[:1000]
        if any(other.startswith(event) or resembles(levels, event, [other]) for event in events)
    ]
    if not alike:
        return ""
    return f" But first check {levels.described(alike)}: what is the event too belongs in case=."


def _keeps_everyone(levels: Levels, request: Request) -> bool:
    """Whether leaving out a value of this variable would bias the result."""
    return levels.role == "outcome" and (request.timed or blanks_likely_survive(levels, request))


def _sure(levels: Levels, known: list[Hashable]) -> tuple[Hashable, Hashable] | None:
    """The first and the second side, where the words leave no doubt."""
    if sum(isinstance(token, int | float) for token in known) > 2:
        return None  # among doses or counts, 1 and 0 are not the two sides
    plain = {PLAIN.get(token, token): token for token in known}
    for first, second in PAIRS:
        if first in plain and second in plain:
            return plain[first], plain[second]
    seconds = [token for token in known if _SURELY_SECOND[levels.role].fullmatch(str(token))]
    if len(known) == 2 and len(seconds) == 1:
        return known[known[0] == seconds[0]], seconds[0]
    return None


def _as_events(levels: Levels, request: Request, known: list[Hashable]) -> str:
    if request.takes.risk_sets:
        return ""
    are_counts = all(isinstance(t, int | float) and t >= 0 and t % 1 == 0 for t in known)
    if levels.role == "exposure" or len(known) < 3 or not are_counts or _is_cause(levels):
        return ""
    how = "" if request.timed else ", with total= or nonevents=, or with time= for a rate"
    how += ", which takes the place of the dates" * bool(request.dates)
    return (
        f"If these are counts, pass events={literal(levels.name)} in place of outcome={how}. One "
        "person's events are not independent, so give each person as cluster=. If they are "
        "codes or grades, split them in two. "
    )


def undecided(levels: Levels, request: Request) -> InputError:
    (first, second), known = SIDES[levels.role], _known(levels)
    two, keeps_everyone = len(levels.found) == 2, _keeps_everyone(levels, request)

    def example(one: Hashable, *others: Hashable) -> str:
        rest = "" if two else f", {second}={_written(levels, others)}"
        if keeps_everyone and (not two or blanks_likely_survive(levels, request)):
            rest = f", {_censoring(levels, request, [one])}"
        return f"{first}={_written(levels, [one])}{rest}"

    ask = "Say which" if two else "Name both sides, and the other rows are left out"
    ask = "Name the event, and all other values" if keeps_everyone and not two else ask
    if levels.role == "outcome" and levels.values.inferred_type in ("datetime64", "date"):
        remedy = "If any date marks a case, make a column of its notna(), and give that."
    elif (
        levels.role == "outcome"
        and is_censoring_flag(levels.name, is_timed=False)
        and 0 in known
        and len(known) > 1
    ):
        others = [token for token in known if token != 0]
        remedy = f"If 0 marks an event, as in ADaM, pass {example(0, *others)}."
    elif sure := _sure(levels, known):
        remedy = f"{ask}, for example {example(*sure)}."
    elif len(known) == 2:
        remedy = f"{ask}: {example(*known)} or {example(*known[::-1])}."
    elif len(known) < 2:
        remedy = (
            f'Name it as {first}=. If a blank means the other side, add {second}="". Make any '
            "code for unknown a missing value."
        )
    elif keeps_everyone:
        remedy = (
            f"{_as_events(levels, request, known)}Name the event as case=, a value or a list of "
            "values. You are then shown the noncase= that keeps everyone else."
        )
    else:
        remedy = f"{ask}: give {first}= and {second}= a value or a list of values each."
        remedy = _as_events(levels, request, known) + remedy
        if len(known) > _MOST_CODES and all(isinstance(t, int | float) for t in known):
            remedy += " For a measurement, give a condition on it, as a function of the frame."
    if '""]' in remedy:
        remedy += _on_blanks(levels, request)
    has_many = levels.role == "exposure" and (len(known) > 2 or len(levels.found) > 3)
    if has_many and request.takes.one_group:
        remedy += " Or give the column as by=, for a figure at each level."
    elif has_many and not request.takes.two_groups:
        remedy += " Or compare each level with one, by reference=."
        if set(known) == {0, 1, 2} and not (request.timed or request.sampling):
            remedy += " If these count an allele's copies, pass ploidy=2 to odds_ratio or cmh_test."
    if len(request.keys[levels.role]) > 1 and levels.role in request.scanned:
        remedy += " That applies to every listed column, so recode any that is unlike the rest."
    meaning = "exposed" if levels.role == "exposure" else "a case"
    return InputError(
        f"cannot tell which value of {show(levels.name)} means {meaning}: found "
        f"{levels.described()}. {remedy}"
    )


def other_side(levels: Levels, request: Request, keyword: str, taken: set[Hashable]) -> InputError:
    """The error for a column of more than two values, of which only one side is named."""
    known = _known(levels)
    rest = [token for token in known if token not in taken]
    example = (
        f", for example {keyword}={_written(levels, rest)}"
        if len(rest) == 1
        else f", as {keyword}="
    )
    remedy = f"Name the other side too{example}. Rows with a value on neither side are left out."
    has_others = levels.found.keys() - taken or blanks_likely_survive(levels, request)
    if keyword == "noncase" and has_others and _keeps_everyone(levels, request):
        remedy = censor(levels, request, taken)
        if (len(taken) > 1 and rest == [0]) or len(known) > _MOST_STATES:
            remedy = _as_events(levels, request, known) + remedy
    problem = "more values than the two sides"
    if not levels.found.keys() - taken:
        problem = "no value left for the other side"
    return InputError(f"{show(levels.name)} has {problem}: found {levels.described()}. {remedy}")


def beside_blanks(
    levels: Levels, request: Request, first: list[Hashable], second: list[Hashable]
) -> InputError:
    """The error for values that are named on neither side, though the blanks are on one."""
    keywords, known = SIDES[levels.role], _known(levels)
    rest = [token for token in levels.found if token not in (*first, *second)]
    # A scanned column may lack the first side's value. Its other values could then be spellings of
    # that side, so only a word such as N is offered as meaning the same as a blank.
    has_first = bool(levels.found.keys() & first)
    like_blanks = [t for t in rest if is_negative(t) or (has_first and t in known)]
    named = [token for token in second if token in levels.found and token is not BLANK]
    remedy = f"Name every value under {keywords[0]}= or {keywords[1]}="
    if has_first and _keeps_everyone(levels, request):
        like_blanks, remedy = rest, f"{censor(levels, request, first)} Else name them"
    elif like_blanks:
        both = _written(levels, [*named, *like_blanks, BLANK])
        advice = f"pass {keywords[1]}={both}"
        if len(named) + 1 < len(second):  # some named values are only in other columns of a scan
            advice = f"add them to {keywords[1]}="
        remedy = f"If they mean the same as a blank, {advice}. Else name them"
    return InputError(
        f"{keywords[1]}= counts the blanks of {show(levels.name)}, so no value may be left on "
        f"neither side: found {levels.described(like_blanks or rest)}. {remedy}, or filter those "
        "rows out."
    )


def _is_slip(typed: str, real: str) -> bool:
    """Whether a typed value is one letter off a real one. More, or a digit, can change meaning."""
    words = [re.findall(r"\w+|[^\w\s.,-]|-$", text.casefold()) for text in (typed, real)]
    if len(words[0]) != len(words[1]):
        return False
    for one, other in zip(*words, strict=True):
        if one != other:
            kept = sum(
                block.size
                for block in difflib.SequenceMatcher(None, one, other).get_matching_blocks()
            )
            is_word = (one + other).isalpha() and kept >= 3 and one[0] == other[0]
            if not is_word or max(len(one), len(other)) - kept > 1:
                return False
    return bool(words[0]) and not any(character.isdigit() for character in typed)


def resembles(levels: Levels, value: object, tokens: Sequence[Hashable]) -> bool:
    """Whether a typed value is much like one of these levels. Grade 3 is not like grade 4."""
    typed = str(value).casefold()[:200]
    labels = (levels.label(token).casefold()[:200] for token in tokens[:1000])
    alike = [text for text in labels if re.sub(r"\D", "", text) == re.sub(r"\D", "", typed)]
    return isinstance(value, str) and bool(difflib.get_close_matches(typed, alike, 1, 0.8))


def on_lost_text(levels: Levels, value: object) -> str:
    """The remedy, if a named value that never occurs may be among the blanks."""
    if not (levels.blanks and str(value).casefold() in _READ_AS_MISSING):
        return ""
    return (
        f"The column is missing in {counted(levels.blanks, 'row')}, and pandas reads that text as "
        f"missing. {KEEP_TEXT}"
    )


def absent(levels: Levels, keyword: str, value: object) -> InputError:
    raw = [levels.raw(token) for token in list(levels.found)[:1000]]
    near = [
        each for each in raw if isinstance(each, str) and _is_slip(str(value)[:200], each[:200])
    ]
    remedy = f"Did you mean {literal(near[0])}?" if len(near) == 1 else "Name one of those."
    if levels.role == "outcome" and levels.values.dtype.kind == "b":
        remedy = (
            "Leave the keyword out if True marks the case. If split_time made this column, True is "
            "the event that was named there: for another, split the whole rows afresh."
        )
    return InputError(
        f"{keyword}= names {show(value)}, which never occurs in {show(levels.name)}: found "
        f"{levels.described()}. {on_lost_text(levels, value) or remedy}"
    )
