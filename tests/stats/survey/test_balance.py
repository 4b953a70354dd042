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


@pytest.mark.slow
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


COUNTED = {"exposure": "x", "events": "fits", "time": "weeks", "strata": "s", "design": "trial"}


def repeated_counts(shares, patients=60, studies=200, seed=1):
    """Trials of four visits a patient, whose chance of treatment is their stratum's share."""
    rng, shape = np.random.default_rng(seed), (studies, patients)
    study, patient = np.indices(shape)
    s = patient % 3
    x, rate = rng.random(shape) < np.array(shares)[s], np.array([1, 2, 8])[s]
    columns = {"study": study, "patient": patient, "s": s, "x": x}
    columns["rate"] = rate * rng.gamma(4, 1 / 4, shape)
    frame = pd.DataFrame({name: np.repeat(values, 4) for name, values in columns.items()})
    weeks = rng.uniform(1, 3, len(frame))
    return frame.assign(weeks=weeks, fits=rng.poisson(frame["rate"] * weeks))


@pytest.mark.slow
def test_counts_of_events_in_randomised_patients_are_seldom_called_confounded():
    report = repeated_counts([0.5] * 3).mh.report(**COUNTED, by="study", cluster="patient")
    verdicts = report.verdicts["confounding"]
    assert (verdicts == "confounded").mean() < 0.1
    assert (verdicts == "chance imbalance").mean() > 0.2
    assert "the arms' imbalance against chance" in report.methods


def test_counts_of_events_under_unequal_allocation_are_called_confounded():
    frame = repeated_counts([0.2, 0.5, 0.8], patients=120, studies=50)
    verdicts = frame.mh.report(**COUNTED, by="study", cluster="patient").verdicts["confounding"]
    assert (verdicts == "confounded").mean() > 0.9


def test_bare_totals_of_follow_up_do_not_blame_the_allocation():
    totals = repeated_counts([0.2, 0.5, 0.8], studies=1).drop(columns="patient")
    report = totals.mh.report(**COUNTED)
    text = " ".join(report.findings)
    assert "allocation differs" not in text
    assert "do not show how people were allocated" in text
    assert report.verdicts["confounding"].item() == "inconclusive"
