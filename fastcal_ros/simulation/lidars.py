"""2D and 3D lidars, and their messages as drivers send them. Each beam leaves from where the lidar is just then."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import Sweep
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN
from fastcal_ros.sensors.lidar.sweeps import cloud_sweep, scan_sweep
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.ray_casting import World
from fastcal_ros.simulation.rig import START_STAMP

_RANGE_MIN = 0.1
_OWN_POSTS, _OWN_POST_WIDTH, _OWN_POST_RANGE = np.radians([40.0, 140.0, 220.0, 320.0]), np.radians(14.0), 0.22


class ScanMessage(NamedTuple):
    stamp: float
    ranges: Array
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float

    def sweep(self) -> Sweep:
        return scan_sweep(*self[1:])


class CloudMessage(NamedTuple):
    stamp: float
    points: Array
    times: Array | None  # Seconds from the stamp.

    def sweep(self) -> Sweep:
        return cloud_sweep(self.points, self.times)


@dataclass(frozen=True)
class Scanner:
    """A 2D lidar."""

    kind: ClassVar[SensorKind] = SCAN
    frame: ClassVar[str] = "base_scan"
    topic: ClassVar[str] = "/scan"

    rate: float = 10.0
    beams: int = 360
    span: float = 2.0 * np.pi
    reach: float = 12.0
    noise: float = 0.01
    invalid: float = np.inf  # What stands for no return: NaN, infinity or zero.
    missing: float = 0.02  # The share of the beams that get none, whatever they meet.
    ragged: bool = False  # The count of beams and `angle_min` change from scan to scan.
    direction: int = 1  # 1 sweeps in the order of the ranges, -1 against it, 0 all at once.
    timed: bool = True  # Otherwise `time_increment` is zero.
    upside_down: bool = False
    own_parts: bool = False  # Four posts of the robot are in view.
    late: float = 0.0  # Seconds from the sweep's start to its stamp.

    def see(self, world: World, path: Path, time: float, rng: np.random.Generator) -> ScanMessage:
        count = self.beams + self.ragged * int(rng.integers(-self.beams // 20, self.beams // 20 + 1))
        step = self.span / count
        angles = -self.span / 2.0 + self.ragged * rng.uniform(0.0, 3.0 * step) + step * np.arange(count)
        tick = abs(self.direction) * step / (2.0 * np.pi * self.rate)
        poses = path(time + tick * np.arange(count)[:: self.direction or 1])
        rays = np.einsum("nij,jn->ni", poses.rotation[:, :, :2], [np.cos(angles), np.sin(angles)])
        ranges = world.ranges(poses.translation, rays, time, self.reach)
        if self.own_parts:
            ranges[(np.cos(angles[:, None] - _OWN_POSTS) > np.cos(_OWN_POST_WIDTH / 2.0)).any(axis=1)] = _OWN_POST_RANGE
        ranges += self.noise * rng.normal(size=count)
        ranges[np.isinf(ranges) | (rng.random(count) < self.missing)] = self.invalid
        stamp = START_STAMP + time + self.late
        return ScanMessage(stamp, ranges, float(angles[0]), step, tick * self.timed, _RANGE_MIN, self.reach)


@dataclass(frozen=True)
class Spinner:
    """A 3D lidar that spins clockwise, as a Velodyne does."""

    kind: ClassVar[SensorKind] = CLOUD
    frame: ClassVar[str] = "lidar"
    topic: ClassVar[str] = "/points"

    rate: float = 10.0
    rings: int = 16
    columns: int = 360
    elevations: tuple[float, float] = (-15.0, 15.0)  # Degrees.
    turn_time: float = 0.1  # Seconds. Zero for clouds with no skew.
    reach: float = 80.0
    noise: float = 0.01
    timed: bool = True  # Its points carry their times.
    upside_down: bool = False
    late: float = 0.0  # Seconds from the sweep's start to its stamp.

    def see(self, world: World, path: Path, time: float, rng: np.random.Generator) -> CloudMessage:
        shares = np.arange(self.columns) / self.columns
        around = np.exp(-2j * np.pi * (shares + rng.random() / self.columns))[:, None]
        up = np.radians(np.linspace(*self.elevations, self.rings))
        beams = np.stack(np.broadcast_arrays(around.real * np.cos(up), around.imag * np.cos(up), np.sin(up)), axis=-1)
        poses = path(time + self.turn_time * shares)
        rays = (beams @ poses.rotation.transpose(0, 2, 1)).reshape(-1, 3)
        ranges = world.ranges(np.repeat(poses.translation, self.rings, axis=0), rays, time, self.reach)
        ranges += self.noise * rng.normal(size=len(ranges))
        met = np.isfinite(ranges)
        times = np.repeat(self.turn_time * shares, self.rings)[met] if self.timed else None
        return CloudMessage(START_STAMP + time + self.late, beams.reshape(-1, 3)[met] * ranges[met, None], times)
