"""A 3D lidar's odometry, from its clouds alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.extras import pip_command
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.lidar.cloud_map import CloudMap, Match
from fastcal_ros.sensors.lidar.pace import Pace
from fastcal_ros.sensors.lidar.patches import Patches, moved, one_per_voxel

_FEWEST_POINTS, _FEWEST_PATCHES = 100, 30
_VOXEL_PER_RANGE, _VOXELS = 0.04, (0.1, 0.6)  # Of the median range, within these metres.
_PATCHES, _MOST_TRIES = 500, 2000  # Among trees and bushes, it takes many tries to find so many flat ones.
_COARSE = 4.0  # Voxels.
_KEYFRAME = (4.0, 0.2)  # Voxels or radians.
# Shares of a cloud that lie on the map: from which no other start is tried, and under which it is lost.
_GOOD, _LOST = 0.65, 0.35
_OTHER_TURNS = 0.6 * np.vstack([np.zeros(3), np.eye(3)[::-1], -np.eye(3)[::-1]])  # Radians from the last pose.
_FIRM = 0.01
_MOST_MISSES = 3  # In a row, before the map is given up.
_VELOCITY_SIGMAS = np.repeat([0.05, 0.02], 3)  # M/s and rad/s, beside how much it has just changed.
_PLANES_EVERY = 0.7  # Seconds.


class _Cloud(NamedTuple):
    stamp: float
    time: float  # By the pace.
    points: Array
    times: Array
    coarse: Any  # The library's cloud and its tree.

    def patches(self, velocity: Array, tries: int) -> Patches:
        points = moved(self.points, self.times[:, None] * velocity) if self.times.any() else self.points
        return Patches.of(points, self.times, tries)


class CloudOdometry:
    """A coarse match with the cloud before it gives a start and a velocity, and a fine one with the map the pose."""

    def __init__(self) -> None:
        try:
            import small_gicp
        except ImportError as error:
            raise InputError(f"point clouds need small_gicp: run {pip_command('small_gicp')}") from error
        self._gicp = small_gicp
        self._pace, self._planes_stamp = Pace(), -math.inf
        self._start_over()

    def _start_over(self) -> None:
        self._latest: _Cloud | None = None
        self._map: CloudMap | None = None
        self._pose = self._keyframe = Pose.identity()
        self._velocity, self._misses, self._is_new, self._tries = np.zeros(6), 0, True, _MOST_TRIES

    def add(self, stamp: float, sweep: Sweep) -> list[Tracked]:
        if fault := self._pace.fault(stamp):
            return [Tracked(stamp, None, fault)]
        if self._pace.is_broken or self._misses >= _MOST_MISSES:
            self._start_over()
        self._misses += 1
        cloud = self._thinned(stamp, sweep)
        if cloud is None:
            return [Tracked(stamp, None, "featureless")]
        if self._latest is None:
            self._latest, self._misses = cloud, 0
            return [Tracked(cloud.stamp, None)]
        return [self._track(self._latest, cloud)]

    def flush(self) -> list[Tracked]:
        return []

    def _thinned(self, stamp: float, sweep: Sweep) -> _Cloud | None:
        if len(sweep.points) < _FEWEST_POINTS:
            return None
        if self._latest is None:
            self._voxel = float(np.clip(_VOXEL_PER_RANGE * np.median(rotations.norm(sweep.points)), *_VOXELS))
        kept = one_per_voxel(sweep.points, self._voxel)
        points, times = sweep.points[kept], np.zeros(len(kept))
        if len(points) < _FEWEST_POINTS:
            return None
        if sweep.times is not None:
            middle = 0.5 * float(sweep.times.min() + sweep.times.max())
            stamp, times = stamp + middle, sweep.times[kept] - middle
        return _Cloud(
            stamp, self._pace.now, points, times, self._gicp.preprocess_points(points[::2], _COARSE * self._voxel, 8)
        )

    def _steps(self, last: _Cloud, cloud: _Cloud) -> Iterator[Pose]:
        """Coarse matches, from the likeliest start first."""
        expected = self._velocity * (cloud.time - last.time)
        for start in (expected, *(np.concatenate([0.5 * expected[:3], turn]) for turn in _OTHER_TURNS)):
            matrix = self._gicp.align(
                last.coarse[0],
                cloud.coarse[0],
                last.coarse[1],
                Pose(start[:3], rotations.exp(start[3:])).matrix(),
                max_correspondence_distance=2.0 * _COARSE * self._voxel,
                rotation_epsilon=3e-3,
                translation_epsilon=0.05 * self._voxel,
            ).T_target_source
            if np.isfinite(matrix).all():
                yield Pose.from_matrix(matrix)

    def _match(self, last: _Cloud, cloud: _Cloud, step: Pose) -> tuple[Match, Patches, CloudMap] | None:
        velocity = _velocity(step, cloud.time - last.time)
        patches, cloud_map = cloud.patches(velocity, self._tries), self._map
        if cloud_map is None:  # Only now is it known how the first cloud moved.
            cloud_map, first = CloudMap(self._voxel), last.patches(velocity, self._tries)
            if len(first) < _FEWEST_PATCHES:
                return None
            cloud_map.add(first)
        if len(patches) < _FEWEST_PATCHES:
            return None
        change = np.repeat(rotations.norm((velocity - self._velocity).reshape(2, 3)), 3)
        return cloud_map.match(patches, self._pose @ step, _VELOCITY_SIGMAS + change), patches, cloud_map

    def _track(self, last: _Cloud, cloud: _Cloud) -> Tracked:
        best = None
        for step in self._steps(last, cloud):
            if (found := self._match(last, cloud, step)) is None:
                break
            best = found if best is None or found[0].share > best[0].share + 0.03 else best
            if best[0].share >= _GOOD:
                break
        if best is None or best[0].share < _LOST:
            return Tracked(cloud.stamp, None, "featureless" if best is None else "unmatched")
        match, patches, self._map = best
        self._tries = min(self._tries * _PATCHES // len(patches), _MOST_TRIES)
        patches = patches.deskewed(match.correction)
        self._velocity = _velocity(self._pose.motion_to(match.pose), cloud.time - last.time)
        self._latest, self._pose, self._misses = cloud, match.pose, 0
        distance, angle = self._keyframe.distance_to(match.pose)
        has_moved = distance > _KEYFRAME[0] * self._voxel or angle > _KEYFRAME[1]
        if has_moved or match.share < _GOOD:
            self._map.add(patches.placed(match.pose))
            self._keyframe = match.pose
        planes = None
        if has_moved and abs(cloud.stamp - self._planes_stamp) > _PLANES_EVERY:
            planes, self._planes_stamp = patches.planes(), cloud.stamp
        is_new, self._is_new = self._is_new, False
        if match.firmness < _FIRM:
            return Tracked(cloud.stamp, None, "featureless")
        # Two poses that are missing break the chain, so no motion joins two maps.
        return Tracked(cloud.stamp, None if is_new else match.pose.values().tolist(), "", planes)


def _velocity(step: Pose, seconds: float) -> Array:
    """In the axes of the step's middle, which are those of its end too along an arc."""
    turn = rotations.log(step.quaternion)
    return np.concatenate([rotations.rotate(rotations.exp(-0.5 * turn), step.translation), turn]) / max(seconds, 1e-3)
