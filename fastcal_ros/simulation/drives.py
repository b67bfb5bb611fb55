"""One seeded drive of a real robot: its streams, its truth, and the parameters that its owner would set."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation.instruments import SENSORS, Instrument
from fastcal_ros.simulation.mishaps import BUMP_AT, MISHAPS, Mishap
from fastcal_ros.simulation.rig import START_STAMP, Odometry
from fastcal_ros.simulation.robots import ROBOTS, Robot
from fastcal_ros.simulation.wheels import Wheels

GUESS_ERROR = (0.012, 0.02)  # Per axis, which makes about 2 cm and 2 degrees in all.
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Drive:
    """`trials.calibrate(drive.streams, **drive.parameters)` runs it."""

    streams: dict[str, Odometry]  # The reference first.
    parameters: dict[str, Any]
    reference: Instrument
    sensor: Instrument
    mount: Pose | None  # T_reference_sensor at the end, in true metres. None where no mount is right.
    guess: Pose  # Among the parameters only if it was asked for.
    wheels: Wheels | None
    changes: list[float]  # The stamps at which the mount moved for good.
    duration: float
    # Metres in the unit of the stream that counts as true. No calibration can see an error that is in its ruler.
    unit: float


def drive(
    robot: str,
    seed: int = 0,
    *,
    sensor: str | None = None,
    fault: str | None = None,
    duration: float | None = None,
    swapped: bool = False,
    guess: bool = False,
) -> Drive:
    """Names are from `ROBOTS`, `SENSORS` and `MISHAPS`. The robot's own odometry is the reference unless `swapped`."""
    design = _chosen("robot", robot, ROBOTS)
    mishap = Mishap() if fault is None else _chosen("fault", fault, MISHAPS)
    if sensor is None:
        sensor = "imu" if mishap.needs == "imu" else design.sensor
    # The names join the seed, so that a benchmark's rows do not all rest on the same few robots.
    rng = np.random.default_rng([seed, zlib.crc32(f"{robot} {sensor} {fault}".encode())])
    carried = _chosen("sensor", sensor, SENSORS)(rng)
    built = design.build(rng, duration or design.duration, carried, mishap.style)
    _check_suits(fault, mishap, built)
    built = mishap.apply(built, rng)

    recorded = {
        built.base.name: built.base.record(built.path, built.duration, rng),
        built.sensor.name: built.sensor.record(built.sensor_path, built.duration, rng),
    }
    mount = built.mount.plus(built.shift(np.array([built.duration]))[0])
    rough = built.mount.plus(mishap.guess_error * np.eye(6)[0])
    first, second = built.base, built.sensor
    if swapped:
        first, second, mount, rough = second, first, mount.inverse(), rough.inverse()
    rough = rough.plus(rng.normal(size=6) * np.repeat(GUESS_ERROR, 3))
    parameters: dict[str, Any] = {f"{carried.name}.estimate_scale": True} if carried.monocular else {}
    if guess:
        parameters[f"{second.name}.initial_guess"] = rough.values().tolist()
    return Drive(
        streams={each.name: recorded[each.name] for each in (first, second)},
        parameters=parameters,
        reference=first,
        sensor=second,
        mount=mount if mishap.has_mount else None,
        guess=rough,
        wheels=built.wheels,
        changes=[START_STAMP + BUMP_AT * built.duration] if mishap.bumped else [],
        duration=built.duration,
        unit=_ruler(built, first).scale,
    )


def _ruler(robot: Robot, reference: Instrument) -> Instrument:
    """Wheels take the blame for a difference in scale, or else the reference counts as true."""
    if robot.sensor.monocular:
        return robot.base
    return robot.sensor if robot.wheels else reference


def _chosen(what: str, name: str, choices: Mapping[str, Choice]) -> Choice:
    if name not in choices:
        raise InputError(f"there is no {what} {name!r:.40}: choose one of {', '.join(choices)}")
    return choices[name]


def _check_suits(fault: str | None, mishap: Mishap, robot: Robot) -> None:
    is_imu = robot.sensor.name == "imu"
    if mishap.needs == "wheels" and robot.wheels is None:
        raise InputError(f"the fault '{fault}' needs wheel odometry: choose the robot diff-drive or skid-steer")
    if mishap.needs == "imu" and not is_imu:
        raise InputError(f"the fault '{fault}' needs an IMU: choose the sensor imu or cheap-imu")
    if mishap.needs == "poses" and is_imu:
        raise InputError(f"the fault '{fault}' needs a sensor that gives poses: choose one such as lidar")
