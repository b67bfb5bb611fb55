"""Errors of an IMU's gains and of the angles between its axes, to first order.

Each triad reads (1 + E) times the truth, with E symmetric. The rest of such a matrix is a rotation, and so the mount's.
"""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array

_BASIS = np.zeros((6, 3, 3))
for _index, (_row, _column) in enumerate(((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))):
    _BASIS[_index, _row, _column] = _BASIS[_index, _column, _row] = 1.0
_BY_VECTOR = _BASIS.transpose(2, 1, 0).reshape(3, 18)


def _times_errors(vectors: Array) -> Array:
    """E times each vector, for each of the three gains and the three angles: shape (vectors, 3, 6)."""
    return (vectors @ _BY_VECTOR).reshape(-1, 3, 6)


def speeding_of(swing: Array) -> Array:
    """A swing is the change of the rate, which is its skew part, and the square of the rate."""
    return np.asarray(0.5 * (swing[:, [2, 0, 1], [1, 2, 0]] - swing[:, [1, 2, 0], [2, 0, 1]]))


def per_error(imu_motions: Array, swing: Array, arm: Array) -> Array:
    """What the gyroscope's six errors and the accelerometer's six add to the IMU's account of the odometry's motion.

    All is in the IMU's axes, with `arm` from the IMU to the odometry. The result has shape (motions, 6, 12).
    """
    bends, turns = imu_motions[:, :3], imu_motions[:, 3:]
    of_turns, of_arm = _times_errors(turns), rotations.skew(arm)
    through_square = rotations.skew(rotations.cross(turns, arm)) + rotations.skew(turns) @ of_arm
    columns = np.zeros((len(turns), 6, 12))
    columns[:, :3, :6] = of_arm @ _times_errors(speeding_of(swing)) + through_square @ of_turns
    columns[:, 3:, :6] = -of_turns
    columns[:, :3, 6:] = -_times_errors(bends)
    return columns
