"""Raw IMU samples on their way into a history."""

from __future__ import annotations

import math
from collections import Counter
from typing import ClassVar

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu import symptoms
from fastcal_ros.streams.cleaning import Cleaner
from fastcal_ros.streams.history import CHAIN, STAMP

# An IMU's history has these in the place of a pose.
RATE, FORCE, SAMPLE = slice(1, 4), slice(4, 7), slice(1, 7)
MAX_VALUE = 1e6  # In any unit that a driver might use.
# A longer wait, in periods and in seconds, cannot be integrated across.
_GAP_PERIODS, _GAP_SECONDS = 4.5, 0.04
# Rad/s and m/s² by which two senders must differ for that to matter: about a cheap IMU's biases.
_RESOLUTION = np.repeat([0.02, 0.2], 3)


class ImuCleaner(Cleaner):
    MAX_RATE = 2000.0  # Thinning would fold vibration into the signal, so the limit is higher than for poses.
    PARTS: ClassVar[dict[str, slice]] = {"turn_rate": RATE, "acceleration": FORCE}
    STRETCH_SECONDS = 1.0  # A motion takes three keyframes.
    TOLERABLE_LOSS = 0.15

    def __init__(self, config: SensorConfig, dropped: Counter[str], first_chain: int) -> None:
        super().__init__(config, dropped, first_chain)
        self._clipping = symptoms.Clipping()
        self._last_kept = self._last_valid = -math.inf
        self._was_clipped = False

    def notices(self) -> list[Notice]:
        name, notices = self._config.name, []
        if self._dropped["saturated"]:
            text = (
                f"{name} is saturated at times, and those moments are left out: widen its range, or move more gently."
            )
            notices.append(note("saturated", text))
        if self._config.estimate_scale:
            notices.append(warning("parameter_ignored", f"{name}.estimate_scale is ignored, since an IMU is metric."))
        return notices + super().notices()

    @property
    def _longest_wait(self) -> float:
        return max(_GAP_PERIODS * self.period, _GAP_SECONDS)

    @staticmethod
    def _features(rows: Array) -> Array:
        return np.where(np.abs(rows[:, SAMPLE]) < MAX_VALUE, rows[:, SAMPLE], np.nan) / _RESOLUTION

    def clean(self, rows: Array, final: bool) -> Array:
        rows = self._evenly(self._of_one_sender(rows, final), final)
        rows = self._in_order(rows) if len(rows) else rows
        rows = self._drop(rows, ~(np.abs(rows[:, SAMPLE]).max(axis=1) < MAX_VALUE), "invalid_sample")
        if not len(rows):
            return rows
        stamps, self._last_valid = np.append(self._last_valid, rows[:, STAMP]), rows[-1, STAMP]
        if self.period and len(holes := np.flatnonzero(np.diff(stamps) > self._longest_wait)):
            self.holes.add(stamps[holes], stamps[holes + 1])
        clipped = self._clipping.clipped(rows[:, SAMPLE])
        after_clipping = np.append(self._was_clipped, clipped[:-1])[~clipped]
        self._was_clipped, rows = bool(clipped[-1]), self._drop(rows, clipped, "saturated")
        if not len(rows):
            return rows
        if len(rows) > 1:
            self._learn_period(np.diff(rows[:, STAMP]))
        gaps = np.diff(rows[:, STAMP], prepend=self._last_kept) > self._longest_wait
        rows[:, CHAIN] = self.chain + np.cumsum(gaps | after_clipping)
        self.chain, self._last_kept = int(rows[-1, CHAIN]), rows[-1, STAMP]
        return rows
