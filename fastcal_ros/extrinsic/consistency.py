"""Whether two streams fit one rigid body and, if they do not, why."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.rigidity import lasting_share
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.sensors.odometry.hand_eye import ROTATION, Residuals


def mismatch(residuals: Residuals) -> float:
    return lasting_share(residuals.values, residuals.sizes, ROTATION, residuals.LEAST_SIZE)


@dataclass(frozen=True)
class Slip:
    """A way to get a stream's convention wrong, and how to undo it."""

    undo: Callable[[Pose], Pose]
    message: str


_MIRROR = np.array([1.0, 1.0, -1.0])

SLIPS = (
    Slip(
        lambda poses: Pose(poses.translation, np.roll(poses.quaternion, -1, axis=-1)),
        "The quaternions of {name} fit if w comes first: set {name}.quaternion_order to wxyz for a file, "
        "or correct the publisher.",
    ),
    Slip(
        lambda poses: Pose(poses.translation, np.roll(poses.quaternion, 1, axis=-1)),
        "The quaternions of {name} fit if w comes last: set {name}.quaternion_order to xyzw for a file, "
        "or correct the publisher.",
    ),
    Slip(
        Pose.inverse,
        "The streams fit if the poses of {name} are inverted, or else those of {other}: give each sensor's pose "
        "in the world, not the world's in the sensor.",
    ),
    Slip(
        lambda poses: Pose(poses.translation, rotations.conjugate(poses.quaternion)),
        "The rotations of {name} fit if they are inverted: give the rotation from the sensor to the world, "
        "as a Hamilton quaternion.",
    ),
    Slip(
        lambda poses: Pose(poses.translation * _MIRROR, poses.quaternion * np.append(-_MIRROR, 1.0)),
        "The streams fit if the frame of {name} is left-handed, or else that of {other}: "
        "convert its poses to right-handed axes.",
    ),
)


def scale_message(reference: str, sensor: str, scale: float) -> str:
    return (
        f"The streams fit if {sensor} has a scale of {scale:.3g}: set {sensor}.estimate_scale to true. "
        f"If it is {reference} that is not metric, put {sensor} first."
    )


def slight_scale_message(reference: str, sensor: str, scale: float) -> str:
    return (
        f"{reference} reports {scale:.3f} times the distances that {sensor} does, which biases the mount: correct "
        f"the wheel radius or baseline that is off, or set {sensor}.estimate_scale to true."
    )


def unexplained_message(reference: str, sensor: str) -> str:
    return (
        f"{reference} and {sensor} do not move as one rigid body, at any time offset and in any usual "
        "convention: check that both are on one robot and come from one run."
    )
