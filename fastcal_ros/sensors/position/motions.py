"""Windows of an odometry's path and of the positions beside it."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.motions import Column, Motions

POINTS = 9  # In a window. Each is a mean of samples, which the equation allows since it is linear in them.
STRIDE = 3  # Points from one window to the next.


class Windows(Motions):
    """`start` and `end` are those of the last stride. The odometry's part is in its frame at the window's middle."""

    fixes = Column(3 * POINTS)  # In their own world, about their mean.
    path = Column(3 * POINTS)
    axes = Column(9 * POINTS)  # Rotation matrices, by rows.
    velocities = Column(3 * POINTS)
    turn_rates = Column(3 * POINTS)
    turn = Column(3)  # Over the last stride.
    turn_noise = Column()  # The variance by which the odometry's orientation may walk from one point to the next.

    def rotation_vectors(self) -> Array:
        return self.turn

    def angles(self) -> Array:
        return np.tile(rotations.norm(self.turn), (2, 1))


def points(column: Array) -> Array:
    return column.reshape(-1, POINTS, 3)


def centred(vectors: Array) -> Array:
    return vectors - vectors.mean(axis=-2, keepdims=True)


def aligned(fixes: Array, path: Array) -> Array:
    """Centred `fixes`, turned to fit the centred `path` best (Kabsch). Both have shape (..., points, 3)."""
    left, _, right = np.linalg.svd(np.swapaxes(fixes, -1, -2) @ path)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return np.asarray(fixes @ left @ right)
