"""One sensor's messages on their way into its history."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.cleaning import Cleaner, StampCleaner
from fastcal_ros.streams.history import COLUMNS, NO_TRAJECTORY, History, Trajectory
from fastcal_ros.streams.stamps import STEADY_SECONDS, ReplayDetector, Row, StampGuard

_REORDER_SECONDS = 0.25
_MAX_PENDING = 5000
_LOST_VARIANCE = 9999.0  # RTAB-Map's mark for lost tracking.
_MAX_VARIANCE = 1e3  # Larger ones mark an unused axis.
_NO_POSE = (math.nan,) * 7
_stamp_of = itemgetter(0)


def _mean_variance(variances: Sequence[float]) -> float:
    usable = [variance for variance in variances if 0.0 < variance < _MAX_VARIANCE]
    return sum(usable) / len(usable) if usable else 0.0


class Stream:
    """Collects messages at almost no cost, and cleans them a chunk at a time."""

    def __init__(self, config: SensorConfig) -> None:
        self.config = config
        self.dropped: Counter[str] = Counter()
        self.latest = -math.inf  # The last stamp that was believed.
        self.chunks = 0
        self.rewinds = 0
        self.before_rewind = NO_TRAJECTORY
        self._guard = StampGuard(self.dropped)
        self._replays = ReplayDetector()
        self._cleaner = self._new_cleaner(0)
        self._history = History()
        self._pending: list[Row] = []
        self._after_rewind: list[Row] = []
        self._due = -math.inf

    @property
    def trajectory(self) -> Trajectory:
        return self._history.trajectory(self._cleaner.period)

    @property
    def thinned_to(self) -> float | None:
        """The rate in Hz, if the stream was too fast."""
        return self._cleaner.MAX_RATE if self._cleaner.thinned else None

    def _new_cleaner(self, first_chain: int) -> StampCleaner:
        return Cleaner(self.dropped, not self.config.estimate_scale, first_chain)

    def add(self, stamp: float, pose: Sequence[float], covariance: Sequence[float] | None) -> bool:
        """True when the stream is due for `release`, or has run backwards and is due for `rewind`."""
        variances = (0.0, 0.0)
        if covariance is not None:
            if covariance[0] == _LOST_VARIANCE and all(value == _LOST_VARIANCE for value in covariance[::7]):
                pose = _NO_POSE
            elif self.config.use_message_covariance:
                variances = _mean_variance(covariance[0:15:7]), _mean_variance(covariance[21::7])
        row = (stamp, *pose, *variances, 0.0)
        if abs(stamp - self.latest) <= STEADY_SECONDS and stamp and not self._guard.doubting:
            self._pending.append(row)
        elif rows := self._guard.confirm(row, self.latest):
            if rows[0][0] < self.latest - STEADY_SECONDS:
                self._after_rewind = rows
                return True
            self._pending += rows
        else:
            return False
        self.latest = stamp
        return stamp >= self._due or len(self._pending) >= _MAX_PENDING

    @property
    def ran_backwards(self) -> bool:
        return bool(self._after_rewind)

    def rewind(self) -> None:
        """Start afresh from the messages that ran backwards."""
        self._pending, self._after_rewind = self._after_rewind, []
        self.latest, self._due = self._pending[-1][0], -math.inf
        self.rewinds, self.before_rewind = self.rewinds + 1, self.trajectory
        self._history = History()
        self._cleaner = self._new_cleaner(self._cleaner.chain + 1)
        self._replays.rewind()

    def release(self, next_in: float, final: bool = False) -> None:
        """Move the pending messages to the history. Unless `final`, the newest wait for stragglers."""
        if final and (strays := self._guard.release(self.latest)):
            self._pending += strays
            self.latest = strays[-1][0]
        self._pending.sort(key=_stamp_of)
        count = len(self._pending)
        if not final and count < _MAX_PENDING:
            count = bisect.bisect(self._pending, self.latest - _REORDER_SECONDS, key=_stamp_of)
        rows, self._pending = self._replays.fresh(self._pending[:count]), self._pending[count:]
        if len(rows) < count:
            self.dropped["replayed"] += count - len(rows)
        clean = self._cleaner.clean(np.array(rows, dtype=float).reshape(-1, COLUMNS), final)
        if len(clean):
            self._history.extend(clean)
            self.chunks += 1
        self._due = self.latest + next_in
