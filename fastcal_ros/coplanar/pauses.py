"""The jitter of one pose, from the clusters of poses that a robot leaves where it stands still."""

from __future__ import annotations

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.pairing import period
from fastcal_ros.coplanar.types import JitterFloor, PlanarPath
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array

_SECONDS, _LEAST_POSES = 1.0, 8  # Of a window.
_MAX_SIGMA = 0.05  # Metres or radians.
# Less than this is an encoder's last count flickering, or rounding.
_CONSTANT_SIGMA = 3e-5
# The variance over half the mean squared step is 1 for jitter, and at least 12 for steady motion.
_MAX_WANDER = 3.0
# A window this much wider than the usual one holds the start or the end of a move.
_MAX_WIDTH = 5.0
_NO_PAUSES = "the stream has no pauses: record again, and stand still a few times for 3 s or more"


def measure(path: PlanarPath) -> JitterFloor:
    if len(path.stamps) < _LEAST_POSES or period(path) <= 0.0:
        raise InputError(_NO_PAUSES)
    size = max(round(_SECONDS / period(path)), _LEAST_POSES)
    windows = np.arange(len(path.stamps) // size * size).reshape(-1, size)
    poses = se2.between(path.poses[windows[:, :1]], path.poses[windows])
    poses[..., 2] = se2.wrap(poses[..., 2])
    offsets = poses - poses.mean(axis=1, keepdims=True)
    widths, steps = _mean_squares(offsets), 0.5 * _mean_squares(np.diff(poses, axis=1))
    still = ((widths < _MAX_WANDER * steps + _CONSTANT_SIGMA**2) & (widths < _MAX_SIGMA**2)).all(axis=1)
    still &= path.chains[windows[:, 0]] == path.chains[windows[:, -1]]
    if not still.any():
        raise InputError(_NO_PAUSES)
    usual = np.median(widths[still], axis=0)
    if usual[0] < _CONSTANT_SIGMA**2:
        raise InputError(
            "the stream is constant in its pauses, as wheel odometry is, so they show nothing of its noise: "
            "leave it out, and `fastcal coplanar` learns its noise from the residuals"
        )
    still &= (widths <= _MAX_WIDTH * usual + _CONSTANT_SIGMA**2).all(axis=1)
    kept = offsets[still].reshape(-1, 3)
    covariance = kept.T @ kept / (len(kept) - np.count_nonzero(still))
    # One pause may lose a window to chance, so pauses are told apart by where they are.
    places = path.poses[windows[still, 0]]
    moves = se2.between(places[:-1], places[1:])
    moves[:, 2] = se2.wrap(moves[:, 2])
    moved = (moves**2 > 50.0 * covariance.diagonal() + _CONSTANT_SIGMA**2).any(axis=1)
    return JitterFloor(covariance + 1e-14 * np.eye(3), 1 + int(np.count_nonzero(moved)), len(kept))


def _mean_squares(windows: Array) -> Array:
    """Of each window's translations, and of its yaws."""
    squares = (windows**2).mean(axis=1)
    return np.column_stack([squares[:, :2].mean(axis=1), squares[:, 2]])
