"""A world of planes and boxes, and how far rays travel in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

_STROLL = 12.0  # Seconds in which a person walks there and back.


@dataclass(frozen=True)
class World:
    planes: Array  # Rows of a normal n that points into the open, and d: the plane is n.x + d = 0.
    # Rows of x y z roll pitch yaw, the three half sizes, and the x and y by which it walks to either side.
    boxes: Array

    def ranges(self, origins: Array, directions: Array, time: float = 0.0, reach: float = np.inf) -> Array:
        """For rows of origins and unit directions. Infinite where nothing is within `reach`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            closing = -self.planes[:, :3] @ directions.T
            heights = self.planes[:, :3] @ origins.T + self.planes[:, 3:]
            ranges = np.where(closing > 0.0, heights / closing, np.inf).min(axis=0)
            np.minimum.at(ranges, *self._box_hits(origins, directions, time, reach))
        return np.where(ranges < reach, ranges, np.inf)

    def _box_hits(self, origins: Array, directions: Array, time: float, reach: float) -> tuple[Array, Array]:
        """Rays and ranges. Only a ray that meets a box's sphere gets the slab test."""
        centres, middle = self.boxes[:, :3].copy(), origins[len(origins) // 2]
        centres[:, :2] += self.boxes[:, 9:] * np.sin(2 * np.pi * time / _STROLL + np.arange(len(centres)))[:, None]
        radii = np.linalg.norm(self.boxes[:, 6:9], axis=1) + np.linalg.norm(np.ptp(origins, axis=0))
        distances = np.linalg.norm(centres - middle, axis=1)
        near = np.flatnonzero(distances - radii < reach)
        least = np.where(distances > radii, np.sqrt(distances**2 - radii**2), -np.inf)
        facing = (centres[near] - middle) @ directions.T > least[near, None]
        turns = Pose.from_values(self.boxes[near, :6]).rotation
        hit, ranges = [np.empty(0, dtype=int)], [np.empty(0)]
        for box, turn, rays in zip(near, turns, map(np.flatnonzero, facing), strict=True):
            slowness = 1.0 / (turn.T @ directions.take(rays, axis=0).T + 1e-15)  # A ray may lie along a face.
            to_centre = turn.T @ (centres[box] - origins.take(rays, axis=0)).T * slowness
            half = self.boxes[box, 6:9, None] * np.abs(slowness)
            enters, leaves = (to_centre - half).max(axis=0), (to_centre + half).min(axis=0)
            met = (enters > 0.0) & (enters < leaves)
            hit.append(rays[met])
            ranges.append(enters[met])
        return np.concatenate(hit), np.concatenate(ranges)
