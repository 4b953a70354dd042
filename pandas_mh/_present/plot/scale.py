"""The range and ticks of a forest plot's axis."""

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import Locator, MaxNLocator

from pandas_mh._arrays import Floats
from pandas_mh._errors import InputError, show

_FARTHEST_LIMIT = 30  # times the outermost estimate; a limit beyond that gets an arrow


def span(
    estimates: Floats, limits: Floats, is_ratio: bool, both_sides: bool
) -> tuple[float, float]:
    """A range that holds the null, every finite estimate, and all but far-off limits.

    ``both_sides`` leaves room for a label on either side of the null.
    """
    centres, ends = (np.log(x) if is_ratio else x for x in (estimates, limits))
    centres = np.append(centres[np.isfinite(centres)], 0)
    finite = ends[np.isfinite(ends)]
    if is_ratio:
        reach = math.log(_FARTHEST_LIMIT)
        # The one finite limit of an estimate of 0 or infinity is all that its row can show.
        lone = ends[np.isinf(ends)[::-1] & np.isfinite(ends)]
        finite = np.append(finite.clip(centres.min() - reach, centres.max() + reach), lone)
    shown = np.append(centres, finite)
    low, high = float(shown.min()), float(shown.max())
    width = high - low or 1.0
    low -= width * (0.2 if (ends == -np.inf).any() or low == high else 0.06)
    high += width * (0.2 if (ends == np.inf).any() or shown.min() == high else 0.06)
    if both_sides:
        low, high = min(low, -high / 2), max(high, -low / 2)
    return (math.exp(low), math.exp(high)) if is_ratio else (low, high)


def checked(xlim: Any, is_ratio: bool, both_sides: bool) -> tuple[float, float]:
    """The ends of the axis that ``xlim=`` asks for."""
    ends = list(xlim) if isinstance(xlim, tuple | list | np.ndarray) else []
    if not (
        len(ends) == 2
        and all(isinstance(x, numbers.Real) for x in ends)
        and (0 if is_ratio else -math.inf) < ends[0] < ends[1] < math.inf
    ):
        example = (
            "above 0, as the scale is logarithmic: (0.25, 4)" if is_ratio else "finite: (-1, 1)"
        )
        raise InputError(
            f"xlim={show(xlim)} cannot be used. Give a lower and a higher end, {example}."
        )
    if both_sides and not ends[0] < is_ratio < ends[1]:
        raise InputError(
            f"better= labels both sides of {is_ratio:d}, which xlim={show(xlim)} leaves out. "
            "Widen xlim=, or drop better=."
        )
    return float(ends[0]), float(ends[1])


def tick_label(x: float, _position: object = None) -> str:
    text = np.format_float_positional(x + 0.0, precision=10, fractional=False, trim="-")
    return f"{x:,.0f}" if abs(x) >= 10_000 else text.replace("-", "\u2212")


def _candidates(low: float, high: float, is_ratio: bool) -> Iterator[Floats]:
    """Sets of round values, from many to few."""
    if not is_ratio or high / low < 5:
        for bins in (7, 5, 4, 3, 2):
            even = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
            # On a log scale, even steps can leave a long stretch below 1 with no tick.
            if not (is_ratio and low <= 0.7) or ((even >= low) & (even < 1)).any():
                yield even
    if is_ratio:
        powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        fine = [(1, 1.5, 2, 3, 5, 7)] if high / low < 10 else []
        for steps in (*fine, (1, 2, 5), (1, 3)):
            yield np.outer(10.0**powers, steps).ravel()
        for stride in range(1, len(powers) + 1):
            yield 10.0 ** powers[powers % stride == 0]


def _ticks(low: float, high: float, is_ratio: bool, share: Callable[[str], float]) -> Floats:
    """The most round values whose labels, each taking ``share`` of the axis, stay apart."""
    null = float(is_ratio)
    for values in _candidates(low, high, is_ratio):
        values = values[(values >= low) & (values <= high)]
        points = np.concatenate([[low], values, [high]])
        points = np.log(points) if is_ratio else points
        gaps = np.diff(points[1:-1]) / (points[-1] - points[0])
        widths = np.array([share(tick_label(x)) for x in values])
        has_null = np.isclose(values, null, rtol=0, atol=1e-9 * min(high - low, 1)).any()
        if (has_null or not low <= null <= high) and (gaps > (widths[:-1] + widths[1:]) / 2).all():
            return values
    return np.array([null])


class RoundTicks(Locator):
    """Chooses ticks when the axis is drawn, as a layout or the user may change it first."""

    def __init__(self, label_width: Callable[[str], float]) -> None:
        self.label_width = label_width

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        points = 72 * axis.axes.bbox.width / axis.figure.dpi or 1
        is_ratio = axis.get_scale() == "log"
        return list(_ticks(low, high, is_ratio, lambda text: self.label_width(text) / points))
