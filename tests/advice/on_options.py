"""Advice on methods and options, on results, and in the report's sentences."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, stats

from pandas_mh import cmh_power
from tests.advice.pasting import Case, Use, estimate
from tests.advice.studies import (
    COUNTS,
    DIFFERENCE,
    ODDS,
    RISK,
    N,
    S,
    T,
    X,
    Y,
    counts,
    last,
    people,
    plus,
)
from tests.helpers import WIDE, wide

STUDY = counts()
CASES = {}


def on(call, offers, frame=STUDY, read=estimate, **keywords):
    return Case(frame, call, COUNTS | keywords, offers, read)


def same_as(call, column, frame=STUDY, **keywords):
    """What the call gives when it is written correctly at first."""
    return getattr(frame.mh, call)(**COUNTS | keywords)[column].iloc[-1]


def level(given, meant):
    """Woolf's lower limit for the crude table, which is 80, 70, 40 and 110."""
    error = np.sqrt(1 / 80 + 1 / 70 + 1 / 40 + 1 / 110)
    low = 80 * 110 / (70 * 40) * np.exp(stats.norm.ppf((1 - meant) / 2) * error)
    options = {"strata": None, "confidence_level": given}
    return on("odds_ratio", {str(meant): low}, read=last("conf_low"), **options)


def margin(offers, **keywords):
    return on("noninferiority_test", offers, read=last("statistic"), **keywords)


def z(**keywords):
    return same_as("noninferiority_test", "statistic", **{"better": "lower"} | keywords)


PLAN = {"baseline": 0.5, "odds_ratio": 0.5, "n": 100}
BY_RATIO = "keywords.pop('margin', 0); keywords.update({})"
TIMED = {"time": N, "count": None, "null_ratio": 1.3, "better": "lower"}
FOR_RATES = z(**TIMED, measure="rate_ratio")
CASES |= {
    "a level in percent": level(90, 0.9),
    "alpha for a level": level(0.01, 0.99),
    "a slip in a choice": on("odds_ratio", {"pooled": ODDS}, scope="poled"),
    "a keyword from elsewhere": Case(
        STUDY.rename(columns={N: "n"}),
        "odds_ratio",
        {"exposure": X, "outcome": Y, "strata": S, "freq": "n"},
        {"count": Use(ODDS, "keywords[{}] = keywords.pop('freq')")},
    ),
    "no direction": margin(
        {"higher": z(margin=0.1, better="higher"), "lower": z(margin=0.1)}, margin=0.1
    ),
    "a margin in percent": margin({"0.1": z(margin=0.1)}, margin=10, better="lower"),
    "a margin with a sign": margin({"0.1": z(margin=0.1)}, margin=-0.1, better="lower"),
    "a ratio as a margin": margin(
        {"0.013": z(margin=0.013), "null_ratio": z(measure="risk_ratio", null_ratio=1.3)},
        margin=1.3,
        better="lower",
    ),
    "a ratio with no measure": margin(
        {"risk_ratio": z(measure="risk_ratio", null_ratio=1.3)}, null_ratio=1.3, better="lower"
    ),
    "a ratio with follow-up": margin({"rate_ratio": FOR_RATES}, **TIMED),
    "efficacy as a margin": margin(
        {"null_ratio=0.7": Use(z(measure="risk_ratio", null_ratio=0.7), BY_RATIO)},
        measure="risk_ratio",
        margin=0.3,
        better="lower",
    ),
    "power on the wrong side": Case(
        None,
        "cmh_power",
        PLAN | {"alternative": "greater"},
        {x: cmh_power(**PLAN, alternative=x)["power"].item() for x in ("less", "two-sided")},
        last("power"),
    ),
    "a fraction by another method": on(
        "attributable_fraction",
        {"among": 1 - 1 / RISK, "method='mh'": 80 / 120 * (1 - 1 / RISK)},
        design="cohort",
        method="inverse-variance",
    ),
    "a fraction of part of the population": on(
        "attributable_fraction",
        {
            "reference": Use(
                80 / 130 * 0.5,
                "del keywords['exposed'], keywords['unexposed']\nkeywords.update({})",
                read=lambda d: d["estimate"].iloc[0],
            )
        },
        plus(counts({X: ["never", "daily"]}), (0, "past", 1, 10), (0, "past", 0, 40)),
        design="cohort",
        exposed="daily",
        unexposed="never",
        scope="pooled",
    ),
    "levels with no order": on(
        "risk_factors",
        {"reference": ODDS},
        counts({X: pd.Categorical(["O'Hara", "Smith"])}),
        measure="odds_ratio",
    ),
    "too many rows": Case(
        STUDY, "odds_ratio", COUNTS, {"scope": ODDS}, limit=("pandas_mh._api.pipeline.MOST_ROWS", 1)
    ),
}

EXACT = ("pandas_mh._stats.exact.MOST_WORK", 1)
CMH = (5 + 15) ** 2 / (50 * 50 * 30 * 70 / (100**2 * 99) + 100 * 100 * 90 * 110 / (200**2 * 199))
zero_cell = wide([[6, 4, 0, 10], [1, 9, 1, 9]])
ZERO_CELL = (6 * 10 / 20 + 9 / 20) / (9 / 20)
CASES |= {
    "too much for an exact estimate": Case(
        wide([[1, 1, 1, 1]] * 100),
        "odds_ratio",
        WIDE | {"method": "exact"},
        {"method='mh'": 1, "scope": 1},
        limit=("pandas_mh._stats.exact.MOST_WORK", 500),
    ),
    "too much for an exact test": Case(
        STUDY,
        "cmh_test",
        COUNTS | {"method": "exact"},
        {"method": CMH},
        last("statistic"),
        {},
        EXACT,
    ),
    "too much for Zelen's test": Case(
        STUDY,
        "homogeneity_test",
        COUNTS | {"method": "zelen"},
        {"auto": same_as("homogeneity_test", "p_value")},
        last("p_value"),
        limit=("pandas_mh._stats.zelen.MOST_CONFIGURATIONS", 0),
    ),
    "a standard that leans on few": Case(
        wide([[1, 3, 100, 900], [300, 700, 1, 3]]),
        "standardize",
        WIDE | {"measure": "risk_difference"},
        {"miettinen": (0.25 - 0.1 + 0.3 - 0.25) / 2},
    ),
}
for correction in ("auto", 0, 0.5):
    keywords = WIDE | {"method": "inverse-variance", "correction": correction}
    CASES[f"a zero cell, with correction={correction}"] = Case(
        zero_cell, "odds_ratio", keywords, {"method='mh'": ZERO_CELL}
    )

# Sampling stratum 2 has one cluster. The limits are checked against R elsewhere.
survey = people(STUDY).assign(psu=np.arange(300) % 41, part=lambda d: d.psu // 20, **{N: 1})
CASES["a lonely cluster"] = on(
    "odds_ratio", {"center": ODDS, "certainty": ODDS}, survey, cluster="psu", sampling_strata="part"
)

odds, risks = STUDY.mh.odds_ratio(**COUNTS), STUDY.mh.risk_difference(**COUNTS)


def e_value(ratio):
    return ratio + (ratio * (ratio - 1)) ** 0.5


def has(text):
    return lambda table: text in table.to_string()


def drawn(text):
    return lambda ax: any(text in each.get_text() for each in ax.texts)


RESULT = "df = df.{}"
CASES |= {
    "a rare outcome or not": Case(
        odds, "e_value", {}, {"True": e_value(ODDS), "False": e_value(ODDS**0.5)}, last("e_value")
    ),
    "no pooled rows to adjust": Case(
        STUDY.mh.odds_ratio(**COUNTS, scope="stratum"),
        "adjust_p",
        {},
        {"scope": Use(stats.chi2.sf(CMH, 1), "df = study.mh.odds_ratio(**keys, {})")},
        last("p_adjusted"),
        {"study": STUDY, "keys": COUNTS},
    ),
    "columns with no style": Case(
        STUDY.mh.odds_ratio(**COUNTS | {"strata": None, "by": S}, scope="pooled"),
        "format",
        {"columns": S},
        {"style": True},
        has("3.50"),
    ),
    "strata as columns": Case(
        odds,
        "format",
        {"style": "journal", "columns": S},
        {"query": Use(True, RESULT)},
        has("3.50"),
    ),
    "one name for two arms": Case(
        odds, "format", {"style": "journal", "arms": "Drug"}, {"arms=(": True}, has("Placebo")
    ),
    "too many rows to plot": Case(
        odds,
        "forest",
        {},
        {"scope": Use(True, "df = study.mh.odds_ratio(**keys, {})")},
        drawn(f"{ODDS:.2f}"),
        {"study": STUDY, "keys": COUNTS},
        ("pandas_mh._present.plot.forest.MOST_ROWS", 1),
    ),
    "two axes in one plot": Case(
        pd.concat([risks, odds]),
        "forest",
        {},
        {"query": Use(True, RESULT)},
        drawn(f"{DIFFERENCE:.2f}"),
    ),
    "numbers read as dates": Case(
        odds.assign(p_value=pd.Timestamp(0)),
        "adjust_p",
        {},
        dict.fromkeys(
            ["dtype", "convert_dates"],
            Use(stats.chi2.sf(CMH, 1), "df = pd.read_json(io.StringIO(text), {})"),
        ),
        last("p_adjusted"),
        {"text": odds.to_json(double_precision=15)},
    ),
}

small = wide([[2, 30, 10, 40], [60, 40, 30, 70]]).mh.odds_ratio(**WIDE)
other = wide([[21, 33, 12, 44], [65, 46, 37, 78]]).mh.odds_ratio(**WIDE)
CASES["stacked results to suppress"] = Case(
    pd.concat([small, other]).sort_values("scope", ignore_index=True),
    "suppress",
    {"below": 5},
    {"pd.concat": Use([True, True, False, False], "df = {}")},
    lambda d: d.query("scope == 'stratum'")["exposed_cases"].isna().tolist(),
    {"first": small, "second": other},
)


def report(frame, offers, call, design, **keywords):
    """A report's sentence names the method of the call that gives its figure."""
    how = f"call = {call!r}; keywords.pop('measure', 0); {call} = keywords.update; "
    how += "{}" if call == "hazard_ratio" else "keywords.update({})"
    offers = {part: Use(right, how) for part, right in offers.items()}
    return Case(frame, "report", keywords | {"design": design}, offers)


def efron(ratio):
    """The score of Cox's likelihood for 1,100 deaths at one time, among 1,000 and 1,000."""
    gone = np.arange(1100) / 1100
    exposed = ratio * (1000 - 800 * gone)
    return 800 - (exposed / (exposed + 1000 - 300 * gone)).sum()


few, CONDITIONAL = wide([[4, 6, 1, 9]]), stats.contingency.odds_ratio([[4, 6], [1, 9]]).statistic
tied = pd.DataFrame({X: [1, 1, 0, 0], Y: [1, 0, 1, 0], T: 1, N: [800, 200, 300, 700]})
TIED = COUNTS | {"strata": None, "time": T, "measure": "hazard_ratio"}
COX = optimize.brentq(efron, 1, 20)
CASES |= {
    "few cases": report(few, {"exact": CONDITIONAL}, "odds_ratio", "case-control", **WIDE),
    "few risks": report(few, {"miettinen": 4}, "risk_ratio", "cohort", **WIDE),
    "tied times": report(tied, {"cox": COX}, "hazard_ratio", "cohort", **TIED),
}
CASES["frequencies as people"] = on("odds_ratio", {"count": ODDS}, count=None)
visits = people(STUDY).assign(id=lambda d: d.index % 100)
CASES["visits as people"] = on("odds_ratio", {"cluster": ODDS}, visits, count=None)
relapses = pd.DataFrame({"id": range(40), X: [1, 0] * 20, Y: [4, 1, 2, 2] * 10, T: 1.0})
CASES["recurrent events"] = Case(
    relapses, "rate_ratio", {"exposure": X, "events": Y, "time": T}, {"cluster": 2}
)
# One death in each arm, where 10 face 10 and then 9 face 10: Cox's score is 0 at sqrt(10 / 9).
rare = pd.DataFrame({X: [1, 0, 1, 0], Y: [1, 1, 0, 0], T: [1, 2, 3, 3], N: [1, 1, 9, 9]})
CASES["few events"] = report(rare, {"cox": (10 / 9) ** 0.5}, "hazard_ratio", "cohort", **TIED)


def agree(result):
    return (result["conf_low"].iloc[-1] > 1) == (result["p_value"].iloc[-1] < 0.05)


for call, design, part, cells in (
    ("odds_ratio", "case-control", "mid-p", [8, 32, 2, 38]),
    ("risk_ratio", "cohort", "miettinen", [15, 25, 7, 33]),
):
    case = report(wide([cells]), {part: True}, call, design, **WIDE)
    CASES[f"limits against the test, {call}"] = replace(case, read=agree)
