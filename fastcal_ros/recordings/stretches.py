"""Keeps the few stretches of a lidar's sweeps that turn the most, with both sensors' poses, for the report."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.sensors.front_end import Sweep
from fastcal_ros.streams.history import CHAIN, Trajectory

_SECONDS, _SPACING = 15.0, 0.24  # Of a stretch, and between its sweeps.
_POINTS = 3000  # In a sweep.
_KEPT, _MOST_WAITING = 8, 4
_MARGIN = 5.0  # Seconds of poses on each side, since the time offset may yet change.
Sweeps = list[tuple[float, Sweep]]


@dataclass(frozen=True)
class Stretch:
    sweeps: Sweeps
    own: Trajectory  # By the lidar's front end.
    other: Trajectory
    turning: float  # From 0 for one orientation, to 1 for all alike.


class Stretches:
    """Of one pair. `is_reference` tells which of its sensors is the lidar."""

    def __init__(self, is_reference: bool) -> None:
        self.is_reference = is_reference
        self.kept: list[Stretch] = []
        self._waiting: list[Sweeps] = []  # For the engine to have their poses.
        self._last = -math.inf

    def add(self, stamp: float, sweep: Sweep) -> None:
        if not math.isfinite(stamp) or abs(stamp - self._last) < _SPACING or not len(sweep.points):
            return
        if not self._waiting or not self._last < stamp < self._waiting[-1][0][0] + _SECONDS:
            self._waiting = [*self._waiting[-_MOST_WAITING:], []]
        self._waiting[-1].append((stamp, _thinned(sweep)))
        self._last = stamp

    def see(self, pair: Pair, final: bool = False) -> None:
        own, other = (pair.parent, pair.own) if self.is_reference else (pair.own, pair.parent)
        ahead = -pair.time_offset if self.is_reference else pair.time_offset
        while self._waiting and (final or self._waiting[0][-1][0] + 2.0 * _MARGIN < self._last):
            if stretch := _stretch(self._waiting.pop(0), own.trajectory, other.trajectory, ahead):
                self.kept.append(stretch)
        # What was seen before the mount moved does not fit the result.
        moved = max(pair.change_times, default=-math.inf) - ahead * (not self.is_reference)
        current = [each for each in self.kept if each.sweeps[0][0] > moved]
        self.kept = sorted(current, key=lambda each: -each.turning)[:_KEPT]


def _thinned(sweep: Sweep) -> Sweep:
    """At random, since a stride could fall on the same few rings."""
    count = len(sweep.points)
    rows = np.sort(np.random.default_rng(count).permutation(count)[:_POINTS])
    times = None if sweep.times is None else sweep.times[rows].astype(np.float32)
    return Sweep(sweep.points[rows].astype(np.float32), times, sweep.timed)


def _stretch(sweeps: Sweeps, own: Trajectory, other: Trajectory, ahead: float) -> Stretch | None:
    """The other's clock is `ahead` of the lidar's. Only sweeps on one unbroken piece of its path are kept."""
    if len(other) < 2:
        return None
    stamps = np.array([stamp for stamp, _ in sweeps]) + ahead
    index = other.index_before(stamps)
    chains = other.rows[index, CHAIN]
    usable = (other.stamps[0] < stamps) & (stamps < other.stamps[-1]) & (chains == other.rows[index + 1, CHAIN])
    if not usable.any():
        return None
    values, counts = np.unique(chains[usable], return_counts=True)
    chain = values[counts.argmax()]
    rows = np.flatnonzero(usable & (chains == chain))
    start, end = sweeps[rows[0]][0], sweeps[rows[-1]][0]
    other = other.between(start + min(ahead, 0.0) - _MARGIN, end + max(ahead, 0.0) + _MARGIN)
    other, own = _copied(other, other.rows[:, CHAIN] == chain), own.between(start, end)
    if len(rows) < 3 or len(other) < 2:
        return None
    turning = math.sqrt(max(1.0 - np.sum(other.at(stamps[rows]).rotation.mean(axis=0) ** 2) / 3.0, 0.0))
    return Stretch([sweeps[row] for row in rows], _copied(own, np.arange(len(own))), other, turning)


def _copied(trajectory: Trajectory, rows: np.ndarray) -> Trajectory:
    """A view would keep the engine's whole history alive."""
    return Trajectory(trajectory.rows[rows], trajectory.stamps[rows], trajectory.period)
