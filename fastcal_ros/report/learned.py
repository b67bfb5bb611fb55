"""What was learned of one sensor alone, in words that the table, the monitor and the page share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from fastcal_ros.estimation.result import WHEEL_FACTORS
from fastcal_ros.report.text import fixed

NOT_MEASURED = "not measured"
_LABELS = dict(zip(WHEEL_FACTORS, ("distance", "turns", "veer"), strict=True))


class WheelError(NamedTuple):
    """`value` and `sigma` are those of the factor `key`, and empty if it was not measured."""

    label: str
    words: str
    key: str
    value: str = ""
    sigma: str = ""

    def __str__(self) -> str:
        return f"{self.words}  ({self.key} {self.value})" if self.value else self.words


def wheel_errors(factors: Mapping[str, float | None]) -> list[WheelError]:
    return [_error(key, factors[key], factors.get(f"{key}_sigma")) for key in WHEEL_FACTORS if key in factors]


def _error(key: str, value: float | None, sigma: float | None) -> WheelError:
    if value is None or sigma is None:
        return WheelError(_LABELS[key], NOT_MEASURED, key)
    if key == "turn_per_metre":
        side = "left" if value >= 0.0 else "right"
        words = f"{abs(math.degrees(value)):.3f} deg/m more to the {side} than reported"
        words += f", sigma {math.degrees(sigma):.3f}"
    else:
        excess = 1.0 / value - 1.0  # Of the true amount, as a tape measure would show it.
        words = f"reported {100 * abs(excess):.2f} % too {'large' if excess >= 0.0 else 'small'}"
        words += f", sigma {100 * sigma / value**2:.2f} %"
    return WheelError(_LABELS[key], words, key, fixed(value, 5), fixed(sigma, 5))


def height_words(floor: Mapping[str, float | None]) -> str:
    height, sigma = floor.get("height"), floor.get("height_sigma")
    if height is None or sigma is None:
        return NOT_MEASURED
    return f"{fixed(1000 * height, 1)} mm above the floor, sigma {fixed(1000 * sigma, 1)} mm"


def scale_words(scale: float | None, sigma: float | None) -> str:
    return NOT_MEASURED if scale is None or sigma is None else f"{scale:.5g} metres per unit, sigma {sigma:.2g}"
