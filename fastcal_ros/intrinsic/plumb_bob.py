"""A lens in one of the distortion models that ROS has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fastcal_ros.intrinsic.lens import Lens

_GRID = 41  # Points along each side of the image, the edges and the middle among them.


class FitError(NamedTuple):
    """In pixels, over the image."""

    rms: float
    worst: float


class RosModel(NamedTuple):
    distortion_model: str
    k: list[float]  # The 3x3 camera matrix, row by row.
    d: list[float]
    fit_error: FitError

    @property
    def r(self) -> list[float]:
        return _camera_matrix(1.0, 1.0, 0.0, 0.0)

    @property
    def p(self) -> list[float]:
        """The rectified image keeps the camera matrix."""
        return [*self.k[:3], 0.0, *self.k[3:6], 0.0, *self.k[6:], 0.0]


def as_ros_model(lens: Lens) -> RosModel:
    """Pinhole and radtan are `plumb_bob` exactly. The FOV model is fitted by `equidistant`."""
    if lens.model == "fov":
        return _equidistant(lens)
    distortion = lens.values[4:].tolist() or [0.0] * 5
    return RosModel("plumb_bob", _camera_matrix(*lens.values[:4].tolist()), distortion, FitError(0.0, 0.0))


def _equidistant(lens: Lens) -> RosModel:
    """Its radius is an odd polynomial in the ray's angle, so the fit is linear."""
    fx, fy, cx, cy, w = lens.values.tolist()
    u, v = np.meshgrid(np.linspace(0, lens.size[0] - 1, _GRID), np.linspace(0, lens.size[1] - 1, _GRID))
    radii = np.hypot((u - cx) / fx, (v - cy) / fy).ravel()
    # ROS projects no ray at 90 degrees or more from the axis.
    radii = np.append(radii[w * radii < 0.5 * math.pi], np.linspace(0.0, min(radii.max(), 0.5 * math.pi / w), _GRID))
    angles = np.arctan2(np.sin(w * radii), 2.0 * math.tan(0.5 * w) * np.cos(w * radii))
    powers = angles[:, None] ** np.arange(1, 10, 2)
    terms = np.linalg.lstsq(powers, radii, rcond=None)[0]
    misses = max(fx, fy) * np.abs(powers @ terms - radii)
    error = FitError(float(np.sqrt(np.mean(misses**2))), float(misses.max()))
    slope = float(terms[0])
    return RosModel("equidistant", _camera_matrix(slope * fx, slope * fy, cx, cy), (terms[1:] / slope).tolist(), error)


def _camera_matrix(fx: float, fy: float, cx: float, cy: float) -> list[float]:
    return [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
