import numpy as np
import pytest

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.covariance import Ratio, following, measure_scatter
from fastcal_ros.estimation.random_walks import EliminatedWalks
from fastcal_ros.estimation.truncated import TruncatedSystem, hidden_directions, tidy

BLOCKS = (slice(0, 2), slice(2, 4))
NO_NOISE = np.zeros((4, 4))


def test_blocks_are_scaled_apart_and_columns_are_not():
    held = hidden_directions(np.diag([1e4, 10.0, 1e9, 1e8]), NO_NOISE, BLOCKS, 0.1)
    np.testing.assert_allclose(tidy(held).T, [[0, 1, 0, 0]])


def test_a_block_of_nothing_but_noise_is_held():
    information = np.diag([50.0, 40.0, 1e6, 1e6])
    assert hidden_directions(information, NO_NOISE, BLOCKS, 0.1).shape[1] == 0
    np.testing.assert_allclose(tidy(hidden_directions(information, 30.0 * np.eye(4), BLOCKS, 0.1)), np.eye(4)[:, :2])


def test_a_direction_that_mixes_the_blocks_is_found():
    null = np.array([0.6, 0.0, 0.8, 0.0])
    held = hidden_directions(1e6 * (np.eye(4) - np.outer(null, null)), NO_NOISE, BLOCKS, 0.1)
    np.testing.assert_allclose(tidy(held).T, [null], atol=1e-6)


def test_the_step_is_optimal_with_held_directions_at_the_anchor():
    rng = np.random.default_rng(0)
    jacobian, gradient, to_prior = rng.normal(size=(9, 4)), rng.normal(size=4), rng.normal(size=4)
    system = TruncatedSystem.of(jacobian.T @ jacobian, np.eye(4)[:, 3:])
    step = system.step(gradient, to_prior)
    assert step[3] == pytest.approx(to_prior[3])
    np.testing.assert_allclose((system.information @ step + gradient)[:3], 0.0, atol=1e-9)
    assert system.covariance(system.information, 4.0 * np.eye(4))[3, 3] == pytest.approx(4.0)


def test_a_vague_direction_is_held_unless_it_refutes_the_guess():
    system = TruncatedSystem.of(np.diag([1e6, 100.0]), np.empty((2, 0)))
    vague, refuted = system.against_guess(system.information, np.array([0.01, 0.1]), np.full(2, 0.05))
    assert np.allclose(tidy(vague).T, [[0, 1]]) and not refuted
    vague, refuted = system.against_guess(system.information, np.array([0.01, 1.0]), np.full(2, 0.05))
    assert vague.size == 0 and refuted


def test_eliminating_tracks_equals_the_dense_solve():
    rng, nodes = np.random.default_rng(1), 5
    roots = rng.normal(size=(nodes, 4, 2))
    own, links = roots.transpose(0, 2, 1) @ roots, rng.uniform(1, 9, (nodes - 1, 2))
    values, gradient, coupling = (
        rng.normal(size=(nodes, 2)),
        rng.normal(size=(nodes, 2)),
        rng.normal(size=(nodes, 2, 3)),
    )
    differences = np.kron(np.diff(np.eye(nodes), axis=0), np.eye(2))
    prior = differences.T * links.ravel() @ differences
    dense = prior.copy()
    for node in range(nodes):
        dense[2 * node : 2 * node + 2, 2 * node : 2 * node + 2] += own[node]
    step = rng.normal(size=3)
    expected = np.linalg.solve(dense, -gradient.ravel() - prior @ values.ravel() - coupling.reshape(-1, 3) @ step)
    tracks = EliminatedWalks.of(values, links, own, coupling, gradient)
    np.testing.assert_allclose((tracks.own_step - tracks.follow @ step).ravel(), expected)
    np.testing.assert_allclose(tracks.last_variance, np.linalg.inv(dense).diagonal()[-2:])


def test_learned_noise_withstands_outliers():
    rng = np.random.default_rng(2)
    residuals = 0.01 * rng.normal(size=(2, 500, 3))
    residuals[:, ::5] += 10.0
    features, known = np.ones((2, 1, 500)), np.zeros((2, 500))
    learned = noise.learn_coefficients((residuals**2).mean(axis=2), features, known, size=6)
    np.testing.assert_allclose(np.sqrt(learned), 0.01, rtol=0.15)


def test_inflation_vanishes_on_white_noise_and_answers_lasting_errors():
    rng, starts = np.random.default_rng(3), np.arange(0, 400, 10)
    white, motion = rng.normal(size=(400, 3)), rng.normal(size=(400, 6))

    def inflation(gradients, systematic):
        return measure_scatter(gradients, 400.0 * np.eye(3), starts, np.eye(3), systematic).inflation

    assert inflation(white, following(white, motion, 0.0 * motion)) == 1.0
    assert inflation(white + np.repeat(rng.normal(size=(40, 3)), 10, axis=0), Ratio()) > 10.0
    assert inflation(white, following(white + 0.3 * motion[:, :3], motion, 0.0 * motion)) > 10.0
