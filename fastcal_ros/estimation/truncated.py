"""The truncated solver: find the directions that the data do not show, and hold them.

Sets of directions are matrices with one direction per column.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.guess import refutes
from fastcal_ros.geometry.rotations import Array

# Noise in the regressors looks like information. A direction needs this many times as much.
NOISE_MARGIN = 2.5
# Scaled singular values under this are rounding.
_ROUNDING = 1e-5
# Information that amounts to none: a sigma of 30 units.
_NO_INFORMATION = 1e-3


def complement(directions: Array) -> Array:
    """An orthonormal basis of what is perpendicular to `directions`."""
    size, count = directions.shape
    return np.linalg.svd(directions)[0][:, count:] if count else np.eye(size)


def union(held: Array, more: Array) -> Array:
    """`held`, and the part of `more` that is not already mostly within it."""
    if not held.shape[1] or not more.shape[1]:
        return np.concatenate([held, more], axis=1)
    free = complement(held)
    directions, shares, _ = np.linalg.svd(free.T @ np.linalg.qr(more)[0], full_matrices=False)
    return np.concatenate([held, free @ directions[:, shares > 0.7]], axis=1)


def hidden_directions(information: Array, noise: Array, blocks: Sequence[slice], threshold: float) -> Array:
    """Directions with a scaled singular value under `threshold`, or no more information than `noise` gives.

    FastCal's Eqs. (5) and (6), but each block of like parameters is scaled by its own largest singular value.
    Scaling each column would blow a column of pure noise up to full size. Blocks go first, so that their
    directions stay pure; a joint pass over the rest then finds mixed ones.
    """
    floor = NOISE_MARGIN * noise + _NO_INFORMATION * np.eye(len(noise))
    least = max(threshold, _ROUNDING) ** 2
    axes = np.zeros_like(information)
    sizes = np.empty(len(information))
    for block in blocks:
        values, axes[block, block] = np.linalg.eigh(information[block, block])
        sizes[block] = max(values[-1], _NO_INFORMATION)

    def too_weak(directions: Array, scaled_by: Array | float) -> Array:
        shown = (directions * (information @ directions)).sum(axis=0)
        return (shown < least * scaled_by) | (shown < (directions * (floor @ directions)).sum(axis=0))

    weak = too_weak(axes, sizes)
    rest = (axes / np.sqrt(sizes))[:, ~weak]
    mixed = rest @ np.linalg.eigh(rest.T @ information @ rest)[1]
    mixed = mixed[:, too_weak(mixed, 1.0)]
    return np.concatenate([axes[:, weak], mixed / np.linalg.norm(mixed, axis=0)], axis=1)


def axis_scores(information: Array, hidden: Array, blocks: Sequence[slice]) -> Array:
    """How well each axis shows when the others are free: 0 to 1, on the scale of the threshold.

    An axis scores only for its share outside the `hidden` directions, which are pure noise.
    """
    sizes = np.empty(len(information))
    for block in blocks:
        sizes[block] = max(np.linalg.eigvalsh(information[block, block])[-1], _NO_INFORMATION)
    variances = np.abs(TruncatedSystem.of(information, hidden).inverse.diagonal())
    return np.minimum((complement(hidden) ** 2).sum(axis=1) / np.sqrt(variances * sizes + _ROUNDING**2), 1.0)


def tidy(directions: Array) -> Array:
    """The same subspace as unit vectors that lie as near to the axes as they can, in axis order."""
    free = complement(directions)
    left = np.eye(len(directions)) - free @ free.T
    found = {}
    for _ in range(directions.shape[1]):
        axis = int(left.diagonal().argmax())
        found[axis] = left[axis] / np.sqrt(left[axis, axis])
        left = left - np.outer(found[axis], found[axis])
    return np.array([found[axis] for axis in sorted(found)]).reshape(-1, len(directions)).T


@dataclass(frozen=True)
class TruncatedSystem:
    """Normal equations that are solved in the free directions only."""

    information: Array
    held: Array
    inverse: Array  # Of the information, on the free directions.

    @staticmethod
    def of(information: Array, held: Array) -> TruncatedSystem:
        free = complement(held)
        return TruncatedSystem(information, held, free @ np.linalg.solve(free.T @ information @ free, free.T))

    @property
    def from_prior(self) -> Array:
        """How the solution follows the prior: wholly where held, and by coupling elsewhere."""
        return np.eye(len(self.information)) - self.inverse @ self.information

    def step(self, gradient: Array, to_prior: Array) -> Array:
        """FastCal's Eq. (8): the Gauss-Newton step, which puts the held directions at the prior."""
        return self.from_prior @ to_prior - self.inverse @ gradient

    def covariance(self, gradient_covariance: Array, prior_covariance: Array) -> Array:
        """What the data's noise and the prior's error do to the solution."""
        follow = self.from_prior
        covariance = self.inverse @ gradient_covariance @ self.inverse + follow @ prior_covariance @ follow.T
        return 0.5 * (covariance + covariance.T)

    def against_guess(self, gradient_covariance: Array, from_guess: Array, guess_sigmas: Array) -> tuple[Array, bool]:
        """The free directions that are known no better than the guess, and whether the data refute it.

        A direction in which they refute it stays free, however uncertain.
        """
        scaled = self.inverse @ gradient_covariance @ self.inverse / guess_sigmas[:, None] / guess_sigmas
        variances, directions = np.linalg.eigh(scaled)
        refuted = refutes(directions.T @ (from_guess / guess_sigmas), np.abs(variances), 1.0)
        return guess_sigmas[:, None] * directions[:, (variances >= 1.0) & ~refuted], bool(refuted.any())
