"""What was not measured beside a mount's held directions, in words."""

from __future__ import annotations

from fastcal_ros.estimation.result import Result

_WORDS = {
    "distance_scale": "the wheels' distance scale",
    "turn_scale": "the wheels' turn scale",
    "turn_per_metre": "the wheels' turn per metre",
}


def held_parameters(result: Result, name: str) -> list[str]:
    """Without the factors that have their own row under the wheels of this pair."""
    shown = {key for side in (result.reference, name) for key in result.odometry.get(side, ())}
    sensor = result.sensors[name]
    words = [_WORDS.get(key, key.replace("_", " ")) for key in sensor.held_parameters if key not in shown]
    return words + ["the tilt, taken as level"] * sensor.assumed_level
