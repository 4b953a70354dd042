"""How often flags, limits and verdicts mislead, over randomly drawn designs.

`python -m tests.error_rates [table ...]` prints the tables of docs/simulations.md.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from pandas_mh import DataWarning, cmh_power

from . import record_designs
from .designs import MEASURES, Design, between, draw, scattered
from .helpers import METHODS, RECORDS, run_many

SEED = 2026
STUDIES = 1000


def generators(count, seed=None):
    return (np.random.default_rng([seed or SEED, number]) for number in range(count))


def designs(measure, count, most_strata=1000, seed=None):
    return ((draw(rng, measure, most_strata), rng) for rng in generators(count, seed))


def false_alarms(design, cells, method="auto"):
    p_values = design.analyse(cells, "homogeneity_test", method=method)["p_value"]
    return (p_values < 0.05).mean(), p_values.isna().mean()


def missing(rows, truth):
    """The shares of studies whose limits miss, miss with no flag, and are flagged."""
    missed = (truth < rows["conf_low"]) | (rows["conf_high"] < truth)
    flagged = rows["note"].str.contains("sparse|heavy ties|few clusters|too thin")
    return missed.mean(), (missed & ~flagged).mean(), flagged.mean()


def misses(design, cells, call=None, **options):
    return missing(design.analyse(cells, call, **options), design.effect)


def of_cohort(rng, studies):
    """The misses of a hazard ratio, its false alarms, and how often it has no such test."""
    design = record_designs.cohort(rng)
    keys = RECORDS | {"entry": "entry", "exit": "exit", "by": "study", "scope": "pooled"}
    rows = design.records(rng, studies).mh.hazard_ratio(**keys)
    p_values = rows["p_homogeneity"]
    return *missing(rows, design.ratio), (p_values < 0.05).mean(), p_values.isna().mean()


def of_clusters(rng, kind, studies):
    """The misses of a measure, its false alarms, and its misses were the clusters ignored."""
    design = record_designs.clustered(rng, kind, rng.choice(MEASURES))
    frame = design.records(rng, studies)
    rows, naive = design.analyse(frame), design.analyse(frame, cluster=None)
    alarms = rows["note"].str.contains("strata differ").mean()
    return *missing(rows, design.effect), alarms, missing(naive, design.effect)[0]


def of_skewed_counts(rng, studies, method="auto"):
    """False alarms on each person's count of events, and how often there is no test."""
    strata, people = rng.integers(2, 21), round(between(rng, 200, 4000))
    size, shares = (studies, people), rng.dirichlet(np.full(strata, rng.choice([1, 5])))
    s, x = rng.choice(strata, size, p=shares), rng.random(size) < between(rng, 0.05, 0.5)
    mean = scattered(rng, between(rng, 0.2, 7), 0.3, strata)[s] * between(rng, 0.5, 2) ** x
    events = rng.poisson(mean * rng.lognormal(0, rng.uniform(0.3, 1.3), size))
    study, person = np.indices(size)
    columns = {"study": study, "id": person, "s": s, "x": x, "events": events}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}).assign(t=1)
    keys = {"exposure": "x", "events": "events", "time": "t", "strata": "s", "cluster": "id"}
    rows = frame.mh.homogeneity_test(**keys, by="study", measure="rate_ratio", method=method)
    return (rows["p_value"] < 0.05).mean(), rows["p_value"].isna().mean()


def of_clustered_arm(rng, kind, call, studies):
    design = record_designs.clustered(rng, kind, f"{call[:-1]}_ratio")
    standard = pd.Series(1, range(len(design.baseline)))
    rows = design.analyse(design.records(rng, studies), call, standard=standard)
    return missing(rows[rows["arm"] == "exposed"], design.risks[1].mean())


def of_arm(rng, call, studies):
    """For the exposed arm's risk or rate, standardised to everyone."""
    design = draw(rng, f"{call[:-1]}_ratio", 100)
    rows = run_many(call, design.cells(rng, studies), scope="pooled")
    truth = np.average(design.p1, weights=design.n1 + design.n0)
    return missing(rows[rows["arm"] == "exposed"], truth)


def of_fraction(rng, measure, studies):
    design = draw(rng, measure, 100)
    n1, n0, p1, p0 = design.n1, design.n0, design.p1, design.p0
    share = n1 @ p1 / (n1 @ p1 + n0 @ p0)  # of the cases that are exposed
    if measure == "odds_ratio":  # the arms are read as cases and controls
        cells, share = design.cells(rng, studies)[..., [0, 2, 1, 3]], n1 @ p1 / n1.sum()
    elif design.timed:
        cells = design.cells(rng, studies)
    else:  # a sample of the population, so who is exposed varies too
        exposed = rng.binomial(n1 + n0, n1 / (n1 + n0), (studies, len(n1)))
        cells = replace(design, n1=exposed, n0=n1 + n0 - exposed).cells(rng, studies)
    options = {"design": "case-control" if measure == "odds_ratio" else "cohort"}
    rows = run_many("attributable_fraction", cells, timed=design.timed, scope="pooled", **options)
    return missing(rows, share * (1 - 1 / design.effect))


def power_gap(rng, matched, studies):
    """Simulated less planned power, and whether the plan was flagged."""
    ratio, strata = between(rng, 1.3, 5) ** rng.choice([-1, 1]), round(between(rng, 1, 30))
    odds = scattered(rng, between(rng, 0.03, 2), 1, 1 if matched else strata)
    plan = {"baseline": odds / (1 + odds), "odds_ratio": ratio, "continuity": rng.random() < 0.3}
    wanted = rng.uniform(0.5, 0.95)
    if matched:
        plan["controls"] = controls = rng.integers(1, 6)
        sets = cmh_power(**plan, power=wanted)["n"].item()
        if sets > 500:  # slow to simulate, and no strain on a large-sample formula
            return power_gap(rng, matched, studies)
        n1, n0, n = np.ones(sets, int), np.full(sets, controls), sets
    else:
        shares, exposed = scattered(rng, 1, 1, strata), rng.uniform(0.15, 0.85)
        n = cmh_power(**plan, power=wanted, shares=shares, exposed_share=exposed)["n"].item()
        sizes = n * shares / shares.sum()
        n1, n0 = (np.ceil(sizes * k).astype(int) for k in (exposed, 1 - exposed))
        plan |= {"shares": n1 + n0, "exposed_share": n1 / (n1 + n0)}
        n = (n1 + n0).sum()
    planned = cmh_power(**plan, n=n).iloc[0]
    design = Design("odds_ratio", n1, n0, plan["baseline"] * np.ones(len(n1)), ratio)
    tests = run_many("cmh_test", design.cells(rng, studies), continuity=plan["continuity"])
    return (tests["p_value"] < 0.05).mean() - planned["power"], planned["note"] != ""


def summary(rates):
    return f"{100 * np.median(rates):.1f} | {100 * np.max(rates):.1f}"


def heading(*columns):
    print(f"\n| {' | '.join(columns)} |\n|---{'|--:' * (len(columns) - 1)}|")


def homogeneity():
    heading("False alarms, %", "median", "worst", "no test", "peer: median", "peer: worst")
    for measure in MEASURES:
        peer = "breslow-day" if measure == "odds_ratio" else "wald"
        found = []
        for design, rng in designs(measure, 200):
            cells = design.cells(rng, STUDIES)
            rows = design.analyse(cells)
            ours = rows["note"].str.contains("strata differ").mean()
            found.append(
                [ours, rows["p_homogeneity"].isna().mean(), false_alarms(design, cells, peer)[0]]
            )
        ours, untested, theirs = np.transpose(found)
        print(
            f"| `{measure}` | {summary(ours)} | {100 * untested.mean():.0f} | {summary(theirs)} |"
        )


def misses_heading():
    heading("Misses, %", "median", "worst", "unflagged: median", "unflagged: worst", "flagged")


def misses_row(name, found):
    every, unflagged, flagged = np.transpose(found)[:3]
    print(f"| {name} | {summary(every)} | {summary(unflagged)} | {100 * flagged.mean():.0f} |")


def limits():
    misses_heading()
    calls = [(measure, None, method) for measure, method in METHODS]
    calls += [(m, "standardize", k) for m in MEASURES[1:] for k in ("wald", "miettinen-nurminen")]
    for measure, call, method in calls:
        most, studies = (10, 400) if method in ("exact", "mid-p") else (100, STUDIES)
        # The rule for these differences was chosen with the usual seed in view.
        seed = 2031 if method == "inverse-variance" and "difference" in measure else SEED
        found = [
            misses(design, design.cells(rng, studies), call, method=method)
            for design, rng in designs(measure, 100, most, seed)
        ]
        misses_row(f"`{measure}`, {'standardised, ' if call else ''}{method}", found)


def of_varying_effect(design, rng, method):
    """For a measure standardised to everyone, where each stratum has its own effect."""
    factor, w = scattered(rng, 1, 1.2, len(design.n1)), design.n1 + design.n0
    p1 = design.p1 * factor / (1 if design.timed else 1 - design.p1 + design.p1 * factor)
    if design.measure.endswith("ratio"):
        effect, truth = p1 / design.p0, w @ p1 / (w @ design.p0)
    else:
        effect, truth = p1 - design.p0, w @ (p1 - design.p0) / w.sum()
    cells = replace(design, effect=effect).cells(rng, STUDIES)
    return missing(design.analyse(cells, "standardize", method=method), truth)


def varying():
    misses_heading()
    for method in ("wald", "miettinen-nurminen"):
        drawn = (each for measure in MEASURES[1:] for each in designs(measure, 100, 30))
        misses_row(f"standardised, {method}", [of_varying_effect(*x, method) for x in drawn])


def follow_up():
    misses_heading()
    for call in ("risks", "rates"):
        misses_row(f"`{call}`", [of_arm(rng, call, STUDIES) for rng in generators(100)])
    found = [of_cohort(rng, STUDIES) for rng in generators(100)]
    misses_row("`hazard_ratio`", found)
    alarms, untested = np.transpose(found)[3:]
    heading("False alarms, %", "median", "worst", "no test")
    print(f"| `hazard_ratio` | {summary(alarms)} | {100 * untested.mean():.0f} |")


def clusters():
    def spread(rates):
        return " | ".join(f"{x:.1f}" for x in 100 * np.quantile(rates, [0.5, 0.95, 1]))

    columns = ["unflagged misses: median", "19 in 20", "worst", "flagged"]
    columns += ["clusters ignored: median", "19 in 20", "worst", "false alarms: worst"]
    heading("%", *columns)
    for kind in record_designs.CLUSTERED:
        found = np.transpose([of_clusters(rng, kind, 500) for rng in generators(100)])
        ours = f"{spread(found[1])} | {100 * found[2].mean():.0f}"
        print(f"| {kind} | {ours} | {spread(found[4])} | {100 * found[3].max():.1f} |")
    heading("%", *columns[:4])
    for kind in record_designs.CLUSTERED:
        calls = zip(generators(60), ["risks", "rates"] * 30, strict=True)
        found = np.transpose([of_clustered_arm(rng, kind, call, 500) for rng, call in calls])
        print(f"| {kind} | {spread(found[1])} | {100 * found[2].mean():.0f} |")


def skewed():
    heading("%", "false alarms: median", "worst", "untested")
    for method in ("auto", "wald"):
        alarms, untested = np.transpose([of_skewed_counts(x, 500, method) for x in generators(100)])
        figures = np.median(alarms), alarms.max(), untested.mean()
        print(f"| {method} | {' | '.join(f'{100 * x:.1f}' for x in figures)} |")


def impact():
    misses_heading()
    for measure in ("risk_ratio", "rate_ratio", "odds_ratio"):
        found = [of_fraction(rng, measure, STUDIES) for rng in generators(100)]
        misses_row(f"population fraction, by `{measure}`", found)
    heading("Simulated less planned power", "median", "lowest", "highest", "flagged, %")
    for matched in (False, True):
        gaps, flagged = np.transpose([power_gap(rng, matched, 10_000) for rng in generators(100)])
        found = (f"{x:+.1f}" for x in 100 * np.quantile(gaps[flagged == 0], [0.5, 0, 1]))
        name = "matched sets" if matched else "strata"
        print(f"| {name} | {' | '.join(found)} | {100 * flagged.mean():.0f} |")


TABLES = [homogeneity, limits, varying, follow_up, clusters, skewed, impact]

if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    for table in TABLES:
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
