"""Online, target-free extrinsic calibration from odometry.

The names in `__all__` are the public API, and keep working in every later release. docs/python.md describes them.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastcal_ros.api import Calibrator, calibrate
    from fastcal_ros.errors import InputError
    from fastcal_ros.estimation.result import Result, SensorResult

__version__ = "0.1.0"
__all__ = ["Calibrator", "InputError", "Result", "SensorResult", "calibrate"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `fastcal --help` loads no numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'fastcal_ros' has no attribute {name!r}")
    return getattr(importlib.import_module("fastcal_ros.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
