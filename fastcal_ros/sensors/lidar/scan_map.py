"""Point-to-line matching of a scan against the last few keyframes. Points of the plane are complex numbers.

After Censi, *An ICP Variant Using a Point-to-Line Metric*.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fastcal_ros.geometry.rotations import Array

_KEYFRAMES = 12
_SPACING = 0.03  # Metres along a wall between the points that are kept, so that near things do not outvote the rest.
_MOST_POINTS = 500
# A line is fitted to this many points on each side, of those within these metres plus this share of the range.
_NEIGHBOURS, _NEAR, _NEAR_PER_RANGE = 3, 0.15, 0.06
_STRAIGHT = 0.12  # The most that the variance across a line may be of that along it.
FINE = 0.04  # Metres: a few times a cheap lidar's noise. Farther from its line, a point soon counts for nothing.
_FAR = 0.5  # Metres beyond that from which a map point is no neighbour.
_SETTLED = 5e-4  # Metres or radians in a step.


class Place(NamedTuple):
    """A pose in the plane."""

    position: complex
    yaw: float

    def then(self, step: Place) -> Place:
        return Place(self.position + step.position * np.exp(1j * self.yaw), self.yaw + step.yaw)

    def step_to(self, other: Place) -> Place:
        return Place((other.position - self.position) * np.exp(-1j * self.yaw), other.yaw - self.yaw)

    def scaled(self, factor: float) -> Place:
        return Place(self.position * factor, self.yaw * factor)


@dataclass(frozen=True)
class Lines:
    """Points that lie on lines. `skews` is how far each moves for each unit of the sweep's direction."""

    points: Array
    normals: Array
    skews: Array

    def placed(self, place: Place) -> Lines:
        turn = np.exp(1j * place.yaw)
        return Lines(self.points * turn + place.position, self.normals * turn, self.skews * turn)


@dataclass(frozen=True)
class Scan:
    """The points of one sweep that lie on lines, with their seconds from its middle."""

    points: Array
    normals: Array
    times: Array

    @staticmethod
    def of(points: Array, times: Array) -> Scan:
        """`points` are in the order of their beams."""
        # Every other point, so that the noise of the ranges does not pass for length.
        strides = np.abs(points[2:] - points[:-2]) / 2.0
        along = np.cumsum(np.minimum(np.concatenate([[0.0], strides, [_SPACING]])[: len(points)], _SPACING))
        cells = np.unique(along // max(_SPACING, along[-1] / _MOST_POINTS), return_inverse=True)[1]
        first = np.flatnonzero(np.diff(cells, prepend=-1))
        counts = np.diff(first, append=len(points))
        points, times = np.add.reduceat(points, first) / counts, np.add.reduceat(times, first) / counts

        around = np.arange(len(points))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        offsets = points[around % len(points)] - points[:, None]
        near = np.abs(offsets) < (_NEAR + _NEAR_PER_RANGE * np.abs(points))[:, None]
        count = near.sum(axis=1)
        offsets = (offsets - ((offsets * near).sum(axis=1) / count)[:, None]) * near
        # The sum of the squares points along twice the line's angle, and is as long as the two variances differ.
        squares, total = (offsets**2).sum(axis=1), (np.abs(offsets) ** 2).sum(axis=1)
        on_line = (count >= 3) & (total - np.abs(squares) < _STRAIGHT * (total + np.abs(squares)))
        normals = 1j * np.exp(0.5j * np.angle(squares))
        normals *= np.where((normals * points.conj()).real > 0.0, -1.0, 1.0)  # Towards the sensor.
        return Scan(points[on_line], normals[on_line], times[on_line])

    def lines(self, velocity: Place) -> Lines:
        return Lines(self.points, self.normals, self.times * (velocity.position + 1j * velocity.yaw * self.points))


class Match(NamedTuple):
    place: Place
    share: float  # Of the scan's points, those that lie on the map's lines.
    # How well its weakest direction is fixed, beside its strongest.
    firmness: float
    # What the match says of a change to the sweep's direction, once the pose has followed.
    skew_information: float
    skew_gradient: float


class ScanMap:
    def __init__(self) -> None:
        self._keyframes: deque[Lines] = deque(maxlen=_KEYFRAMES)

    def __len__(self) -> int:
        return len(self._keyframes)

    def add(self, lines: Lines, direction: float) -> None:
        self._keyframes.append(lines)
        self._lines = Lines(*(np.concatenate(part) for part in zip(*map(astuple, self._keyframes), strict=True)))
        points = self._lines.points + direction * self._lines.skews
        self._tree = cKDTree(points.view(float).reshape(-1, 2), balanced_tree=False, compact_nodes=False)

    def match(self, lines: Lines, place: Place, direction: float, widths: tuple[float, ...]) -> Match:
        """One step of Gauss-Newton for each of `widths`, the metres at which a residual has half its weight."""
        local = lines.points + direction * lines.skews
        for width in widths:
            turn = np.exp(1j * place.yaw)
            arms = local * turn
            points = arms + place.position
            distances, nearest = self._tree.query(points.view(float).reshape(-1, 2), distance_upper_bound=_FAR + width)
            nearest = np.where(np.isfinite(distances), nearest, 0)
            normals, own_normals = self._lines.normals[nearest], lines.normals * turn
            gaps = points - self._lines.points[nearest] - direction * self._lines.skews[nearest]
            residuals = (gaps * normals.conj()).real
            # A wall has two sides, and a corner two walls.
            facing = (normals * own_normals.conj()).real > 0.7
            weights = (np.isfinite(distances) & facing) / (1.0 + (residuals / width) ** 2) ** 2
            rows = _rows(normals, arms)
            information = rows.T * weights @ rows + 1e-3 * np.eye(3)
            x, y, yaw = np.linalg.solve(information, -rows.T @ (weights * residuals)).tolist()
            place = Place(place.position + complex(x, y), place.yaw + yaw)
            if width <= FINE and max(abs(x), abs(y), abs(yaw)) < _SETTLED:
                break
        skews = ((lines.skews * turn - self._lines.skews[nearest]) * normals.conj()).real
        skews -= rows @ np.linalg.solve(information, rows.T @ (weights * skews))
        return Match(
            place,
            float(np.count_nonzero(weights > 0.25)) / len(local),
            _firmness(rows, _rows(own_normals, arms), weights, arms),
            float(weights @ skews**2),
            float(weights @ (skews * residuals)),
        )


def astuple(lines: Lines) -> tuple[Array, Array, Array]:
    return lines.points, lines.normals, lines.skews


def _rows(normals: Array, arms: Array) -> Array:
    return np.column_stack([normals.real, normals.imag, (1j * arms * normals.conj()).real])


def _firmness(rows: Array, own_rows: Array, weights: Array, arms: Array) -> float:
    """From the map's normals times the scan's, so that the noise in either does not pass for a corner."""
    information = rows.T * weights @ own_rows
    scales = np.array([1.0, 1.0, 1.0 / (np.median(np.abs(arms)) + 1e-9)])
    information = 0.5 * (information + information.T) * scales * scales[:, None]
    return float(np.linalg.eigvalsh(information)[0] / (np.trace(information[:2, :2]) + 1e-9))
