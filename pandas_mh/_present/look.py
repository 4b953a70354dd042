"""How a result is to be shown: its decimals, its units and the names of its arms."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from pandas_mh._errors import InputError, show
from pandas_mh._present import reading
from pandas_mh._present.reading import Description

_NAMES = {
    "smr": "SMR",
    "attributable_fraction_exposed": "attributable fraction among the exposed",
    "attributable_fraction_population": "population attributable fraction",
    "prevented_fraction_exposed": "prevented fraction among the exposed",
    "prevented_fraction_population": "population prevented fraction",
}


def measure_name(measure: str, design: str | None = None) -> str:
    name = _NAMES.get(measure, measure.replace("_", " "))
    return name.replace("risk", "prevalence") if design == "cross-sectional" else name


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def is_ratio(measure: str) -> bool:
    return measure.endswith("ratio") or measure == "smr"


@dataclass(frozen=True)
class Look:
    digits: int = 2
    per: float | None = None
    arms: tuple[str, str] | None = None
    level: float | None = None  # the confidence level, if it is known
    case_control: bool = False  # for a report's sentences, which then give no risks

    @staticmethod
    def of(result: Description, digits: Any = 2, per: Any = None, arms: Any = None) -> "Look":
        return Look(*checked(digits, per, arms), result.level)

    @property
    def limits(self) -> str:
        return "limits" if self.level is None else f"{100 * self.level:.10g}% CI"

    @property
    def arm_names(self) -> tuple[str, str]:
        return self.arms or ("Exposed", "Unexposed")

    def scale(self, measure: str) -> float:
        scales = measure.startswith(("risk", "rate")) and not is_ratio(measure)
        is_percent = "fraction" in measure and self.per == 100
        return self.per if self.per and (scales or is_percent) else 1

    def unit(self, measure: str) -> str:
        if (scale := self.scale(measure)) == 1:
            return ""
        return "%" if scale == 100 and not measure.startswith("rate") else f"per {scale:,.10g}"

    def with_unit(self, name: str, measure: str) -> str:
        unit = self.unit(measure)
        return f"{name}, %" if unit == "%" else f"{name} {unit}".rstrip()

    def heading(self, result: Description, mixed: str) -> str:
        """The name of a result's measure with its unit, or ``mixed`` if there is not one name."""
        measures = set(reading.words(result.frame, "measure"))
        if len(measures) != 1 or not (measure := measures.pop()):
            return mixed
        name = "standardised " * all(result.is_standardized) + measure_name(measure, result.design)
        return self.with_unit(name, measure)


def checked(digits: Any, per: Any, arms: Any) -> tuple[int, float | None, tuple[str, str] | None]:
    if isinstance(digits, bool) or not (
        isinstance(digits, numbers.Integral) and 0 <= int(digits) <= 15
    ):
        raise InputError(f"digits={show(digits)} cannot be used. Give a whole number from 0 to 15.")
    is_number = isinstance(per, numbers.Real) and not isinstance(per, bool)
    if per is not None and not (is_number and 0 < float(per) < math.inf):
        raise InputError(
            f"per={show(per)} cannot be used. Give a positive number, such as 100 for percentages "
            "or 1000 for rates per 1,000."
        )
    if arms is not None:
        names = list(map(str, arms)) if isinstance(arms, tuple | list) else []
        if len(names) != 2 or names[0] == names[1] or not all(names):
            raise InputError(
                f"arms={show(arms)} cannot be used. Give two different names, the exposed arm's "
                "first: arms=('Drug', 'Placebo')."
            )
        arms = names[0], names[1]
    return int(digits), None if per is None else float(per), arms
