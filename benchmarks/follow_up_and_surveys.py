"""The cases whose peers are R's survival and survey packages."""

from functools import partial

import numpy as np
import pandas as pd
from harness import against_r, agree, growth, race
from statsmodels.duration.survfunc import survdiff

KEYS = {"exposure": "x", "outcome": "y", "strata": "s"}


def cohort(people, in_days=True):
    rng = np.random.default_rng(0)
    s, x = rng.integers(10, size=people), rng.integers(2, size=people)
    event = rng.exponential(6000 / (1 + 0.1 * s) / (1 + 0.01 * x))
    censored = rng.uniform(0, 3650, people)
    time = np.minimum(event, censored)
    time = np.ceil(time).astype(int) if in_days else time
    return pd.DataFrame({"s": s, "x": x, "y": (event < censored) * 1, "t": time})


def log_rank():
    def ours(frame):
        return partial(frame.mh.logrank_test, **KEYS, time="t")

    def against_statsmodels(case, frame, target):
        t, y, x, s = (frame[name].to_numpy() for name in "tyxs")
        theirs = partial(survdiff, t, y, x, strata=s)
        agree(ours(frame)()["statistic"][0], theirs()[0], rtol=1e-5)  # it merges no near ties
        race(case, ours(frame), "statsmodels survdiff", theirs, target)

    frame = cohort(1_000_000)
    against_statsmodels("log-rank, 1M people, 10 strata, whole days", frame, 3)
    call = "survdiff(Surv(t, y) ~ x + strata(s), d)$chisq"
    statistic = lambda result: result["statistic"][:1]  # noqa: E731
    against_r(
        "the same", ours(frame), statistic, "R survdiff", frame, "library(survival)", call, 10
    )
    against_statsmodels("the same, untied times", cohort(1_000_000, in_days=False), None)
    growth("people in a log-rank test, 1M to 10M", lambda k: ours(cohort(1_000_000 * k)))


def splitting():
    def ages(people):
        entry = np.random.default_rng(1).uniform(20, 80, people).round(2)
        return cohort(people).assign(a=entry, b=lambda d: (entry + d.t / 200).round(2) + 0.01)

    def ours(frame):
        keys = {"entry": "a", "exit": "b", "outcome": "y", "edges": range(0, 105, 5), "name": "age"}
        return partial(frame.mh.split_time, **keys)

    def totals(pieces):
        return (
            (pieces.b - pieces.a).sum(),
            pieces.y.sum(),
            (pieces.age.cat.codes[pieces.y] + 1).sum(),
        )

    frame = ages(1_000_000)
    call = 'with(survSplit(Surv(a, b, y) ~ ., d, cut = 1:19 * 5, episode = "k"), '
    call += "c(sum(b - a), sum(y), sum(k * y)))"
    case = "split_time, 1M people, bands of 5 years"
    against_r(case, ours(frame), totals, "R survSplit", frame, "library(survival)", call, 3)
    growth("people to split, 500,000 to 5M", lambda k: ours(ages(500_000 * k)))


SURVEY_IN_R = """{
  cells <- do.call(cbind, lapply(0:9, function(k) (d$s == k) * cbind(
    d$x * d$y, d$x * (1 - d$y), (1 - d$x) * d$y, (1 - d$x) * (1 - d$y))))
  colnames(cells) <- paste0(letters[1:4], rep(0:9, each = 4))
  total <- function(term) paste(sapply(0:9, function(k) gsub("#", k, term)), collapse = " + ")
  r <- total("a# * d# / (a# + b# + c# + d#)"); s <- total("b# * c# / (a# + b# + c# + d#)")
  fit <- svycontrast(svytotal(cells, design), str2lang(sprintf("log((%s) / (%s))", r, s)))
  c(exp(coef(fit)), SE(fit))
}"""


def surveys():
    def sample(records, clusters):
        rng = np.random.default_rng(1)
        psu, weight = rng.integers(clusters, size=records), rng.lognormal(size=records).round(3)
        return cohort(records).assign(psu=psu, h=psu % 100, w=weight)

    def ours(frame):
        return partial(frame.mh.odds_ratio, **KEYS, weights="w", cluster="psu", sampling_strata="h")

    def pooled(result):
        return result[["estimate", "std_error"]].iloc[-1]

    frame = sample(1_000_000, 10_000)
    setup = "library(survey); design <- svydesign(~psu, strata = ~h, weights = ~w, data = d)"
    case, peer = "1M weighted records, 10,000 clusters, 10 strata", "R svytotal and svycontrast"
    against_r(case, ours(frame), pooled, peer, frame, setup, SURVEY_IN_R, 10)
    growth("weighted records, 1M to 10M", lambda k: ours(sample(1_000_000 * k, 10_000)))
    growth(
        "clusters and records, 10,000 to 100,000", lambda k: ours(sample(1_000_000 * k, 10_000 * k))
    )


CASES = [log_rank, splitting, surveys]
