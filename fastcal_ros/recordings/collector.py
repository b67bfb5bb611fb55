"""A whole recording in memory: each sensor's poses, for the methods that solve over all of them at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from fastcal_ros.coplanar.types import Recorded
from fastcal_ros.errors import InputError
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.messages.samples import Sample
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.playback import Playback
from fastcal_ros.streams.cleaning import MAX_POSITION, PoseCleaner
from fastcal_ros.streams.history import COLUMNS, POSE, POSITION, QUATERNION, STAMP, Trajectory
from fastcal_ros.streams.stream import NO_POSE, Stream

# Together they stay inside the stream's history, so that no pose leaves it unseen.
_CHUNK_SECONDS, _LONG_GAP = 30.0, 60.0


def _trajectory(rows: Array) -> Trajectory:
    stamps = rows[:, STAMP].copy()
    return Trajectory(rows, stamps, float(np.median(np.diff(stamps))) if len(rows) > 1 else 0.0)


def _cleaner(is_lidar: bool) -> type[PoseCleaner]:
    if not is_lidar:
        return PoseCleaner
    from fastcal_ros.sensors.lidar.cleaning import LidarCleaner

    return LidarCleaner


class _CleanPoses:
    """What the engine's stream lets through, in one stretch for each time that the clock started anew."""

    def __init__(self, config: SensorConfig, is_lidar: bool) -> None:
        self.stream = Stream(config, _cleaner(is_lidar))
        self._stretches: list[list[Array]] = [[np.empty((0, COLUMNS))]]
        self._taken = self._heard = -math.inf

    def add(self, sample: Sample) -> None:
        stamp, pose, covariance, _, _ = sample
        if stamp - self.stream.latest > _LONG_GAP and abs(stamp - self._heard) > _LONG_GAP:
            self._take(final=True)
        self._heard = stamp
        if self.stream.add(stamp, pose, covariance):
            self._take(final=self.stream.ran_backwards)
            if self.stream.ran_backwards:
                self.stream.rewind()
                self._stretches.append([np.empty((0, COLUMNS))])
                self._taken = -math.inf

    def stretches(self) -> list[Trajectory]:
        self._take(final=True)
        return [_trajectory(np.concatenate(chunks)) for chunks in self._stretches]

    def _take(self, final: bool) -> None:
        self.stream.release(_CHUNK_SECONDS, final)
        history = self.stream.trajectory
        fresh = history.rows[history.stamps.searchsorted(self._taken, side="right") :]
        if len(fresh):
            self._stretches[-1].append(fresh.copy())
            self._taken = fresh[-1, STAMP]


def _valid(samples: list[tuple[float, ...]]) -> Trajectory:
    rows = np.zeros((len(samples), COLUMNS))
    rows[:, : POSE.stop] = np.reshape(samples, (-1, POSE.stop))
    with np.errstate(all="ignore"):
        valid = (np.abs(rotations.norm(rows[:, QUATERNION]) - 1.0) < 0.5) & np.isfinite(rows[:, STAMP])
        rows = rows[valid & (rotations.norm(rows[:, POSITION]) < MAX_POSITION)]
    rows = rows[np.unique(rows[:, STAMP], return_index=True)[1]]
    rows[:, POSE] = Pose.from_values(rows[:, POSE]).values()
    return _trajectory(rows)


class Collector(Playback):
    def read(self) -> dict[str, Recorded]:
        sensors = self.recording.config.sensors
        poses = {sensor.name: _CleanPoses(sensor, sensor.name in self.recording.lidars) for sensor in sensors}
        for name, sample in self._poses(lambda name, reason: poses[name].stream.dropped.update([reason])):
            poses[name].add(sample)
        for name, each in poses.items():
            each.stream.dropped.update(self.refused(name))
        return {
            sensor.name: Recorded(
                poses[sensor.name].stretches(),
                self.frame(sensor),
                Pose.from_values(sensor.initial_guess) if sensor.initial_guess else self.guess_from_tf(sensor),
                poses[sensor.name].stream.dropped,
                self.notices(sensor.name),
            )
            for sensor in sensors
        }

    def read_raw(self) -> dict[str, Trajectory]:
        """Every valid pose. Cleaning would drop the repeats by which a constant stream is known."""
        rows: dict[str, list[tuple[float, ...]]] = {sensor.name: [] for sensor in self.recording.config.sensors}
        for name, sample in self._poses():
            rows[name].append((sample.stamp, *sample.values))
        return {name: _valid(each) for name, each in rows.items()}

    def _poses(self, on_left_out: Callable[[str, str], None] | None = None) -> Iterator[tuple[str, Sample]]:
        for name, sample in self.samples():
            if not sample.kind.gives_poses:
                raise InputError(
                    f"sensor '{name}' is {sample.kind.noun}, and this command needs odometry: use 'fastcal calibrate'"
                )
            if sample.kind.front_end:
                if sample.values.reason and on_left_out:
                    on_left_out(name, sample.values.reason)
                yield name, sample._replace(values=sample.values.pose or NO_POSE)
            else:
                yield name, sample
