"""A first mount in closed form, so that no guess is needed."""

from __future__ import annotations

import numpy as np

from fastcal_ros.estimation.noise import median, outlier_gate
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import HandEyeResiduals, rough_scales
from fastcal_ros.sensors.odometry.motions import RigidMotions

# The rotation in hand is kept unless another fits this many times better.
_PREFERENCE = 1.5


def _plausible(motions: RigidMotions, monocular: bool) -> Array:
    """Weights from what no mount can change: both sensors turn by one angle, and travel about as far."""
    angles = rotations.norm(motions.reference[:, 3:]), rotations.norm(motions.sensor[:, 3:])
    scales = rough_scales(motions, np.zeros(3)) if monocular else 1.0
    lengths = rotations.norm(motions.reference[:, :3]), scales * rotations.norm(motions.sensor[:, :3])
    weights = np.ones(len(motions))
    # A lever arm of a metre excuses a difference in travel as large as the angle.
    for (one, other), leverage in ((angles, 0.0), (lengths, np.minimum(*angles))):
        excuse = 0.02 * np.minimum(one, other) + leverage
        difference = np.abs(one - other)
        weights *= outlier_gate((difference / (1.5 * median(difference) + excuse + 1e-9)) ** 2)
    # No single long motion may outvote the rest.
    size = lengths[0] + angles[0] + 1e-9
    return weights * np.minimum(1.0, 2.0 * median(size) / size) ** 2


def _least_squares(matrix: Array, target: Array, weights: Array, ridge: float) -> Array:
    weighted = (matrix * weights[:, None, None]).reshape(-1, matrix.shape[2]).T
    normal = weighted @ matrix.reshape(-1, matrix.shape[2])
    return np.linalg.solve(normal + (ridge * np.trace(normal) + 1e-12) * np.eye(len(normal)), weighted @ target.ravel())


def _about_main_axis(motions: RigidMotions, strides: Array, weights: Array, aligned: Array) -> Array:
    """Planar motion: rotation axes fix all but the turn about them, which is linear in its cosine and sine."""
    turns = motions.reference[:, 3:]
    axis = np.linalg.eigh(turns.T * weights @ turns)[1][:, -1]
    turned = rotations.rotate(aligned, strides)
    along = np.outer(turned @ axis, axis)
    columns = np.stack([turned - along, rotations.cross(axis, turned), along], axis=2)
    matrix = np.concatenate([columns, -motions.swing.reshape(-1, 3, 3)], axis=2)
    cosine, sine = _least_squares(matrix, motions.reference[:, :3], weights, 1e-7)[:2]
    return rotations.multiply(rotations.exp(np.arctan2(sine, cosine) * axis), aligned)


def closed_form_start(motions: RigidMotions, monocular: bool, preferred: Pose) -> Pose:
    """The best of three closed forms: for free, planar and straight motion.

    What the motion does not show stays near `preferred`.
    """
    weights = _plausible(motions, monocular)
    scales = rough_scales(motions, np.zeros(3)) if monocular else np.ones(len(motions))
    strides = motions.sensor[:, :3] * scales[:, None]
    by_axes = motions.reference[:, 3:].T * weights @ motions.sensor[:, 3:]
    by_strides = motions.reference[:, :3].T * weights @ strides
    aligned = rotations.from_matrix(by_axes)
    straight = rotations.from_matrix(by_strides + 1e-2 * np.abs(by_strides).max() * preferred.rotation)
    swing = motions.swing.reshape(-1, 3, 3)

    def completed(quaternion: Array) -> tuple[float, Pose]:
        turned = rotations.rotate(quaternion, strides)
        matrix = np.concatenate([swing, -turned[:, :, None]], axis=2) if monocular else swing
        target = turned - motions.reference[:, :3] - swing @ preferred.translation
        mount = Pose(preferred.translation + _least_squares(matrix, target, weights, 1e-4)[:3], quaternion)
        refined = rough_scales(motions, mount.translation) if monocular else scales
        return float(HandEyeResiduals.at(motions, mount, motions.offset, refined).squares.sum(axis=0) @ weights), mount

    kept_cost, kept = completed(preferred.quaternion)
    options = map(completed, (aligned, _about_main_axis(motions, strides, weights, aligned), straight))
    cost, best = min(options, key=lambda option: option[0])
    return best if _PREFERENCE * cost < kept_cost else kept
