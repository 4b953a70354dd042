"""How often the report's verdict is "confounded", over randomly drawn designs.

`python -m tests.confounding_rates [seed]` prints the table of docs/simulations.md.
"""

import sys
import warnings
from dataclasses import replace
from unittest.mock import Mock, patch

import numpy as np
import pandas as pd

from pandas_mh import DataWarning

from .designs import MEASURES, draw
from .helpers import RECORDS

CLEAR = 0.25  # the least bias, where confounding is real


def share(report):
    return (report.verdicts["confounding"] == "confounded").mean()


def of_cells(design, cells, kind="cohort"):
    return share(design.analyse(cells, "report", design=kind))


def tossed(design, rng, studies):
    """Each study's arms, where exposure falls at random and still has its effect."""
    n = design.n1 + design.n0
    n1 = rng.binomial(n, design.n1.sum() / n.sum(), (studies, len(n)))
    return replace(design, n1=n1, n0=n - n1)


def of_records(design, rng, studies):
    """People are followed to their event or for one unit of time."""
    n1, n0 = (np.broadcast_to(n, (studies, len(design.p0))) for n in (design.n1, design.n0))
    study, s, x = np.indices((*n1.shape, 2)).reshape(3, -1).repeat(np.dstack([n0, n1]).ravel(), 1)
    time = rng.exponential(1 / np.where(x, design.p1[s], design.p0[s]))
    frame = pd.DataFrame({"study": study, "s": s, "x": x, "y": time < 1, "t": time.clip(max=1)})
    keys = {"time": "t", "by": "study", "design": "cohort", "measure": design.measure}
    return share(frame.mh.report(**RECORDS, **keys))


def of_cohort(design, rng, studies):
    if design.timed:
        return of_records(design, rng, studies)
    return of_cells(design, design.cells(rng, studies))


def of_case_control(design, rng, studies, matched=False):
    """As many cases as the cohort expects, of a rare disease, with two controls for each."""
    cases = np.stack([design.n1 * design.effect, design.n0], axis=1) * design.p0[:, None]
    people, count = np.stack([design.n1, design.n0], axis=1), round(cases.sum()) + 20
    drawn = rng.multinomial(count, cases.ravel() / cases.sum(), studies).reshape(studies, -1, 2)
    if matched:  # by frequency
        exposed = rng.binomial(wanted := 2 * drawn.sum(axis=2), people[:, 0] / people.sum(axis=1))
        controls = np.dstack([exposed, wanted - exposed])
    else:
        controls = rng.multinomial(2 * count, people.ravel() / people.sum(), studies)
    cells = np.stack([drawn, controls.reshape(drawn.shape)], axis=3).reshape(studies, -1, 4)
    return of_cells(design, cells, "case-control")


def is_biased(design):
    """Whether the strata move the crude estimate by a quarter, and the unexposed risk likewise."""
    weight = design.n1 * design.n0 / (design.n1 + design.n0)

    def effect(w1, w0):
        p1, p0 = np.average(design.p1, weights=w1), np.average(design.p0, weights=w0)
        if design.measure == "odds_ratio":
            return p1 * (1 - p0) / (p0 * (1 - p1))
        return p1 / p0 if design.measure.endswith("ratio") else p1 - p0

    crude, adjusted = effect(design.n1, design.n0), effect(weight, weight)
    risks = [np.average(design.p0, weights=n) for n in (design.n1, design.n0)]
    return all(abs(x - y) > CLEAR * min(abs(x), abs(y)) for x, y in (risks, (crude, adjusted)))


def drawn(rng, measure, wanted=lambda design: True):
    """Where each person is a record, the studies are kept small enough to simulate."""
    while True:
        design = draw(rng, measure, 20)
        if wanted(design) and not (design.timed and (design.n1 + design.n0).sum() > 2000):
            return design


def rates(rng, name, studies):
    """For a coin toss, for an even risk, and for real confounding on few and on many cases."""
    is_sampled = name == "case-control"
    measure, run = ("odds_ratio", of_case_control) if is_sampled else (name, of_cohort)
    design = drawn(rng, measure)
    if is_sampled:  # whose population is large, so that its strata have one share of exposed
        n, exposed = design.n1 + design.n0, design.n1.sum() / (design.n1 + design.n0).sum()
        yield run(replace(design, n1=n * exposed, n0=n * (1 - exposed)), rng, studies)
    else:
        yield run(tossed(design, rng, studies), rng, studies)
    yield run(
        drawn(rng, measure, lambda x: x.with_even_risk().is_possible).with_even_risk(), rng, studies
    )
    for fewest, most in ((50, 250), (250, np.inf)):

        def is_confounded(x, fewest=fewest, most=most):
            cases = x.n1 @ x.p1 + x.n0 @ x.p0
            return fewest < cases < most and is_biased(x)

        yield run(drawn(rng, measure, is_confounded), rng, studies)


def main(seed=2028, count=40, studies=300):
    columns = ["coin toss: median", "worst", "even risk: median", "worst"]
    columns += ["real, 50 to 250 cases: median", "real, more cases: median", "least"]
    print(f"| Called confounded, % | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
    for name in (*MEASURES, "case-control"):
        generators = (np.random.default_rng([seed, number]) for number in range(count))
        toss, even, few, many = 100 * np.transpose(
            [list(rates(g, name, studies)) for g in generators]
        )
        alarms = (f"{f(x):.1f}" for x in (toss, even) for f in (np.median, max))
        power = (f"{x:.0f}" for x in (np.median(few), np.median(many), min(many)))
        print(f"| {name.replace('_', ' ')} | {' | '.join([*alarms, *power])} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    # Writing a report's text would take nine tenths of the time.
    with patch("pandas_mh._api.reporting.assemble", lambda x: Mock(verdicts=x.verdicts.frame)):
        main(*map(int, sys.argv[1:]))
