"""A call offers exactly the input keywords that it can use."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import pandas_mh
from pandas_mh import InputError
from pandas_mh._input.request import DEFAULTS

FRAME = pd.DataFrame(np.random.default_rng(0).integers(2, size=(80, 5)), columns=list("xysgh"))
FRAME = FRAME.assign(
    n=2, t=FRAME.index + 5, start=1, born=0, unit=FRAME.index % 20, f=FRAME.index % 3
)
ARMS = [{"exposure": "x"}, {}]
OUTCOMES = [
    {"outcome": "y"},
    {"outcome": "y", "time": "t"},
    {"outcome": "y", "entry": "start", "exit": "t"},
    *({"events": "y", size: "n"} for size in ("total", "nonevents", "time")),
]
FURTHER = {"strata": "s", "by": "g", "count": "n", "exposed": 1, "unexposed": 0, "case": 1}
FURTHER |= {"noncase": 0, "reference": 0, "ploidy": 2, "missing": "drop", "origin": "born"}
FURTHER |= {"weights": "n", "cluster": "unit", "sampling_strata": "h", "design": "cohort"}
REQUIRED = {"design": "cohort", "better": "lower", "rates": 1.0, "rates_per": 1}
OWN = {
    "noninferiority_test": [{"margin": 0.1}, {"measure": "rate_ratio", "null_ratio": 2}],
    "homogeneity_test": [{}, {"measure": "hazard_ratio"}],
    "risks": [{"scope": "crude"}],
    "rates": [{"scope": "crude"}],
    "subgroups": [{"factors": "f", "measure": x} for x in ("odds_ratio", "hazard_ratio")],
    "risk_factors": [
        {"measure": "hazard_ratio"},
        {"measure": "odds_ratio", "reference": {"x": 0}},
    ],
    "compare_adjustments": [
        {"candidates": "f", "measure": x} for x in ("odds_ratio", "hazard_ratio")
    ],
    "smr": [{}, {"rates": pd.Series([1.0, 2.0], pd.Index([0, 1], name="s")), "strata": "s"}],
}
CALLS = ["odds_ratio", "risk_ratio", "risk_difference", "rate_ratio", "rate_difference"]
CALLS += ["hazard_ratio", "logrank_test", "cmh_test", "trend_test", "generalized_cmh_test"]
CALLS += ["tables", "standardize", "confounding", "attributable_fraction", "report", *OWN]


def works(call, keys):
    try:
        call(**keys)
    except InputError:
        return False
    return True


@pytest.mark.filterwarnings("ignore::pandas_mh.DataWarning")
@pytest.mark.parametrize("name", CALLS)
def test_the_offered_keywords_are_those_that_can_work(name):
    call = getattr(FRAME.mh, name)
    offered = inspect.signature(call).parameters.keys()
    required = {keyword: value for keyword, value in REQUIRED.items() if keyword in offered}
    layouts = (
        required | x | y | own for x in ARMS for y in OUTCOMES for own in OWN.get(name, [{}])
    )
    layouts = [keys for keys in layouts if works(call, keys)]
    usable = {keyword for keys in layouts for keyword in keys}
    for keyword, value in FURTHER.items():
        usable |= {keyword} if any(works(call, x | {keyword: value}) for x in layouts) else set()
    usable |= {"lonely"} if "sampling_strata" in usable else set()
    assert offered & DEFAULTS.keys() == usable & DEFAULTS.keys()

    assert works(call, DEFAULTS | layouts[0])
    entries = re.findall(r"^(\w[\w, ]*) : ", getattr(pandas_mh, name).__doc__, re.MULTILINE)
    assert set(", ".join(entries).split(", ")) == {"frame", *offered}
