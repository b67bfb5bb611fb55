"""Whether one stream of poses is a copy of the other: then the two agree even in their noise."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.extrinsic.trial import Trial
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import POSITION, STAMP, Trajectory

_ORDER = 4  # Of the differences, in which smooth motion vanishes.
# Each further difference makes the variance of noise 3.5 times larger, and that of motion under 3 times.
_WHITE = 3.0
_LEAST_NOISE = 1e-5  # Metres. Less is a file's rounding.
# Independent sensors differ by at least the variance of either's noise. Copies differ by under this share of it.
_SHARED = 0.15
_FEWEST, _SAMPLES = 50, 2000


def sample_noise(trajectory: Trajectory) -> float:
    """The variance that noise from sample to sample adds to a motion at the least, or zero if it cannot be told."""
    recent = trajectory.rows[-_SAMPLES:]
    if len(recent) < _FEWEST:
        return 0.0
    # Uneven samples look rough by their index, and stamps that jitter by their times. Noise does by both.
    waits = np.diff(recent[:, STAMP])[:, None]
    steps = np.diff(recent[:, POSITION], axis=0)
    return min(_white_variance(steps), _white_variance(steps * (median(waits[:, 0]) / waits)))


def _white_variance(steps: Array) -> float:
    differences = np.diff(steps, _ORDER - 1, axis=0)
    rough, rougher = (_mean_square(each) for each in (differences, np.diff(differences, axis=0)))
    variance = 2.0 * rough / math.comb(2 * _ORDER, _ORDER)
    return variance if rougher > _WHITE * rough and variance > _LEAST_NOISE**2 else 0.0


def _mean_square(vectors: Array) -> float:
    """Without the largest tenth, which may be jumps."""
    squares = np.sort((vectors**2).mean(axis=1))
    return float(squares[: len(squares) * 9 // 10].mean())


def is_dependent(trial: Trial) -> bool:
    noise = min(sample_noise(trial.reading.reference), sample_noise(trial.reading.sensor))
    return float(median(trial.fit.equations.residuals.squares[0])) < _SHARED * noise
