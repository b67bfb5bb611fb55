"""What one stream shows of the rig's motion, with no mount: the evidence against a constant part of the other."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.streams.history import CHAIN, Trajectory

_SPACING = 0.25  # Seconds between the poses that are looked at.
_SPAN = 10.0  # Seconds in which a motion must happen, so that drift never adds up to one.
_TURN, _TRAVEL = 0.2, 0.1  # Radians and metres in that time that no odometry's noise explains.
_WITNESSES = 3  # Spans that must show it, since one may end on a spike.
_LONGEST_ARM = 5.0  # Metres from the sensor to a point of the rig about which it might only be turning.
_UNEXPLAINED = 0.2  # Share of the travel that errors of scale and of turning do not reach.
# An IMU's unit may be degrees, in which its bias wanders by more than `_TURN`.
_GYRO_TURN = 0.5
_PUSH = 0.003  # Share of gravity that stands clear of an accelerometer's errors, over `_SPACING`.
_FEWEST_BINS = 60  # Three for each term that may explain the forces.


class Moves:
    """An odometry's motions over up to `_SPAN`, ending at each of some poses."""

    def __init__(self, trajectory: Trajectory, across_holes: bool = False) -> None:
        picked = np.flatnonzero(np.diff(trajectory.stamps // _SPACING, prepend=-np.inf))
        stamps, chains = trajectory.stamps[picked], trajectory.rows[picked, CHAIN] * (not across_holes)
        last = np.arange(len(picked))
        first = np.maximum(np.minimum(stamps.searchsorted(stamps - _SPAN), last - 1), chains.searchsorted(chains))
        first, last = first[first < last], last[first < last]
        poses = trajectory.poses[picked]
        self._motions: Pose = poses[first].motion_to(poses[last])
        self._turns, self._seconds = rotations.log(self._motions.quaternion), stamps[last] - stamps[first]

    def turned(self) -> bool:
        return _often(norm(self._turns) > _TURN)

    def turned_unlike(self, rate: float) -> bool:
        """Whether it turned otherwise than at this steady rate, in rad/s."""
        steady = 2.0 * np.arccos(np.abs(np.cos(0.5 * rate * self._seconds)))
        return _often(np.abs(norm(self._turns) - steady) > _TURN)

    def tilted(self) -> bool:
        """Whether it turned about more than one axis."""
        axis = np.linalg.eigh(self._turns.T @ self._turns)[1][:, -1]
        return _often(norm(np.cross(self._turns, axis)) > _TURN)

    def travelled(self) -> bool:
        """Whether no point of the rig stayed in its place."""
        swings, shifts = (self._motions.rotation - np.eye(3)).reshape(-1, 3), self._motions.translation
        if not _often(norm(shifts) > _TRAVEL):
            return False
        ridge = len(shifts) * (0.1 * _TRAVEL / _LONGEST_ARM) ** 2
        arm = np.linalg.solve(swings.T @ swings + ridge * np.eye(3), -swings.T @ shifts.ravel())
        arm *= _LONGEST_ARM / max(float(norm(arm)), _LONGEST_ARM)
        left = norm(shifts + (swings @ arm).reshape(-1, 3))
        return _often(left > np.maximum(_TRAVEL, _UNEXPLAINED * norm(shifts)))


def gyro_turned(stamps: Array, rates: Array) -> bool:
    """The usual rate is taken for the bias."""
    if len(stamps) < 2:
        return False
    waits = np.minimum(np.diff(stamps, prepend=stamps[0]), _SPACING)
    angles = np.cumsum((rates - np.median(rates, axis=0)) * waits[:, None], axis=0)
    return _often(norm(angles - angles[stamps.searchsorted(stamps - _SPAN)]) > _GYRO_TURN)


def accelerated(stamps: Array, forces: Array, turning: Trajectory) -> bool:
    """Whether an IMU felt more than gravity, a bias and a lever arm, while the rig turned as `turning` says."""
    if min(len(stamps), len(turning)) < 2:
        return False
    edges = np.arange(max(stamps[0], turning.stamps[0]), min(stamps[-1], turning.stamps[-1]), _SPACING)
    if len(edges) < _FEWEST_BINS or (counts := np.diff(stamps.searchsorted(edges))).min() == 0:
        return False
    sums = np.add.reduceat(forces, stamps.searchsorted(edges))[:-1]
    felt, matrices = (sums / counts[:, None])[1:-1], turning.at(edges[:-1] + 0.5 * _SPACING).rotation
    bends = np.diff(matrices, 2, axis=0)
    tilts, swings = matrices[1:-1] + bends / 24.0, np.swapaxes(matrices[1:-1], 1, 2) @ bends
    terms = np.column_stack([tilts.reshape(-1, 9), swings.reshape(-1, 9), np.ones(len(felt))])
    explained = terms @ np.linalg.lstsq(terms, felt, rcond=1e-6)[0]
    # A small time offset adds the rate of what has been explained.
    terms = np.column_stack([terms, np.gradient(explained, axis=0)])
    left = felt - terms @ np.linalg.lstsq(terms, felt, rcond=1e-6)[0]
    return bool(np.median(norm(left)) > _PUSH * np.median(norm(felt)))


def _often(shown: Array) -> bool:
    return bool(np.count_nonzero(shown) >= _WITNESSES)
