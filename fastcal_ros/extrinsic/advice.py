"""Held directions, and the motion that would free them, in plain words."""

from __future__ import annotations

from functools import cache

import numpy as np

from fastcal_ros.estimation.directions import axis_name, pure_parts
from fastcal_ros.estimation.moves import GROUND, HAND_HELD, Move, Swing, keyframes_of, most_informative
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import NOMINAL_SIGMA, self_jacobian
from fastcal_ros.sensors.odometry.motions import RigidMotions

_PLANAR = 0.3  # A ground robot turns about its other axes by less than this share.
_MUCH_TURNING = 2.0 * np.pi  # Radians, after which a lack of turning is not the cause.
_KEYFRAMES = 25  # By which a move is judged.


def body_axes(turning: Array) -> Array:
    """An order of the six directions that puts a ground robot's vertical, about which it turns, in the place of z."""
    order = np.roll(np.arange(3), 2 - int(turning.argmax()) if turning.any() else 0)
    return np.concatenate([order, order + 3])


def next_move(moves: tuple[Move, ...], covariance: Array) -> Move:
    """For a mount with this covariance. An IMU's equation has the same form, so this serves it too."""
    return most_informative(moves, _informations(moves), covariance)


@cache
def _informations(moves: tuple[Move, ...]) -> Array:
    """What a sensor at the reference's own place would learn from each move."""
    informations = []
    for move in moves:
        poses = keyframes_of(move, _KEYFRAMES)
        steps, motions = poses[:-1].motion_to(poses[1:]), RigidMotions.blank(_KEYFRAMES - 1)
        motions.reference = motions.sensor = steps.minus(Pose.identity())
        motions.swing = (steps.rotation - np.eye(3)).reshape(-1, 9)
        rows = self_jacobian(motions)
        # For the same time, so that a drive does not win by its length.
        informations.append(rows.T @ rows * (Swing.seconds / move.seconds / NOMINAL_SIGMA) ** 2)
    return np.array(informations)


def advise(
    held: Array,
    covariance: Array | None = None,
    turning: Array | None = None,
    by_force: bool = False,
    lasting: bool = False,
) -> str:
    """What the motion lacks and, given the covariance, the move that `fastcal guide` would ask for.

    `by_force` says that a sensor feels only accelerations, so that turning alone may not do, and `lasting`
    that there has been more motion than one swing by hand.
    """
    if not held.shape[1]:
        return ""
    if covariance is None or turning is None:
        return _lack(held)
    is_vehicle = np.sort(turning)[1] < _PLANAR * turning.max()
    shifts = pure_parts(held)[0]
    if is_vehicle and lasting and held.shape[1] == 1 and shifts.all():
        axis = axis_name(held[:3, 0])
        height = "the height" if axis == "z" else f"the height along {axis}"
        return (
            f"No drive of a level vehicle can show {height}: measure it, and put it in the guess or the URDF. "
            "Tilt the rig instead only if it can be lifted."
        )
    if by_force and turning.max() > _MUCH_TURNING and held.shape[1] > 1:
        brisk = "Speed up, brake and swerve harder" if is_vehicle else "Move and turn it more briskly"
        return (
            f"The rig turns enough, but its accelerations are too weak for the IMU. {brisk}, or measure what is held."
        )
    if is_vehicle and held.shape[1] > 1:
        order = body_axes(turning)
        return f"{_lack(held)} On wheels: {next_move(GROUND, covariance[order][:, order]).words}"
    return f"{_lack(held)} By hand: {next_move(HAND_HELD, covariance).words}"


def _lack(held: Array) -> str:
    shifts, turns = pure_parts(held)
    if np.count_nonzero(shifts) >= 2 and (shifts | turns).all():
        if turns.any():
            return "The motion is a straight line. Turn left and right, then tilt the rig, to make the rest observable."
        return "Turn the rig more, about two different axes, to make the translation observable."
    if turns.any() and (shifts | turns).all():
        axis = axis_name(held[3:, turns.argmax()])
        return (
            f"The motion is nearly all along or about {axis}, which hides the rotation about it. Add straights and "
            "tight curves or, if the odometry has no systematic error, lower svd_threshold."
        )
    if not shifts.all():
        return "The motion keeps to one circle or one spot. Drive straight and along curves of different radii."
    axis = axis_name(held[:3, 0])
    if axis in ("x", "y", "z"):
        others = " or ".join(other for other in "xyz" if other != axis)
        what = "the height" if axis == "z" else f"the translation along {axis} (the height, on a ground robot)"
        return f"Tilt the rig about {others} to make {what} observable."
    return f"The rig turns only about {axis}. Tilt it about another axis to make the height along that one observable."
