"""Matching a scan against the last few keyframes: across a wall, and both ways at a post."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.lidar.scans import Outline, Place

_KEYFRAMES = 16
_CELL = 0.03  # Metres.
# A shape is fitted to this many cells, of those within these metres plus this share of the range.
_NEIGHBOURS, _NEAR, _NEAR_PER_RANGE = 10, 0.1, 0.03
_ON_POST = 0.2  # The share of a shape's points that make it one.
_NOISE, _NOISE_PER_RANGE = 0.007, 0.003  # Metres, beside a shape's own thickness.
_ROBUST = 2.0  # Sigmas at which a point has a quarter of its weight.
_FAR = 0.3  # Metres from which a cell is no neighbour, beside the search's own width.
_SETTLED = 5e-4  # Metres or radians in a step.


class Match(NamedTuple):
    place: Place
    share: float  # Of the scan's points, those that lie on the map.
    firmness: float  # The share of those that fix its weakest direction.
    # What the match says of a change to the sweep's direction, once the pose has followed.
    skew_information: float
    skew_gradient: float


class ScanMap:
    """For each cell, the Gaussian of the points around it. Its axes are the normal and the tangent, in this order."""

    def __init__(self) -> None:
        self._keyframes: deque[Outline] = deque(maxlen=_KEYFRAMES)

    def __len__(self) -> int:
        return len(self._keyframes)

    def add(self, outline: Outline, place: Place, direction: float) -> None:
        self._keyframes.append(outline.placed(place))
        points, skews, on_post = map(np.concatenate, zip(*self._keyframes, strict=True))
        points = points + direction * skews
        cells = np.floor(points.real / _CELL) * 1e6 + np.floor(points.imag / _CELL)
        order = np.argsort(cells)
        first = np.flatnonzero(np.diff(cells[order], prepend=-np.inf))
        counts = np.diff(first, append=len(order))
        points, skews, on_post = (np.add.reduceat(each[order], first) / counts for each in (points, skews, on_post))

        self._tree = cKDTree(_pairs(points), balanced_tree=False, compact_nodes=False)
        distances, around = self._tree.query(_pairs(points), _NEIGHBOURS)
        near = distances < (_NEAR + _NEAR_PER_RANGE * np.abs(points - place.position))[:, None]
        around = np.where(near, around, 0)
        weights = near * counts[around]
        count = weights.sum(axis=1)
        weights = weights / count[:, None]
        centres, self._skews, on_post = ((weights * each[around]).sum(axis=1) for each in (points, skews, on_post))
        offsets = points[around] - centres[:, None]
        # The sum of the squares points along twice the tangent's angle, and is as long as the two variances differ.
        squares, total = (weights * offsets**2).sum(axis=1), (weights * np.abs(offsets) ** 2).sum(axis=1)
        self._centres = centres - direction * self._skews
        self._axes = np.exp(0.5j * np.angle(squares)) * np.array([[1j], [1.0]])
        self._variances = 0.5 * np.abs(total + np.abs(squares) * np.array([[-1.0], [1.0]]))
        is_post = on_post > _ON_POST
        self._counts = np.array([is_post | (near.sum(axis=1) >= 3), is_post], dtype=float)
        # The noise in a wall's normal must not pass for a corner.
        wobble = self._variances[0] / (self._variances[1] + 1e-9) / np.maximum(count - 2, 1)
        self._firmness = self._counts[0] * np.array([np.ones(len(count)), np.where(is_post, 1.0, -wobble)])

    def match(self, outline: Outline, place: Place, direction: float, widths: tuple[float, ...]) -> Match:
        """One step of Gauss-Newton for each of `widths`, the metres by which the pose may still be off."""
        local = outline.points + direction * outline.skews
        noise = (_NOISE + _NOISE_PER_RANGE * np.abs(local)) ** 2
        for width in widths:
            turn = np.exp(1j * place.yaw)
            arms = local * turn
            points = arms + place.position
            distances, nearest = self._tree.query(_pairs(points), distance_upper_bound=_FAR + 2.0 * width)
            is_near = np.isfinite(distances)
            nearest = np.where(is_near, nearest, 0)
            axes = self._axes[:, nearest].conj()
            residuals = ((points - self._centres[nearest] - direction * self._skews[nearest]) * axes).real
            weights = is_near * self._counts[:, nearest] / (self._variances[:, nearest] + noise + width**2)
            trust = (weights[0] > 0.0) / (1.0 + (weights * residuals**2).sum(axis=0) / _ROBUST**2) ** 2
            rows = np.stack([axes.real, -axes.imag, (1j * arms * axes).real], axis=2).reshape(-1, 3)
            weighted = rows.T * (weights * trust).ravel()
            information = weighted @ rows + np.eye(3)
            x, y, yaw = np.linalg.solve(information, -weighted @ residuals.ravel()).tolist()
            place = Place(place.position + complex(x, y), place.yaw + yaw)
            if not width and max(abs(x), abs(y), abs(yaw)) < _SETTLED:
                break
        skews = ((outline.skews * turn - self._skews[nearest]) * axes).real.ravel()
        skews -= rows @ np.linalg.solve(information, weighted @ skews)
        weighted_skews = (weights * trust).ravel() * skews
        rows[:, 2] /= np.median(np.abs(local)) + 1e-9
        weakest = np.linalg.eigvalsh(rows.T * (self._firmness[:, nearest] * trust).ravel() @ rows)[0]
        return Match(
            place,
            float(np.count_nonzero(trust > 0.1)) / len(local),
            float(weakest / (trust.sum() + 1e-9)),
            float(weighted_skews @ skews),
            float(weighted_skews @ residuals.ravel()),
        )


def _pairs(points: Array) -> Array:
    return points.view(float).reshape(-1, 2)
