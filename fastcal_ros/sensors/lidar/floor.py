"""The floor among the planes that a 3D lidar has seen: one that stays put in its frame while it turns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import View

_FEWEST_VIEWS, _SEED_VIEWS = 8, 6
_SAME = math.cos(0.05), 0.06  # Between the normals, and metres between the distances, of one plane in two views.
_STEADY = 0.5  # The share of the views that must have it.
# Radians about its normal, which part it from a wall beside a straight road or from a ramp ahead. One step counts
# for half at most, since it may be to a new map.
_TURNED = 0.5
_LEVEL = math.cos(0.35)  # With up, which only has to tell a floor from a ceiling.
_UNEVEN = 0.004, 0.008  # Metres, and more for each metre of height: the bias of the ranges and of the rings' angles.


class Level(NamedTuple):
    """A floor, a ceiling or a table's top, in the lidar's frame."""

    normal: Array  # Towards the lidar.
    height: float
    sigma: float
    rank: float  # Its mean place among each view's planes, of which the largest is first.


def levels(views: Sequence[View]) -> list[Level]:
    if len(views) < _FEWEST_VIEWS or not any(view.planes for view in views):
        return []
    rows = np.array([[at, rank, *plane] for at, view in enumerate(views) for rank, plane in enumerate(view.planes)])
    seen_in, ranks, normals, heights = rows[:, 0].astype(int), rows[:, 1], rows[:, 2:5], rows[:, 5]
    turns = np.array([view.quaternion for view in views])
    found, free = [], np.ones(len(rows), dtype=bool)
    for seed in np.flatnonzero(seen_in >= len(views) - _SEED_VIEWS):
        normal, height, same = normals[seed], heights[seed], free
        for _ in range(2):
            same = (normals @ normal > _SAME[0]) & (np.abs(heights - height) < _SAME[1])
            normal, height = normals[same].mean(axis=0), float(np.median(heights[same]))
            normal = normal / rotations.norm(normal)
        at = np.unique(seen_in[same & free])
        if len(at) < max(_STEADY * len(views), _FEWEST_VIEWS):
            continue
        steps = rotations.log(rotations.multiply(rotations.conjugate(turns[at[:-1]]), turns[at[1:]])) @ normal
        if np.ptp(np.cumsum([0.0, *np.clip(steps, -0.5 * _TURNED, 0.5 * _TURNED)])) >= _TURNED:
            # The scatter itself, and not its mean's: a road's camber and the load stay the same for many views.
            sigma = math.hypot(float(np.std(heights[same])), _UNEVEN[0] + _UNEVEN[1] * height)
            found.append(Level(normal, height, sigma, float(ranks[same].mean())))
            free &= ~same
    return found


def floor_of(found: Sequence[Level], up: Array, is_sure: bool) -> Level | None:
    """None in doubt. An `up` that is only presumed is believed if nothing overhead is nearer than the floor."""
    below = [level for level in found if level.normal @ up > _LEVEL]
    if not below:
        return None
    lowest = max(below, key=lambda level: level.height)
    # With a larger one above it, it may be a lower storey, or the fields beside a dyke.
    if any(level.rank < lowest.rank for level in below):
        return None
    if not is_sure and any(level.normal @ up < -_LEVEL and level.height < lowest.height for level in found):
        return None
    return lowest
