"""A whole recording in memory: each sensor's poses and frame, and the static TF tree."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.messages.samples import Edge, Sample
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.sources import Recording
from fastcal_ros.streams.history import COLUMNS, POSE, POSITION, QUATERNION, STAMP, Trajectory
from fastcal_ros.streams.stream import Stream

# Together they stay inside the stream's history, so that no pose leaves it unseen.
_CHUNK_SECONDS, _LONG_GAP = 30.0, 60.0
_MAX_POSITION = 1e8


def require_pose(name: str, sample: Sample) -> None:
    if len(sample.pose) == 6:
        raise InputError(f"sensor '{name}' is an IMU, and this command needs odometry: use 'fastcal calibrate'")


def _trajectory(rows: Array) -> Trajectory:
    stamps = rows[:, STAMP].copy()
    return Trajectory(rows, stamps, float(np.median(np.diff(stamps))) if len(rows) > 1 else 0.0)


class CleanPoses:
    """What the engine's stream lets through, in one stretch for each time that the clock started anew."""

    def __init__(self, config: SensorConfig) -> None:
        self.stream = Stream(config)
        self._stretches: list[list[Array]] = [[np.empty((0, COLUMNS))]]
        self._taken = self._heard = -math.inf

    def add(self, sample: Sample) -> None:
        stamp, pose, covariance, _ = sample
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


class RawPoses:
    """Every valid pose. Cleaning would drop the repeats by which a constant stream is known."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []

    def add(self, sample: Sample) -> None:
        self._rows.append((sample[0], *sample[1]))

    def trajectory(self) -> Trajectory:
        rows = np.zeros((len(self._rows), COLUMNS))
        rows[:, : POSE.stop] = np.reshape(self._rows, (-1, POSE.stop))
        with np.errstate(all="ignore"):
            valid = (np.abs(rotations.norm(rows[:, QUATERNION]) - 1.0) < 0.5) & np.isfinite(rows[:, STAMP])
            rows = rows[valid & (rotations.norm(rows[:, POSITION]) < _MAX_POSITION)]
        rows = rows[np.unique(rows[:, STAMP], return_index=True)[1]]
        rows[:, POSE] = Pose.from_values(rows[:, POSE]).values()
        return _trajectory(rows)


class Collector:
    """Reads a recording into `CleanPoses` by sensor."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.poses = {sensor.name: CleanPoses(sensor) for sensor in recording.config.sensors}
        self.interrupted = False
        self._stopping = False
        self._tree = FrameTree()
        self._announced: dict[str, str | None] = {}

    def read(self) -> None:
        for event in self.recording.events():
            if self._stopping:
                self.interrupted = True
                return
            if isinstance(event, Edge):
                self._tree.set(*event)
            else:
                name, sample = event
                require_pose(name, sample)
                self._announced[name] = sample[3]
                self.poses[name].add(sample)

    def stop(self) -> None:
        """Makes `read` finish before the next message. Safe in a signal handler."""
        self._stopping = True

    def frame(self, sensor: SensorConfig) -> str:
        return sensor.frame or self._announced.get(sensor.name) or sensor.name

    def guess(self, sensor: SensorConfig) -> Pose | None:
        if sensor.initial_guess:
            return Pose.from_values(sensor.initial_guess)
        parent, child = (self.frame(each).removeprefix("/") for each in (self.recording.config.reference, sensor))
        return self._tree.lookup(parent, child) if parent != child else None
