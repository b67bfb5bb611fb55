"""What a pair estimates beside the mount, and by which equation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import MOUNT, Residuals, rough_scales
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.sensors.odometry.start import closed_form_start


@dataclass(frozen=True)
class Model:
    """Two odometries. The tracks are the time offset and the log of the scale, each estimated if its flag is set."""

    offset: bool
    scale: bool

    # How fast each track may wander per root second. The data choose; the first is as good as constant.
    WALKS: ClassVar[Array] = np.array([[1e-6, 1e-4, 5e-4, 2e-3], [1e-5, 1e-3, 4e-3, 2e-2]])
    # How far one step may be trusted to move a track. It damps, and does not pull.
    STEP_SIGMAS: ClassVar[Array] = np.array([0.2, 1.0])
    # How far a track may be from its rough value in a few new motions, with nothing amiss.
    BLOCK_SIGMAS: ClassVar[Array] = np.ones(2)
    # Whether an odometry that is said to be metric may be off by enough to look like a bump.
    SCALE_MAY_ERR: ClassVar[bool] = True
    # The tracks that start afresh where the odometry's chain broke. The others do where the clock leapt.
    PER_CHAIN: ClassVar[Array] = np.array([False, True])
    # With no guess to compare with, a direction that is known no better than this is held.
    USELESS_SIGMAS: ClassVar[Array] = np.full(6, 0.5)
    # The motions that share one value of each track.
    NODE_MOTIONS: ClassVar[int] = 10
    # The share of the residuals' variance that may be in each of the mount's columns of the Jacobian too.
    JACOBIAN_NOISE: ClassVar[Array] = np.ones(6)
    # How hard noise may pull at the log of the scale, in squared sigmas per motion.
    SCALE_PULL: ClassVar[float] = 0.0
    # The parameters that `svd_threshold` applies to.
    THRESHOLDED: ClassVar[slice] = MOUNT
    # How many times the noise of the tracks' walks counts in the covariance.
    WALK_NOISE: ClassVar[float] = 1.0
    # Whether neighbouring translation residuals share their noise by construction.
    SHARED_NOISE: ClassVar[bool] = False

    @property
    def estimated(self) -> Array:
        return np.array([self.offset, self.scale])

    def biases(self, track_values: Array) -> Array:
        """Of one value per track, those of an IMU's biases."""
        return track_values[:0]

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        return closed_form_start(motions, self.scale, preferred)

    def rough_tracks(self, motions: Motions, mount: Pose) -> Array:
        """A row for each motion, from these motions alone. The offset is the one that they were sampled with."""
        tracks = np.zeros((len(motions), 2))
        tracks[:, 0] = motions.offset
        if self.scale:
            tracks[:, 1] = np.log(rough_scales(motions, mount.translation))
        return tracks

    def residuals(self, motions: Motions, mount: Pose, tracks: Array) -> Residuals:
        return Residuals.at(motions, mount, tracks[:, 0], np.exp(tracks[:, 1]))

    def rough_residuals(self, motions: Motions, mount: Pose, offset: float | None = None) -> Residuals:
        tracks = self.rough_tracks(motions, mount)
        if offset is not None:
            tracks[:, 0] = offset
        return self.residuals(motions, mount, tracks)

    def add_priors(self, tracks: Array, information: Array, gradient: Array) -> None:
        """Add what is known of the tracks beforehand to each node's equations."""
