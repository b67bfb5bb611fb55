"""Planar drives with a known mount, for the coplanar benchmark and its tests."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.calibrate import calibrate
from fastcal_ros.coplanar.types import PlanarEstimate, PlanarPath
from fastcal_ros.geometry.rotations import Array

SETTINGS: dict[str, Any] = {
    "offset": 0.0,
    "estimate_offset": True,
    "guess": None,
    "guess_sigmas": np.array([0.05, 0.05, 0.1]),
    "floors": (None, None),
    "keyframe_translation": 0.15,
    "keyframe_rotation": 0.1745,
    "svd_threshold": 0.1,
}


def run(first: PlanarPath, second: PlanarPath, **changes: Any) -> PlanarEstimate | None:
    return calibrate(first, second, **{**SETTINGS, **changes})


def track_of(stamps: Array, poses: Array) -> PlanarPath:
    return PlanarPath(stamps, np.column_stack([poses[:, :2], se2.wrap(poses[:, 2])]), np.zeros(len(stamps)))


def winding(count: int) -> Array:
    """Increments of 0.2 to 0.4 m that turn both ways, by up to 0.35 rad."""
    step = np.arange(count)
    turns = 0.25 * np.sin(step / 9.0) + 0.1 * np.sin(step / 3.7)
    return se2.join((0.3 + 0.1 * np.sin(step / 5.3)) * np.exp(0.5j * turns), turns)


def error_of(mount: Array, truth: Array) -> Array:
    return np.append(mount[:2] - truth[:2], se2.wrap(mount[2] - truth[2]))
