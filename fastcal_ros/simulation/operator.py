"""A person who follows instructions loosely, and a rig that is recorded one motion at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.moves import HAND_HELD, STROKES, Drive, Move, Swing
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.rig import Odometry, SimulatedSensor, simulate

_REST = 0.3  # Seconds before and after a motion.
_MISUNDERSTOOD = 0.1  # The share of hand-held instructions for which another motion is made.
_ASKEW = np.radians(8.0)  # How far the axes of a motion are off, per axis.


class Operator:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._pose = Pose.identity()

    def perform(self, move: Move) -> tuple[Path, float]:
        """The path, from where the last one ended, and how long it lasts."""
        rng, start = self._rng, self._pose
        if isinstance(move, Swing) and rng.random() < _MISUNDERSTOOD:
            move = HAND_HELD[rng.integers(len(HAND_HELD))]
        seconds = move.seconds * rng.uniform(0.85, 1.3)
        shape = self._swing(move) if isinstance(move, Swing) else self._drive(move)

        def path(times: Array) -> Pose:
            return start @ shape(np.clip((times - _REST) / seconds, 0.0, 1.0))

        self._pose = (start @ shape(np.ones(1)))[0]
        return path, seconds + 2.0 * _REST

    def _swing(self, swing: Swing) -> Path:
        """The round trips differ in their reach, their turn and their axes."""
        rng, trips = self._rng, STROKES // 2
        sizes = np.column_stack([rng.uniform(6 / 7, 8 / 7, trips), rng.uniform(0.7, 1.2, trips)])
        askew = rotations.exp(_ASKEW * rng.normal(size=(trips, 2, 3)))
        strokes = (rotations.rotate(askew, swing.stroke.reshape(2, 3)) * sizes[:, :, None]).reshape(trips, 6)

        def shape(shares: Array) -> Pose:
            trip = np.minimum((shares * trips).astype(int), trips - 1)
            return Pose.identity().plus(np.sin(trips * np.pi * shares)[:, None] ** 2 * strokes[trip])

        return shape

    def _drive(self, drive: Drive) -> Path:
        arcs = np.array(drive.arcs) * self._rng.uniform(0.75, 1.25, (len(drive.arcs), 2))
        return replace(drive, arcs=tuple(map(tuple, arcs.tolist()))).poses


class RigInHand:
    """Each sensor's messages for one path after another, as one unbroken stream."""

    def __init__(self, sensors: Sequence[SimulatedSensor], rng: np.random.Generator) -> None:
        self._sensors, self._rng = sensors, rng
        self._elapsed = 0.0
        self._last = {sensor.name: Pose.identity() for sensor in sensors}

    def record(self, path: Path, seconds: float) -> dict[str, Odometry]:
        streams = simulate(self._sensors, path, seconds, int(self._rng.integers(2**32)))
        for sensor in self._sensors:
            stream = streams[sensor.name]
            values = stream.poses
            if stream.kind.gives_poses:
                poses = self._last[sensor.name] @ Pose.from_values(values)
                values, self._last[sensor.name] = poses.values(), poses[-1]
            streams[sensor.name] = Odometry(
                stream.times + self._elapsed, stream.stamps + self._elapsed, values, stream.kind
            )
        self._elapsed += seconds
        return streams
