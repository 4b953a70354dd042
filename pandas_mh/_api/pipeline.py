"""The one way through: count, stratify, compute, present."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from pandas_mh._api import engines
from pandas_mh._audit import Audit
from pandas_mh._errors import InputError
from pandas_mh._inference.base import Inference, Weights
from pandas_mh._inference.choice import inference_for
from pandas_mh._input import request
from pandas_mh._present import frames
from pandas_mh._present.frames import Part
from pandas_mh._scan.scan import Scan
from pandas_mh._stats.pooling import Estimator
from pandas_mh._stratify import crosstab, sample, study
from pandas_mh._stratify.crosstab import Crosstab
from pandas_mh._stratify.labels import Labels
from pandas_mh._stratify.sample import Sample
from pandas_mh._stratify.scores import Trend
from pandas_mh._stratify.study import Study

MOST_ROWS = 20_000_000


class Call:
    """One call's frame and keywords, and what it has to warn of. ``takes`` is for `Takes`."""

    def __init__(self, frame: Any, inputs: Mapping[str, Any], **takes: bool) -> None:
        self.frame, self._engine = frame, engines.for_frame(frame)
        self.request = request.parse(inputs, frame.columns, request.Takes(**takes))
        self.audit, self._inference = Audit(self.request.missing), inference_for(self.request)

    def _start(self) -> engines.Engine:
        return self._engine(self.frame, self.request, self.audit)

    def _sample(self) -> Sample:
        return sample.of_counts(self._start().count(), self.request, self.audit)

    def inferences(self) -> Iterator[Inference]:
        """For the call's studies, a part at a time, so that a long scan needs little memory."""
        if self.request.scanned:
            found = Scan(self.request, self.audit).studies(self._start().scan_counts())
        else:
            found = study.studies(self._sample(), self.request, self.audit)
        for each in found:
            check_rows(each.labels, each.tables.size)
            yield self._inference(each, self.audit)

    def crosstabs(self, trend: Trend | None) -> Iterator[Crosstab]:
        if not self.request.scanned:
            return iter([crosstab.crosstab(self._sample(), self.request, self.audit, trend)])
        own_numbers = trend is not None and trend.scores is None and self.request.ploidy == 1
        sums_suffice = own_numbers and not self.request.named.keys() - {"case", "noncase"}
        return Scan(self.request, self.audit).crosstabs(
            self._start().scan_counts(sums_suffice), trend
        )

    def on_tables(
        self, compute: Callable[[Inference], Part], level: float | None = None
    ) -> pd.DataFrame:
        """``level`` is that of the limits, if the result has any."""
        result = self._finish([compute(each) for each in self.inferences()])
        return result if level is None else self.stamped(result, level)

    def stamped(self, estimates: pd.DataFrame, level: float) -> pd.DataFrame:
        """With what a table's headings need to know."""
        estimates.attrs["confidence_level"] = level
        if self.request.design:
            estimates.attrs["design"] = self.request.design
        # pd.concat drops attrs that differ, so only the rarer kind of design is stamped.
        if self.request.sampling and "weights" not in self.request.sampling:
            estimates.attrs["weighted"] = False
        return estimates

    def test_levels(self, trend: Trend, alternative: str = "two-sided") -> pd.DataFrame:
        def compute(table: Crosstab) -> Part:
            tests = self._inference.of_levels(table, self.audit, alternative)
            return frames.hypothesis_tests(table.labels, tests)

        return with_sides(self.on_levels(compute, trend), alternative)

    def on_levels(self, compute: Callable[[Crosstab], Part], trend: Trend | None) -> pd.DataFrame:
        parts = []
        for each in self.crosstabs(trend):
            check_rows(
                each.labels, len(each.labels.order) * (1 if trend and trend.needs_order else 3)
            )
            parts.append(compute(each))
        return self._finish(parts)

    def _finish(self, parts: list[Part]) -> pd.DataFrame:
        self.audit.close()
        return frames.join(parts).frame


def check_rows(labels: Labels, rows: int) -> None:
    """Refuse, from the first part, a result too long to hold."""
    if rows * labels.parts > MOST_ROWS:
        raise InputError(
            f"the result would have about {rows * labels.parts:,.0f} rows, past the limit of "
            f"{MOST_ROWS:,}. Ask an estimate for scope='pooled', or analyse fewer columns at once."
        )


def check_estimate_rows(study: Study, scopes: Collection[str], arms: int = 1) -> None:
    t = study.tables
    check_rows(study.labels, arms * (len(t.a) * ("stratum" in scopes) + t.size))


def with_sides(tests: pd.DataFrame, alternative: str) -> pd.DataFrame:
    """No column tells that a test is one-sided, and its table's reader would presume otherwise."""
    if alternative != "two-sided":
        tests.attrs["one_sided"] = alternative
    return tests


def estimate_rows(
    inference: Inference,
    estimator: Estimator,
    scopes: Sequence[str],
    standard: Weights | None = None,
    shown: Study | None = None,
) -> Part:
    """``shown`` gives the labels and the counts, where a standard has changed the study's own."""
    check_estimate_rows(inference.study, scopes)
    rows, method = inference.rows(estimator, scopes, standard), estimator.method.name
    return frames.estimates(
        shown or inference.study, rows, estimator.measure.name, inference.method_name(method)
    )
