"""A driver's numbers as sweeps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import LONGEST_SWEEP, Sweep

MAX_BEAMS, MAX_POINTS = 100_000, 5_000_000
_MAX_RANGE = 1000.0  # Metres.
# Of a cloud, this many points are kept. Thinning to voxels would leave no more, and they go to another process.
_KEPT_POINTS = 30_000


def scan_sweep(
    ranges: Any,
    angle_min: float,
    angle_increment: float,
    time_increment: float = 0.0,
    range_min: float = 0.0,
    range_max: float = math.inf,
) -> Sweep:
    """From the fields of a LaserScan. Drivers mark a missing range with zero, NaN, infinity or their limit."""
    with np.errstate(invalid="ignore"):
        ranges = np.asarray(ranges, dtype=float)
    if ranges.ndim != 1 or len(ranges) > MAX_BEAMS:
        raise InputError(f"a scan must be one row of at most {MAX_BEAMS} ranges")
    span = abs(angle_increment) * (len(ranges) - 1)
    if len(ranges) > 1 and not (abs(angle_min) < 4.0 * math.pi and 0.0 < span < 4.0 * math.pi):
        raise InputError("a scan's angle_min and angle_increment must be radians, and its beams span some angle")
    lowest = range_min if 0.0 < range_min < _MAX_RANGE else 0.0
    beams = np.flatnonzero(
        (ranges > lowest) & (ranges < (range_max if lowest < range_max < _MAX_RANGE else _MAX_RANGE))
    )
    angles = angle_min + angle_increment * beams
    points = ranges[beams, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    timed = 0.0 < abs(time_increment) * len(ranges) < LONGEST_SWEEP
    return Sweep(
        points, beams * (abs(time_increment) if timed else span / (2.0 * math.pi) / max(len(ranges) - 1, 1)), timed
    )


def spread(count: int, most: int) -> Array:
    """Indices all over a sequence. By the golden ratio, since any fixed stride could fall on the same few rings."""
    return np.arange(count) if count <= most else np.sort(np.arange(most) * 0.6180339887 % 1.0 * count).astype(int)


def cloud_sweep(points: Any, times: Any = None) -> Sweep:
    """From rows of x y z, and each one's seconds from the stamp."""
    points = np.asarray(points)
    if points.ndim != 2 or points.shape[1] != 3 or len(points) > MAX_POINTS:
        raise InputError(f"a cloud must be at most {MAX_POINTS} rows of x y z")
    if times is not None and np.shape(times) != points.shape[:1]:
        raise InputError("a cloud's times must be one for each point")
    kept = spread(len(points), _KEPT_POINTS)
    with np.errstate(all="ignore"):
        points = points[kept].astype(float)
        squares = np.einsum("ni,ni->n", points, points)
        valid = (squares > 0.0) & (squares < _MAX_RANGE**2)
        if times is not None:
            times = np.asarray(times)[kept][valid].astype(float)
            times = times if len(times) and 0.0 < np.ptp(times) < LONGEST_SWEEP else None
    return Sweep(points[valid], times)
