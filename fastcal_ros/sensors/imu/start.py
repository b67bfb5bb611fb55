"""First values for an IMU's mount, biases and gravity, in closed form.

Here a pose is the odometry's in the IMU's frame, whichever of them is the reference.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.motions import Motions

# Gravity's direction is found anew for every so many motions, since the odometry's world drifts.
_LOCAL = 10
_NEIGHBOURS = 5.0  # Seconds between motions that may still share it.
_YAWS = 8  # Starts about the main axis of turning, which leave the solver under 23 degrees to go.


@dataclass(frozen=True)
class ClosedForm:
    motions: InertialMotions
    imu: Array  # Each side's motions.
    odometry: Array
    monocular: bool

    @property
    def _spans(self) -> Array:
        return (self.motions.end - self.motions.start)[:, None]

    def poses(self, kept: Pose) -> list[Pose]:
        """Those worth trying, the one with the rotation of `kept` first.

        Rates of turning, less their means and so the bias, give the rotation up to a turn about their main axis.
        """
        rates = self.imu[:, 3:] / self._spans, self.odometry[:, 3:] / self._spans
        # The means count a little, since they are all that a steady turn has.
        ours, theirs = (_tamed(side) + 0.2 * np.median(side, axis=0) for side in rates)
        aligned = rotations.from_matrix(ours.T @ theirs)
        axis = np.linalg.eigh(ours.T @ ours)[1][:, -1]
        turns = rotations.multiply(rotations.exp(np.outer(2 * np.pi / _YAWS * np.arange(_YAWS), axis)), aligned)
        by_forces = _tamed(self.imu[:, :3] / self._spans**2).T @ _tamed(self.odometry[:, :3])
        straight = rotations.from_matrix(by_forces + 1e-2 * np.abs(by_forces).max() * kept.rotation)
        return [self._completed(turn, kept.translation) for turn in (kept.quaternion, straight, *turns)]

    def gyro_biases(self, pose: Pose) -> Array:
        biases = self.motions.biases[:, :3]
        if biases.any(axis=1).all():
            return biases
        # Some were sampled before there was an estimate.
        return median(((self.imu[:, 3:] - self.odometry[:, 3:] @ pose.rotation.T) / self._spans + biases).T)

    def log_scales_and_gravity(self, pose: Pose) -> tuple[Array, Array]:
        motions, log_scales = self.motions, np.zeros(len(self.motions))
        columns, seen = self._accelerations(pose.quaternion)
        felt = columns @ np.append(1.0, pose.translation)
        if self.monocular:
            changes = np.array([rotations.norm(side - _local_medians(side, motions)) for side in (felt, seen)])
            for chain in np.split(np.arange(len(motions)), np.flatnonzero(np.diff(motions.chain)) + 1):
                ours, theirs = median(changes[:, chain]) + 1e-9
                log_scales[chain] = np.log(ours / theirs)
        return log_scales, _local_medians(np.exp(log_scales)[:, None] * seen - felt, motions)

    def _accelerations(self, quaternion: Array) -> tuple[Array, Array]:
        """In the odometry's world: the IMU's force and swing as (motions, 3, 4), and the odometry's own."""
        motions = self.motions
        per_gravity = motions.per_gravity.reshape(-1, 3, 3)
        to_world = per_gravity.transpose(0, 2, 1) * 3.0 / (motions.per_gravity**2).sum(axis=1)[:, None, None]
        felt = np.concatenate([self.imu[:, :3, None], motions.swing.reshape(-1, 3, 3)], axis=2)
        return to_world @ rotations.to_matrix(quaternion).T @ felt, (to_world @ self.odometry[:, :3, None])[:, :, 0]

    def _completed(self, quaternion: Array, lever_arm: Array) -> Pose:
        """The pose with this rotation and the lever arm that fits it best, near the given one."""
        felt, seen = self._accelerations(quaternion)
        columns = np.concatenate([felt, -seen[:, :, None]], axis=2)
        columns -= _local_medians(columns, self.motions)
        sizes = rotations.norm(columns[:, :, 4]) + 1e-12
        flat = (columns * np.minimum(3.0 * median(sizes) / sizes, 1.0)[:, None, None] ** 2).reshape(-1, 5)
        matrix = flat[:, 1:] if self.monocular else flat[:, 1:4]
        target = -flat[:, 0] - flat[:, 1:4] @ lever_arm - (0.0 if self.monocular else flat[:, 4])
        normal = matrix.T @ matrix
        ridge = np.diag([1e-3 * np.trace(normal[:3, :3]) + 0.1] * 3 + [1e-12] * self.monocular)
        return Pose(lever_arm + np.linalg.solve(normal + ridge, matrix.T @ target)[:3], quaternion)


def _tamed(vectors: Array) -> Array:
    """Less their median, and with no single one able to outvote the rest."""
    centred = vectors - np.median(vectors, axis=0)
    sizes = rotations.norm(centred) + 1e-12
    return centred * np.minimum(2.0 * np.quantile(sizes, 0.9) / sizes, 1.0)[:, None] ** 2


def _local_medians(values: Array, motions: Motions) -> Array:
    """For each row, the median of its block of neighbours along its chain."""
    medians = np.empty_like(values)
    apart = (motions.chain[1:] != motions.chain[:-1]) | (np.abs(motions.start[1:] - motions.end[:-1]) > _NEIGHBOURS)
    for chain in np.split(np.arange(len(values)), np.flatnonzero(apart) + 1):
        whole = max(len(chain) // _LOCAL - 1, 0) * _LOCAL
        first, middle, end = chain[0], chain[0] + whole, chain[-1] + 1
        blocks = np.sort(values[first:middle].reshape(whole // _LOCAL, _LOCAL, *values.shape[1:]), axis=1)
        medians[first:middle] = np.repeat(blocks[:, _LOCAL // 2 - 1 : _LOCAL // 2 + 1].mean(axis=1), _LOCAL, axis=0)
        rest = np.sort(values[middle:end], axis=0)
        medians[middle:end] = 0.5 * (rest[(len(rest) - 1) // 2] + rest[len(rest) // 2])
    return medians
