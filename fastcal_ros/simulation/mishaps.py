"""What goes wrong on a real robot: with its mount, its wheels, its driving or its wiring."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation import faults, routes
from fastcal_ros.simulation.motions import Path, waves
from fastcal_ros.simulation.rig import Odometry, random_mount
from fastcal_ros.simulation.robots import Robot
from fastcal_ros.simulation.routes import Style, eased
from fastcal_ros.simulation.wheels import miscounted

BUMP_AT = 0.5  # As a share of the drive.
_JOLT = 0.1  # Seconds that a bump takes.


@dataclass(frozen=True)
class Mishap:
    apply: Callable[[Robot, np.random.Generator], Robot] = lambda robot, _: robot
    needs: Literal["wheels", "imu", "poses"] | None = None
    style: Style | None = None
    has_mount: bool = True  # False where the streams show no mount that is right.
    bumped: bool = False  # The mount moves at `BUMP_AT`, and stays there.
    guess_error: float = 0.0  # Metres along the base's x axis, on top of the usual error.


def _tangent(rng: np.random.Generator, metres: float, degrees: float) -> Array:
    """Mostly level, since no vehicle shows a change of height."""
    parts = rng.normal(size=(2, 3)) * [[1.0, 1.0, 0.2], [1.0, 1.0, 1.0]]
    return np.asarray(parts / np.linalg.norm(parts, axis=1, keepdims=True) * [[metres], [np.radians(degrees)]]).ravel()


def _shifted(robot: Robot, share: Callable[[Array], Array], tangent: Array) -> Robot:
    return replace(robot, shift=lambda times: np.outer(share(times), tangent))


def _stretch(start: float, seconds: float, ramp: float) -> Callable[[Array], Array]:
    return lambda times: eased(times, start, ramp) - eased(times, start + seconds, ramp)


def _creep(robot: Robot, rng: np.random.Generator) -> Robot:
    return _shifted(robot, lambda times: times / robot.duration, _tangent(rng, 0.02, 1.0))


def _bump(metres: float, degrees: float, robot: Robot, rng: np.random.Generator) -> Robot:
    return _shifted(robot, partial(eased, at=BUMP_AT * robot.duration, seconds=_JOLT), _tangent(rng, metres, degrees))


def _bump_undone(robot: Robot, rng: np.random.Generator) -> Robot:
    share = _stretch(0.4 * robot.duration, rng.uniform(0.1, 0.2) * robot.duration, _JOLT)
    return _shifted(robot, share, _tangent(rng, 0.05, 5.0))


def _pan_joint(robot: Robot, rng: np.random.Generator) -> Robot:
    pan = waves(rng, [rng.uniform(0.2, 0.6)], (0.004, 0.03))
    return _shifted(robot, lambda times: pan(times)[:, 0], np.eye(6)[5])


def _copy(robot: Robot, rng: np.random.Generator) -> Robot:
    """The base's own odometry, moved through a URDF that is wrong."""
    urdf, seed = robot.mount.plus(_tangent(rng, 0.04, 2.0)), int(rng.integers(2**32))
    original = robot.base.record(robot.path, robot.duration, np.random.default_rng(seed))
    copied = faults.converted(lambda poses: poses @ urdf)(original)
    base, sensor = replace(robot.base, record=lambda *_: original), replace(robot.sensor, record=lambda *_: copied)
    return replace(robot, base=base, sensor=sensor)


def _convoy(robot: Robot, rng: np.random.Generator) -> Robot:
    """The sensor is on a second robot, which follows 3 s behind, give or take half a second."""
    gap = waves(rng, [0.4], (0.003, 0.015))

    def record(path: Path, duration: float, noise: np.random.Generator) -> Odometry:
        return robot.sensor.record(lambda times: path(times - 3.0 - gap(times)[:, 0]), duration, noise)

    return replace(robot, sensor=replace(robot.sensor, record=record))


def _reversing(robot: Robot, _: np.random.Generator) -> Robot:
    return replace(robot, base=robot.base.with_fault(miscounted(lambda _, strides, turns: (np.abs(strides), turns))))


def _carried(robot: Robot, rng: np.random.Generator) -> Robot:
    """For a third of the run it sways in someone's arms, and its wheels stand still."""
    lifted = _stretch(rng.uniform(0.2, 0.5) * robot.duration, robot.duration / 3.0, 1.5)
    sway, up = waves(rng, [0.03, 0.03, 0.03, 0.1, 0.1, 0.15], (0.1, 0.9)), 0.8 * np.eye(6)[2]

    def path(times: Array) -> Pose:
        return robot.path(times) @ Pose.from_values(lifted(times)[:, None] * (up + sway(times)))

    def count(times: Array, strides: Array, turns: Array) -> tuple[Array, Array]:
        on_floor = lifted(times) < 0.01
        return on_floor * strides, on_floor * turns

    return replace(robot, path=path, base=robot.base.with_fault(miscounted(count)))


def _slip(robot: Robot, rng: np.random.Generator) -> Robot:
    """For a tenth of the run the wheels spin, one more than the other."""
    slipping = _stretch(rng.uniform(0.3, 0.7) * robot.duration, 0.1 * robot.duration, 1.0)
    excess, veer, patches = rng.uniform(0.3, 0.8), rng.uniform(-0.5, 0.5), waves(rng, [0.4], (0.05, 0.5))

    def count(times: Array, strides: Array, turns: Array) -> tuple[Array, Array]:
        spin = excess * slipping(times) * (1.0 + patches(times)[:, 0])
        return strides * (1.0 + spin), turns + spin * (turns + veer * strides)

    return replace(robot, base=robot.base.with_fault(miscounted(count)))


def _constant(columns: slice, values: list[float], robot: Robot, _: np.random.Generator) -> Robot:
    return replace(robot, sensor=robot.sensor.with_fault(faults.constant(columns, values)))


def _two_senders(robot: Robot, rng: np.random.Generator) -> Robot:
    """A second sensor of the same make, mounted elsewhere, publishes on the same topic."""
    elsewhere = random_mount(rng, 0.3)
    other = robot.sensor.record(lambda times: robot.sensor_path(times) @ elsewhere, robot.duration, rng)
    return replace(robot, sensor=robot.sensor.with_fault(faults.shared_with(other)))


def _bursts(
    fault: Callable[[Array, Array], faults.Fault], every: float, longest: float, robot: Robot, rng: np.random.Generator
) -> Robot:
    starts = np.sort(rng.uniform(0.0, robot.duration, int(robot.duration / every * rng.uniform(0.7, 1.4))))
    seconds = longest * rng.uniform(0.25, 1.0, len(starts))
    return replace(robot, sensor=robot.sensor.with_fault(fault(starts, seconds)))


MISHAPS = {
    "creep": Mishap(_creep),
    "small-bump": Mishap(partial(_bump, 0.005, 0.5), bumped=True),
    "bump": Mishap(partial(_bump, 0.05, 5.0), bumped=True),
    "bump-undone": Mishap(_bump_undone),
    "pan-joint": Mishap(_pan_joint, has_mount=False),
    "copy": Mishap(_copy, "poses", has_mount=False),
    "convoy": Mishap(_convoy, has_mount=False),
    "wrong-guess": Mishap(guess_error=0.3),
    "reversing": Mishap(_reversing, "wheels", routes.backing_up),
    "carried": Mishap(_carried, "wheels"),
    "slip": Mishap(_slip, "wheels"),
    "straight-start": Mishap(needs="wheels", style=routes.straight_start),
    "new-manoeuvre": Mishap(needs="wheels", style=routes.new_manoeuvre),
    "no-orientation": Mishap(partial(_constant, slice(3, 7), [0.0, 0.0, 0.0, 1.0]), "poses", has_mount=False),
    "no-position": Mishap(partial(_constant, slice(0, 3), [0.0] * 3), "poses", has_mount=False),
    "no-acceleration": Mishap(partial(_constant, slice(3, 6), [0.0] * 3), "imu", has_mount=False),
    "no-turn-rate": Mishap(partial(_constant, slice(0, 3), [0.0] * 3), "imu", has_mount=False),
    "two-senders": Mishap(_two_senders, has_mount=False),
    "imu-stalls": Mishap(partial(_bursts, faults.stalled, 0.5, 0.08), "imu"),
    "imu-losses": Mishap(partial(_bursts, faults.lost, 3.0, 0.2), "imu"),
}
