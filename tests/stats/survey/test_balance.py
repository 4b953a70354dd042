"""Verdicts on confounding, under a design."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import BALANCED, CONFOUNDED, PLAIN, RECORDS, frequencies


@pytest.mark.parametrize("design", ["trial", "case-control"])
def test_weights_of_one_give_the_unweighted_verdicts(design):
    by_luck = [[6, 54, 2, 43], [30, 15, 32, 28]]
    studies = dict(enumerate(map(frequencies, (BALANCED, CONFOUNDED, PLAIN, by_luck))))
    frame = pd.concat(studies, names=["study"]).reset_index("study").assign(w=1.0)
    keys = RECORDS | {"count": "n", "by": "study", "design": design, "measure": "odds_ratio"}
    found, plain = (frame.mh.report(**keys, weights=w).verdicts["confounding"] for w in ("w", None))
    assert found.tolist() == plain.tolist()
    assert found.nunique() > 1


def test_a_coin_toss_for_each_cluster_is_seldom_called_confounded():
    rng, shape = np.random.default_rng(0), (100, 60)
    study, psu = np.indices(shape)
    ill = rng.binomial(40, np.array([0.05, 0.2, 0.5])[psu % 3])
    columns = {"study": study, "psu": psu, "s": psu % 3, "x": rng.random(shape) < 0.5, "ill": ill}
    frame = pd.DataFrame({name: x.ravel() for name, x in columns.items()}).assign(n=40)
    keys = {"exposure": "x", "events": "ill", "total": "n", "strata": "s", "by": "study"}
    verdicts = frame.mh.report(**keys, design="trial", cluster="psu").verdicts["confounding"]
    assert (verdicts == "confounded").mean() < 0.1
    assert (verdicts == "chance imbalance").mean() > 0.2
