"""The sensors' noise, learned from the residuals above what their pauses show.

Jitter belongs to a pose and cancels between neighbours; drift belongs to an increment. Residuals show only
the sum over both sensors, so each gets its own floor and half of the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.banded import Band
from fastcal_ros.coplanar.likelihood import Observations
from fastcal_ros.coplanar.pairing import Pairing
from fastcal_ros.coplanar.resample import increments_at, jitter_band, unscented
from fastcal_ros.coplanar.types import JitterFloor
from fastcal_ros.estimation import noise
from fastcal_ros.geometry.rotations import Array

Floors = tuple[JitterFloor | None, JitterFloor | None]

_LEAST_VARIANCE = 1e-10
# Pure jitter would let a long drive count as one exact measurement, so some drift is always assumed.
_LEAST_DRIFT_PER_JITTER = 0.5
# The axes of a translation share a variance.
_BLOCK_OF_AXIS = [0, 0, 1]


@dataclass(frozen=True)
class LearnedNoise:
    """Variances of x, y and yaw, summed over both sensors."""

    drift: Array  # (n, 3)
    jitter: Array  # (3,); of one pose, with the floors.
    above_floors: Array  # (3,)
    weights: Array  # (n,); robust.

    @property
    def variances(self) -> Array:
        return self.drift + 2.0 * self.jitter


def learn(first: Array, second: Array, mount: Array, floors: Floors) -> LearnedNoise:
    residuals = se2.residuals(mount, first, second)
    squares = np.array([(residuals[:, :2] ** 2).mean(axis=1), residuals[:, 2] ** 2]) + _LEAST_VARIANCE
    # The smaller of the two sensors' motions, so that a jump in one does not excuse itself.
    lengths = np.minimum(np.abs(se2.position(first)), np.abs(se2.position(second)))
    angles = np.minimum(np.abs(first[:, 2]), np.abs(second[:, 2]))
    features = np.array([[np.ones(len(first)), lengths**2, angles**2]] * 2)
    floor = sum((_per_block(known.covariance.diagonal()) for known in floors if known), np.zeros(2))

    def drift_above(jitter: Array) -> Array:
        known = np.repeat(2.0 * jitter[:, None], len(first), axis=1)
        learned = noise.variances(noise.learn_coefficients(squares, features, known, 3), features, 0.0 * known)
        return np.maximum(learned, _LEAST_DRIFT_PER_JITTER * jitter[:, None] + _LEAST_VARIANCE)

    total = drift_above(floor) + 2.0 * floor[:, None]
    sigmas = np.clip(residuals / np.sqrt(total[_BLOCK_OF_AXIS].T), -2.5, 2.5)
    cancelling = -_per_block((sigmas[1:] * sigmas[:-1]).sum(axis=0)) / (_per_block((sigmas**2).sum(axis=0)) + 1e-12)
    jitter = np.maximum(np.clip(cancelling, 0.0, 0.5) * noise.median(total), floor)
    drift = drift_above(jitter)[_BLOCK_OF_AXIS].T
    weights = noise.robust_weights((residuals**2 / (drift + 2.0 * jitter[_BLOCK_OF_AXIS])).mean(axis=1), 3)
    return LearnedNoise(drift, jitter[_BLOCK_OF_AXIS], (jitter - floor)[_BLOCK_OF_AXIS], weights)


def _per_block(values: Array) -> Array:
    return np.array([values[:2].mean(), values[2]])


def observe(pairing: Pairing, learned: LearnedNoise, floors: Floors) -> Observations:
    """Both paths resampled at the keyframes, with the band of their covariances."""
    whole = pairing.whole()
    drift = np.tile(np.median(learned.drift, axis=0), (len(pairing.keyframes) - 1, 1))
    drift[whole] = learned.drift
    gathered = np.vstack([np.zeros(3), np.cumsum(0.5 * drift, axis=0)])
    means: list[Array] = []
    bands: list[Band] = []
    for sensor, (path, floor) in enumerate(zip(pairing.paths, floors, strict=True)):
        times = pairing.times(sensor)
        own = np.diff([np.interp(path.stamps, times, column) for column in gathered.T]).T
        band = unscented(path, np.sqrt(np.maximum(own, 0.0))[:, None, :] * np.eye(3), times)[1]
        # The transform's mean is not used: the measured poses already carry the noise that shifts it.
        increments = increments_at(path, times)
        jitter = np.diag(0.5 * learned.above_floors) + (floor.covariance if floor else 0.0)
        means.append(increments[whole])
        bands.append((band + jitter_band(increments, jitter)).select(whole))
    return Observations(means[0], means[1], bands[0], bands[1])
