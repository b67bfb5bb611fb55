"""The robots that people have. Sizes, speeds, mounts and errors are drawn anew for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation import bodies, instruments, motions, routes, wheels
from fastcal_ros.simulation.instruments import Instrument
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.rig import START_STAMP, Odometry, random_mount
from fastcal_ros.simulation.routes import Route, Style
from fastcal_ros.simulation.wheels import Wheels

STATION_PERIOD = 20.0


@dataclass(frozen=True)
class Robot:
    """One robot on one drive, with its own odometry in `base` and one more sensor."""

    path: Path  # T_world_base
    duration: float
    base: Instrument
    sensor: Instrument
    mount: Pose  # T_base_sensor at the start.
    wheels: Wheels | None = None
    # The tangent by which the mount has moved, at each of the given times.
    shift: Callable[[Array], Array] = lambda times: np.zeros((len(times), 6))

    def sensor_path(self, times: Array) -> Pose:
        return self.path(times) @ self.mount.plus(self.shift(times))


@dataclass(frozen=True)
class Design:
    """`build` takes a generator, the duration, the sensor, and how it is driven if not in its usual way."""

    build: Callable[[np.random.Generator, float, Instrument, Style | None], Robot]
    duration: float
    sensor: str = "lidar"


def wheel_odometer(own: Wheels, route: Route) -> Instrument:
    return Instrument(
        "wheels", "base_footprint", "/odom", lambda _, *rest: own.record(route, *rest), own.distance_scale
    )


def _wheeled(
    make: Callable[[np.random.Generator], Wheels],
    rng: np.random.Generator,
    duration: float,
    sensor: Instrument,
    style: Style | None,
) -> Robot:
    route, own = Route(style or routes.indoors, rng, duration), make(rng)
    base = wheel_odometer(own, route)
    place = rng.uniform([0.1, -0.25, 0.15], [0.5, 0.25, 0.8]) * [rng.choice([1.0, 1.0, -1.0]), 1.0, 1.0]
    return Robot(bodies.chassis(rng, route), duration, base, sensor, _mounted(rng, sensor, place), own)


def _car(
    usual: Style, slope: float, rng: np.random.Generator, duration: float, sensor: Instrument, style: Style | None
) -> Robot:
    path = bodies.car(rng, Route(style or usual, rng, duration), slope * rng.uniform(0.5, 1.5))
    mount = _mounted(rng, sensor, rng.uniform([0.8, -0.5, 1.0], [2.2, 0.5, 1.9]))
    return Robot(path, duration, instruments.ins(rng), sensor, mount)


def _ship(rng: np.random.Generator, duration: float, sensor: Instrument, style: Style | None) -> Robot:
    path = bodies.hull(rng, Route(style or routes.at_sea, rng, duration))
    mount = _mounted(rng, sensor, rng.uniform([8.0, -3.0, 4.0], [25.0, 3.0, 12.0]))
    return Robot(path, duration, instruments.ins(rng), sensor, mount)


def _drone(rng: np.random.Generator, duration: float, sensor: Instrument, _: Style | None) -> Robot:
    return Robot(motions.free(rng), duration, instruments.ins(rng), sensor, random_mount(rng, 0.25))


def _arm(rng: np.random.Generator, duration: float, sensor: Instrument, _: Style | None) -> Robot:
    return Robot(bodies.flange(rng), duration, instruments.encoders(), sensor, random_mount(rng, 0.12))


def _arm_at_stations(rng: np.random.Generator, duration: float, sensor: Instrument, style: Style | None) -> Robot:
    """The arm stands at each station, and both sensors are read there once."""
    robot = _arm(rng, duration, sensor, style)
    readings = np.arange(1.0, duration, STATION_PERIOD)

    def path(times: Array) -> Pose:
        station, since = np.divmod(times, STATION_PERIOD)
        return robot.path(STATION_PERIOD * (station + routes.eased(since, 3.0, STATION_PERIOD - 4.0)))

    def once(odometry: Odometry) -> Odometry:
        rows = odometry.poses[odometry.times.searchsorted(readings).clip(max=len(odometry.times) - 1)]
        return Odometry(readings, START_STAMP + readings, rows, odometry.kind)

    return replace(robot, path=path, base=robot.base.with_fault(once), sensor=sensor.with_fault(once))


def _mounted(rng: np.random.Generator, sensor: Instrument, place: Array) -> Pose:
    """Facing any way, and up to some degrees from level."""
    tilt = rng.normal(size=2) * (0.0 if sensor.level else np.array([0.02, 0.08]))
    facing = rotations.from_rpy(np.array([*tilt, rng.uniform(-np.pi, np.pi)]))
    return Pose(place, rotations.multiply(facing, rotations.from_rpy(np.array(sensor.axes))))


ROBOTS = {
    "diff-drive": Design(partial(_wheeled, wheels.differential), 300.0),
    "skid-steer": Design(partial(_wheeled, wheels.skidding), 300.0),
    "car": Design(partial(_car, routes.city, 0.015), 420.0),
    "highway": Design(partial(_car, routes.highway, 0.003), 180.0),
    "ship": Design(_ship, 420.0),
    "drone": Design(_drone, 120.0),
    "arm": Design(_arm, 120.0, "marker"),
    "arm-stations": Design(_arm_at_stations, 30 * STATION_PERIOD, "marker"),
}
