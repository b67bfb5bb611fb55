"""A 2D lidar's odometry, from its scans alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.lidar.own_parts import OwnParts
from fastcal_ros.sensors.lidar.pace import Pace
from fastcal_ros.sensors.lidar.scan_map import ScanMap
from fastcal_ros.sensors.lidar.scans import Place, Scan
from fastcal_ros.sensors.lidar.sweep_direction import SweepDirection

_FEWEST_POINTS = 20
_KEYFRAME = (0.2, 0.2)  # Metres or radians.
_FEWEST_KEYFRAMES = 3  # One scan alone gives noisy shapes.
_SEARCH = (0.15, 0.06, 0.02, 0.0, 0.0)
_POLISH = (0.0,) * 3
# Shares of a scan that lie on the map: from which no other start is tried, and under which it is lost.
_GOOD, _LOST = 0.6, 0.3
_OTHER_YAWS = (0.0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8)  # Radians from the last pose.
# A bare corridor has under half of this with 3 cm of noise, and one with a post every three metres over twice.
_FIRM = 0.025
# A passer-by is a post too, but not for long, and is off the map much of the time. So what is off the map counts
# against the firmness by this share. And it must last for a dozen scans, and clearly so once it has been lost.
_DISSENT, _SMOOTHING = 0.2, 0.08
_MOST_MISSES = 3  # In a row, before the map is given up.
_STILL = Place(0j, 0.0)


class _Located(NamedTuple):
    stamp: float
    time: float  # By the pace.
    scan: Scan
    place: Place


class ScanOdometry:
    """A scan is matched twice: when it comes, and again with the next, which tells how it moved while it swept."""

    def __init__(self) -> None:
        self.direction = SweepDirection()
        self._own_parts = OwnParts()
        self._pace, self._firmness, self._is_firm = Pace(), _FIRM, False
        self._start_over()

    def _start_over(self) -> None:
        self._map = ScanMap()
        self.direction.forget_scans()
        self._before: _Located | None = None
        self._latest: _Located | None = None
        self._keyframe, self._misses, self._is_held_back, self._is_new = _STILL, 0, False, 2

    def add(self, stamp: float, sweep: Sweep) -> list[Tracked]:
        if fault := self._pace.fault(stamp):
            return [Tracked(stamp, None, fault)]
        done = []
        if self._pace.is_broken or self._misses >= _MOST_MISSES:
            done = self.flush()
            self._start_over()
        points = sweep.points[:, 0] + 1j * sweep.points[:, 1]
        kept = self._own_parts.others(points)
        if np.count_nonzero(kept) < _FEWEST_POINTS:
            return [*done, *self._missed(stamp, "featureless")]
        assert sweep.times is not None
        times = sweep.times * (1.0 if sweep.timed else self._pace.period)
        middle = 0.5 * float(times.min() + times.max())
        stamp, scan = stamp + middle * sweep.timed, Scan.of(points[kept], times[kept] - middle)
        if (place := self._locate(scan)) is None:
            return [*done, *self._missed(stamp, "unmatched")]
        located = _Located(stamp, self._pace.now, scan, place)
        done += self._finish(located)
        self._own_parts.learn(points, place.yaw)
        self._before, self._latest, self._misses, self._is_held_back = self._latest, located, 0, True
        return done

    def flush(self) -> list[Tracked]:
        return self._finish(self._latest)

    def _missed(self, stamp: float, reason: str) -> list[Tracked]:
        self._misses += 1
        return [*self.flush(), Tracked(stamp, None, reason)]

    def _locate(self, scan: Scan) -> Place | None:
        if self._latest is None:
            self._map.add(scan.outline(_STILL), _STILL, self.direction.value)
            return _STILL
        last, velocity = self._latest.place, _velocity(self._before, self._latest, self._latest.place)
        outline = scan.outline(velocity)
        best = self._map.match(
            outline, last.then(velocity.scaled(self._pace.now - self._latest.time)), self.direction.value, _SEARCH
        )
        for yaw in _OTHER_YAWS if best.share < _GOOD else ():
            other = self._map.match(outline, Place(last.position, last.yaw + yaw), self.direction.value, _SEARCH)
            best = other if other.share > best.share + 0.05 else best
            if best.share >= _GOOD:
                break
        return best.place if best.share >= _LOST else None

    def _finish(self, after: _Located | None) -> list[Tracked]:
        """The latest scan's final pose."""
        if self._latest is None or not self._is_held_back:
            return []
        (stamp, time, scan, place), self._is_held_back = self._latest, False
        velocity = _velocity(self._before or self._latest, after, place)
        outline = scan.outline(velocity)
        if self._before is None:  # The first of a map, which may have begun in motion.
            self._map = ScanMap()
            self._map.add(outline, place, self.direction.value)
        match = self._map.match(outline, place, self.direction.value, _POLISH)
        self._latest, step = _Located(stamp, time, scan, match.place), self._keyframe.step_to(match.place)
        is_poor = match.share < _GOOD or len(self._map) < _FEWEST_KEYFRAMES
        if abs(step.position) > _KEYFRAME[0] or abs(step.yaw) > _KEYFRAME[1] or is_poor:
            self._map.add(outline, match.place, self.direction.value)
            self.direction.learn(outline, match.place, velocity.yaw)
            self._keyframe = match.place
        self._is_new = max(self._is_new - 1, -1)
        firmness = match.firmness - _DISSENT * (1.0 - match.share)
        self._firmness += _SMOOTHING * (min(firmness, 4.0 * _FIRM) - self._firmness)
        self._is_firm = self._firmness > _FIRM * (1.0 if self._is_firm else 2.2)
        if firmness < _FIRM or not self._is_firm:
            return [Tracked(stamp, None, "featureless")]
        if self._is_new >= 0:  # Two poses that are missing break the chain, so no motion joins two maps.
            return [Tracked(stamp, None)]
        (position, yaw) = match.place
        return [Tracked(stamp, (position.real, position.imag, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))]


def _velocity(first: _Located | None, last: _Located | None, frame: Place) -> Place:
    """Per second, in the axes of `frame`."""
    if first is None or last is None or last.time <= first.time:
        return _STILL
    step = Place(
        (last.place.position - first.place.position) * np.exp(-1j * frame.yaw), last.place.yaw - first.place.yaw
    )
    return step.scaled(1.0 / (last.time - first.time))
