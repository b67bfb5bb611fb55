"""Whether the mount is the same throughout the queue, or creeps with its age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import Array

# Chi-squared of the trend, with up to six degrees of freedom. Rigid rigs stay under the first, real ones included, and
# chance reaches the second once in 100,000 looks.
_POSSIBLE, _CERTAIN = 12.0, 33.0
_LEAST_SCATTER = 0.3  # Jitter cancels between neighbours, but is not trusted to cancel more.
_FEWEST_RUNS = 12  # For their scatter to be known.


@dataclass(frozen=True)
class Trend:
    lag: Array  # From the fit, which is of the queue's mean age, to the mount of now.
    lag_covariance: Array
    chi_squared: float

    @property
    def is_certain(self) -> bool:
        return self.chi_squared > _CERTAIN

    @property
    def step(self) -> Array:
        return self.lag * self.is_certain

    @property
    def covariance(self) -> Array:
        """A trend that is only possible is not followed, but widens the sigmas. One that is followed may be a step."""
        if self.is_certain:
            return self.lag_covariance + 0.25 * np.outer(self.lag, self.lag)
        return np.outer(self.lag, self.lag) * min(max(self.chi_squared / _POSSIBLE - 1.0, 0.0), 1.0)


def trend_of(fit: Fit, jacobian: Array, free: Array) -> Trend:
    """A score test for a mount that is linear in the motions' age. `jacobian` is the reduced one.

    The columns of `free` span the directions that are not held.
    """
    size, starts = jacobian.shape[2], fit.problem.run_starts
    if len(starts) < _FEWEST_RUNS or not free.size:
        return Trend(np.zeros(size), np.zeros((size, size)), 0.0)
    jacobian, ages = jacobian @ free, fit.problem.motions.age - fit.problem.motions.age.max()
    gradients = np.add.reduceat((fit.equations.rows[:, None, :, -1] @ jacobian)[:, 0], starts)
    informations = np.add.reduceat(jacobian.transpose(0, 2, 1) @ jacobian, starts)
    ages = np.add.reduceat(ages, starts)[:, None, None] / np.diff(starts, append=len(ages))[:, None, None]
    # Each direction has its own mean age, since it is seen at its own times.
    mean_age = np.linalg.solve(informations.sum(axis=0), (ages * informations).sum(axis=0))
    regressors = ages * np.eye(len(mean_age)) - mean_age
    information = (regressors.transpose(0, 2, 1) @ informations @ regressors).sum(axis=0)
    inverse = np.linalg.inv(information + 1e-9 * np.eye(len(mean_age)))
    pulls = (gradients[:, None] @ regressors)[:, 0]
    slope = -inverse @ pulls.sum(axis=0)
    # What the runs scatter by about the trend, over what the noise model predicts.
    left = gradients + (informations @ regressors @ slope)
    scatter = max(float(np.trace(np.linalg.solve(informations.sum(axis=0), left.T @ left))) / len(slope), 0.0)
    scatter = max(scatter * len(starts) / (len(starts) - 2.0), _LEAST_SCATTER)
    to_now = -free @ mean_age
    return Trend(to_now @ slope, scatter * to_now @ inverse @ to_now.T, float(slope @ information @ slope) / scatter)
