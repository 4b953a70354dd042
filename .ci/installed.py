"""Use an installed copy that has no extras, on the WCGS file given as the argument."""

import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

import pandas_mh

FROM_R = {
    "odds_ratio": [2.235687, 1.694197, 2.950245],
    "risk_ratio": [2.086955, 1.614711, 2.697313],
    "risk_difference": [0.05629292, 0.03745713, 0.07512870],
}

assert pandas_mh.__file__.startswith(sys.prefix)
assert (resources.files(pandas_mh) / "py.typed").is_file()
assert all(len(pandas_mh.datasets.load(name)) for name in pandas_mh.datasets.names())

men = pd.read_csv(sys.argv[1])
keys = {"exposure": "dibpat0", "outcome": "chd69", "strata": pd.cut(men.age0, [38, 44, 49, 54, 59])}
for measure, expected in FROM_R.items():
    pooled = getattr(men.mh, measure)(**keys)[["estimate", "conf_low", "conf_high"]].iloc[-1]
    np.testing.assert_allclose(pooled, expected, rtol=4e-7)
assert "Install matplotlib" in men.mh.report(**keys, design="cohort").to_html()

keys["measure"], bands = "risk_ratio", keys.pop("strata")
subgroups = men.mh.subgroups(**keys, strata=bands, factors=men.ncigs0 > 0)
adjustments = men.mh.compare_adjustments(**keys, candidates=bands)
factors = men.mh.risk_factors(**keys, strata=bands)
for row in (subgroups.iloc[0], adjustments.iloc[-1], factors.iloc[-1]):
    np.testing.assert_allclose(row["estimate"], FROM_R["risk_ratio"][0], rtol=4e-7)
for path in map(Path, ("table.tex", "table.html")):
    subgroups.mh.export(path)
    assert "2.09 (1.61 to 2.70)" in path.read_text("utf-8")
for path, library in {"table.docx": "python-docx", "table.xlsx": "openpyxl"}.items():
    try:
        subgroups.mh.export(path)
    except ImportError as error:
        message = str(error)
    else:
        message = ""
    assert f"pip install {library}" in message

people = pd.DataFrame({"age0": ["35-49", "50-64"], "people": 10_000})
joined = men[men.chd69 == 1].mh.join_population(population=people, on="age0", size="people")
assert joined["cases"].tolist() == men.groupby(men.age0 >= 50).chd69.sum().tolist()
rates = joined.mh.rates(events="cases", time="people", strata="age0", standard="esp2013")
assert rates.mh.suppress(below=5)["estimate"].notna().all()
print(f"pandas_mh {pandas_mh.__version__} agrees with R")
