"""A lidar's sweeps laid down along the other sensor's path and seen from above, before and after calibration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from fastcal_ros.coplanar.se2 import accumulate
from fastcal_ros.estimation.result import WHEEL_FACTORS, Result
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.stretches import Stretch, Stretches
from fastcal_ros.sensors.wheels.factors import corrected_strides
from fastcal_ros.streams.history import CHAIN, Trajectory

_CELL = 0.05  # Metres: what counts as sharp.


@dataclass(frozen=True)
class TopView:
    """Rows of x and y."""

    points: Array
    path: Array


@dataclass(frozen=True)
class Overlay:
    lidar: str
    other: str
    is_cloud: bool
    sweeps: int
    seconds: float
    before: TopView
    after: TopView


@dataclass(frozen=True)
class _Calibration:
    mount: Pose  # T_other_lidar
    ahead: float = 0.0  # The other's clock, of the lidar's.
    scale: float = 1.0  # Of the other's path, against the lidar's ranges.
    factors: Mapping[str, float | None] = field(default_factory=dict)

    def path(self, stretch: Stretch) -> Trajectory:
        """The other's, from the origin and by the lidar's clock."""
        poses = stretch.other.poses[0].motion_to(stretch.other.poses)
        if any(self.factors.get(key) for key in WHEEL_FACTORS):
            poses = _with_wheel_factors(poses, self.factors)
        return stretch.other.with_poses(Pose(self.scale * poses.translation, poses.quaternion))


def overlay(stretches: Stretches, result: Result, name: str) -> Overlay | None:
    """For the pair of the sensor `name`. None without an estimate to use, or without sweeps along a path."""
    sensor = result.sensors[name]
    if not sensor.usable or sensor.pose is None or not stretches.kept:
        return None
    guess = Pose.from_values(sensor.guess) if sensor.guess else Pose.identity()
    reference_scale = result.odometry.get(result.reference, {}).get("scale") or 1.0
    if stretches.is_reference:
        lidar, other, before = result.reference, name, _Calibration(guess.inverse())
        mount, ahead, scale, unit = sensor.pose.inverse(), -sensor.time_offset, sensor.scale, reference_scale
    else:
        lidar, other, before = name, result.reference, _Calibration(guess)
        mount, ahead, scale, unit = sensor.pose, sensor.time_offset, reference_scale, sensor.scale
    mount = Pose(mount.translation / unit, mount.quaternion)
    after = _Calibration(mount, ahead, scale / unit, result.odometry.get(other, {}))
    stretch = max(stretches.kept, key=lambda each: each.turning**2 / (_CELL + _drift(each, after)))

    is_cloud = stretch.sweeps[0][1].points.shape[1] == 3
    # A scan's beams may run against the order that it implies, or come all at once.
    tries = {direction: _laid(stretch, after, direction) for direction in ((1.0,) if is_cloud else (0.0, 1.0, -1.0))}
    direction = min(tries, key=lambda each: len(np.unique(_cells(tries[each][0], _CELL))))
    points, poses = tries[direction]
    up = poses.rotation[:, :, 2].mean(axis=0)
    up = _vertical(points, up) if is_cloud else up
    axes = _level_axes(-up if up[2] < -0.5 else up)
    shown = _upright(points @ axes, _reach(stretch)) if is_cloud else slice(None)
    views = (
        TopView(
            (each[shown] - path.translation[0]) @ axes[:, :2], (path.translation - path.translation[0]) @ axes[:, :2]
        )
        for each, path in (_laid(stretch, before, direction), (points, poses))
    )
    return Overlay(lidar, other, is_cloud, len(stretch.sweeps), stretch.sweeps[-1][0] - stretch.sweeps[0][0], *views)


def _with_wheel_factors(poses: Pose, factors: Mapping[str, float | None]) -> Pose:
    distance_scale, turn_scale, turn_per_metre = (factors.get(key) for key in WHEEL_FACTORS)
    steps = poses[:-1].motion_to(poses[1:])
    in_blocks = np.array([np.log(distance_scale or 1.0), np.log(turn_scale or 1.0), turn_per_metre or 0.0])
    right = corrected_strides(steps.translation @ [1.0, 1j, 0.0], rotations.log(steps.quaternion)[:, 2], in_blocks)
    path = accumulate(np.column_stack([right.places.real, right.places.imag, right.turns]))
    return Pose.from_values(np.column_stack([path[:, :2], np.zeros((len(path), 3)), path[:, 2]]))


def _lidar_poses(stretch: Stretch, calibration: _Calibration, stamps: Array) -> Pose:
    path = calibration.path(stretch)
    return path.at(np.clip(stamps + calibration.ahead, path.stamps[0] - 1.0, path.stamps[-1] + 1.0)) @ calibration.mount


def _reach(stretch: Stretch) -> float:
    return float(np.median([np.median(np.linalg.norm(sweep.points, axis=1)) for _, sweep in stretch.sweeps]))


def _drift(stretch: Stretch, calibration: _Calibration) -> float:
    """Metres at a wall by which the two paths part. Where the lidar's own is broken, it cannot be told."""
    own = stretch.own
    if len(own) < len(stretch.sweeps) / 2 or own.rows[0, CHAIN] != own.rows[-1, CHAIN]:
        return 1.0
    poses, middle = _lidar_poses(stretch, calibration, own.stamps), len(own) // 2
    errors = poses[middle].motion_to(poses).minus(own.poses[middle].motion_to(own.poses))
    return float(np.linalg.norm(errors * np.repeat([1.0, _reach(stretch)], 3)) / np.sqrt(len(own)))


def _laid(stretch: Stretch, calibration: _Calibration, direction: float) -> tuple[Array, Pose]:
    """Every point from where the lidar was at its time, and the lidar's pose at each sweep."""
    points, stamps = [], []
    for stamp, sweep in stretch.sweeps:
        times = np.zeros(len(sweep.points)) if sweep.times is None else sweep.times.astype(float)
        times *= 1.0 if sweep.timed else stretch.own.period
        middle = 0.5 * (times.min() + times.max())
        stamps.append(stamp + middle * sweep.timed + direction * (times - middle))
        points.append(np.pad(sweep.points, [(0, 0), (0, 3 - sweep.points.shape[1])]))
    poses = _lidar_poses(stretch, calibration, np.concatenate(stamps))
    firsts = np.cumsum([0, *map(len, points[:-1])])
    return poses.translation + rotations.rotate(poses.quaternion, np.concatenate(points)), poses[firsts]


def _cells(points: Array, size: float) -> Array:
    """A number for each point's cube. That of the cube above is one more."""
    return np.asarray(np.floor(points / size).astype(np.int64) @ [1 << 40, 1 << 20, 1])


def _vertical(points: Array, rough: Array) -> Array:
    """The direction near `rough` that floors face and walls do not."""
    points = points[np.unique(_cells(points, 0.25), return_index=True)[1]]
    near = points[cKDTree(points).query(points[:: len(points) // 4000 + 1], range(1, min(len(points), 12) + 1))[1]]
    near -= near.mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(near.transpose(0, 2, 1) @ near)
    normals, up = axes[spreads[:, 0] < 0.02 * spreads[:, 1], :, 0], rough / (np.linalg.norm(rough) + 1e-9)
    for angle in (0.6, 0.3, 0.1):
        along = np.abs(normals @ up)
        weights = 1.0 * (along > np.cos(angle)) - (along < np.sin(angle))
        up = np.linalg.eigh(normals.T * weights @ normals + np.outer(up, up))[1][:, -1]
    return np.asarray(up if up @ rough > 0.0 else -up)


def _level_axes(up: Array) -> Array:
    """Columns x, y and `up`."""
    up = up / np.linalg.norm(up) if np.linalg.norm(up) > 1e-6 else np.eye(3)[2]
    left = np.cross(up, np.eye(3)[0 if abs(up[0]) < 0.9 else 1])
    left /= np.linalg.norm(left)
    return np.column_stack([np.cross(left, up), left, up])


def _upright(points: Array, reach: float) -> Array:
    """Those with others just above and just below, which a floor and a ceiling lack."""
    cells = _cells(points, float(np.clip(0.04 * reach, 0.2, 0.4)))
    return np.asarray(np.isin(cells + 1, cells) & np.isin(cells - 1, cells))
