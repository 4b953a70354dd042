"""Cox's hazard ratio, against R's coxph."""

from functools import partial

from follow_up_and_surveys import KEYS, cohort
from harness import against_r

IN_R = "with(coxph(Surv(t, y) ~ x + strata(s), d), c(exp(coefficients), sqrt(var)))"


def cox():
    def pooled(result):
        return result[["estimate", "std_error"]].iloc[-1]

    frame = cohort(1_000_000)
    ours = partial(frame.mh.hazard_ratio, **KEYS, time="t", method="cox")
    case = "Cox's estimate, 1M people, 10 strata, whole days"
    against_r(case, ours, pooled, "R coxph", frame, "library(survival)", IN_R, 10)


CASES = [cox]
