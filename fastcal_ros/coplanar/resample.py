"""A path's increments between other stamps than its own, with their covariances."""

from __future__ import annotations

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.banded import Band, transposed
from fastcal_ros.coplanar.types import PlanarPath
from fastcal_ros.geometry.rotations import Array

_ALPHA, _BETA = 1e-2, 2.0
# Each input increment has sigma points of its own, so the transform has three dimensions.
_SPREAD_SQUARED = 3.0 * _ALPHA**2


def locate(stamps: Array, times: Array) -> tuple[Array, Array]:
    """The interval of `stamps` in which each time lies, and how far along it."""
    index = np.clip(np.searchsorted(stamps, times, side="right") - 1, 0, len(stamps) - 2)
    return index, (times - stamps[index]) / (stamps[index + 1] - stamps[index])


def poses_at(path: PlanarPath, times: Array) -> Array:
    """Weighted means of the poses on both sides. The path's yaw must be unwrapped."""
    return np.column_stack([np.interp(times, path.stamps, column) for column in path.poses.T])


def increments_at(path: PlanarPath, times: Array) -> Array:
    poses = poses_at(path, times)
    return se2.between(poses[:-1], poses[1:])


def unscented(path: PlanarPath, roots: Array, times: Array) -> tuple[Array, Band]:
    """The mean and covariance of the increments between `times`, by the scaled unscented transform.

    `roots` are Cholesky factors of the covariances of the path's own, independent increments. None of
    those may hold two of the times inside it. A sigma point then moves two neighbours at most.
    """
    inside = path.stamps[(path.stamps > times[0]) & (path.stamps < times[-1])]
    cuts = np.union1d(times, inside)
    # A piece is what an input increment and an output increment have in common.
    source, begin = locate(path.stamps, cuts[:-1])
    end = (cuts[1:] - path.stamps[source]) / np.diff(path.stamps)[source]
    target = locate(times, cuts[:-1])[0]
    at_cuts, at_times = poses_at(path, cuts), poses_at(path, times)
    before, after = se2.between(at_times[target], at_cuts[:-1]), se2.between(at_cuts[1:], at_times[target + 1])
    inputs = se2.between(path.poses[source], path.poses[source + 1])

    def output(points: Array) -> Array:
        piece = se2.between(begin[:, None] * points, end[:, None] * points)
        return se2.compose(se2.compose(before, piece), after)

    centre, spreads = output(inputs), np.sqrt(_SPREAD_SQUARED) * roots[source]
    moves = np.stack([output(inputs + sign * spreads[..., axis]) - centre for axis in range(3) for sign in (1, -1)], -1)
    weight = 0.5 / _SPREAD_SQUARED
    shifts = weight * moves.sum(axis=-1)
    # With these columns, the transform's weighted sum over the sigma points is one product.
    columns = np.concatenate([np.sqrt(weight) * moves, np.sqrt(_BETA - _ALPHA**2) * shifts[..., None]], axis=-1)
    firsts = np.searchsorted(cuts, times[:-1])
    later, earlier = firsts[1:], firsts[1:] - 1
    shared = (source[later] == source[earlier])[:, None, None]
    band = Band(
        np.add.reduceat(columns @ transposed(columns), firsts), shared * (columns[later] @ transposed(columns[earlier]))
    )
    return se2.between(at_times[:-1], at_times[1:]) + np.add.reduceat(shifts, firsts), band


def jitter_band(increments: Array, jitter: Array) -> Band:
    """The covariance of consecutive increments whose end poses each have the covariance `jitter`."""
    by_end = se2.turning(increments[:, 2])
    by_start = np.tile(-np.eye(3), (len(increments), 1, 1))
    by_start[:, :, 2] = se2.join(-1j * se2.position(increments), -1.0)
    own = by_start @ jitter @ transposed(by_start) + by_end @ jitter @ transposed(by_end)
    return Band(own, by_start[1:] @ jitter @ transposed(by_end[:-1]))
