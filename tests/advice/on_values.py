"""Advice on the values of exposures, outcomes, strata and counts."""

import datetime

import numpy as np
import pandas as pd

from tests.advice.pasting import Case, Use
from tests.advice.studies import (
    COUNTS,
    ODDS,
    PEOPLE,
    REREAD,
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
    read,
    trend,
)

LONG = "Malignant neoplasm of the trachea, bronchus or lung, overlapping sites"
CASES = {}


def odds(frame, offers, **keywords):
    return Case(frame, "odds_ratio", COUNTS | keywords, offers)


# Which value is exposed? The keys are parts of how the unexposed and the exposed are written.
for parts, values in {
    ("(0.0", "np.inf"): pd.cut([30, 60], [0, 50, np.inf], right=False),
    ("2020", "2021"): pd.to_datetime(["2020", "2021"]).tz_localize("Europe/Paris"),
    ("2019", "2023"): pd.cut(
        pd.to_datetime(["2020", "2022"]), pd.to_datetime(["2019", "2021", "2023"])
    ),
    ("0 days", "1 days"): pd.to_timedelta([1, 36], unit="h"),
    ("-01", "-02"): pd.period_range("2020-01", periods=2, freq="M"),
    ("1999", "2000"): [datetime.date(1999, 1, 1), datetime.date(2000, 1, 1)],
    ("0.1", "0.2"): np.float32([0.1, 0.2]),
    ("Crohn's", LONG): ["Crohn's", LONG],
}.items():
    offers = dict(zip(parts, (1 / ODDS, ODDS), strict=True))
    CASES[f"exposed is {parts[1][:9]}"] = odds(counts({X: values}), offers)

third = plus(counts({X: ["never", "daily"]}), (0, "unknown", 1, 9))
genotypes = pd.DataFrame({X: [0, 1, 2] * 2, Y: np.repeat([1, 0], 3), N: [10, 20, 30, 30, 20, 10]})
visits = pd.DataFrame({X: [1, 1, 0, 0], Y: [5, 3, 2, 0], T: 1.0})
hidden = counts().rename(columns={N: "count"})
CASES |= {
    "a method for a column": odds(hidden, {"count='count'": ODDS}, count=hidden.count),
    "two of three values": odds(third, {"exposed='daily'": ODDS}),
    "the other side": odds(third, {"unexposed=": ODDS}, exposed="daily"),
    "a slip in a value": odds(counts({X: ["no", LONG]}), {LONG: ODDS}, exposed=LONG[:-1]),
    "a slip in a label": odds(counts(), {"mother": ODDS}, exposure="mothers dose"),
    "a slip in a long label": odds(
        counts().rename(columns={X: LONG}), {LONG: ODDS}, exposure=LONG[:48].lower()
    ),
    "alleles": odds(genotypes, {"ploidy": (80 * 80) / (40 * 40)}, strata=None),
    "counts as an outcome": Case(
        visits,
        "rate_ratio",
        {"exposure": X, "outcome": Y, "time": T},
        {"events=": Use(4, "del keywords['outcome']; keywords.update({})")},
    ),
    "a tick or a blank": odds(
        counts({Y: [None, "x"]}), {'noncase=""': Use(ODDS, "keywords.update({}, case='x')")}
    ),
    "yes or a blank": odds(counts({Y: [" ", "Y"]}), {'noncase=""': ODDS}),
    "yes or a blank, in subgroups": Case(
        counts({Y: [" ", "Y"], "site": 1}),
        "subgroups",
        COUNTS | {"factors": ["site"], "measure": "odds_ratio"},
        {'noncase=""': ODDS},
    ),
    "blanks beside a no": odds(counts({Y: ["Y", "N", "Y", None] * 2}), {'"N"': ODDS}, noncase=[""]),
    "missing values": odds(
        plus(counts(), (None, 1, 1, 9)),
        {"drop": ODDS, "raise": Use(None, then="values are missing")},
    ),
    "missing values refused": odds(
        plus(counts(), (None, 1, 1, 9)), {"drop": ODDS}, missing="raise"
    ),
}

for values in ([1, 0], [True, False], ["yes", "no"], ["Y", "N"], ["1", "0"]):
    flag = counts({Y: values}).rename(columns={Y: "CNSR"})
    offers = {"case=0": ODDS, "case=1": 1 / ODDS}
    CASES[f"censored is {values[0]!r}"] = odds(flag, offers, outcome="CNSR")


def deaths(tumour, others, alive):
    """Tumours kill 10 and 20 in 400 years each, so their rate ratio is 0.5."""
    rest = [others[i % len(others)] for i in range(70)]
    ends = [tumour] * 10 + rest[:10] + [alive] * 80 + [tumour] * 20 + rest[10:] + [alive] * 20
    return pd.DataFrame({X: np.repeat([1, 0], 100), Y: ends, T: 4.0})


RATES = {"exposure": X, "outcome": Y, "time": T, "missing": "drop"}
for name, (tumour, others, alive) in {
    "words": ("cancer", ["non-cancer"], "alive"),
    "codes": (2, [1, 9], 0),
    "awkward words": ("C34", [LONG, "Crohn's", "unknown"], "alive"),
    "too many to list": ("C34", [f"I{i}" for i in range(70)], "alive"),
}.items():
    for kind, frame, named in [
        ("", deaths(tumour, others, alive), {"noncase": alive}),
        (" or blank", deaths(tumour, others, None), {}),
        (
            " or blank, in a scan",
            deaths(tumour, others, None),
            {"noncase": others[0], "outcome": [Y]},
        ),
    ]:
        keywords = RATES | {"case": tumour} | named
        CASES[f"causes as {name}{kind}"] = Case(frame, "rate_ratio", keywords, {"noncase=": 0.5})

CASES["a blank cause, with nothing named"] = Case(
    deaths("tumour", ["heart"], None),
    "rate_ratio",
    RATES,
    {"case='tumour'": 0.5, "case='heart'": 10 / 60},
)

DOSES, ILL = [1, 2, 3, 4], [20, 30, 40, 50]
TREND = {"exposure": X, "events": Y, "total": N, "missing": "drop"}
for name, values in {
    "99": [*DOSES, 99],
    "-9, nullable": pd.array([*DOSES, -9], dtype="Int8"),
    "text": [*map(str, DOSES), " 99"],
    "float32": np.float32([*DOSES, 99.9]),
    "a category": pd.Categorical([*"abcd", "Unknown"], [*"abcd", "Unknown"], ordered=True),
    "a middle category": pd.Categorical([*"abcd", "refused"], [*"ab", "refused", *"cd"], True),
}.items():
    frame = pd.DataFrame({X: values, Y: [*ILL, 14], N: 200})
    offers = {"df[": trend(DOSES, ILL, [200] * 4)}
    CASES[f"unknown is {name}"] = Case(frame, "trend_test", TREND, offers, last("statistic"))

# A key that is no column cannot be mended through the frame, so no code is offered.
coded = pd.DataFrame({X: [*DOSES, 99], Y: [*ILL, 14], N: 200})
CASES["unknown in the index"] = Case(coded.set_index(X), "trend_test", TREND, {})
CASES["unknown from a function"] = Case(
    coded.assign(**{X: coded[X] - 1}), "trend_test", TREND | {"exposure": lambda d: d[X] + 1}, {}
)

for name, labels in {
    "text": ["Nord"] * 2 + ["NORD"] * 2 + ["Süd"] * 4,
    "a category": pd.Categorical(["Straße"] * 2 + ["STRASSE"] * 2 + ["Weg"] * 4),
    "beside numbers": ["Nord"] * 2 + ["NORD"] * 2 + [7] * 4,
}.items():
    CASES[f"letter case in {name}"] = odds(counts({S: labels}), {"df[": ODDS})

smokers = people(plus(counts({X: [0.0, 20.0]}), (0, np.nan, 1, 9)))
xport = people(counts({X: [5.397605346934028e-79, 20.0]}))
aged = people(counts({S: [0, 9]}))
CUT = f"keywords['strata'] = lambda d: pd.cut(d[{S!r}], [0, 5, 15], {{}})"
BINS = {"include_lowest": Use(ODDS, CUT)}
CASES |= {
    "a comparison hides gaps": Case(
        smokers,
        "odds_ratio",
        PEOPLE | {"exposure": lambda d: d[X] > 0, "missing": "drop"},
        {".where": Use(ODDS, f"keywords['exposure'] = (df[{X!r}] > 0){{}}")},
    ),
    "XPORT's zero": Case(
        xport, "odds_ratio", PEOPLE | {"exposure": lambda d: d[X] > 0}, {"round": ODDS}
    ),
    "the lowest edge": Case(
        aged,
        "odds_ratio",
        PEOPLE | {"strata": lambda d: pd.cut(d[S], [0, 5, 15]), "missing": "raise"},
        BINS | {"drop": (60 * 70) / (40 * 30)},
    ),
    "two columns of one label": Case(
        counts()[[S, X, Y, N, X]],
        "odds_ratio",
        COUNTS,
        {"duplicated": Use(ODDS, "df = df.loc[:, ~{}]")},
    ),
}

WIDE = {"events": ("a", "c"), "total": ("b", "d")}
for name, rows, offers in [
    ("a dot", "40;1.500;20;1.500", {"thousands": RISK}),
    ("dots", "40;1.000.000;20;1.000.000", {"thousands": RISK}),
    ("a comma", "40;1,500;20;1,5", {"decimal": 2, "thousands": 2 / 1500 * 15}),
]:
    text = f"a;b;c;d\n{rows}"
    call, keywords = "risk_ratio", WIDE
    if name == "a comma":
        call, keywords = "rate_ratio", {"events": ("a", "c"), "time": ("b", "d")}
    offers = {part: Use(right, REREAD) for part, right in offers.items()}
    CASES[f"{name} in a number"] = Case(read(text), call, keywords, offers, names={"text": text})

text = counts({X: ["None", "Heavy"]}).to_csv(sep=";", index=False)
offers = {"keep_default_na": Use(ODDS, REREAD)}
CASES["a level that pandas reads as missing"] = Case(
    read(text),
    "odds_ratio",
    COUNTS | {"reference": "None", "scope": "pooled"},
    offers,
    names={"text": text},
)
text = counts({S: ["None", "Deep"]}).to_csv(sep=";", index=False)
CASES["a stratum that pandas reads as missing"] = Case(
    read(text),
    "odds_ratio",
    COUNTS,
    offers | {"drop": Use(60 * 70 / (40 * 30)), "raise": Use(None, then="missing")},
    names={"text": text},
)
doses = ["Heavy", "Heavy", "None", "None", "Heavy", "Heavy", "Light", "Light"]
text = counts({X: doses}).to_csv(sep=";", index=False)
CASES["a listed level that pandas reads as missing"] = Case(
    read(text),
    "odds_ratio",
    COUNTS | {"exposed": "Heavy", "unexposed": ["None", "Light"], "missing": "drop"},
    offers,
    names={"text": text},
)
