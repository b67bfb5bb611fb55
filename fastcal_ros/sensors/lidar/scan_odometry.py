"""A 2D lidar's odometry, from its scans alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.lidar.scan_map import FINE, Match, Place, Scan, ScanMap

_FEWEST_POINTS = 20
_KEYFRAME = (0.2, 0.2)  # Metres or radians.
_SEARCH = (0.4, 0.2, 0.1, FINE, FINE, FINE)
_POLISH = (FINE,) * 4
# Shares of a scan that lie on the map: from which no other start is tried, and under which it is lost.
_GOOD, _LOST = 0.6, 0.3
_OTHER_YAWS = (0.0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8)  # Radians from the last pose.
# A bare corridor has a tenth of this, and one with a post every three metres several times as much.
_FIRM = 0.015
_MOST_MISSES = 3  # In a row, before the map is given up.
_LONGEST_WAIT = 2.0  # Seconds, after which the last pose is no start.
_RANGE_SIGMA = 0.05  # Metres. With its errors that go together, for weighing the sweep's direction.
_STILL = Place(0j, 0.0)


class _Located(NamedTuple):
    stamp: float
    scan: Scan
    place: Place


class OwnParts:
    """The robot's own parts: near things that keep their bearing and range while it turns."""

    _BINS, _REACH, _SAME = 180, 1.0, 0.03  # Metres.

    def __init__(self) -> None:
        self._ranges, self._votes = np.full(self._BINS, np.inf), np.zeros(self._BINS)
        self._yaw = math.inf

    def _bins(self, points: Array) -> Array:
        return (np.angle(points) * self._BINS / (2.0 * np.pi) // 1.0).astype(int) % self._BINS

    def learn(self, points: Array, yaw: float) -> None:
        if abs(yaw - self._yaw) < 2.0 * _KEYFRAME[1]:
            return
        ranges = np.full(self._BINS, 2.0 * self._REACH)
        np.minimum.at(ranges, self._bins(points), np.abs(points))
        same = (np.abs(ranges - self._ranges) < self._SAME) & (ranges < self._REACH)
        self._votes = np.clip(self._votes + np.where(same, 1.0, -1.0), 0.0, 4.0)
        self._ranges, self._yaw = np.where(self._votes > 0.0, self._ranges, ranges), yaw

    def others(self, points: Array) -> Array:
        bins = self._bins(points)
        return np.asarray((self._votes[bins] < 2.0) | (np.abs(points) > self._ranges[bins] + 3.0 * self._SAME))


class ScanOdometry:
    """A scan is matched twice: when it comes, and again with the next, which tells how it moved while it swept."""

    def __init__(self) -> None:
        # 1 if the beams come in the order that the message implies, -1 if against it, 0 if all at once.
        self.direction = 0.0
        self._direction_information = 1.0
        self._own_parts = OwnParts()
        self._period, self._last_stamp = 0.0, -math.inf
        self._start_over()

    def _start_over(self) -> None:
        self._map = ScanMap()
        self._before: _Located | None = None
        self._latest: _Located | None = None
        self._keyframe, self._misses, self._is_held_back, self._is_new = _STILL, 0, False, 2

    def add(self, stamp: float, sweep: Sweep) -> list[Tracked]:
        wait, self._last_stamp = stamp - self._last_stamp, stamp
        if not math.isfinite(stamp) or wait == 0.0:
            return [Tracked(stamp, None, "repeated_stamp" if wait == 0.0 else "invalid_stamp")]
        done = []
        if not 0.0 < wait < max(_LONGEST_WAIT, 3.0 * self._period) or self._misses >= _MOST_MISSES:
            done = self.flush()
            self._start_over()
        if 0.0 < wait < math.inf:  # Sweeps may be skipped, but do not come faster than they turn.
            self._period = min(wait, 1.02 * self._period or wait)
        points = sweep.points[:, 0] + 1j * sweep.points[:, 1]
        kept = self._own_parts.others(points)
        if np.count_nonzero(kept) < _FEWEST_POINTS:
            return [*done, *self._missed(stamp, "featureless")]
        assert sweep.times is not None
        times = sweep.times * (1.0 if sweep.timed else min(self._period, _LONGEST_WAIT))
        middle = 0.5 * float(times.min() + times.max())
        stamp, scan = stamp + middle * sweep.timed, Scan.of(points[kept], times[kept] - middle)
        if len(scan.points) < _FEWEST_POINTS:
            return [*done, *self._missed(stamp, "featureless")]
        if (place := self._locate(stamp, scan)) is None:
            return [*done, *self._missed(stamp, "unmatched")]
        located = _Located(stamp, scan, place)
        done += self._finish(located)
        self._own_parts.learn(points, place.yaw)
        self._before, self._latest, self._misses, self._is_held_back = self._latest, located, 0, True
        return done

    def flush(self) -> list[Tracked]:
        return self._finish(self._latest)

    def _missed(self, stamp: float, reason: str) -> list[Tracked]:
        self._misses += 1
        return [*self.flush(), Tracked(stamp, None, reason)]

    def _locate(self, stamp: float, scan: Scan) -> Place | None:
        if self._latest is None:
            self._map.add(scan.lines(_STILL), self.direction)
            return _STILL
        last, velocity = self._latest.place, _velocity(self._before, self._latest, self._latest.place)
        lines = scan.lines(velocity)
        best = self._map.match(lines, last.then(velocity.scaled(stamp - self._latest.stamp)), self.direction, _SEARCH)
        for yaw in _OTHER_YAWS if best.share < _GOOD else ():
            other = self._map.match(lines, Place(last.position, last.yaw + yaw), self.direction, _SEARCH)
            best = other if other.share > best.share + 0.05 else best
            if best.share >= _GOOD:
                break
        return best.place if best.share >= _LOST else None

    def _finish(self, after: _Located | None) -> list[Tracked]:
        """The latest scan's final pose."""
        if self._latest is None or not self._is_held_back:
            return []
        (stamp, scan, place), self._is_held_back = self._latest, False
        lines = scan.lines(_velocity(self._before or self._latest, after, place))
        if self._before is None:  # The first of a map, which may have begun in motion.
            self._map = ScanMap()
            self._map.add(lines, self.direction)
        match = self._map.match(lines, place, self.direction, _POLISH)
        self._learn_direction(match)
        self._latest, step = _Located(stamp, scan, match.place), self._keyframe.step_to(match.place)
        if abs(step.position) > _KEYFRAME[0] or abs(step.yaw) > _KEYFRAME[1] or match.share < _GOOD:
            self._map.add(lines.placed(match.place), self.direction)
            self._keyframe = match.place
        self._is_new = max(self._is_new - 1, -1)
        if match.firmness < _FIRM:
            return [Tracked(stamp, None, "featureless")]
        if self._is_new >= 0:  # Two poses that are missing break the chain, so no motion joins two maps.
            return [Tracked(stamp, None)]
        (position, yaw) = match.place
        return [Tracked(stamp, (position.real, position.imag, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))]

    def _learn_direction(self, match: Match) -> None:
        """Recursive least squares. It forgets, since the first matches were made with the wrong direction."""
        information = match.skew_information / _RANGE_SIGMA**2
        self._direction_information += information * (1.0 - 0.1 * min(self._direction_information / 1e3, 10.0))
        step = -match.skew_gradient / _RANGE_SIGMA**2 / max(self._direction_information, information + 1.0)
        self.direction = min(max(self.direction + step, -1.2), 1.2)


def _velocity(first: _Located | None, last: _Located | None, frame: Place) -> Place:
    """Per second, in the axes of `frame`."""
    if first is None or last is None or last.stamp <= first.stamp:
        return _STILL
    step = Place(
        (last.place.position - first.place.position) * np.exp(-1j * frame.yaw), last.place.yaw - first.place.yaw
    )
    return step.scaled(1.0 / (last.stamp - first.stamp))
