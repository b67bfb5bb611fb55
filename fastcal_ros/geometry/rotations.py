"""Rotations as plain arrays, batched on leading axes.

Quaternions are unit length and ordered x y z w. A rotation vector is the axis times the angle.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array = np.ndarray

Z_AXIS = np.array([0.0, 0.0, 1.0])

# Each bilinear map below is one matrix product with a constant table. On the small batches
# of this package that is several times faster than arithmetic on components.
_CROSS = np.zeros((3, 3, 3))
for _i, _j, _k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
    _CROSS[_i, _j, _k], _CROSS[_j, _i, _k] = 1.0, -1.0
_SKEW = _CROSS.transpose(0, 2, 1).reshape(3, 9)

_PRODUCT = np.zeros((4, 4, 4))
_PRODUCT[:3, :3, :3] = _CROSS
_PRODUCT[3, :, :] = _PRODUCT[:, 3, :] = np.eye(4)
_PRODUCT[:3, :3, 3] = -np.eye(3)
_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])
_MATRIX = np.einsum("ajm,mbi,b->abij", _PRODUCT[:, :3], _PRODUCT[..., :3], _CONJUGATE).reshape(16, 9)


def _outer(a: Array, b: Array) -> Array:
    product = a[..., :, None] * b[..., None, :]
    return product.reshape(*product.shape[:-2], a.shape[-1] * b.shape[-1])


def norm(vector: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vector, vector))


def cross(a: Array, b: Array) -> Array:
    return _outer(a, b) @ _CROSS.reshape(9, 3)


def skew(vector: Array) -> Array:
    """The matrix that takes u to `vector` x u."""
    return (vector @ _SKEW).reshape(*vector.shape[:-1], 3, 3)


def multiply(a: Array, b: Array) -> Array:
    return _outer(a, b) @ _PRODUCT.reshape(16, 4)


def running_product(steps: Array) -> Array:
    """The identity, and each product of the steps so far. By doubling, instead of a loop over the steps."""
    turns = np.concatenate([[[0.0, 0.0, 0.0, 1.0]], steps])
    reach = 1
    while reach < len(turns):
        turns[reach:] = multiply(turns[:-reach], turns[reach:])
        reach *= 2
    return turns / norm(turns)[:, None]


def conjugate(quaternion: Array) -> Array:
    return quaternion * _CONJUGATE


def to_matrix(quaternion: Array) -> Array:
    return (_outer(quaternion, quaternion) @ _MATRIX).reshape(*quaternion.shape[:-1], 3, 3)


def from_matrix(matrix: Array) -> Array:
    """The quaternion of the rotation nearest to `matrix`, which need not be orthogonal."""
    form = (matrix.reshape(*matrix.shape[:-2], 9) @ _MATRIX.T).reshape(*matrix.shape[:-2], 4, 4)
    return canonical(np.linalg.eigh(form + np.swapaxes(form, -1, -2))[1][..., -1])


def canonical(quaternion: Array) -> Array:
    """Of q and -q, the one with w >= 0."""
    return np.where(quaternion[..., 3:] < 0.0, -quaternion, quaternion)


def rotate(quaternion: Array, vector: Array) -> Array:
    return np.einsum("...ij,...j->...i", to_matrix(quaternion), vector)


def exp(rotation_vector: Array) -> Array:
    half = 0.5 * norm(rotation_vector)[..., None] + 1e-300
    return np.concatenate([rotation_vector * (0.5 * np.sin(half) / half), np.cos(half)], axis=-1)


def log(quaternion: Array) -> Array:
    """The rotation vector, with an angle of at most pi."""
    axis, w = quaternion[..., :3], quaternion[..., 3]
    sine = norm(axis) + 1e-300
    return axis * np.copysign(2.0 * np.arctan2(sine, np.abs(w)) / sine, w)[..., None]


def angle_between(a: Array, b: Array) -> Array:
    """The angle of the rotation from `a` to `b`, exact for small ones too."""
    chord = np.minimum(norm(a - b), norm(a + b))
    return 4.0 * np.arcsin(0.5 * chord)


def from_rpy(roll_pitch_yaw: Array) -> Array:
    """From URDF's angles: roll about x, then pitch about y, then yaw about z, all fixed axes."""
    turns = exp(roll_pitch_yaw[..., :, None] * np.eye(3))
    return multiply(turns[..., 2, :], multiply(turns[..., 1, :], turns[..., 0, :]))


def to_rpy(quaternion: Array) -> tuple[float, float, float]:
    """URDF's angles of one rotation. At a pitch of 90 degrees the roll is zero."""
    m = to_matrix(quaternion)
    cos_pitch = math.hypot(m[2, 1], m[2, 2])
    roll = math.atan2(m[2, 1], m[2, 2]) if cos_pitch > 1e-10 else 0.0
    # Yaw comes from what is left after the roll, so that an ill-conditioned roll does no harm.
    sine, cosine = math.sin(roll), math.cos(roll)
    yaw = math.atan2(sine * m[0, 2] - cosine * m[0, 1], cosine * m[1, 1] - sine * m[1, 2])
    return roll, math.atan2(-m[2, 0], cos_pitch), yaw
