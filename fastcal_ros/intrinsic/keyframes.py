"""Which frames become keyframes."""

from __future__ import annotations

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.intrinsic.bundle import Frame

# Keyframes with fewer tracks in common cannot be tied together.
LEAST_COMMON = 10
# With less than this share of its tracks left, a keyframe gets a successor while the two can still be tied.
_KEPT_SHARE = 0.7
# Lost tracks make a keyframe only after this share of the usual motion: a passing hand is no reason for one.
_LEAST_MOTION = 0.25


def compare(keyframe: Frame, frame: Frame) -> tuple[int, float]:
    """The number of tracks in both, and the median distance in pixels that they moved."""
    _, before, after = np.intersect1d(keyframe.tracks, frame.tracks, assume_unique=True, return_indices=True)
    if not len(before):
        return 0, 0.0
    return len(before), float(median(rotations.norm(frame.pixels[after] - keyframe.pixels[before])))


def is_due(keyframe: Frame, common: int, moved: float, motion: float) -> bool:
    """`motion` is the distance in pixels that makes a keyframe by itself."""
    return moved >= motion or (common < _KEPT_SHARE * len(keyframe.tracks) and moved >= _LEAST_MOTION * motion)
