"""The noise that neighbouring motions share, and the residuals that are left without it.

Drift spoils each motion alone. A pose's jitter ends one motion and starts the next with the opposite sign, so it
cancels in their sum. In one frame the residuals therefore have a tridiagonal covariance, and its Cholesky factor
turns them into innovations: each residual, plus a fading sum of those before it. With only drift those are the
motions themselves. With only jitter they are as long as the chain of motions, as if the poses had been aligned.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import lapack
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry.rotations import Array

# Drift's shares of a motion's variance, of which the residuals choose. None is zero, since no model is exact.
_DRIFTS = (0.3, 0.1, 0.03, 0.01, 0.003)
_WORTHWHILE = -0.3  # The correlation of neighbours, which is -0.5 with only jitter. Above it little is gained.
_FEWEST_LINKS = 8
_EVIDENCE = 4.0  # The log likelihood by which jitter must win.
_JUMP = 5.0  # Mean squared sigmas beyond which a residual is its motion's own, and is not carried on.


@dataclass(frozen=True)
class Jitter:
    """Of one group of three rows."""

    drift: float
    variances: Array  # Of the innovations.
    _frames: Array
    _factor: Array  # With a unit diagonal, in LAPACK's band storage.

    @staticmethod
    def of(values: Array, variances: Array, frames: Array, linked: Array, freedom: int) -> Jitter | None:
        """None if it is not worth allowing for.

        `frames` turn each motion's `values` into common axes. `linked` says which motions start where the last ended.
        """
        common = (frames @ values[:, :, None])[:, :, 0]
        misfit = np.einsum("ni,ni->n", common, common) / variances / freedom
        tamed = common / np.sqrt(variances * np.maximum(misfit / _JUMP, 1.0))[:, None]
        before, after = tamed[:-1][linked], tamed[1:][linked]
        if len(after) < _FEWEST_LINKS or np.vdot(before, after) >= _WORTHWHILE * np.vdot(after, after):
            return None
        usual, own = median(variances), variances * np.maximum(misfit / _JUMP - 1.0, 0.0) * _JUMP
        best, least = None, _loss(common, variances + own, freedom) - _EVIDENCE
        for drift in _DRIFTS:
            jitter = 0.5 * (1.0 - drift) * usual
            diagonal, below, _ = lapack.dpttrf(2.0 * jitter + drift * variances + own, -jitter * linked)
            factor = np.array([np.ones(len(diagonal)), np.append(below, 0.0)])
            if (loss := _loss(_solve(factor, common), diagonal, freedom)) < least:
                best, least = Jitter(drift, diagonal - own, frames, factor), loss
        return best

    def innovations(self, rows: Array) -> Array:
        """For an array of shape (motions, 3, columns), in each motion's own axes."""
        common = self._frames @ rows
        solved = _solve(self._factor, common.reshape(len(rows), -1)).reshape(rows.shape)
        return np.asarray(self._frames.transpose(0, 2, 1) @ solved)


def _solve(factor: Array, columns: Array) -> Array:
    return np.asarray(lapack.dtbtrs(factor, columns, uplo="L", diag="U")[0])


def _loss(innovations: Array, variances: Array, freedom: int) -> float:
    """The negative log likelihood, at the best common factor on the variances."""
    level = float(np.mean(np.einsum("ni,ni->n", innovations, innovations) / variances))
    return 0.5 * freedom * (len(variances) * math.log(level + 1e-300) + float(np.log(variances).sum()))
