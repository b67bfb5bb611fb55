"""What goes into the coplanar calibration and what comes out. Poses are `x y yaw`."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar.se2 import MIRROR
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice
from fastcal_ros.streams.history import Trajectory


@dataclass(frozen=True)
class Recorded:
    """What a recording holds of one sensor."""

    stretches: list[Trajectory]  # One for each time that its clock started anew.
    frame: str
    guess: Pose | None
    dropped: Counter[str]
    notices: list[Notice]


@dataclass(frozen=True)
class PlanarPath:
    """One sensor's poses, cleaned and sorted.

    No increment is formed across a change of chain, and nothing is interpolated across a gap.
    """

    stamps: Array  # (n,)
    poses: Array  # (n, 3); the yaw may wrap.
    chains: Array  # (n,)


@dataclass(frozen=True)
class JitterFloor:
    """The scatter of one pose, in the sensor's own frame, while the robot stands still."""

    covariance: Array  # (3, 3)
    pauses: int
    poses: int

    def mirrored(self) -> JitterFloor:
        return replace(self, covariance=self.covariance * np.outer(MIRROR, MIRROR))


@dataclass(frozen=True)
class PlanarEstimate:
    """`T_first_second`, and how far to trust it."""

    pose: Array  # (3,); if `upside_down`, the mount before a roll of 180 degrees.
    crlb: Array  # (3, 3); held directions carry the guess's variance, or a large one.
    covariance: Array  # (3, 3); the bound, widened for correlated and systematic errors.
    bias: Array  # (3,); Box's estimate, not subtracted from the pose.
    time_offset: float  # Reference time = sensor time + offset.
    time_offset_sigma: float | None  # None if the offset was left as given.
    held: Array  # (3, k) unit vectors.
    degenerate: str | None  # The path that hid them.
    advice: str | None  # The motion that would show them.
    scores: Array  # (3,); how well each axis shows, 0 to 1.
    increments: int
    outliers: int
    mismatch: float  # The lasting residual as a share of the motion; see MAX_MISMATCH.
    upside_down: bool
    stamps: Array  # (increments,); where each ends, in reference time.
    residuals_before: Array  # (increments, 3); at the guess, or at the identity without one.
    residuals_after: Array  # (increments, 3)
