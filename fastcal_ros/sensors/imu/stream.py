"""Raw IMU samples on their way into a history."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu import symptoms
from fastcal_ros.sensors.imu.preintegration import orientations
from fastcal_ros.streams.cleaning import StampCleaner
from fastcal_ros.streams.history import CHAIN, STAMP, Trajectory
from fastcal_ros.streams.stream import Stream

# An IMU's history has these in the place of a pose.
RATE, SAMPLE = slice(1, 4), slice(1, 7)
_MAX_VALUE = 1e6
# A longer wait, in periods and in seconds, cannot be integrated across.
_GAP_PERIODS, _GAP_SECONDS = 4.5, 0.04


@dataclass(frozen=True)
class Correction:
    """From an IMU's own numbers to rad/s and m/s², for three rates and then three forces."""

    factors: Array = field(default_factory=lambda: np.ones(6))
    biases: Array = field(default_factory=lambda: np.zeros(6))

    def applied(self, rows: Array) -> tuple[Array, Array]:
        samples = rows[:, SAMPLE] * self.factors - self.biases
        return samples[:, :3], samples[:, 3:]

    def turning(self, imu: Trajectory) -> Trajectory:
        """The IMU as an odometry that only turns, which is enough to align the clocks."""
        return imu.with_poses(Pose(np.zeros((len(imu), 3)), orientations(imu.stamps, self.applied(imu.rows)[0])))


class ImuCleaner(StampCleaner):
    MAX_RATE = 2000.0  # Thinning would fold vibration into the signal, so the limit is higher than for poses.

    def __init__(self, dropped: Counter[str], first_chain: int = 0) -> None:
        super().__init__(dropped, first_chain)
        self.bursts = False
        self._clipping = symptoms.Clipping()
        self._last_kept = -math.inf
        self._was_clipped = False

    def clean(self, rows: Array, final: bool) -> Array:
        if len(rows) and (stamps := symptoms.evenly_spaced(rows[:, STAMP], self._latest)) is not None:
            rows[:, STAMP], self.bursts = stamps, True
        rows = self._in_order(rows) if len(rows) else rows
        rows = self._drop(rows, ~(np.abs(rows[:, SAMPLE]).max(axis=1) < _MAX_VALUE), "invalid_sample")
        if not len(rows):
            return rows
        clipped = self._clipping.clipped(rows[:, SAMPLE])
        after_clipping = np.append(self._was_clipped, clipped[:-1])[~clipped]
        self._was_clipped, rows = bool(clipped[-1]), self._drop(rows, clipped, "saturated")
        if not len(rows):
            return rows
        if len(rows) > 1:
            self._learn_period(np.diff(rows[:, STAMP]))
        gaps = np.diff(rows[:, STAMP], prepend=self._last_kept) > max(_GAP_PERIODS * self.period, _GAP_SECONDS)
        rows[:, CHAIN] = self.chain + np.cumsum(gaps | after_clipping)
        self.chain, self._last_kept = int(rows[-1, CHAIN]), rows[-1, STAMP]
        return rows


class ImuStream(Stream):
    """`add` takes the three rates, the three forces and a zero in the place of a pose."""

    def _new_cleaner(self, first_chain: int) -> ImuCleaner:
        return ImuCleaner(self.dropped, first_chain)

    @property
    def bursts(self) -> bool:
        return isinstance(self._cleaner, ImuCleaner) and self._cleaner.bursts
