"""A sensor's `held_parameters` in words."""

from __future__ import annotations

from fastcal_ros.estimation.result import Result

_WORDS = {
    "distance_scale": "the wheels' distance scale",
    "turn_scale": "the wheels' turn scale",
    "turn_per_metre": "the wheels' turn per metre",
    "gyro_gain": "the gyroscope's gain",
    "gyro_axes": "the alignment of the gyroscope's axes",
    "accel_gain": "the accelerometer's gain",
    "accel_axes": "the alignment of the accelerometer's axes",
}


def held_parameters(result: Result, name: str) -> list[str]:
    """Without the factors that have their own row under the wheels of this pair."""
    shown = {key for side in (result.reference, name) for key in result.odometry.get(side, ())}
    return [_WORDS.get(key, key.replace("_", " ")) for key in result.sensors[name].held_parameters if key not in shown]
