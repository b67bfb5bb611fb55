"""Positions on their way into a history, where they are poses that never turn."""

from __future__ import annotations

from collections import Counter
from typing import ClassVar

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.cleaning import MAX_POSITION, Cleaner
from fastcal_ros.streams.history import CHAIN, POSE, POSITION, QUATERNION, STAMP, longest_wait

_RESOLUTION = 1.0  # Metres by which two senders must differ. One receiver hops by less between RTK and float.
_LEAST_HOLE, _OUTAGE = 1.0, 30.0  # Seconds.


class PositionCleaner(Cleaner):
    """Jumps are left in: only beside the odometry can they be told from motion."""

    PARTS: ClassVar[dict[str, slice]] = {"position": POSITION, "orientation": QUATERNION}
    STRETCH_SECONDS = 6.0
    TOLERABLE_LOSS = 0.5  # The sky is often out of sight.

    def __init__(self, config: SensorConfig, dropped: Counter[str], first_chain: int) -> None:
        super().__init__(config, dropped, first_chain)
        self._last_stamp, self._last_position = np.empty(0), np.full((1, 3), np.nan)
        self._heard_until, self._fixed_until = 0.0, -np.inf

    def notices(self) -> list[Notice]:
        name = self._config.name
        notices = [note("no_orientation", f"{name} gives positions only, so its rotation is held.")]
        if self._dropped["no_fix"] and self._heard_until - self._fixed_until > _OUTAGE:
            lately = " lately" if len(self._last_stamp) else ""
            text = f"{name} has had no fix with an altitude{lately}: check its status, and its view of the sky."
            notices.append(warning("no_fix", text))
        if self._config.estimate_scale:
            notices.append(warning("parameter_ignored", f"{name}.estimate_scale is ignored: give positions in metres."))
        if self._config.use_message_covariance:
            text = f"{name}.use_message_covariance is ignored, since the noise of positions is always learned."
            notices.append(warning("parameter_ignored", text))
        return notices + super().notices()

    @staticmethod
    def _features(rows: Array) -> Array:
        return np.where(np.abs(rows[:, POSITION]) < MAX_POSITION, rows[:, POSITION], np.nan) / _RESOLUTION

    def clean(self, rows: Array, final: bool) -> Array:
        rows = self._in_order(self._of_one_sender(rows, final))
        if self._config.invert and self._config.kind == "position":
            with np.errstate(all="ignore"):
                rows[:, POSE] = Pose.from_values(rows[:, POSE]).inverse().values()
        self._heard_until = rows[-1, STAMP] if len(rows) else self._heard_until
        rows = self._drop(rows, ~(np.abs(rows[:, POSITION]).max(axis=1) < MAX_POSITION), "no_fix")
        if not len(rows):
            return rows
        self._fixed_until = rows[-1, STAMP]
        # A driver may send its last fix again until it has a new one.
        positions = np.concatenate([self._last_position, rows[:, POSITION]])
        rows = self._drop(rows, (positions[1:] == positions[:-1]).all(axis=1), "repeated_fix")
        stamps = np.concatenate([self._last_stamp, rows[:, STAMP]])
        self._last_stamp, self._last_position = stamps[-1:], positions[-1:]
        if len(waits := np.diff(stamps)):
            self._learn_period(waits)
            if len(holes := np.flatnonzero(waits > max(longest_wait(self.period), _LEAST_HOLE))):
                self.holes.add(stamps[holes], stamps[holes + 1])
        rows[:, QUATERNION], rows[:, CHAIN] = (0.0, 0.0, 0.0, 1.0), self.chain
        return rows
