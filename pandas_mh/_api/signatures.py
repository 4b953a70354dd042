"""Give every analysis the shared input keywords, in its signature and in its docstring."""

import functools
import inspect
import re
from collections.abc import Callable, Container
from typing import ParamSpec, TypeVar

import numpy as np

from pandas_mh._errors import MissingKeyword, suggestion
from pandas_mh._input.request import DEFAULTS

P = ParamSpec("P")
R = TypeVar("R")

# What other tools call our keywords.
_ELSEWHERE = {
    "adjust": "strata",
    "covariates": "strata",
    "alpha": "confidence_level",
    "weight": "weights",
    "psu": "cluster",
    "ids": "cluster",
    "duration": "time",
    "freq": "count",
    "correct": "continuity",
}
# Groups of keywords, for `without`.
OF_FOLLOW_UP = ("time", "entry", "exit", "origin")
OF_RISKS = ("count", "total", "nonevents", "ploidy")
OF_SURVEYS = ("weights", "cluster", "sampling_strata", "lonely")
REMEDIES = {
    "design": "Choose 'cohort', 'trial', 'cross-sectional' or 'case-control'.",
    "better": "Pass better='higher' if the outcome is good, or better='lower' if it is bad.",
    "measure": "Choose 'odds_ratio', 'risk_ratio', 'risk_difference', 'rate_ratio', "
    "'rate_difference' or 'hazard_ratio'.",
    "rates_per": "Give the unit of rates=, such as 100_000 for rates per 100,000 person-years.",
}
_INPUTS = """\
exposure, outcome : key or list of keys
    A key is a column label, an index level, an aligned Series, a function of the frame, or a
    ``pd.col`` expression. A list scans many columns, each on its own complete rows.
strata : key or list of keys, optional
    What to adjust for. Without it there is one stratum, or one per row where ``events`` is a
    pair.
by : key or list of keys, optional
    A separate analysis for each group.
count : key, optional
    How many people each row stands for.
events, total, nonevents : key or pair of keys, optional
    In place of ``outcome``: the cases, with everyone or with the non-cases. Pairs of columns
    (exposed, unexposed) also take the place of ``exposure``.
time : key or pair of keys, optional
    Follow-up time, for rates and hazards. A timedelta is read in years of 365.25 days.
entry, exit : key, optional
    In place of ``time``: when follow-up began and ended, as dates or as numbers.
origin : key, optional
    For hazards: the zero of the time scale, such as a date of birth, or ``entry`` itself.
exposed, unexposed, case, noncase : value or list of values, optional
    Needed unless the values are booleans, 1/0, yes/no or the like. With two values, one side
    is enough. With more, name both sides, and other rows are left out. As ``noncase``
    or ``unexposed``, ``""`` counts the missing values on that side.
reference : value, optional
    Compare each other exposure level with this one.
ploidy : {1, 2}, default 1
    With 2, exposures are allele counts 0, 1 and 2. It does not suit chromosome X.
missing : {"warn", "drop", "raise"}, default "warn"
    What to do about rows with a missing key, exposure, outcome or time.
design : {"cohort", "trial", "cross-sectional", "case-control"}
    A case-control design refuses risks and rates.
weights, cluster, sampling_strata : key, optional
    A sampling weight, the sampled or randomised unit, and the survey's own strata. Any of them
    gives design-based limits and tests.
lonely : {"raise", "center", "certainty"}, default "raise"
    What to do about a sampling stratum of one cluster."""
_SECTIONS = {
    "{frame}": """\
frame : DataFrame
    Records or counts. It is never changed.""",
    "{pair}": """\
exposure, outcome : key
    A key is a column label, an index level, an aligned Series, a function of the frame, or a
    ``pd.col`` expression.""",
    "{measure}": """\
measure : str
    "odds_ratio", "risk_ratio", "risk_difference", "rate_ratio", "rate_difference" or
    "hazard_ratio".
method : str, default "mh"
    Any method of that measure.""",
    "{level}": """\
confidence_level : float, default 0.95
    Of the two-sided limits.""",
    "{look}": """\
per : float, optional
    Show risks, rates and their differences per this many. For risks, 100 shows percentages.
arms : pair of str, optional
    Names for the exposed and the unexposed arm, such as ``("Drug", "Placebo")``.""",
    "{correction}": """\
correction : float or "auto", default "auto"
    Added to the cells of a table whose zero would break its Wald limits, but never to a pooled
    Mantel-Haenszel estimate. "auto" is 0, and 0.5 for inverse variance.""",
    "{scope}": """\
scope : str or sequence of str, default ("stratum", "crude", "pooled")
    Which rows to compute.""",
    "{estimates}": """\
DataFrame
    Each analysis's stratum rows, crude row and pooled row: keys, ``scope``, ``estimate``,
    ``conf_low``, ``conf_high``, ``p_value``, ``p_homogeneity``, ``std_error``, ``weight``, the
    four cells, ``measure``, ``method``, ``contrast`` and ``note``.""",
    "{standard}": """\
standard : Series or str, optional
    The population that the pooled row is standardised to: a Series of weights indexed by the
    strata keys, "all groups" for everyone under ``by`` together or, on bands of age, a name of
    ``datasets.standard_population``, such as "esp2013". With an exposure it may also be "total"
    (the default there), "exposed", "unexposed" or "mh".""",
    "{own}": """\
DataFrame
    Each arm's stratum rows, crude row and pooled row: keys, ``arm`` (with an exposure), ``scope``,
    ``estimate``, ``conf_low``, ``conf_high``, ``cases``, ``n`` or ``time``, ``measure``,
    ``method``, ``contrast`` and ``note``.""",
    "{tests}": """\
DataFrame
    A row per analysis and test: keys, ``test``, ``statistic``, ``df``, ``p_value``,
    ``log10_p``, ``contrast`` and ``note``.""",
}


def without(*keywords: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Under `public`: do not offer these input keywords, which the call always refuses.

    They are still taken, so that a default passes and any other value gets its remedy.
    """

    def mark(function: Callable[P, R]) -> Callable[P, R]:
        vars(function)["_refused"] = keywords
        return function

    return mark


def _described(offered: Container[str]) -> str:
    entries = re.findall(r"^(\w.*?)( : .*(?:\n .*)+)", _INPUTS, re.MULTILINE)
    kept = (
        (", ".join(x for x in names.split(", ") if x in offered), text) for names, text in entries
    )
    return "\n".join(names + text for names, text in kept if names)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Spell out ``**inputs``, refuse unknown keywords, and keep NumPy's warnings inside."""
    declared = inspect.signature(function)
    first, *own = (
        parameter.replace(annotation=parameter.empty)
        for parameter in declared.parameters.values()
        if parameter.kind is not parameter.VAR_KEYWORD
    )
    refused = getattr(function, "_refused", ())
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in DEFAULTS.items()
        if "inputs" in declared.parameters and name not in (*declared.parameters, *refused)
    ]
    signature = declared.replace(parameters=[first, *shared, *own])
    required = [each.name for each in own if each.default is each.empty and each.name in REMEDIES]

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in kwargs:
            if name not in signature.parameters and name not in refused:
                hint = suggestion(name, signature.parameters) or " See help() for the keywords."
                if (other := _ELSEWHERE.get(name)) in signature.parameters:
                    hint = f" Did you mean {other!r}?"
                if name == "time" and "exit" in signature.parameters:
                    hint = " Give a duration as exit=, and a column of zeros as entry=."
                raise TypeError(f"{function.__name__}() has no keyword {name!r}.{hint}")
        for name in required:
            if name not in kwargs:
                raise MissingKeyword(f"{function.__name__}() requires {name}=. {REMEDIES[name]}")
        # Formulas rely on 0/0 being NaN and 1/0 infinite, and report those cases themselves.
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    text = inspect.cleandoc(function.__doc__ or "")
    for placeholder, section in _SECTIONS.items():
        text = text.replace(placeholder, section)
    # A call that reads an input keyword in its own way describes that keyword itself.
    itself = ", ".join(re.findall(r"^(\w[\w, ]*) : ", text, re.MULTILINE)).split(", ")
    checked.__doc__ = text.replace("{inputs}", _described(signature.parameters.keys() - itself))
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked
