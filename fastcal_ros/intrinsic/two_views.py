"""First depths from two keyframes, with no assumption about the scene or the motion."""

from __future__ import annotations

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array

_DIRECTIONS = 150  # Of travel, over a hemisphere: about 12 degrees apart, which bundle adjustment then refines.
_MOST_POINTS = 100  # In the search, whose time is points times directions.
# A second solution's direction of travel differs from the first's by an angle with at most this cosine.
_DISTINCT = 0.8


def _hemisphere() -> Array:
    index = np.arange(_DIRECTIONS)
    height, angle = (index + 0.5) / _DIRECTIONS, np.pi * (3.0 - np.sqrt(5.0)) * index
    return np.column_stack([np.sqrt(1.0 - height**2) * np.cos(angle), np.sqrt(1.0 - height**2) * np.sin(angle), height])


def inverse_depths(first: Array, second: Array) -> list[Array]:
    """The two likeliest sets of inverse depths in the first view, from the same points on both planes z = 1.

    Every direction of travel is tried, each with its best rotation. A flat scene or a short
    baseline leaves two that fit, which only more views can tell apart.
    """
    rays = np.column_stack([first, np.ones(len(first))])
    before, after = (each / rotations.norm(each)[:, None] for each in (rays, np.column_stack([second, rays[:, 2]])))
    some = slice(None, None, len(rays) // _MOST_POINTS + 1)
    directions = _hemisphere()
    normals = rotations.cross(directions[:, None], before[some])
    normals /= rotations.norm(normals)[..., None] + 1e-3
    turns = np.tile(rotations.to_matrix(rotations.from_matrix(before.T @ after)), (_DIRECTIONS, 1, 1))
    for _ in range(6):
        turned = after[some] @ turns.transpose(0, 2, 1)
        misses = (normals * turned).sum(axis=2)
        jacobian = np.cross(turned, normals)
        weighted = (jacobian / (misses**2 + 4.0 * median(misses**2)[:, None] + 1e-12)[..., None]).transpose(0, 2, 1)
        steps = np.linalg.solve(weighted @ jacobian + np.eye(3), -weighted @ misses[..., None])[..., 0]
        turns = rotations.to_matrix(rotations.exp(steps)) @ turns
    costs = np.log(misses**2 + 4.0 * median(misses**2).min() + 1e-12).sum(axis=1)
    best = int(costs.argmin())
    other = int(np.where(np.abs(directions @ directions[best]) < _DISTINCT, costs, np.inf).argmin())
    return [_triangulated(rays, after @ turns[index].T, directions[index]) for index in (best, other)]


def _triangulated(rays: Array, turned: Array, travel: Array) -> Array:
    """Scaled so that a typical one is 1, and kept from wild values near the epipole."""
    parallax, baseline = rotations.cross(turned, rays), rotations.cross(turned, travel)
    depths = (parallax * baseline).sum(axis=1) / ((baseline**2).sum(axis=1) + 1e-4)
    return np.clip(depths / np.copysign(median(np.abs(depths)) + 1e-12, median(depths)), 0.0, 10.0)
