"""The banded mathematics against dense matrices and finite differences."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from benchmarks.planar_drives import track_of, winding
from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.banded import Band
from fastcal_ros.coplanar.likelihood import Linearisation, Observations, maximise
from fastcal_ros.coplanar.resample import increments_at, jitter_band, unscented

MOUNT = np.array([-0.41, 1.17, -2.8])


def dense(band):
    matrix = block_diag(*band.own)
    for i, block in enumerate(band.below):
        matrix[3 * i + 3 : 3 * i + 6, 3 * i : 3 * i + 3] = block
        matrix[3 * i : 3 * i + 3, 3 * i + 3 : 3 * i + 6] = block.T
    return matrix


def slopes(function, at, step=1e-4):
    return np.stack([(function(at + d) - function(at - d)) / (2 * step) for d in step * np.eye(len(at))], axis=-1)


def predicted(state):
    latent, mount = state[:-3].reshape(-1, 3), state[-3:]
    return np.append(latent, se2.between(mount, se2.compose(latent, mount)))


def problem(count):
    random = np.random.default_rng(count)
    latent = random.normal(0.0, 0.5, (count, 3))
    roots = random.normal(0.0, 0.01, (2, count + 1, 3, 3))
    blocks = roots @ roots.swapaxes(-1, -2)
    bands = [Band.independent(own[1:]) + jitter_band(latent, own[0]) for own in blocks]
    return random, np.append(latent, MOUNT), bands, block_diag(*map(dense, bands))


@pytest.mark.parametrize("count", [2, 7, 12])
def test_bound_and_bias_equal_the_dense_formulas(count):
    _, state, bands, noise = problem(count)
    exact = predicted(state).reshape(2, -1, 3)
    fit = Linearisation(Observations(*exact, *bands), MOUNT, exact[0])
    jacobian = slopes(predicted, state)
    bound = np.linalg.inv(jacobian.T @ np.linalg.solve(noise, jacobian))
    traces = np.einsum("mij,ij->m", slopes(lambda at: slopes(predicted, at), state), bound)
    bias = -0.5 * bound @ jacobian.T @ np.linalg.solve(noise, traces)
    np.testing.assert_allclose(fit.system.inverse, bound[-3:, -3:], rtol=1e-5)
    np.testing.assert_allclose(fit.bias(), bias[-3:], rtol=1e-3)


def test_the_solve_finds_the_dense_maximum():
    random, state, bands, noise = problem(9)
    root = np.linalg.cholesky(noise)
    seen = predicted(state) + root @ random.standard_normal(len(root))
    best = least_squares(lambda at: np.linalg.solve(root, predicted(at) - seen), state).x
    fit = maximise(Observations(*seen.reshape(2, -1, 3), *bands), MOUNT + 0.2)
    np.testing.assert_allclose(np.append(fit.latent, fit.mount), best, atol=2e-4)


def test_resampling_carries_the_covariance_and_correlates_neighbours():
    increments, times = winding(12), np.array([0.4, 2.5, 3.7, 6.0, 11.2])
    roots = np.tril(np.random.default_rng(0).normal(0.0, 0.003, (12, 3, 3)))

    def path(values):
        return track_of(np.arange(13.0), se2.accumulate(values.reshape(-1, 3)))

    def resampled(values):
        return increments_at(path(values), times).ravel()

    mean, band = unscented(path(increments), roots, times)
    root, flat = block_diag(*roots), increments.ravel()
    spread = slopes(resampled, flat) @ root
    shift = 0.5 * np.einsum("mij,ij->m", slopes(lambda at: slopes(resampled, at), flat), root @ root.T)
    np.testing.assert_allclose(dense(band), spread @ spread.T, atol=1e-8)
    np.testing.assert_allclose(mean.ravel() - resampled(flat), shift, atol=1e-8)
    assert band.below[0, 2, 2] > 0.0
    assert not band.below[2].any()
