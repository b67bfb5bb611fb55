"""The wheels' factors as the multipliers of ros2_control's diff_drive_controller."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fastcal_ros.documents.yaml_files import dump_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import WHEEL_FACTORS, Result

_UNCHANGED = {
    "distance_scale": "The distance scale was not measured, so the wheels' mean radius is unchanged.",
    "turn_scale": "The turn scale was not measured, so the wheel separation is unchanged.",
    "turn_per_metre": "The turn per metre was not measured, so the ratio of the two radii is unchanged.",
}
_HEADING = (
    "They do not apply where the odometry's heading comes from a gyroscope, as in TurtleBot3's /odom, or from a "
    "filter: calibrate the controller's own odometry."
)


class Multipliers(NamedTuple):
    """Named as the controller's parameters."""

    wheel_separation_multiplier: float
    left_wheel_radius_multiplier: float
    right_wheel_radius_multiplier: float


@dataclass(frozen=True)
class Wheels:
    """A factor is None where the motion did not show it."""

    distance_scale: float | None
    turn_scale: float | None
    turn_per_metre: float | None
    converged: bool


def exportable_wheels(result: Result, names: Sequence[str] = ()) -> Wheels:
    """The named wheels, or the only ones."""
    name = _chosen(result, names)
    pairs = [sensor for other, sensor in result.sensors.items() if name in (other, result.reference)]
    if not any(sensor.usable for sensor in pairs):
        raise InputError(f"the wheels {name!r:.80} have no usable estimate: follow the result's advice, and try again")
    distance, turn, veer = (result.odometry[name].get(key) for key in WHEEL_FACTORS)
    if distance is None and turn is None and veer is None:
        raise InputError(
            f"the motion showed no factor of the wheels {name!r:.80}: calibrate on a drive with straights and turns"
        )
    return Wheels(distance, turn, veer, any(sensor.status == "converged" for sensor in pairs))


def corrected(wheels: Wheels, wheel_separation: float, in_use: Multipliers) -> Multipliers:
    """The controller takes distance = (right + left) / 2 and turn = (right - left) / separation.

    Scaling the radii by `mean` -+ `spread` / 2 and the separation by `track` thus scales distance by `mean` and turns
    by `mean` / `track`, and adds a turn per metre of `spread` over the new separation.
    """
    mean = wheels.distance_scale or 1.0
    track = 1.0 if wheels.turn_scale is None else mean / wheels.turn_scale
    separation_multiplier = in_use.wheel_separation_multiplier * track
    spread = (wheels.turn_per_metre or 0.0) * wheel_separation * separation_multiplier
    if abs(spread) >= mean:
        raise InputError("one wheel would be over three times the other's size: give --wheel-separation in metres")
    return Multipliers(
        separation_multiplier,
        in_use.left_wheel_radius_multiplier * (mean - spread / 2),
        in_use.right_wheel_radius_multiplier * (mean + spread / 2),
    )


def caveats(wheels: Wheels, wheel_separation: float, in_use: Multipliers) -> list[str]:
    """Sentences with no text of the user's in them, so that they are safe in a comment."""
    separation, left, right = in_use
    products = (
        "The corrections multiply the values that were in use while recording. These are the products, for "
        f"wheel_separation {wheel_separation} and multipliers in use of {separation} (separation), {left} (left) and "
        f"{right} (right). If yours were others, give them with --wheel-separation-multiplier, "
        "--left-wheel-radius-multiplier and --right-wheel-radius-multiplier. Keep wheel_separation and wheel_radius "
        "as they were."
    )
    unchanged = [text for key, text in _UNCHANGED.items() if getattr(wheels, key) is None]
    return [products, _HEADING, *unchanged, *([] if wheels.converged else ["The estimate had not converged."])]


def parameter_file(controller: str, multipliers: Multipliers, comments: Sequence[str]) -> str:
    if not controller or not controller.isprintable():
        raise InputError(f"--controller {controller!r:.80} is no node's name: see 'ros2 control list_controllers'")
    head = [f"# {line}\n" for text in comments for line in textwrap.wrap(text, 110, break_on_hyphens=False)]
    values = {key: round(float(value), 6) for key, value in multipliers._asdict().items()}
    return "".join(head) + dump_yaml({controller: {"ros__parameters": values}}, block=True)


def _chosen(result: Result, names: Sequence[str]) -> str:
    wheels = [name for name, factors in result.odometry.items() if factors.keys() & WHEEL_FACTORS]
    if not wheels:
        raise InputError("the result has no wheels: calibrate their odometry, with -p NAME.kind:=wheels if need be")
    chosen, listed = list(dict.fromkeys(names or wheels)), ", ".join(f"{name!r:.80}" for name in wheels)
    if len(chosen) > 1:
        raise InputError(f"a controller has one set of wheels: choose one of {listed} with --sensor")
    if chosen[0] not in wheels:
        raise InputError(f"the result has no wheels {chosen[0]!r:.80}: give --sensor one of {listed}")
    return chosen[0]
