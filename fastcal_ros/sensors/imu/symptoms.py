"""What raw IMU samples give away about themselves: their units and clipping."""

from __future__ import annotations

from typing import Literal

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.preintegration import GRAVITY, orientations

STANDARD_GRAVITY = 9.80665
DEGREES_PER_RADIAN = 180.0 / np.pi
# No range is smaller than this, in rad/s for three axes and then in g.
_LEAST_RANGE = np.repeat([0.3, 0.5], 3)
_CLIPPED_RUN = 3
_MEAN_SECONDS = 3.0


def force_unit(stamps: Array, rates: Array, forces: Array) -> Literal["m/s2", "g", "no gravity", "unknown"]:
    """From the mean specific force in fixed axes, which over a few seconds is gravity."""
    fixed = rotations.rotate(orientations(stamps, rates), forces)
    windows = np.array_split(fixed, max(int((stamps[-1] - stamps[0]) / _MEAN_SECONDS), 1))
    mean = float(np.median([rotations.norm(window.mean(axis=0)) for window in windows if len(window)]))
    typical = float(np.median(rotations.norm(forces)))
    if 0.7 * GRAVITY < typical < 1.5 * GRAVITY and mean > 0.4 * GRAVITY:
        return "m/s2"
    if 0.9 < typical < 1.15 and mean > 0.85 * typical:
        return "g"
    return "no gravity" if mean < 0.4 * GRAVITY and typical < 2.0 * GRAVITY else "unknown"


def in_degrees(rates: Array, odometry_rates: Array) -> bool:
    """Whether the gyroscope reads about 57 times what the odometry does. Both are magnitudes."""
    ours, theirs = (float(np.quantile(each, 0.9)) for each in (rates, odometry_rates))
    return theirs > 0.03 and 1.0 / 3.0 < ours / theirs / DEGREES_PER_RADIAN < 3.0


class Clipping:
    """Finds the samples at which an axis sits at the end of its range."""

    def __init__(self) -> None:
        self._lowest, self._highest = np.full(6, np.inf), np.full(6, -np.inf)
        self._limits = np.full(6, np.inf)

    def clipped(self, samples: Array) -> Array:
        """`samples` are rows of three rates and three forces."""
        self._lowest = np.minimum(self._lowest, samples.min(axis=0))
        self._highest = np.maximum(self._highest, samples.max(axis=0))
        peaks, sizes = np.maximum(self._highest, -self._lowest), np.abs(samples)
        self._limits[peaks > 1.01 * self._limits] = np.inf
        same = samples[1:] == samples[:-1]
        flat = same & (sizes[1:] >= 0.999 * peaks)
        if flat.any():
            # An exact simulator's constant is no clipping: the axis has to have varied, and others must go on.
            others_change = np.repeat(~same.reshape(-1, 2, 3).all(axis=2), 3, axis=1)
            varied = self._highest - self._lowest > 0.1 * peaks
            gravity = np.repeat([1.0, np.median(rotations.norm(samples[:, 3:]))], 3)
            flat &= others_change & varied & (peaks > _LEAST_RANGE * gravity)
            runs = [flat[shift : len(flat) - _CLIPPED_RUN + shift + 1] for shift in range(_CLIPPED_RUN)]
            if len(flat) >= _CLIPPED_RUN:
                self._limits = np.where(np.all(runs, axis=0).any(axis=0), 0.999 * peaks, self._limits)
        return np.asarray((sizes >= self._limits).any(axis=1))
