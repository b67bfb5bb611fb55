"""Noise learned from residuals, and weights that withstand outliers.

A measurement has one or more blocks of residuals, such as a translation and a rotation.
`squares` holds each block's mean squared residual, with shape (blocks, measurements).
"""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry.rotations import Array

# Degrees of freedom of the Student t distribution that the residuals are taken to follow.
_TAILS = 5.0
_LEAST_SLOPE = 0.3
# Mean squared sigmas per residual, beyond which a measurement is an outlier.
OUTLIER = 8.0


def median(values: Array) -> Array:
    """The upper median along the last axis, several times quicker than numpy's on short arrays."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle, axis=-1)[..., middle]


def outlier_gate(misfit: Array) -> Array:
    """1 for inliers, falling fast beyond. `misfit` is the mean squared residual in sigmas."""
    return (OUTLIER / np.maximum(misfit, OUTLIER)) ** 2


def robust_weights(misfit: Array, size: int) -> Array:
    """Student t weights for measurements of `size` residuals, with gross outliers gated out."""
    return (_TAILS + size) / (_TAILS + size * misfit) * outlier_gate(misfit)


def robust_loss(misfit: Array, size: int) -> Array:
    """The negative log likelihood behind the weights, less its constant."""
    return 0.5 * (_TAILS + size) * np.log1p(size * misfit / _TAILS)


def robust_slope(misfit: Array, size: int) -> float:
    """The true curvature of the robust loss, as a share of the one that the weights imply."""
    weights = robust_weights(misfit, size)
    return float((weights * (1.0 - 2.0 * misfit / (_TAILS + size * misfit))).sum() / weights.sum())


def robust_variance(level: Array, size: int) -> Array:
    """A parameter's variance over the formal one, where its weighted residuals have this mean square.

    The noisier its own rows are, the flatter the robust loss is along it.
    """
    return np.asarray(level / np.maximum(1.0 - 2.0 * level / (_TAILS + size), _LEAST_SLOPE) ** 2)


def variances(coefficients: Array, features: Array, known: Array) -> Array:
    """Each block's variance: what is known of it, plus a multiple of each feature."""
    return known + (coefficients[:, None, :] @ features)[:, 0]


def learn_coefficients(squares: Array, features: Array, known: Array, size: int) -> Array:
    """Fit `variances` to the residuals. `features` has shape (blocks, features, measurements).

    Multiplicative updates keep the coefficients positive. A few of them, from equal shares, also
    keep a small sample from staking everything on one feature.
    """
    shares = 1.0 / (features.mean(axis=2) + 1e-30) * features.any(axis=2)
    coefficients = shares * median(squares / variances(shares, features, 0.0 * known))[:, None]
    for _ in range(4):
        precision = 1.0 / variances(coefficients, features, known)
        sigmas = squares * precision
        weights = robust_weights(sigmas.mean(axis=0), size)
        seen = features @ (precision * weights * sigmas)[:, :, None]
        expected = features @ (precision * weights)[:, :, None]
        coefficients = coefficients * (seen / (expected + 1e-300))[..., 0]
    return coefficients
