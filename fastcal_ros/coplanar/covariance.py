"""How far the residuals bear the noise model out, and whether the paths fit one rigid body at all."""

from __future__ import annotations

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.likelihood import Linearisation
from fastcal_ros.estimation import noise
from fastcal_ros.estimation.covariance import RUN, following, measure_scatter, widening
from fastcal_ros.estimation.rigidity import lasting_share
from fastcal_ros.estimation.truncated import complement
from fastcal_ros.geometry.rotations import Array


def gradient_covariance(fit: Linearisation, misfit: Array, durations: Array) -> Array:
    """Of the robust cost, with correlated and systematic errors."""
    count, weights = len(misfit), noise.robust_weights(misfit, 3)
    factor, level = widening(misfit, 3)
    residuals = se2.residuals(fit.mount, fit.seen.first, fit.seen.second)
    scale = np.sqrt(weights)[:, None]
    regressors = scale * np.column_stack([fit.seen.second - 0.5 * residuals, durations])
    systematic = following(fit.residuals, regressors, scale * np.column_stack([residuals, np.zeros(count)]))
    gradients = factor * np.einsum("nij,ni->nj", fit.jacobian, fit.residuals)
    formal = fit.information * level * factor**2
    starts = np.arange(0, count, RUN)
    return measure_scatter(gradients, formal, starts, complement(fit.system.held), systematic).widened


def mismatch(residuals: Array, first: Array, second: Array) -> float:
    squares = 0.5 * (first**2 + second**2)
    return lasting_share(residuals, np.array([squares[:, 0] + squares[:, 1], squares[:, 2]]), slice(2, 3))
