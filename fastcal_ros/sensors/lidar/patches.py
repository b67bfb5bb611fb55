"""A cloud as small flat patches, and the large planes that they form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.lidar.sweeps import spread

_NEIGHBOURS = 12
_FLAT = 0.06  # The most that the variance through a patch may be of that across it.
# One ring that bends from a floor to a wall is flat too, but moves with the sensor. It is seen under this sine.
_EDGE_ON = 0.07
_CELLS = 1 << 16
_HASH = np.array([73856093, 19349669, 83492791])
_PLANES, _TRIES, _FEWEST_IN_PLANE = 6, 48, 15
_IN_PLANE = 0.04, 0.004, 0.985  # Metres, more for each metre from the seed, and the cosine between the normals.


def one_per_voxel(points: Array, voxel: float) -> Array:
    """Indices. By a hash table, which is much faster than sorting and loses a few in a hundred."""
    table = np.full(_CELLS, -1)
    table[np.floor(points / voxel).astype(np.int64) @ _HASH % _CELLS] = np.arange(len(points))
    return np.sort(table[table >= 0])


def moved(points: Array, steps: Array) -> Array:
    """Each point by its own row of a translation and a rotation vector."""
    return np.asarray(_turned(points, steps[:, 3:]) + steps[:, :3])


def _turned(vectors: Array, turns: Array) -> Array:
    """Rodrigues's formula, by the first terms of its series: good to a thousandth at half a radian."""
    squares, across = np.einsum("ni,ni->n", turns, turns)[:, None], rotations.cross(turns, vectors)
    return np.asarray(
        vectors + (1.0 - squares / 6.0) * across + (0.5 - squares / 24.0) * rotations.cross(turns, across)
    )


@dataclass(frozen=True)
class Patches:
    centres: Array
    normals: Array  # Towards the sensor.
    variances: Array  # Along the normals.
    times: Array  # Seconds from the middle of the sweep.

    @staticmethod
    def of(points: Array, times: Array, tries: int) -> Patches:
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        around = tree.query(points[spread(len(points), tries)], _NEIGHBOURS, eps=0.3)[1]
        offsets = points[around]
        centres = offsets.mean(axis=1)
        offsets -= centres[:, None]
        variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets / _NEIGHBOURS)
        sines = np.einsum("ni,ni->n", axes[:, :, 0], centres) / (rotations.norm(centres) + 1e-9)
        flat = (variances[:, 0] < _FLAT * variances[:, 1]) & (np.abs(sines) > _EDGE_ON)
        normals = -np.sign(sines)[:, None] * axes[:, :, 0]
        return Patches(centres[flat], normals[flat], np.abs(variances[flat, 0]), times[around[flat]].mean(axis=1))

    def __len__(self) -> int:
        return len(self.centres)

    def deskewed(self, velocity: Array) -> Patches:
        steps = self.times[:, None] * velocity
        normals = _turned(self.normals, steps[:, 3:])
        return Patches(moved(self.centres, steps), normals, self.variances, self.times)

    def placed(self, pose: Pose) -> Patches:
        turn = pose.rotation.T
        return Patches(self.centres @ turn + pose.translation, self.normals @ turn, self.variances, self.times)

    def planes(self) -> list[list[float]]:
        """The largest, as `Tracked.planes` has them. Near patches weigh most: a road is flat only so far."""
        (gap, gap_per_metre, cosine), seeds = _IN_PLANE, spread(len(self), _TRIES)
        heights = self.normals[seeds] @ self.centres.T
        members = (self.normals[seeds] @ self.normals.T > cosine) & (
            np.abs(heights - heights[np.arange(len(seeds)), seeds, None])
            < gap + 3.0 * gap_per_metre * cdist(self.centres[seeds], self.centres)
        )
        ranges, planes = rotations.norm(self.centres), []
        for _ in range(_PLANES):
            inside = members[np.argmax(members.sum(axis=1))]
            if np.count_nonzero(inside) < _FEWEST_IN_PLANE:
                break
            found, normal = inside, self.normals[inside].mean(axis=0)
            for _ in range(2):
                weights = inside / (gap + gap_per_metre * ranges) ** 2 / (1.0 + ranges) + 1e-12
                centre = weights @ self.centres / weights.sum()
                arms = self.centres - centre
                # The patches' own normals count too, or a single row of them would leave the plane free to turn.
                scatter = arms.T * weights @ arms - 0.02 * self.normals.T * weights @ self.normals
                axis = np.linalg.eigh(scatter)[1][:, 0]
                normal = axis * np.sign(axis @ normal)
                inside = (np.abs(arms @ normal) < gap + gap_per_metre * ranges) & (self.normals @ normal > cosine)
            members &= ~(inside | found)
            if np.count_nonzero(inside) >= _FEWEST_IN_PLANE:
                planes.append([*normal.tolist(), -float(normal @ centre)])
        return planes
