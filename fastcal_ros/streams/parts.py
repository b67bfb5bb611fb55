"""Since when each part of a stream's samples has been constant."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import STAMP

_SAME = 1e-9  # In the part's own unit: the rounding of arithmetic, and far below any sensor's noise.


class Part:
    """Some columns of the raw samples, such as the orientation. NaN marks an absent part, and is a constant too."""

    def __init__(self, columns: slice) -> None:
        self.since = self.until = -math.inf  # The stamps between which it has not changed.
        self.has_changed = False
        self.value: Array = np.empty(0)
        self._columns = columns

    @property
    def seconds(self) -> float:
        return self.until - self.since if len(self.value) else 0.0

    @property
    def absent(self) -> bool:
        return len(self.value) > 0 and bool(np.isnan(self.value).all())

    def see(self, rows: Array) -> None:
        values = rows[:, self._columns]
        if not len(self.value):
            self.value, self.since = values[0], rows[0, STAMP]
        if len(rows) > 1 and abs(float(values[-1, 0]) - float(values[-2, 0])) > _SAME:
            self.since, self.has_changed = rows[-1, STAMP], True
        else:
            before = np.concatenate([self.value[None], values[:-1]])
            with np.errstate(all="ignore"):
                differs = (np.abs(values - before) > _SAME) | (np.isnan(values) != np.isnan(before))
            if len(changes := np.flatnonzero(differs.any(axis=1))):
                self.since, self.has_changed = rows[changes[-1], STAMP], True
        self.value, self.until = values[-1].copy(), rows[-1, STAMP]
