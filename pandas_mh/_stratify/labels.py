"""What names a result's rows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pandas_mh._arrays import Bools, Ints
from pandas_mh._errors import show
from pandas_mh._input.request import SAMPLING
from pandas_mh._stats import flags
from pandas_mh._stratify.sample import Sample
from pandas_mh._values import cleaning
from pandas_mh._values.codes import Coded, number_rows


@dataclass(frozen=True)
class Labels:
    """The keys of one part of a call. An analysis is a set of strata that are pooled together."""

    keys: list[Coded]  # per analysis: by, exposure, outcome, level
    by_keys: int  # how many of those are the user's
    strata: list[Coded]  # per stratum; none in an unadjusted analysis
    contrasts: list[str]
    contrast: Ints  # per analysis
    void: Ints  # per analysis: the flags that say why it has no result
    order: Ints  # per analysis: a number of its own, which sorts it among those of all parts
    parts: float = 1  # about how many parts of this size the call has
    # The names of the two sides of the exposure, and of the outcome. Empty in a scan.
    sides: tuple[tuple[str, str], ...] = ()
    names: Mapping[str, Hashable] = field(default_factory=dict)  # of the columns, by keyword
    one_outcome: Bools | bool = False  # per analysis of a scan: its outcome has a single value
    in_years: bool = False  # whether follow-up is known to be in years

    @property
    def unadjusted(self) -> int:
        """The flag of a pooled row that has no strata, or 0."""
        return 0 if self.strata else flags.UNADJUSTED

    def name(self, analysis: int) -> str:
        """Such as ``region 'north', exposure 'milk'``; empty where a call has one analysis."""
        own = ((key.name, key.values[key.codes[analysis]]) for key in self.keys)
        return ", ".join(f"{name} {show(cleaning.label(value))}" for name, value in own)


def by_group(sample: Sample, strata: Ints | slice, exposures: list[str], outcome: str) -> Labels:
    """An analysis for each comparison and group. The words say what each variable compares."""
    which, group = np.divmod(np.arange(len(exposures) * sample.groups), sample.groups)
    amounts = amount_words(sample)
    contrasts = ["; ".join(filter(None, [words, outcome, amounts])) for words in exposures]
    by, keys = [key.take(group) for key in sample.by], [key.take(strata) for key in sample.strata]
    void = np.zeros_like(group)
    return Labels(by, len(by), keys, contrasts, which, void, group, in_years=sample.in_years)


def _is_sampled_by_outcome(sample: Sample) -> bool:
    """Whether the sampling strata are the outcome's levels, as in a case-cohort study."""
    if len(sample.named("sampling_strata")) != 1 or not sample.named("outcome"):
        return False
    layer, outcome = sample.keys["sampling_strata 0"], sample.keys["outcome"]
    pairs = number_rows([layer, outcome], len(layer.codes))[1]
    return bool(1 < len(pairs) == layer.occurs().sum() == outcome.occurs().sum())


def amount_words(sample: Sample) -> str:
    named = {keyword: sample.named(keyword) for keyword in ("events", "time")}
    words = [
        f"{keyword}: {' vs '.join(map(str, names))}" for keyword, names in named.items() if names
    ]
    words = ["; ".join(words) + " in years" * sample.in_years]
    for keyword in ("origin", *SAMPLING):
        if keyword == "sampling_strata" and _is_sampled_by_outcome(sample):
            words.append("sampling strata: the outcome")
        elif names := sample.named(keyword):
            words.append(f"{keyword.replace('_', ' ')}: {', '.join(map(str, names))}")
    return "; ".join(filter(None, words))
