"""Drops the poses that are not measurements, and breaks the chain where odometry lost its way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from typing import ClassVar

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, note
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.history import CHAIN, COLUMNS, POSE, POSITION, QUATERNION, STAMP, STATION_PERIOD, usual_period
from fastcal_ros.streams.holes import Holes
from fastcal_ros.streams.parts import Part
from fastcal_ros.streams.sampling_clock import QUEUED, SamplingClock
from fastcal_ros.streams.senders import Senders

MAX_POSITION = 1e8  # Metres. Earth-centred coordinates fit; a diverged filter does not.
_FROZEN_SPEED = 0.1  # Nothing stops dead from this speed, in m/s or rad/s.
_JUMP_RATIO = 4.0  # A jump is this many times the steps around it,
_JUMP_FLOOR = (0.05, 0.05)  # and at least these metres or radians.
_MISPLACED_SECONDS = 1.5
_AROUND = np.array([-3, -2, -1, 1, 2, 3])  # Those steps.
_CONTEXT = 4  # Samples that they take on each side.
_BREAK_PERIODS, _BREAK_SECONDS = 10.0, 1.0  # After a silence longer than both, odometry may have started anew.
_STATION_SECONDS = 600.0  # The same between stations, whose waits are up to an operator.
_PERIOD_WAITS = 100  # Over which the period is averaged: it is steady, and still follows a change of rate.
_RESOLUTION = 0.01  # Metres or radians by which two senders must differ for that to matter.
_MOVING = 2.0  # Resolutions in three steps, from which the middle one's share is not just noise.
_FEWEST_QUEUED = 5  # By which the samples that show a queue must outnumber those that speak against one.


def _steps(rows: Array) -> Array:
    """Distance and angle from each sample to the next, with shape (2, steps)."""
    distance = rotations.norm(rows[1:, POSITION] - rows[:-1, POSITION])
    return np.array([distance, rotations.angle_between(rows[1:, QUATERNION], rows[:-1, QUATERNION])])


class Cleaner(ABC):
    """What every kind of stream needs: stamps that rise, a bounded rate, and its usual period."""

    MAX_RATE = 500.0  # Hz. Faster streams are thinned to this.
    PARTS: ClassVar[dict[str, slice]]  # The two halves of a sample, of which a sender may leave one out.
    STRETCH_SECONDS: ClassVar[float]  # That a stretch between two holes needs before it yields a motion.
    TOLERABLE_LOSS: ClassVar[float]  # The share of the time that holes cost a healthy sensor at worst.

    def __init__(self, config: SensorConfig, dropped: Counter[str], first_chain: int) -> None:
        self.period = 0.0
        self.samples = 0
        self.chain = first_chain
        self.parts = {name: Part(columns) for name, columns in self.PARTS.items()}
        self.holes = Holes(self.STRETCH_SECONDS)
        self.senders = Senders(self._features)
        self._clock = SamplingClock()
        self._waits_seen = 0
        self._config = config
        self._thinned = False
        self._dropped = dropped
        self._latest = -np.inf

    @abstractmethod
    def clean(self, rows: Array, final: bool) -> Array:
        """`rows` are sorted by stamp. Unless `final`, the last few may wait for what follows them."""

    @staticmethod
    @abstractmethod
    def _features(rows: Array) -> Array:
        """The samples as points, which are less than 1 apart where their difference does not matter."""

    def notices(self) -> list[Notice]:
        name, notices = self._config.name, []
        if self._clock.used:
            text = (
                f"The samples of {name} are stamped in bursts, and were spaced evenly: have the driver stamp each one."
            )
            notices.append(note("bursts", text))
        if self._thinned:
            text = f"{name} is faster than the limit of {self.MAX_RATE:g} Hz, and is thinned: throttle it to save CPU."
            notices.append(note("thinned", text))
        return notices

    @property
    def stamp_error(self) -> float:
        """Seconds, for samples that were spaced evenly."""
        return 0.5 * self.period * self._clock.used

    def _drop(self, rows: Array, bad: Array, reason: str) -> Array:
        count = int(np.count_nonzero(bad))
        if count and reason:
            self._dropped[reason] += count
        return rows[~bad] if count else rows

    def _of_one_sender(self, rows: Array, final: bool) -> Array:
        if self.period < STATION_PERIOD:
            rows = self._drop(*self.senders.sort_out(rows, final), "other_sender")
        if len(rows):
            for part in self.parts.values():
                part.see(rows)
        return rows

    def _evenly(self, rows: Array, final: bool) -> Array:
        if len(rows) > 1 and not np.diff(rows[:, STAMP]).all():  # A message that came twice is no tick of the clock.
            rows = self._drop(rows, np.append(False, (rows[1:] == rows[:-1]).all(axis=1)), "repeated_stamp")
        return self._clock.restamped(rows, final)

    def _in_order(self, rows: Array) -> Array:
        self.samples += len(rows)
        rows = self._drop(rows, rows[:, STAMP] < self._latest, "late_stamp")
        stamps = np.concatenate([[self._latest], rows[:, STAMP]])
        self._latest = stamps[-1]
        if len(rows) and (stamps[1:] - stamps[:-1]).min() < 1.0 / self.MAX_RATE:
            repeated = stamps[1:] == stamps[:-1]
            ticks = np.floor(stamps * self.MAX_RATE)
            rows = self._drop(rows, repeated, "repeated_stamp")
            keep = (ticks[1:] > ticks[:-1])[~repeated]
            self._thinned |= (
                len(rows) > 100 and keep.mean() < 0.75 and len(rows) > self.MAX_RATE * np.ptp(rows[:, STAMP])
            )
            rows = rows[keep]
        return rows

    def _learn_period(self, waits: Array) -> None:
        """A running mean, without the silences, of which a short chunk may hold too many for `usual_period`."""
        if waits.max() > _BREAK_SECONDS and np.median(waits) < _BREAK_SECONDS:
            waits = waits[waits <= max(_BREAK_SECONDS, _BREAK_PERIODS * np.sort(waits)[(len(waits) - 1) // 2])]
        self._waits_seen = min(self._waits_seen + len(waits), _PERIOD_WAITS)
        self.period += (usual_period(waits) - self.period) * min(len(waits) / self._waits_seen, 1.0)


class PoseCleaner(Cleaner):
    """Takes samples in chunks, and carries over what it needs from one chunk to the next.

    Until a sample leaves, its chain column counts the samples lost before it.
    """

    PARTS: ClassVar[dict[str, slice]] = {"position": POSITION, "orientation": QUATERNION}
    STRETCH_SECONDS = 0.5
    LOST = "invalid_pose"  # What such a sample is counted as.
    TOLERABLE_LOSS = 0.5  # A marker is often out of sight.

    def __init__(self, config: SensorConfig, dropped: Counter[str], first_chain: int) -> None:
        super().__init__(config, dropped, first_chain)
        self._jump_floor = np.array(_JUMP_FLOOR)[:, None] * [[0.1 if config.estimate_scale else 1.0], [1.0]]
        self._lost = self._queued = 0
        self._last_valid = np.empty((0, COLUMNS))
        self._stopped_dead = False
        self._tail = np.empty((0, COLUMNS))  # Context for jumps; the first `_passed` have already left.
        self._passed = 0

    def clean(self, rows: Array, final: bool) -> Array:
        rows = self._of_one_sender(rows, final)
        if self._queued >= _FEWEST_QUEUED or self._find_queue(rows):
            rows = self._evenly(rows, final)
        for stage in (self._in_order, self._valid, self._moving):
            rows = stage(rows) if len(rows) else rows
        return self._chained(rows, final)

    @staticmethod
    def _features(rows: Array) -> Array:
        """The position and two axes, which are the same for `q` and `-q`. NaN for a pose that is not valid."""
        with np.errstate(all="ignore"):
            axes = rotations.to_matrix(rows[:, QUATERNION] / rotations.norm(rows[:, QUATERNION])[:, None])[:, :2]
            points = np.column_stack([rows[:, POSITION], axes.reshape(-1, 6)])
            return np.where(np.abs(points) < MAX_POSITION, points, np.nan) / _RESOLUTION

    def _find_queue(self, rows: Array) -> bool:
        """Poses may come at any times. Their stamps are of their arrival only if a short wait has a whole step."""
        if len(rows) < 5:
            return False
        stamps = rows[:, STAMP]
        at = 1 + np.flatnonzero(stamps[2:-1] - stamps[1:-2] < QUEUED * (stamps[3:] - stamps[:-3]) / 3.0)
        if len(at):
            before, start, end, after = (self._features(rows[at + step]) for step in range(-1, 3))
            squares = ((after - before) ** 2).sum(axis=1)
            shares = (((end - start) * (after - before)).sum(axis=1) / (squares + 1e-9))[squares > _MOVING**2]
            self._queued = max(self._queued + int(np.where(np.abs(shares - 1 / 3) < 0.15, 1, -1).sum()), 0)
        return self._queued >= _FEWEST_QUEUED

    def _valid(self, rows: Array) -> Array:
        with np.errstate(all="ignore"):
            length = rotations.norm(rows[:, QUATERNION])
            bad = ~((length > 0.5) & (length < 2.0) & (rotations.norm(rows[:, POSITION]) < MAX_POSITION))
            rows[:, QUATERNION] /= length[:, None]
            if self._config.invert:
                rows[:, POSE] = Pose(rows[:, POSITION], rows[:, QUATERNION]).inverse().values()
        rows[:, CHAIN] = self._lost + np.cumsum(bad)
        self._lost = int(rows[-1, CHAIN])
        return self._drop(rows, bad, self.LOST)

    def _moving(self, rows: Array) -> Array:
        """Without the repeats of a pose that stopped dead. A robot that comes to rest slows down first."""
        joined = np.concatenate([self._last_valid if len(self._last_valid) else rows[:1], rows])
        first_ever, self._last_valid = not len(self._last_valid), rows[-1:].copy()
        repeat = (joined[1:, POSE] == joined[:-1, POSE]).all(axis=1)
        repeat[0] &= not first_ever
        part = slice(None) if repeat.any() else slice(-2, None)
        fast = _steps(joined[part]).max(axis=0) > _FROZEN_SPEED * np.diff(joined[part, STAMP])
        if not repeat.any():
            self._stopped_dead = bool(fast[-1])
            return rows
        last_change = np.maximum.accumulate(np.where(repeat, -1, np.arange(len(rows))))
        after_fast = np.append(fast, self._stopped_dead)[last_change]
        self._stopped_dead = bool(after_fast[-1])
        return self._drop(rows, repeat & after_fast, "frozen_pose")

    def _chained(self, rows: Array, final: bool) -> Array:
        rows = np.concatenate([self._tail, rows])
        waits = rows[1:, STAMP] - rows[:-1, STAMP]
        # Between stations any step is possible, so none is a jump, and none needs to wait for its context.
        stations = len(waits) > 1 and (self.period or waits.min()) >= STATION_PERIOD and waits[-1] > _BREAK_SECONDS
        first, end = self._passed, len(rows) if final or stations else len(rows) - _CONTEXT + 1
        if end <= first or len(rows) < 2:
            self._tail = rows
            return rows[:0]
        self._learn_period(waits)
        jumps = np.zeros(len(waits), dtype=bool) if stations else self._jumps(rows, waits)
        silence = max(_STATION_SECONDS if stations else _BREAK_SECONDS, _BREAK_PERIODS * self.period)
        breaks = jumps | (rows[1:, CHAIN] - rows[:-1, CHAIN] > 1) | (waits > silence)
        if breaks.any():
            holes = max(first - 1, 0) + np.flatnonzero(breaks[max(first - 1, 0) : end - 1])
            self.holes.add(rows[holes, STAMP], rows[holes + 1, STAMP])
        if count := int(np.count_nonzero(jumps[max(first - 1, 0) : end - 1])):
            self._dropped["jump"] += count
        leaving = rows[first:end].copy()
        leaving[:, CHAIN] = self.chain + np.cumsum(np.concatenate([[False], breaks])[first:end])
        self.chain = int(leaving[-1, CHAIN])
        self._tail, self._passed = rows[max(end - _CONTEXT, 0) :], min(end, _CONTEXT)
        return leaving

    def _jumps(self, rows: Array, waits: Array) -> Array:
        steps = _steps(rows)
        kind, index = np.nonzero(steps > self._jump_floor)
        jumps = np.zeros(len(waits), dtype=bool)
        if len(index) and len(waits) > _CONTEXT:
            speeds = steps / np.maximum(waits, self.period)
            around = index[:, None] + _AROUND
            around = np.where((around < 0) | (around >= len(waits)), index[:, None] - _AROUND, around) % len(waits)
            # Not the largest: a spike is two jumps in a row.
            usual = np.sort(speeds[kind[:, None], around], axis=1)[:, -3]
            # Stamps of arrival may even be in the wrong order.
            ratio = max(_JUMP_RATIO, _MISPLACED_SECONDS / self.period) if self._clock.used else _JUMP_RATIO
            jumps[index[speeds[kind, index] > ratio * usual]] = True
        return jumps
