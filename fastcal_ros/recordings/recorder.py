"""Collects what the report draws, while a recording is replayed."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastcal_ros.estimation.queue import Segment
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.extrinsic.chaining import inverted
from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.thinning import Thinned, evenly
from fastcal_ros.sensors.front_end import Sweep
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.streams.history import CHAIN, POSITION, Trajectory

if TYPE_CHECKING:
    from fastcal_ros.recordings.overlay import Overlay
    from fastcal_ros.recordings.stretches import Stretches

# Columns of a solve.
TIME, POSE, SIGMAS, ENTROPY, SEGMENTS, SOLVE_COLUMNS = 0, slice(1, 8), slice(8, 14), 14, 15, 16
_MAX_SOLVES, _MAX_PATH_POINTS, _SEGMENT_POINTS = 1000, 8000, 16


@dataclass(frozen=True)
class SensorStory:
    solves: Array
    changes: list[float]
    segments: list[Array]  # The reference's positions along each segment of the final queue.
    # Lengths of each motion's translation and rotation residuals, (2, motions), at the guess and at the result.
    residuals: tuple[Array, Array] | None
    overlay: Overlay | None = None  # For a pair with a lidar and another path.


@dataclass(frozen=True)
class Story:
    """How a result came about. Times are seconds from the reference's first pose."""

    duration: float
    path: Array  # The reference's positions, with a row of NaN where its odometry broke.
    threshold: float
    sensors: dict[str, SensorStory]


class Recorder:
    """Give `see` to `Replay` as its watcher, and `see_sweep` as its `on_sweep`."""

    def __init__(self) -> None:
        self._path = Thinned(4, _MAX_PATH_POINTS)
        self._pairs: dict[str, _PairRecorder] = defaultdict(_PairRecorder)
        self._chunks = self._rewinds = 0
        self._origin: float | None = None  # The stamp at time zero.
        self._last_stamp = -np.inf
        self._now = 0.0
        self._stretches: dict[str, Stretches] = {}  # By the pair's sensor.
        self._calibrator: Calibrator | None = None

    def see_sweep(self, sensor: str, stamp: float, sweep: Sweep) -> None:
        """Of two lidars in a pair, the reference gives the path."""
        from fastcal_ros.recordings.stretches import Stretches

        for name, pair in self._calibrator.pairs.items() if self._calibrator else ():
            is_reference = pair.own.kind.front_end is None
            lidar, other = (pair.parent, pair.own) if is_reference else (pair.own, pair.parent)
            if lidar.config.name == sensor and other.kind.gives_poses:
                if name not in self._stretches or self._stretches[name].is_reference != is_reference:
                    self._stretches[name] = Stretches(is_reference)
                self._stretches[name].add(stamp, sweep)

    def see(self, calibrator: Calibrator, changed: bool) -> None:
        self._calibrator = calibrator
        first = next(iter(calibrator.pairs.values()))
        # Of a reference that has no path, the first sensor's is drawn.
        reference = first.parent if first.parent.kind.gives_poses else first.own
        if not changed and reference.chunks == self._chunks:
            return
        for name, stretches in self._stretches.items():
            stretches.see(calibrator.pairs[name])
        self._chunks, trajectory = reference.chunks, reference.trajectory
        if reference.rewinds != self._rewinds:  # The page's time runs on when the stamps start over.
            self._follow(reference.before_rewind)
            self._rewinds, self._origin, self._last_stamp = reference.rewinds, None, -np.inf
        self._follow(trajectory)
        if self._origin is None:
            return
        behind = first.time_offset if reference is first.own else 0.0
        in_reference_time = Trajectory(trajectory.rows, trajectory.stamps + behind, trajectory.period)
        for name, pair in calibrator.pairs.items():
            self._pairs[name].see(pair, in_reference_time, self._origin + behind, self._now)

    def _follow(self, trajectory: Trajectory) -> None:
        if not len(trajectory):
            return
        if self._origin is None:
            self._origin = float(trajectory.stamps[0]) - self._now
        rows = trajectory.rows[trajectory.stamps.searchsorted(self._last_stamp, side="right") :]
        self._path.extend(np.column_stack([rows[:, POSITION], rows[:, CHAIN]]))
        self._last_stamp = float(trajectory.stamps[-1])
        self._now = self._last_stamp - self._origin

    def story(self, calibrator: Calibrator) -> Story:
        rows = self._path.rows
        path = np.insert(rows[:, :3], np.flatnonzero(np.diff(rows[:, 3])) + 1, np.nan, axis=0)
        sensors = {name: self._pairs[name].story(pair) for name, pair in calibrator.pairs.items()}
        for name in self._stretches:
            sensors[name] = replace(sensors[name], overlay=self._overlay(calibrator, name))
        return Story(self._now, path, calibrator.config.svd_threshold, sensors)

    def _overlay(self, calibrator: Calibrator, name: str) -> Overlay | None:
        from fastcal_ros.recordings.overlay import overlay

        pair, stretches = calibrator.pairs[name], self._stretches[name]
        if not all(stream.acts_as.gives_poses for stream in pair.streams):
            return None
        stretches.see(pair, final=True)
        return overlay(stretches, calibrator.result(), name)


class _PairRecorder:
    def __init__(self) -> None:
        self._solves = Thinned(SOLVE_COLUMNS, _MAX_SOLVES)
        self._solve_count = 0
        self._changes: dict[Change, float] = {}  # The page's time of each.
        self._segments: dict[Segment[Motions], Array] = {}

    def see(self, pair: Pair, reference: Trajectory, origin: float, now: float) -> None:
        self._changes = {
            each: self._changes.get(each, pair.parent_time(each.time) - origin) for each in pair.log.changes
        }
        estimate, queued = pair.estimate, pair.queue.segments
        if estimate is None or pair.estimator.solves == self._solve_count:
            return
        self._solve_count = pair.estimator.solves
        estimate = inverted(estimate) if pair.is_flipped else estimate
        sigmas = np.sqrt((estimate.covariance + pair.bias_covariance).diagonal())
        self._solves.extend(np.array([[now, *estimate.pose.values(), *sigmas, estimate.entropy, len(queued)]]))
        # Taken while the engine still has these poses: the thinned path is too coarse for a segment.
        self._segments = {
            segment: self._segments[segment] if segment in self._segments else _positions(segment, pair, reference)
            for segment in queued
        }

    def story(self, pair: Pair) -> SensorStory:
        return SensorStory(
            self._solves.rows, list(self._changes.values()), list(self._segments.values()), _residuals(pair)
        )


def _positions(segment: Segment[Motions], pair: Pair, reference: Trajectory) -> Array:
    rows = reference.between(pair.parent_time(segment.start), pair.parent_time(segment.end)).rows
    if len(rows):
        rows = rows[rows[:, CHAIN] == rows[-1, CHAIN]]
    return rows[evenly(len(rows), _SEGMENT_POINTS), POSITION]


def _residuals(pair: Pair) -> tuple[Array, Array] | None:
    fit = pair.fit
    if fit is None or pair.sensor.acts_as.is_point:  # The page plots residuals of travel and of turning.
        return None
    found = pair.estimate.pose if pair.estimate and pair.synchroniser.failed is None else fit.mount
    before, after = (
        fit.problem.residuals(mount, fit.values) for mount in (pair.estimator.prior.guess or Pose.identity(), found)
    )
    return np.sqrt(before.by_group(before.values**2)), np.sqrt(after.by_group(after.values**2))
