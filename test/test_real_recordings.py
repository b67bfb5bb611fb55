"""Every public recording reaches its figures with the default parameters."""

import numpy as np
import pytest

from benchmarks import jitter, recordings
from benchmarks.recordings import PRIMESENSE, TANGO, WITH_IMU, WITH_REFERENCE

ON_THE_GROUND = [case for case in WITH_REFERENCE if case.height_limit]


def named(cases):
    return pytest.mark.parametrize("case", cases, ids=[case.name for case in cases])


def assert_within(errors, limits):
    assert errors[0] < limits[0] and errors[1] < limits[1], errors


@pytest.mark.parametrize("batch", [False, True])
@named(WITH_REFERENCE)
def test_with_no_guess(case, batch, data_folder):
    result = case.run(data_folder, batch=batch)
    assert result.usable and result.changes == []
    assert_within(case.error(result.pose), case.limits)
    assert result.scale == pytest.approx(case.scale, rel=recordings.SCALE_LIMIT)
    assert result.time_offset == pytest.approx(case.time_offset, abs=0.012)


@named(WITH_IMU)
def test_an_imu_with_no_guess(case, data_folder):
    result = case.run(data_folder)
    assert result.usable and result.changes == []
    assert_within(case.error(result.pose), case.limits)
    assert result.scale == pytest.approx(case.scale, rel=recordings.SCALE_LIMIT)
    assert result.time_offset == pytest.approx(case.time_offset, abs=recordings.IMU_OFFSET_LIMIT)
    if case.gyro_bias:
        assert result.gyro_bias == pytest.approx(case.gyro_bias, abs=0.002)


@named(ON_THE_GROUND)
def test_a_ground_vehicle_holds_its_height_at_the_guess(case, data_folder):
    result = case.run(data_folder, guessed=True)
    assert result.usable and result.changes == []
    assert_within(case.error(result.pose), case.limits)
    assert abs(result.translation[2] - case.guess.translation[2]) < case.height_limit
    assert max(abs(direction[2]) for direction in result.unobservable) > 0.98
    assert not any("refutes" in warning for warning in result.warnings)


def test_three_devices_close_their_loop(data_folder):
    results = [case.run(data_folder) for case in TANGO]
    assert_within(recordings.loop_error(results), recordings.TANGO_LIMITS)
    assert [result.time_offset for result in results] == pytest.approx([case.time_offset for case in TANGO], abs=0.01)
    assert all(result.usable and result.changes == [] for result in results)


def test_two_noisy_runs_agree(data_folder):
    first, second = (case.run(data_folder) for case in PRIMESENSE)
    assert_within(recordings.distance(first.pose, second.pose), recordings.PRIMESENSE_LIMITS)
    assert all(result.usable and result.changes == [] for result in (first, second))


@pytest.mark.parametrize("guessed", [False, True])
def test_the_covariance_covers_the_real_error(guessed, data_folder):
    sigmas = []
    for case in (case for case in WITH_REFERENCE if case.independent):
        result = case.run(data_folder, guessed=guessed and case in ON_THE_GROUND)
        sigmas += list(np.abs(case.truth.minus(result.pose)) / result.sigmas)
    assert np.mean(np.array(sigmas) < 3.0) >= 0.85


@pytest.mark.parametrize("name", jitter.LIMITS)
def test_jittery_poses(name, data_folder):
    errors, sigmas, held = jitter.figures(data_folder / name)
    assert np.less(errors, jitter.LIMITS[name]).all(), errors
    assert not held and sigmas < 4.0
