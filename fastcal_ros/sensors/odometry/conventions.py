"""The usual ways to get a stream of poses wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.streams.history import Trajectory


@dataclass(frozen=True)
class Convention:
    code: str
    undo: Callable[[Pose], Pose]
    message: str

    def undone(self, trajectory: Trajectory) -> Trajectory:
        return trajectory.with_poses(self.undo(trajectory.poses))

    def words(self, name: str, other: str) -> str:
        return self.message.format(name=name, other=other)


_MIRROR = np.array([1.0, 1.0, -1.0])

LEFT_HANDED = Convention(
    "left_handed",
    lambda poses: Pose(poses.translation * _MIRROR, poses.quaternion * np.append(-_MIRROR, 1.0)),
    "The streams fit if the frame of {name} is left-handed, or else that of {other}: "
    "convert its poses to right-handed axes.",
)
CONVENTIONS = (
    Convention(
        "quaternion_order",
        lambda poses: Pose(poses.translation, np.roll(poses.quaternion, -1, axis=-1)),
        "The quaternions of {name} fit if w comes first: set {name}.quaternion_order to wxyz for a file, "
        "or correct the publisher.",
    ),
    Convention(
        "quaternion_order",
        lambda poses: Pose(poses.translation, np.roll(poses.quaternion, 1, axis=-1)),
        "The quaternions of {name} fit if w comes last: set {name}.quaternion_order to xyzw for a file, "
        "or correct the publisher.",
    ),
    Convention(
        "inverted_poses",
        Pose.inverse,
        "The streams fit if the poses of {name} are inverted, or else those of {other}: set {name}.invert to "
        "true if it gives the world's pose in the sensor, as a marker's in a camera.",
    ),
    Convention(
        "inverted_rotations",
        lambda poses: Pose(poses.translation, rotations.conjugate(poses.quaternion)),
        "The rotations of {name} fit if they are inverted: give the rotation from the sensor to the world, "
        "as a Hamilton quaternion.",
    ),
    LEFT_HANDED,
)
