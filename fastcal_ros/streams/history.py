"""A sensor's recent poses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

HISTORY_SECONDS = 180.0
# Seconds. A stream with a longer period comes from stations: nothing is known of the way from one sample to the next.
STATION_PERIOD = 4.0
# Seconds between the samples that are kept for longer than `HISTORY_SECONDS`, for the sake of stations.
OLD_SPACING = 0.25

# Columns of a sample. The variances are of position and of rotation. Samples with the same chain
# number share a world frame, so a motion may be formed between them.
STAMP, POSITION, QUATERNION, POSE, VARIANCES, CHAIN = 0, slice(1, 4), slice(4, 8), slice(1, 8), slice(8, 10), 10
COLUMNS = 11


@dataclass(frozen=True)
class Trajectory:
    """Clean samples in order of their stamps, and the usual time between two."""

    rows: Array
    stamps: Array
    period: float

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def at_stations(self) -> bool:
        return self.period >= STATION_PERIOD

    @property
    def poses(self) -> Pose:
        return Pose(self.rows[:, POSITION], self.rows[:, QUATERNION])

    def with_poses(self, poses: Pose) -> Trajectory:
        rows = self.rows.copy()
        rows[:, POSE] = poses.values()
        return Trajectory(rows, self.stamps, self.period)

    def between(self, start: float, end: float = np.inf) -> Trajectory:
        part = slice(*self.stamps.searchsorted([start, end]))
        return Trajectory(self.rows[part], self.stamps[part], self.period)

    def index_before(self, stamps: Array) -> Array:
        """The first sample of the interval that holds each stamp, or of the nearest interval."""
        return self.stamps[1:-1].searchsorted(stamps, side="right")

    def at(self, stamps: Array) -> Pose:
        index = self.index_before(stamps)
        before, after = self.rows[index], self.rows[index + 1]
        fraction = (stamps - before[..., STAMP]) / (after[..., STAMP] - before[..., STAMP])
        start = Pose(before[..., POSITION], before[..., QUATERNION])
        return start.interpolate(Pose(after[..., POSITION], after[..., QUATERNION]), fraction)


NO_TRAJECTORY = Trajectory(np.empty((0, COLUMNS)), np.empty(0), 0.0)


class History:
    """The last `seconds` of samples, at a constant cost per sample."""

    def __init__(self) -> None:
        self.seconds = HISTORY_SECONDS
        self._rows = np.empty((0, COLUMNS))
        self._stamps = np.empty(0)
        self._first = self._end = 0

    def extend(self, rows: Array) -> None:
        if self._end + len(rows) > len(self._rows):
            kept = self._rows[self._first : self._end]
            if self.seconds > HISTORY_SECONDS:
                recent = kept[:, STAMP] > rows[-1, STAMP] - HISTORY_SECONDS
                kept = kept[recent | (np.diff(kept[:, STAMP] // OLD_SPACING, prepend=-np.inf) > 0)]
            self._rows = np.empty(((len(kept) + len(rows)) * 5 // 4 + 64, COLUMNS))
            self._rows[: len(kept)] = kept
            self._stamps = self._rows[:, STAMP].copy()
            self._first, self._end = 0, len(kept)
        end = self._end + len(rows)
        self._rows[self._end : end], self._stamps[self._end : end] = rows, rows[:, STAMP]
        self._first += int(self._stamps[self._first : end].searchsorted(rows[-1, STAMP] - self.seconds))
        self._end = end

    def forget_until(self, stamp: float) -> None:
        self._first += int(self._stamps[self._first : self._end].searchsorted(stamp))

    def trajectory(self, period: float) -> Trajectory:
        return Trajectory(self._rows[self._first : self._end], self._stamps[self._first : self._end], period)


def usual_period(waits: Array) -> float:
    """The mean of the middle half, since bursts spoil the median and gaps the mean."""
    return float(np.sort(waits)[len(waits) // 4 : len(waits) * 3 // 4 + 1].mean())


def longest_wait(period: float) -> float:
    """A longer one is a gap, and nothing is interpolated across it."""
    return max(3.5 * period, 0.06)
