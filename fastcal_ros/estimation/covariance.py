"""A covariance that covers real errors, which are correlated and partly systematic.

The formal covariance takes every residual for fresh noise. Two statistics test that, and both are 1
where it holds: the dispersion between segments, and the share of the residuals that follows the
motion. An error that follows the motion never averages out. The part of it that looks like a change
of the parameters is absorbed unseen, so the part that is left over has to speak for it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.noise import robust_slope, robust_weights
from fastcal_ros.geometry.rotations import Array

# Measurements are judged in runs of about this many, so that the length of a segment does not change the model.
RUN = 10
# Variance of the absorbed error, per unit of the excess that is seen. See docs/method.md.
ABSORBED_PER_SEEN = 10.0
# The formal covariance counts as this many measurements beside the empirical one.
_FORMAL_COUNT = 30.0
# Jitter cancels between neighbours, but is never trusted to cancel more than this.
_LEAST_DISPERSION = 0.2


@dataclass(frozen=True)
class Ratio:
    """A mean square that is 1 on white noise, and its degrees of freedom."""

    value: float = 1.0
    freedom: int = 1

    @property
    def chance(self) -> float:
        """Two standard deviations, on white noise."""
        return 2.0 * math.sqrt(2.0 / self.freedom)

    def excess(self, over: float = 1.0) -> float:
        return max(self.value / over - 1.0 - self.chance, 0.0)


@dataclass(frozen=True)
class Scatter:
    """The covariance of a cost's gradient, and the factor by which real errors exceed it."""

    covariance: Array
    dispersion: float
    inflation: float
    # What priors add to it. Residuals say nothing of those, so it is not inflated.
    assumed: Array | float = 0.0

    @property
    def widened(self) -> Array:
        return self.inflation * self.covariance + self.assumed


def widening(misfit: Array, size: int) -> tuple[float, float]:
    """The factor on each measurement's gradient, and the mean square of the weighted residuals.

    A fit absorbs part of its residuals, and robust weights flatten the cost: Huber's correction, from
    *Robust Statistics*. `misfit` has shape (measurements,), each of `size` residuals.
    """
    count, weights = len(misfit), robust_weights(misfit, size)
    factor = math.sqrt((count + 2.0) / max(count - 2.0, 1.0)) / robust_slope(misfit, size)
    return factor, max(float((weights**2 * misfit).sum() / weights.sum()), 1e-6)


def following(residuals: Array, regressors: Array, regressor_noise: Array) -> Ratio:
    """How much of the whitened `residuals` a linear function of the regressors explains.

    Combinations of regressors that are mostly their own noise are left out: that noise is in the
    residuals too.
    """
    count = len(residuals)
    sizes, axes = np.linalg.eigh(regressors.T @ regressors)
    noise = (axes * (regressor_noise.T @ regressor_noise @ axes)).sum(axis=0)
    clear = sizes > max(30.0, count / 4.0) * noise + 1e-12 * sizes[-1]
    levels = np.einsum("ni,ni->i", residuals, residuals) / count
    varied = levels > 1e-3 * levels.max()
    if not clear.any() or not varied.any():
        return Ratio()
    shares = (axes[:, clear].T @ (regressors.T @ residuals)[:, varied]) ** 2 / sizes[clear, None] / levels[varied]
    return Ratio(float(shares.mean()), shares.size)


def _with_neighbours(covariance: Array, gradients: Array) -> Array:
    """Adds the covariance between neighbours, which is noisy enough to need bounds."""
    lagged = sum((1.0 - 0.1 * lag) * gradients[lag:].T @ gradients[:-lag] for lag in (1, 2))
    sizes, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(sizes, 1e-12 * sizes[-1] + 1e-30))
    back = np.linalg.inv(root)
    trust = len(gradients) / (len(gradients) + _FORMAL_COUNT)
    changes, directions = np.linalg.eigh(trust * back @ (lagged + np.transpose(lagged)) @ back.T)
    root = root @ directions
    return np.asarray(root * np.maximum(1.0 + changes, _LEAST_DISPERSION) @ root.T)


def measure_scatter(
    gradients: Array, formal: Array, segment_starts: Array, free: Array, systematic: Ratio, shared: Array | None = None
) -> Scatter:
    """White's sandwich estimate, from each measurement's share of the gradient at the solution.

    `gradients` has shape (measurements, parameters), and `segment_starts` cuts it into runs. `formal`, of shape
    (parameters, parameters), is what the noise model predicts. The columns of `free` span the solved directions.
    `shared` is the part of `gradients` whose noise is in the next two measurements too, by construction.
    """
    count, rank, segments = len(gradients), free.shape[1], len(segment_starts)
    own = gradients.T @ gradients
    covariance = (count * own + _FORMAL_COUNT * formal) / (count + _FORMAL_COUNT)
    if shared is not None:
        own = covariance = _with_neighbours(covariance, shared)
    between = Ratio()
    if segments > 1 and rank:
        sums = np.add.reduceat(gradients, segment_starts) @ free
        within = free.T @ (own + 1e-6 * formal) @ free
        freedom = rank * (segments - 1)
        between = Ratio(float(np.trace(np.linalg.solve(within, sums.T @ sums))) * segments / freedom, freedom)
    cancelling = min(max(between.value / max(1.0 - between.chance, 1e-3), _LEAST_DISPERSION), 1.0)
    excess = between.excess() + systematic.excess(over=cancelling)
    return Scatter(cancelling * covariance, max(between.value, 1.0), 1.0 + ABSORBED_PER_SEEN * excess)
