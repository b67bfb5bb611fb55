"""Point-to-plane matching of a cloud's patches against the last few keyframes, with its motion while it swept."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.lidar.patches import Patches, moved

_KEYFRAMES = 10
# In voxels: a residual's sigma in each step, beside the patches' thickness, and how far a neighbour may be.
_WIDTHS, _REACH = (0.5, 0.15, 0.04, 0.04, 0.04, 0.04), 5.0
_ON_MAP = 0.25  # Voxels.
_SETTLED = 0.02  # Voxels that a step moves a typical patch.
_FACING = 0.9  # The cosine between the normals of one surface.


class Match(NamedTuple):
    pose: Pose
    correction: Array  # To the velocity with which the patches were de-skewed.
    share: float  # Of the patches, those that lie on the map.
    firmness: float  # The share of them that fix its weakest direction.


class CloudMap:
    def __init__(self, voxel: float) -> None:
        self._voxel = voxel
        self._keyframes: deque[Patches] = deque(maxlen=_KEYFRAMES)

    def add(self, patches: Patches) -> None:
        self._keyframes.append(patches)
        parts = zip(*(vars(each).values() for each in self._keyframes), strict=True)
        self._patches = Patches(*map(np.concatenate, parts))
        self._tree = cKDTree(self._patches.centres, balanced_tree=False, compact_nodes=False)

    def match(self, patches: Patches, pose: Pose, velocity_sigmas: Array) -> Match:
        correction, size = np.zeros(6), float(np.median(rotations.norm(patches.centres)))
        prior = np.concatenate([np.full(6, 1e-3), velocity_sigmas**-2.0])
        times, local = patches.times[:, None], patches.centres
        for width in _WIDTHS:
            turn = pose.rotation
            points = local @ turn.T + pose.translation
            distances, nearest = self._tree.query(points, eps=0.5, distance_upper_bound=_REACH * self._voxel)
            nearest = np.where(np.isfinite(distances), nearest, 0)
            # The mean of the two normals is right on a curved surface too.
            normals = self._patches.normals[nearest] @ turn
            paired = np.isfinite(distances) & (np.einsum("ni,ni->n", normals, patches.normals) > _FACING)
            mean = 0.5 * (normals + patches.normals)
            residuals = np.einsum("ni,ni->n", (points - self._patches.centres[nearest]) @ turn, mean)
            variances = (width * self._voxel) ** 2 + 0.5 * (patches.variances + self._patches.variances[nearest])
            weights = paired / variances / (1.0 + residuals**2 / (4.0 * variances)) ** 2
            rows = _rows(mean, local)
            rows = np.hstack([rows, rows * times])
            gradient = rows.T @ (weights * residuals) + prior * np.concatenate([np.zeros(6), correction])
            step = -np.linalg.solve(rows.T * weights @ rows + np.diag(prior), gradient)
            pose, correction = pose @ Pose(step[:3], rotations.exp(step[3:6])), correction + step[6:]
            local = moved(patches.centres, times * correction) if step[6:].any() else local
            if width == _WIDTHS[-1] and np.sqrt(np.mean((rows @ step) ** 2)) < _SETTLED * self._voxel:
                break
        on_map = paired & (np.abs(residuals) < _ON_MAP * self._voxel)
        # From the map's normals times the cloud's, so that the noise in either does not pass for a corner.
        information = _rows(normals, local / size)[on_map].T @ _rows(patches.normals, local / size)[on_map]
        weakest = np.linalg.eigvalsh(0.5 * (information + information.T))[0]
        return Match(pose, correction, float(on_map.mean()), float(weakest) / max(int(on_map.sum()), 1))


def _rows(normals: Array, arms: Array) -> Array:
    return np.hstack([normals, rotations.cross(arms, normals)])
