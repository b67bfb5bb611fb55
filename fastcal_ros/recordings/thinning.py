"""A history of any length in bounded memory."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry.rotations import Array


class Thinned:
    """Keeps evenly spaced rows, and the latest one. When it is full, every other row goes."""

    def __init__(self, columns: int, capacity: int) -> None:
        self._kept = self._latest = np.empty((0, columns))
        self._capacity = capacity
        self._seen, self._stride = 0, 1

    def extend(self, rows: Array) -> None:
        if not len(rows):
            return
        self._kept = np.concatenate([self._kept, rows[-self._seen % self._stride :: self._stride]])
        self._seen, self._latest = self._seen + len(rows), rows[-1:].copy()
        while len(self._kept) > self._capacity:
            self._kept, self._stride = self._kept[::2].copy(), 2 * self._stride

    @property
    def rows(self) -> Array:
        return np.concatenate([self._kept, self._latest]) if (self._seen - 1) % self._stride else self._kept


def evenly(count: int, at_most: int) -> Array:
    """Indices from the first to the last."""
    return np.linspace(0, count - 1, min(count, at_most)).round().astype(int)
