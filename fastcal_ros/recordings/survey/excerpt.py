"""A bounded sample of a stream of poses, by which it is compared with the others."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.messages.samples import is_rigid

_ROWS, _WIDTH = 3000, 8
_STRIDE_METRES, _STRIDE_RADIANS = 0.15, 0.15


class Excerpt:
    """The first poses after the stream sets off. A pose that repeats the last one is only counted."""

    def __init__(self) -> None:
        self.metres = 0.0  # Of the whole stream, in strides that noise does not make.
        self.repeats = 0
        self.has_moved = False
        self._values = array("d")
        self._stride_start: Sequence[float] | None = None
        self._last: tuple[float, ...] = ()
        self._last_stamp = -math.inf

    @property
    def is_full(self) -> bool:
        return self.has_moved and len(self._values) >= _ROWS * _WIDTH

    def add(self, stamp: float, pose: Sequence[float]) -> None:
        if not is_rigid(pose):
            return
        self._follow(pose)
        if self.is_full or not stamp > self._last_stamp:
            return
        self._last_stamp = stamp
        if tuple(pose) == self._last:
            self.repeats += 1
            return
        self._last = tuple(pose)
        if len(self._values) < _ROWS * _WIDTH:
            self._values.extend((stamp, *pose))

    def rows(self) -> Array:
        """Of `t x y z qx qy qz qw`, with rising stamps."""
        return np.array(self._values).reshape(-1, _WIDTH)

    def _follow(self, pose: Sequence[float]) -> None:
        start = self._stride_start = self._stride_start or tuple(pose)
        metres = math.dist(pose[:3], start[:3])
        if metres > _STRIDE_METRES or (not self.has_moved and _angle(pose[3:], start[3:]) > _STRIDE_RADIANS):
            if not self.has_moved:  # Standing may have taken all the room.
                del self._values[:-_WIDTH]
            self.metres, self._stride_start, self.has_moved = self.metres + metres, tuple(pose), True


def _angle(a: Sequence[float], b: Sequence[float]) -> float:
    return 2.0 * min(math.dist(a, b), math.dist(a, [-part for part in b]))
