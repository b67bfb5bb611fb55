"""The robot's own parts in a scan: near things that keep their bearing and range while it turns."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.geometry.rotations import Array

_BINS = 180
_REACH, _SAME = 1.0, 0.03  # Metres.
_TURN = 0.4  # Radians between the scans that vote.


def _bins(points: Array) -> Array:
    return (np.angle(points) * _BINS / (2.0 * np.pi) // 1.0).astype(int) % _BINS


class OwnParts:
    def __init__(self) -> None:
        self._ranges, self._votes = np.full(_BINS, np.inf), np.zeros(_BINS)
        self._yaw = math.inf

    def learn(self, points: Array, yaw: float) -> None:
        if abs(yaw - self._yaw) < _TURN:
            return
        ranges = np.full(_BINS, 2.0 * _REACH)
        np.minimum.at(ranges, _bins(points), np.abs(points))
        same = (np.abs(ranges - self._ranges) < _SAME) & (ranges < _REACH)
        self._votes = np.clip(self._votes + np.where(same, 1.0, -1.0), 0.0, 4.0)
        self._ranges, self._yaw = np.where(self._votes > 0.0, self._ranges, ranges), yaw

    def others(self, points: Array) -> Array:
        bins = _bins(points)
        return np.asarray((self._votes[bins] < 2.0) | (np.abs(points) > self._ranges[bins] + 3.0 * _SAME))
