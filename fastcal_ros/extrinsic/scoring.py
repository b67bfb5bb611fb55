"""What motions say of the mounts, judged at a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.queue import entropy_of, spectrum
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.motions import Motions

# Entropies are of covariances in this many metres and radians: about what a tape measure gives.
_ENTROPY_UNIT = 0.05


def mount_spectra(informations: Array) -> Array:
    return spectrum(informations, np.full(informations.shape[-1], _ENTROPY_UNIT))


def mount_entropies(informations: Array) -> Array:
    return entropy_of(informations * _ENTROPY_UNIT**2)


@dataclass(frozen=True)
class Scored:
    """Motions, each seen from the fit that was in hand when it came."""

    motions: Motions
    products: Array  # (motions, columns, columns): of the whitened Jacobian and residual with themselves.
    misfit: Array
    # The misfit that is left once the fit's own uncertainty has been allowed for.
    surprise: Array
    # What each motion says of the mounts. A jump, which would seem to say most, says nothing.
    information: Array

    @property
    def outliers(self) -> Array:
        return self.surprise > noise.OUTLIER

    def __getitem__(self, rows: Array) -> Scored:
        return Scored(*(each[rows] for each in vars(self).values()))


def score(motions: Motions, fit: Fit, offset: float | None = None) -> Scored:
    """Where Algorithm 1 solves Eq. (3) for each candidate, this linearises it at the fit."""
    mounts, constant = fit.problem.layout.mount_columns, fit.problem.layout.constant
    residuals = fit.residuals_of(motions, offset)
    variances = residuals.variances(fit.equations.noise_coefficients)
    jacobian = residuals.jacobian()
    # Summed over a group's rows, which leaves room for the linearisation's own error.
    of_mounts = residuals.by_group(
        (jacobian[:, :, mounts] @ fit.formal_covariance * jacobian[:, :, mounts]).sum(axis=2)
    )
    of_constants = jacobian[:, :, mounts.stop + constant] ** 2 @ fit.equations.blocks.last_variance[constant]
    doubted = variances + residuals.by_group(of_constants)
    surprise = np.maximum(residuals.misfit(doubted + of_mounts), residuals.least_misfit(doubted))
    rows = np.concatenate([jacobian, residuals.values[:, :, None]], axis=2)
    rows /= residuals.by_row(np.sqrt(variances))[:, :, None]
    products = rows.transpose(0, 2, 1) @ rows
    information = products[:, mounts, mounts] * noise.outlier_gate(surprise)[:, None, None]
    return Scored(motions, products, residuals.misfit(variances), surprise, information)


def segment_spectra(fit: Fit) -> Array:
    """Of the fit's own segments, by the noise that it has just learned, as new windows will be scored."""
    equations, problem = fit.equations, fit.problem
    rows, plain = equations.alone, noise.outlier_gate(equations.misfit)
    return mount_spectra(
        np.add.reduceat(rows.transpose(0, 2, 1) @ (rows * plain[:, None, None]), problem.segment_starts)
    )
