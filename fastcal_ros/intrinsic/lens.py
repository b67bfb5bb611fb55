"""Lens models: how a ray becomes a pixel."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

DISTORTION_NAMES = {"pinhole": (), "fov": ("w",), "radtan": ("k1", "k2", "p1", "p2", "k3")}
# The optical frame of a camera that looks along its body's x.
T_BODY_OPTICAL = Pose.from_values([0.0, 0.0, 0.0, -np.pi / 2, 0.0, -np.pi / 2])
_LEAST_W = 1e-3  # Radians. The fov model divides by w.


@dataclass(frozen=True)
class Lens:
    """`values` are fx, fy, cx and cy in pixels, and then the model's distortion.

    A tangent is free of units: the logs of the focal length and of fy / fx, the centre in image
    diagonals, and the distortion. Pixel centres have whole coordinates, as in OpenCV.
    """

    model: str
    size: tuple[int, int]
    values: Array

    @staticmethod
    def guessed(model: str, size: tuple[int, int], field_of_view: float, w: float = 1.0) -> Lens:
        """Centred, with square pixels. `field_of_view` is the horizontal one of a pinhole, in radians."""
        focal = 0.5 * size[0] / math.tan(0.5 * field_of_view)
        distortion = [w] if model == "fov" else [0.0] * len(DISTORTION_NAMES[model])
        return Lens(model, size, np.array([focal, focal, 0.5 * (size[0] - 1), 0.5 * (size[1] - 1), *distortion]))

    @property
    def names(self) -> tuple[str, ...]:
        return ("fx", "fy", "cx", "cy", *DISTORTION_NAMES[self.model])

    @property
    def diagonal(self) -> float:
        return math.hypot(*self.size)

    def plus(self, tangent: Array) -> Lens:
        focal = self.values[:2] * np.exp(np.cumsum(tangent[:2]))
        values = np.concatenate([focal, self.values[2:4] + self.diagonal * tangent[2:4], self.values[4:] + tangent[4:]])
        if self.model == "fov":  # It is even in w, and has no slope at zero.
            values[4] = min(max(abs(values[4]), _LEAST_W), 3.0)
        return replace(self, values=values)

    def minus(self, other: Lens) -> Array:
        difference = self.values - other.values
        difference[:2] = np.diff(np.log(self.values[:2] / other.values[:2]), prepend=0.0)
        difference[2:4] /= self.diagonal
        return difference

    def values_per_tangent(self) -> Array:
        fx, fy = self.values[:2]
        jacobian = np.diag([fx, fy, self.diagonal, self.diagonal, *np.ones(len(self.values) - 4)])
        jacobian[1, 0] = fy
        return jacobian

    def project(self, points: Array) -> Array:
        """Pixels of points on the plane z = 1."""
        factor, _, _ = self._radial((points**2).sum(axis=-1))
        return (points * factor[..., None] + self._tangential(points)) * self.values[:2] + self.values[2:4]

    def jacobians(self, points: Array) -> tuple[Array, Array]:
        """Of `project`: by the point, (..., 2, 2), and by the tangent, (..., 2, parameters)."""
        x, y = points[..., 0], points[..., 1]
        squares = x * x + y * y
        factor, slope, by_radial = self._radial(squares)
        by_point = 2.0 * slope[..., None, None] * points[..., :, None] * points[..., None, :]
        by_point[..., 0, 0] += factor
        by_point[..., 1, 1] += factor
        by_lens = np.zeros((*points.shape, len(self.values)))
        by_lens[..., 0] = points * factor[..., None] + self._tangential(points)
        by_lens[..., 1, 1] = by_lens[..., 1, 0]
        by_lens[..., 0, 2], by_lens[..., 1, 3] = self.diagonal / self.values[:2]
        for column, derivative in zip((4, 5, 8), by_radial, strict=False):
            by_lens[..., column] = points * derivative[..., None]
        if self.model == "radtan":
            p1, p2 = self.values[6:8]
            by_lens[..., 0, 6] = by_lens[..., 1, 7] = 2.0 * x * y
            by_lens[..., 1, 6], by_lens[..., 0, 7] = squares + 2.0 * y * y, squares + 2.0 * x * x
            by_point[..., 0, 0] += 2.0 * p1 * y + 6.0 * p2 * x
            by_point[..., 1, 1] += 6.0 * p1 * y + 2.0 * p2 * x
            by_point[..., [0, 1], [1, 0]] += (2.0 * (p1 * x + p2 * y))[..., None]
        return by_point * self.values[:2, None], by_lens * self.values[:2, None]

    def unproject(self, pixels: Array, near: Array | None = None) -> Array:
        """Points on the plane z = 1, by Newton's method. Beyond where the model folds, they stop near the fold."""
        points = (pixels - self.values[2:4]) / self.values[:2] if near is None or self.model == "pinhole" else near
        for _ in range(0 if self.model == "pinhole" else 12 if near is None else 2):
            miss = (pixels - self.project(points)) / self.values[:2]
            if not miss.size or np.abs(miss).max() < 1e-7:
                break
            (a, b), (c, d) = np.moveaxis(self.jacobians(points)[0] / self.values[:2, None], (-2, -1), (0, 1))
            determinant = a * d - b * c
            step = np.stack([d * miss[..., 0] - b * miss[..., 1], a * miss[..., 1] - c * miss[..., 0]], axis=-1)
            points = points + np.clip(step / np.where(determinant > 1e-3, determinant, np.inf)[..., None], -0.5, 0.5)
        return points

    def _radial(self, squares: Array) -> tuple[Array, Array, list[Array]]:
        """The factor on the radius, and its derivatives by the squared radius and by each radial parameter."""
        if self.model == "radtan":
            k1, k2, k3 = self.values[[4, 5, 8]]
            slope = k1 + squares * (2.0 * k2 + 3.0 * k3 * squares)
            return 1.0 + squares * (k1 + squares * (k2 + squares * k3)), slope, [squares, squares**2, squares**3]
        if self.model == "pinhole":
            return np.ones_like(squares), np.zeros_like(squares), []
        w, radius = self.values[4], np.sqrt(squares + 1e-8)
        gain = 2.0 * math.tan(0.5 * w)
        factor, bent = np.arctan(gain * radius) / (w * radius), 1.0 / (w * (1.0 + (gain * radius) ** 2))
        return factor, 0.5 * (gain * bent - factor) / radius**2, [(1.0 + 0.25 * gain**2) * bent - factor / w]

    def _tangential(self, points: Array) -> Array | float:
        if self.model != "radtan":
            return 0.0
        shift = self.values[[7, 6]]
        return np.asarray(2.0 * (points @ shift)[..., None] * points + (points**2).sum(axis=-1)[..., None] * shift)
