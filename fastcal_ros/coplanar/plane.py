"""Whether a sensor moves in its own x-y plane, and its path in that plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.coplanar.se2 import accumulate
from fastcal_ros.coplanar.types import PlanarPath
from fastcal_ros.geometry import rotations
from fastcal_ros.streams.history import CHAIN, Trajectory

MAX_TILT, NOTABLE_TILT = np.radians(5.0), np.radians(1.5)
_MAX_WOBBLE, _MAX_CLIMB = 0.3, 0.15
_WINDOW = 1.0  # Seconds: long enough for the motion to outgrow the jitter.
_CLEAR_TURN, _CLEAR_STRIDE = 0.08, 0.05  # Radians and metres in a window.
_FEWEST_WINDOWS = 3
_POINTER = "use 'fastcal calibrate', which solves for all six axes"


@dataclass(frozen=True)
class Flatness:
    tilt: float = 0.0  # Radians from the sensor's z, up or down, to the axis of turning.
    wobble: float = 0.0  # Turning about other axes, as a share of that about this one.
    climb: float = 0.0  # Travel along the axis, as a share of all.

    def trouble(self, name: str) -> str | None:
        if self.wobble > _MAX_WOBBLE:
            return f"The motion of {name} is not planar: it turns about more than one axis; {_POINTER}."
        if self.tilt > MAX_TILT:
            optical = ", as an optical frame is" if self.tilt > np.radians(70.0) else ""
            return f"{name} is tilted by {np.degrees(self.tilt):.0f} degrees from the plane{optical}: {_POINTER}."
        if self.climb > _MAX_CLIMB:
            return (
                f"The motion of {name} is not planar, or it is tilted: {self.climb:.0%} of its travel is along its z. "
                f"Check {name}.quaternion_order for a file, or {_POINTER}."
            )
        return None


def flatness(trajectory: Trajectory) -> Flatness:
    if len(trajectory) < 2:
        return Flatness()
    marks = np.unique(np.floor((trajectory.stamps - trajectory.stamps[0]) / _WINDOW), return_index=True)[1]
    poses = trajectory.poses[marks]
    motions = poses[:-1].motion_to(poses[1:])[np.diff(trajectory.rows[marks, CHAIN]) == 0]
    turns, strides = rotations.log(motions.quaternion), motions.translation
    turns, strides = turns[rotations.norm(turns) > _CLEAR_TURN], strides[rotations.norm(strides) > _CLEAR_STRIDE]
    axis, wobble, climb = np.array([0.0, 0.0, 1.0]), 0.0, 0.0
    if len(turns) >= _FEWEST_WINDOWS:
        axis = np.linalg.eigh(turns.T @ turns)[1][:, -1]
        wobble = rotations.norm(np.cross(turns, axis)).sum() / np.abs(turns @ axis).sum()
    if len(strides) >= _FEWEST_WINDOWS:
        climb = np.abs(strides @ axis).sum() / rotations.norm(strides).sum()
    return Flatness(float(np.arccos(min(abs(axis[2]), 1.0))), float(wobble), float(climb))


def planar_path(trajectory: Trajectory) -> PlanarPath:
    """Chained from steps in the sensor's own frame, so that it does not matter which way its world is up."""
    poses = trajectory.poses
    steps = poses[:-1].motion_to(poses[1:])
    rows = accumulate(np.column_stack([steps.translation[:, :2], rotations.log(steps.quaternion)[:, 2]]))[
        : len(trajectory)
    ]
    return PlanarPath(trajectory.stamps, rows, trajectory.rows[:, CHAIN])
