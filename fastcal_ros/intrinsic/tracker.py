"""Corners followed from image to image by optical flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array

_FEATURES = 300  # Per image. The time to track and to solve grows with them.
_REFILL = 0.8  # New corners are sought when this share of the last count is left.
# The flow's patch in pixels, and the halvings of the image. Each halving doubles the motion that it can follow.
_WINDOW, _LEVELS = (15, 15), 4
_ROUND_TRIP = 0.3  # Pixels by which a corner may miss its start when it is followed back.
_BORDER = 8  # Pixels. Nearer to the edge, the patch would reach outside the image.
# The least corner strength, as OpenCV measures it. Sensor noise on a blank wall stays under it.
_LEAST_STRENGTH = 3e-4


def opencv() -> Any:
    try:
        import cv2
    except ImportError:
        raise InputError(
            "images need OpenCV: run 'pip install opencv-python-headless' or 'apt install python3-opencv'"
        ) from None
    return cv2


class Tracker:
    """Takes 8-bit grey images of one size."""

    def __init__(self) -> None:
        self._cv2 = opencv()
        self._image: Array | None = None
        self._tracks = np.empty(0, dtype=np.int64)
        self._pixels = np.empty((0, 2), dtype=np.float32)
        self._next_track = self._last_count = 0

    def track(self, image: Array) -> tuple[Array, Array]:
        """The number and the pixel of each track in this image."""
        if self._image is not None and len(self._tracks):
            self._follow(self._image, image)
        self._image = image
        if len(self._tracks) <= _REFILL * self._last_count or self._last_count < _FEATURES // 4:
            self._refill(image)
        return self._tracks, self._pixels.astype(float)

    def _follow(self, before: Array, after: Array) -> None:
        def flow(start: Array, end: Array, pixels: Array) -> tuple[Array, Array]:
            moved, found, _ = self._cv2.calcOpticalFlowPyrLK(
                start, end, pixels, None, winSize=_WINDOW, maxLevel=_LEVELS
            )
            return moved, found.ravel() > 0

        moved, found = flow(before, after, self._pixels)
        back, found_back = flow(after, before, moved)
        inside = ((moved >= _BORDER) & (moved < np.array(after.shape[::-1]) - _BORDER)).all(axis=1)
        kept = found & found_back & inside & (np.linalg.norm(back - self._pixels, axis=1) < _ROUND_TRIP)
        self._tracks, self._pixels = self._tracks[kept], moved[kept]

    def _refill(self, image: Array) -> None:
        spacing = max(int(0.45 * (image.size / _FEATURES) ** 0.5), 3)
        free = np.zeros_like(image)
        free[_BORDER:-_BORDER, _BORDER:-_BORDER] = 255
        for x, y in self._pixels.astype(int).tolist():
            self._cv2.circle(free, (x, y), spacing, 0, -1)
        wanted = max(_FEATURES - len(self._tracks), 1)
        corners = self._cv2.goodFeaturesToTrack(image, wanted, 0.005, spacing, mask=free, blockSize=5)
        if corners is not None:
            x, y = corners.reshape(-1, 2).astype(int).T
            corners = corners.reshape(-1, 2)[self._cv2.cornerMinEigenVal(image, 5)[y, x] > _LEAST_STRENGTH]
            self._tracks = np.concatenate([self._tracks, self._next_track + np.arange(len(corners))])
            self._pixels = np.concatenate([self._pixels, corners])
            self._next_track += len(corners)
        self._last_count = len(self._tracks)
