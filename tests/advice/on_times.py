"""Advice on dates, time scales, bands of age and populations."""

import numpy as np
import pandas as pd

from tests.advice.pasting import Case, Use
from tests.advice.studies import REREAD, N, S, X, Y, read

IN, OUT, DOSE = "day of entry", "patient's exit", "1st dose"
SPANS = {"outcome": Y, "entry": IN, "exit": OUT}
# The exposed have 1 event in 50 days, and the unexposed 1 in 100.
DAYS = pd.DataFrame({X: [1, 1, 0, 0], Y: [1, 0, 1, 0], IN: [0, 3, 5, 1], OUT: [20, 33, 30, 76]})
# Since entry, one exposed dies among 2 and 2 at risk, and one unexposed among 1 and 2.
HAZARD = (2 / 4) / (1 / 3)


def dated():
    start = pd.Timestamp("2020-01-01")
    dates = {name: start + pd.to_timedelta(DAYS[name], unit="D") for name in (IN, OUT)}
    return DAYS.assign(**dates)


def in_years(frame):
    return frame.assign(**{name: 2000 + frame[name] / 8 for name in (IN, OUT)})


def by_band(pieces):
    """The follow-up in each band, in days where it is in dates."""
    time = pieces[OUT] - pieces[IN]
    time = time.dt.total_seconds() / 86400 if time.dtype.kind == "m" else time
    return time.groupby(pieces["band"], observed=False).sum().tolist()


def entry_as(convert, offers):
    frame = dated().assign(**{IN: lambda d: convert(d[IN])})
    frame.loc[4] = frame.loc[0]
    frame[IN] = frame[IN].mask(frame.index == 4)  # a gap turns whole numbers into floats
    return Case(frame, "rate_ratio", SPANS | {"exposure": X, "missing": "drop"}, offers)


def split(frame, offers, **keywords):
    return Case(frame, "split_time", SPANS | {"name": "band"} | keywords, offers, by_band)


# Each piece holds its person's whole time, and a copy of their entry.
PIECES = DAYS.assign(whole=DAYS[OUT] - DAYS[IN], zero=DAYS[IN]).mh.split_time(
    **SPANS, edges=[0, 10, 99], name="band"
)
WHOLE = {"exposure": X, "outcome": Y, "time": "whole"}
IN_PLACE = "del keywords['time']; keywords.update({})"
dosed = dated().assign(**{DOSE: pd.to_datetime(["2020-01-11", None, "2020-01-16", None])})
WEEKS = [pd.Timedelta(0), pd.Timedelta(days=7), np.inf]
CASES = {
    "an old duration": Case(PIECES, "rate_ratio", WHOLE, {"entry": Use(2, IN_PLACE)}),
    "the exit as a duration": Case(
        PIECES, "rate_ratio", WHOLE | {"time": OUT}, {"entry": Use(2, IN_PLACE)}
    ),
    "a duration for the risk sets of pieces": Case(
        PIECES,
        "hazard_ratio",
        WHOLE,
        {"entry": Use(HAZARD, f"{IN_PLACE}; keywords['origin'] = 'zero'")},
    ),
    "dates as numbers": entry_as(lambda d: d.dt.strftime("%Y%m%d").astype(int), {"df[": 2}),
    "dates as text": entry_as(lambda d: d.dt.strftime(" %Y-%m-%d"), {"df[": 2}),
    "dates from SAS": entry_as(lambda d: d.dt.strftime("%d%b%Y").str.upper(), {"df[": 2}),
    # Read with the day first, the entries of 2 to 6 January come after the exits.
    "day or month first": entry_as(
        lambda d: d.dt.strftime("%m/%d/%Y"), {"%m/%d": 2, "%d/%m": Use(None, then="before")}
    ),
    "periods": entry_as(lambda d: d.dt.to_period("D"), {"df[": 2}),
    "no time scale": Case(dated(), "hazard_ratio", SPANS | {"exposure": X}, {"origin": HAZARD}),
    "calendar years as a time scale": Case(
        in_years(DAYS), "hazard_ratio", SPANS | {"exposure": X}, {"origin": HAZARD}
    ),
    "calendar years cut at ages": split(
        in_years(DAYS), {"origin": [8, 150 / 8 - 8]}, edges=[0, 2, np.inf]
    ),
    "days as edges": split(dated(), {"edges": [28, 77, 45]}, edges=[0, 7, 30, np.inf], origin=IN),
    "dates cut at numbers": split(dated(), {"origin": [150]}, edges=[0, 1]),
    "never dosed": split(dosed, {"never": [125, 14, 11]}, edges=WEEKS, origin=DOSE),
    "no band for the never dosed": split(
        dosed,
        {"edges": [125, 14, 11]},
        edges=WEEKS,
        origin=DOSE,
        never=True,
        labels=["week 1", "later"],
    ),
}

# The European standard of 2013 has 1,000 infants, 4,000 aged 1-4 and 5,500 aged 5-9.
WITH_INFANTS = (1000 * 0.005 + 4000 * 0.015 + 5500 * 0.03) / 10500
STANDARD = (5000 * 0.01 + 5500 * 0.03) / 10500
RATES = {"events": Y, "time": N, "strata": S, "standard": "esp2013"}
children = pd.DataFrame({S: [0, 3, 5, 9], Y: [5, 15, 20, 40], N: 1000})
CUT = f"keywords['strata'] = lambda d: pd.cut(d[{S!r}], [0, 5, 10], {{}})"
closed_right = RATES | {"strata": lambda d: pd.cut(d[S], [0, 5, 10]), "missing": "drop"}
weights = pd.Series([5000, 5500], pd.IntervalIndex.from_breaks([0, 5, 10], closed="left"))
CASES |= {
    "plain ages": Case(children, "rates", RATES, {"strata": WITH_INFANTS}),
    "plain ages that skip a band": Case(
        children.assign(**{S: [0, 0, 5, 9]}), "rates", RATES, {"strata": STANDARD}
    ),
    "narrow bands": Case(
        children.assign(**{S: pd.Categorical(["0-2", "3-4 ", "5-7", "8-9"])}),
        "rates",
        RATES,
        {"strata": STANDARD},
    ),
    "plain ages in the index": Case(
        children.set_index(S),
        "rates",
        RATES,
        {"right": Use(WITH_INFANTS, "keywords['strata'] = pd.cut(df.index, [0, 1, 5, 10], {})")},
    ),
    "narrow bands from a function": Case(
        children,
        "rates",
        RATES | {"strata": lambda d: pd.cut(d[S], [0, 3, 5, 10], right=False)},
        {".astype": Use(STANDARD, "keywords['strata'] = keywords['strata'](df){}")},
    ),
    "no standard": Case(children, "rates", RATES | {"standard": None}, {"scope": 0.04}),
}
for name, standard in {
    "a name": "esp2013",
    "intervals": weights,
    "text": weights.set_axis(["0-4", "5-9"]),
}.items():
    keywords = closed_right | {"standard": standard}
    CASES[f"cut unlike {name}"] = Case(children, "rates", keywords, {"right": Use(STANDARD, CUT)})


def join(cases, population, offers, read, **names):
    keywords = {"population": population, "on": S, "size": N}
    return Case(cases, "join_population", keywords, offers, read, names)


def first_rate(joined):
    return joined["cases"].iloc[0] / joined[N].iloc[0]


census = pd.DataFrame({S: ["0-4", "5-9"], N: [158_502, 160_250]})
dotted = f"{S};{N}\n0-4;158.502\n5-9;160.250"
commas = f"{S};other\n2,5;a\n7,5;b"
CASES |= {
    "cases already counted": join(
        pd.DataFrame({S: [2, 7], "n": [30, 40]}), census, {"count": 30 / 158_502}, first_rate
    ),
    "a dot in a population": join(
        pd.DataFrame({S: [2, 7]}),
        read(dotted),
        {"thousands": Use(1 / 158_502, REREAD.replace("df", "keywords['population']"))},
        first_rate,
        text=dotted,
    ),
    "a comma in an age": join(
        read(commas),
        census,
        {"decimal": Use(1 / 158_502, REREAD), "thousands": Use(None, REREAD, "does not cover")},
        first_rate,
        text=commas,
    ),
    "dates for years": join(
        pd.DataFrame({S: pd.to_datetime(["2020-05-01", "2021-05-01"])}),
        census.assign(**{S: [2020, 2021]}),
        {".dt.year": Use(1 / 158_502, f"df[{S!r}] = df[{S!r}]{{}}")},
        first_rate,
    ),
}
