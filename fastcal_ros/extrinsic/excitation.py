"""What one sensor's motion could show of any mount, before a second sensor is looked at."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fastcal_ros.estimation.truncated import axis_scores, hidden_directions, tidy
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.sensors.odometry.hand_eye import NOMINAL_SIGMA, self_jacobian
from fastcal_ros.sensors.odometry.keyframes import OdometryKeyframer
from fastcal_ros.streams.keyframes import KeyframeRule
from fastcal_ros.streams.stream import Stream

_CHUNK_SECONDS = 10.0
_PARTS = (TRANSLATION, ROTATION)
# What the nominal noise alone puts on the diagonal of one motion's information.
_NOISE_INFORMATION = np.diag([2.0, 2.0, 2.0, 4.0, 4.0, 4.0])


class Excitation:
    """Calibrates a stream against itself with the default parameters, and keeps only the information."""

    def __init__(self) -> None:
        self.stream = Stream(SensorConfig("surveyed"))
        self.keyframes = 0
        self.metres = self.radians = 0.0
        self._keyframer = _keyframer()
        self._information = np.zeros((6, 6))

    def add(self, stamp: float, pose: Sequence[float], covariance: Sequence[float] | None) -> None:
        if not self.stream.add(stamp, pose, covariance):
            return
        self._advance(final=self.stream.ran_backwards)
        if self.stream.ran_backwards:
            self.stream.rewind()
            self._keyframer = _keyframer()

    def flush(self) -> None:
        self._advance(final=True)

    def assess(self) -> tuple[Array, Array] | None:
        """The hidden directions as columns, and each axis's score. None before a segment's worth of motion."""
        if self.keyframes < Config.segment_length:
            return None
        hidden = hidden_directions(self._information, self.keyframes * _NOISE_INFORMATION, _PARTS, Config.svd_threshold)
        return tidy(hidden), axis_scores(self._information, hidden, _PARTS)

    def _advance(self, final: bool) -> None:
        self.stream.release(_CHUNK_SECONDS, final)
        trajectory = self.stream.trajectory
        motions = self._keyframer.motions(trajectory, trajectory, 0.0)
        if not len(motions):
            return
        rows = self_jacobian(motions) / NOMINAL_SIGMA
        self._information += rows.T @ rows
        self.keyframes += len(motions)
        self.metres += float(rotations.norm(motions.reference[:, :3]).sum())
        self.radians += float(rotations.norm(motions.reference[:, 3:]).sum())


def _keyframer() -> OdometryKeyframer:
    return OdometryKeyframer(KeyframeRule(Config.keyframe_translation, Config.keyframe_rotation))
