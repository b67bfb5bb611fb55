"""Which of a sensor's warnings call for attention now, and so raise its level in the diagnostics."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.estimation.result import AXES, SensorResult
from fastcal_ros.extrinsic.summary import MOVED, PLACEHOLDERS, REFUTED, REWOUND, THINNED
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig

ALERT_SIGMAS = 3.0
# The engine's words for what is over, or is how a healthy rig works. Any other warning is an alert.
_REMARKS = (MOVED, PLACEHOLDERS, REWOUND, THINNED)
# An IMU's slips that the engine has made up for, so that the estimate is sound.
_IMU_REMARKS = ("and were converted:", "and were spaced evenly:", "and those moments are left out:")
# Advice that no motion can satisfy.
_HOPELESS = "Two IMUs cannot"


class Alerts:
    """One sensor's. A bump alerts until the estimate has been converged again for `bump_seconds`."""

    def __init__(self, sensor: SensorConfig, bump_seconds: float) -> None:
        self._sensor, self._bump_seconds = sensor, bump_seconds
        self._last_change: list[float] | None = None
        self._unsettled_at: float | None = None

    def judge(self, result: SensorResult, now: float) -> list[str]:
        """Call it with each report's result, the first included. `now` is in seconds."""
        alerts = [
            warning for warning in result.warnings if not any(words in warning for words in _REMARKS + _IMU_REMARKS)
        ]
        if result.advice.startswith(_HOPELESS):
            alerts.append(result.advice)
        if not any(alert.startswith(REFUTED) for alert in alerts):
            alerts += filter(None, [distance_alert(self._sensor, result)])
        if self._is_bumped(result, now):
            alerts[:0] = [warning for warning in result.warnings if warning.endswith(MOVED)][-1:]
        return alerts

    def _is_bumped(self, result: SensorResult, now: float) -> bool:
        before, self._last_change = self._last_change, result.changes[-1:]
        # A change that comes from the state file is old, unless the estimate has yet to recover from it.
        is_new = result.status != "converged" if before is None else before != self._last_change
        if not result.changes:
            self._unsettled_at = None
        elif is_new or (self._unsettled_at is not None and result.status != "converged"):
            self._unsettled_at = now
        elif self._unsettled_at is not None and now - self._unsettled_at > self._bump_seconds:
            self._unsettled_at = None
        return self._unsettled_at is not None


def distance_alert(sensor: SensorConfig, result: SensorResult) -> str | None:
    """Names the axis on which the mount is farthest from the guess, if their sigmas cannot explain that."""
    pose, sigmas = result.pose, result.sigmas
    if not result.usable or pose is None or sigmas is None or result.guess is None:
        return None
    apart = np.abs(pose.minus(Pose.from_values(result.guess)))
    guess_sigmas = np.repeat(sensor.initial_guess_sigma, 6 // len(sensor.initial_guess_sigma))
    allowed = ALERT_SIGMAS * np.hypot(guess_sigmas, sigmas)
    axis = int((apart / allowed).argmax())
    if apart[axis] <= allowed[axis]:
        return None
    if axis < 3:
        distance = f"{1e3 * apart[axis]:.0f} mm from the guess along {AXES[axis]}"
    else:
        distance = f"{math.degrees(apart[axis]):.1f} degrees from the guess about {AXES[axis - 3]}"
    source = f"{sensor.name}.initial_guess" if sensor.initial_guess else "the URDF"
    return (
        f"The mount is {distance}, which is over {ALERT_SIGMAS:g} sigma: check the mount, correct {source}, "
        f"or raise {sensor.name}.initial_guess_sigma."
    )
