"""Scans, and poses in their plane. Its points are complex numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastcal_ros.geometry.rotations import Array

_SPACING = 0.03  # Metres along a wall between the points that are kept, so that near things do not outvote the rest.
_MOST_POINTS = 400
# A post is no wider than these metres, and stands before its neighbours by these plus this share of its range.
_POST, _APART, _APART_PER_RANGE = 0.25, 0.1, 0.03


class Place(NamedTuple):
    """A pose in the plane."""

    position: complex
    yaw: float

    def then(self, step: Place) -> Place:
        return Place(self.position + step.position * np.exp(1j * self.yaw), self.yaw + step.yaw)

    def step_to(self, other: Place) -> Place:
        return Place((other.position - self.position) * np.exp(-1j * self.yaw), other.yaw - self.yaw)

    def scaled(self, factor: float) -> Place:
        return Place(self.position * factor, self.yaw * factor)


class Outline(NamedTuple):
    """A scan's points before they are de-skewed. `skews` is how far each moves for a unit of the sweep's direction."""

    points: Array
    skews: Array
    on_post: Array

    def placed(self, place: Place) -> Outline:
        turn = np.exp(1j * place.yaw)
        return Outline(self.points * turn + place.position, self.skews * turn, self.on_post)


class Scan(NamedTuple):
    points: Array
    times: Array  # Seconds from the middle of the sweep.
    on_post: Array

    @staticmethod
    def of(points: Array, times: Array) -> Scan:
        """`points` are in the order of their beams."""
        ranges = np.abs(points)
        apart = np.append(True, np.abs(np.diff(points)) > _APART + _APART_PER_RANGE * ranges[1:])
        first = np.flatnonzero(apart)
        last = np.append(first[1:], len(points)) - 1
        # The sparse points of a wall that is seen at a slant are none, since each has a nearer neighbour.
        in_front = np.minimum(ranges[first - 1] - ranges[first], ranges[(last + 1) % len(points)] - ranges[last])
        on_post = np.repeat((np.abs(points[last] - points[first]) < _POST) & (in_front > _APART / 2), last - first + 1)

        # By the bearings, so that the noise of the ranges does not pass for length.
        along = np.cumsum(np.minimum(ranges * np.abs(np.angle(points * np.roll(points, 1).conj())), _SPACING))
        first = np.flatnonzero(apart | (np.diff(along // max(_SPACING, along[-1] / _MOST_POINTS), prepend=-1) > 0))
        counts = np.diff(first, append=len(points))
        kept = slice(None, None, len(first) // (2 * _MOST_POINTS) + 1)
        return Scan(*((np.add.reduceat(each, first) / counts)[kept] for each in (points, times, 1.0 * on_post)))

    def outline(self, velocity: Place) -> Outline:
        return Outline(self.points, self.times * (velocity.position + 1j * velocity.yaw * self.points), self.on_post)
