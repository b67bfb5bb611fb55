"""Rigid transforms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array

# The parts of a tangent.
TRANSLATION, ROTATION = slice(0, 3), slice(3, 6)


@dataclass(frozen=True, eq=False)
class Pose:
    """A rigid transform, or a batch of them on leading axes.

    `T_a_b` is the pose of frame b in frame a, so `T_a_b @ T_b_c` is `T_a_c`. The quaternion is
    x y z w. A tangent is `x y z rx ry rz` with both parts in the parent frame: `plus` gives
    `t + dt` and `Exp(dr) R`. Covariances use the same convention.
    """

    translation: Array
    quaternion: Array

    @staticmethod
    def identity() -> Pose:
        return Pose(np.zeros(3), np.array([0.0, 0.0, 0.0, 1.0]))

    @staticmethod
    def from_values(values: Sequence[Any] | Array) -> Pose:
        """From rows of `x y z roll pitch yaw` or `x y z qx qy qz qw`."""
        rows = np.asarray(values, dtype=float)
        turn = rows[..., 3:]
        if rows.shape[-1] == 6:
            return Pose(rows[..., :3], rotations.from_rpy(turn))
        return Pose(rows[..., :3], turn / rotations.norm(turn)[..., None])

    @staticmethod
    def from_matrix(matrix: Array) -> Pose:
        """From 3x4 or 4x4 matrices."""
        return Pose(matrix[..., :3, 3], rotations.from_matrix(matrix[..., :3, :3]))

    def values(self) -> Array:
        """Rows of `x y z qx qy qz qw`."""
        return np.concatenate([self.translation, self.quaternion], axis=-1)

    def matrix(self) -> Array:
        matrix = np.zeros((*self.translation.shape[:-1], 4, 4))
        matrix[..., :3, :3] = self.rotation
        matrix[..., :3, 3] = self.translation
        matrix[..., 3, 3] = 1.0
        return matrix

    @property
    def rotation(self) -> Array:
        return rotations.to_matrix(self.quaternion)

    def __getitem__(self, index: Any) -> Pose:
        return Pose(self.translation[index], self.quaternion[index])

    def __matmul__(self, other: Pose) -> Pose:
        return Pose(
            self.translation + rotations.rotate(self.quaternion, other.translation),
            rotations.multiply(self.quaternion, other.quaternion),
        )

    def inverse(self) -> Pose:
        back = rotations.conjugate(self.quaternion)
        return Pose(-rotations.rotate(back, self.translation), back)

    def motion_to(self, other: Pose) -> Pose:
        """`self.inverse() @ other`, subtracting first so that UTM-sized positions keep their digits."""
        back = rotations.conjugate(self.quaternion)
        return Pose(
            rotations.rotate(back, other.translation - self.translation),
            rotations.multiply(back, other.quaternion),
        )

    def plus(self, tangent: Array) -> Pose:
        turned = rotations.multiply(rotations.exp(tangent[..., 3:]), self.quaternion)
        return Pose(self.translation + tangent[..., :3], turned / rotations.norm(turned)[..., None])

    def minus(self, other: Pose) -> Array:
        """The tangent that takes `other` to this pose."""
        turn = rotations.multiply(self.quaternion, rotations.conjugate(other.quaternion))
        return np.concatenate([self.translation - other.translation, rotations.log(turn)], axis=-1)

    def stepped(self, step: Array) -> Pose:
        """`plus`, with the tangents of a batch one after the other in a solver's vector."""
        return self.plus(step.reshape(*self.translation.shape[:-1], 6))

    def step_to(self, other: Pose) -> Array:
        """The vector that `stepped` takes to reach `other`."""
        return other.minus(self).ravel()

    def distance_to(self, other: Pose) -> tuple[float, float]:
        """Metres and radians between two single poses."""
        tangent = self.minus(other)
        return float(rotations.norm(tangent[:3])), float(rotations.norm(tangent[3:]))

    def interpolate(self, other: Pose, fraction: Array) -> Pose:
        """Along the straight line and the shortest arc."""
        return self.plus(other.minus(self) * fraction[..., None])
