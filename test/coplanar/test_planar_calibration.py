from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planar_drives import error_of, run, track_of
from fastcal_ros.coplanar import pauses, se2
from fastcal_ros.coplanar.resample import poses_at
from fastcal_ros.coplanar.types import JitterFloor, PlanarPath
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.rigidity import MAX_MISMATCH

MOUNT = np.array([0.5, -0.3, 2.4])
TIME = np.arange(0.0, 90.0, 0.005)
SURGE = 1.0 + 0.6 * np.sin(0.9 * TIME)
STOPS = np.clip(3.0 * np.sin(0.4 * TIME), 0.0, 1.0)
PATHS = {
    "winding": (0.4 * SURGE, 0.6 * np.sin(0.5 * TIME)),
    "pausing": (0.4 * STOPS, 0.6 * np.sin(0.7 * TIME) * STOPS),
    "straight": (0.4 * SURGE, 0.0 * TIME),
    "steady": (0.4 + 0.0 * TIME, 0.3 + 0.0 * TIME),
    "circle": (0.4 * SURGE, 0.3 * SURGE),
    "spin": (0.0 * TIME, 0.5 * SURGE),
}


def drive(path, seed=0, jitter=0.002, drift=0.0005, offset=0.0):
    """Wheels at 30 Hz that drift, and a lidar at 10 Hz that also jitters."""
    random = np.random.default_rng(seed)
    speed, turn = PATHS[path]
    body = PlanarPath(TIME, se2.accumulate(0.005 * se2.join(speed[1:] + 0j, turn[1:])), 0 * TIME)
    paths = []
    for rate, mount, shake, late in ((30.0, np.zeros(3), 0.0, 0.0), (10.1, MOUNT, jitter, offset)):
        stamps = np.arange(0.01, 89.9, 1.0 / rate)
        poses = se2.compose(poses_at(body, stamps), mount)
        steps = se2.between(poses[:-1], poses[1:])
        steps += random.normal(0.0, drift, steps.shape) * (np.abs(steps).sum(axis=1, keepdims=True) > 1e-9)
        paths.append(track_of(1.7e9 + stamps - late, se2.accumulate(steps) + random.normal(0.0, shake, poses.shape)))
    return paths


def nees(estimate):
    error = error_of(estimate.pose, MOUNT)
    return error @ np.linalg.solve(estimate.covariance, error)


def test_mount_and_offset_need_no_guess_and_their_sigmas_are_honest():
    estimates = [run(*drive("winding", seed, offset=0.06)) for seed in range(20)]
    assert max(np.abs(error_of(one.pose, MOUNT)).max() for one in estimates) < 0.01
    assert 1.0 < np.mean([nees(one) for one in estimates]) < 4.5
    assert 0.2 < np.mean([((one.time_offset - 0.06) / one.time_offset_sigma) ** 2 for one in estimates]) < 2.5
    assert not any(one.degenerate or one.upside_down or one.mismatch > 0.05 for one in estimates)


def test_swapped_sensors_give_the_inverse():
    estimate = run(*drive("winding", offset=0.06)[::-1])
    assert np.abs(error_of(estimate.pose, se2.between(MOUNT, np.zeros(3)))).max() < 0.01
    assert estimate.time_offset == pytest.approx(-0.06, abs=0.005)


@pytest.mark.parametrize("noise", [0.0, 1.0, 4.0])
@pytest.mark.parametrize("guess", [None, MOUNT + np.array([0.03, -0.03, 0.05])])
@pytest.mark.parametrize(
    ("path", "words", "count"),
    [
        ("straight", "fixed heading", 2),
        ("steady", "constant", 1),
        ("circle", "concentric", 1),
        ("spin", "concentric", 1),
    ],
)
def test_degenerate_paths_are_named_and_held(path, words, count, guess, noise):
    estimate = run(*drive(path, jitter=0.002 * noise, drift=0.0005 * noise), guess=guess)
    assert estimate.degenerate.startswith(words)
    assert estimate.advice
    assert estimate.held.shape == (3, count)
    assert not estimate.upside_down
    assert np.linalg.eigvalsh(estimate.crlb)[0] > 0.0
    assert (estimate.held.T @ estimate.crlb @ estimate.held).diagonal().min() > 0.049**2
    assert (np.abs(error_of(estimate.pose, MOUNT)) < 4.0 * np.sqrt(estimate.covariance.diagonal())).all()
    if guess is not None:
        assert np.abs(estimate.held.T @ error_of(estimate.pose, guess)).max() < 2e-3
        assert nees(estimate) < 25.0
    if path == "steady":
        assert estimate.time_offset_sigma is None


def test_outliers_gaps_and_restarts_do_no_harm():
    first, second = drive("winding", offset=0.04)
    random, poses = np.random.default_rng(1), second.poses.copy()
    poses[::37] += random.normal(0.0, 0.4, poses[::37].shape)
    poses[500:] = se2.compose(np.array([40.0, 3.0, 1.0]), poses[500:])
    second = PlanarPath(second.stamps, poses, np.arange(len(poses)) >= 500)
    kept = np.r_[:600, 800 : len(first.stamps)]
    estimate = run(PlanarPath(first.stamps[kept], first.poses[kept], first.chains[kept]), second)
    assert np.abs(error_of(estimate.pose, MOUNT)).max() < 0.01
    assert estimate.time_offset == pytest.approx(0.04, abs=0.01)
    assert estimate.outliers > 20
    assert np.abs(estimate.residuals_after).max() < 5.0


def test_a_sensor_upside_down_is_recognised():
    first, second = drive("winding")
    estimate = run(first, replace(second, poses=second.poses * se2.MIRROR))
    assert estimate.upside_down
    assert np.abs(error_of(estimate.pose, MOUNT)).max() < 0.01


def test_tracks_of_different_drives_mismatch():
    assert run(drive("winding")[0], drive("circle")[1]).mismatch > MAX_MISMATCH


def test_too_little_shared_motion_gives_nothing():
    first, second = drive("winding")
    assert run(first, replace(second, poses=0.0 * second.poses)) is None
    assert run(first, second, offset=500.0) is None


def test_a_floor_raises_the_bound():
    paths, floor = drive("winding"), JitterFloor(0.02**2 * np.eye(3), 5, 100)
    assert np.trace(run(*paths, floors=(None, floor)).crlb) > 4.0 * np.trace(run(*paths).crlb)


def test_pauses_show_a_lidars_jitter_and_refuse_wheels():
    wheels, lidar = drive("pausing")
    floor = pauses.measure(lidar)
    np.testing.assert_allclose(np.sqrt(floor.covariance.diagonal()), 0.002, rtol=0.15)
    assert floor.pauses == 6
    with pytest.raises(InputError, match="constant in its pauses"):
        pauses.measure(wheels)
    with pytest.raises(InputError, match="no pauses"):
        pauses.measure(drive("winding")[1])
