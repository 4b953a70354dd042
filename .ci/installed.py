"""Use an installed copy that has no extras, on the WCGS file given as the argument."""

import sys
from importlib import resources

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
print(f"pandas_mh {pandas_mh.__version__} agrees with R")
