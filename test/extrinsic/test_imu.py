from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, guess_near, nees

from benchmarks.rigs import knock, mount_of, with_imu
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.simulation import faults, trials
from fastcal_ros.simulation.rig import START_STAMP, SimulatedImu, SimulatedSensor, bump, simulate
from fastcal_ros.streams.clock import arrival_order

either_order = pytest.mark.parametrize("imu_first", [True, False])


def second_of(streams, **parameters):
    name = list(streams)[1]
    return trials.calibrate(streams, **{f"{name}.{key}": value for key, value in parameters.items()}).sensors[name]


def with_samples(streams, change):
    return {**streams, "imu": replace(streams["imu"], poses=change(streams["imu"].poses.copy()))}


@either_order
def test_the_jacobian_matches_finite_differences(imu_first):
    streams = with_imu(1, duration=12.0, imu_first=imu_first, imu={"noise": (0, 0), "bias_walk": (0, 0)}, drift=(0, 0))
    calibrator = trials.calibrator_for(streams, **({"camera.estimate_scale": True} if imu_first else {}))
    list(trials.updates(calibrator, streams))
    [pair] = calibrator.pairs.values()
    fit = pair.fit

    def values(step):
        return fit.problem.residuals(fit.mount.plus(step[:6]), fit.values + step[6:]).values

    numeric = np.stack(
        [(values(step) - values(-step)) / 2e-6 for step in 1e-6 * np.eye(6 + fit.values.shape[1])], axis=2
    )
    solved = np.append(np.ones(6, dtype=bool), fit.model.layout.estimated)
    np.testing.assert_allclose(fit.residuals().jacobian()[:, :, solved], numeric[:, :, solved], atol=2e-3)


@either_order
@pytest.mark.parametrize(("seed", "offset"), [(0, 0.0), (1, -0.04), (2, 0.5), (3, 7200.0)])
def test_mount_offset_and_biases_with_no_guess(seed, offset, imu_first):
    late = {"time_offset": offset}
    result = second_of(with_imu(seed, imu_first=imu_first, **(late if imu_first else {"imu": late})))
    assert_found(result, mount_of(seed))
    assert (result.status, result.imu, result.changes, result.warnings) == ("converged", "imu", [], [])
    assert result.time_offset == pytest.approx(offset, abs=0.002)
    assert result.gyro_bias == pytest.approx(SimulatedImu.biases[:3], abs=0.002)
    assert result.accel_bias == pytest.approx(SimulatedImu.biases[3:], abs=0.1)


@pytest.mark.parametrize("scale", [0.05, 1.8, 40.0])
def test_monocular_scale(scale):
    result = second_of(with_imu(4, scale=scale), estimate_scale=True)
    assert_found(result, mount_of(4))
    assert result.scale == pytest.approx(scale, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_gentle_driving_gives_a_scale_as_uncertain_as_it_is(seed):
    result = second_of(with_imu(seed, "planar", 60.0, scale=2.0), estimate_scale=True)
    assert abs(result.scale - 2.0) < 3.0 * result.scale_sigma
    assert (np.abs(mount_of(seed).minus(result.pose)) < 3.5 * np.array(result.sigmas)).all()


def test_mean_nees():
    scores = [
        nees(second_of(with_imu(seed, duration=45.0, imu_first=seed % 2 == 0)), mount_of(seed)) for seed in range(20)
    ]
    assert 4.0 < np.mean(scores) < 8.0


@either_order
@pytest.mark.parametrize("guessed", [True, False])
def test_a_ground_robot_holds_the_height(guessed, imu_first):
    guess = guess_near(mount_of(5)) if guessed else {}
    result = second_of(with_imu(5, "planar", 180.0, imu_first), **guess)
    assert result.usable and result.held == ["translation along z (the height)"]
    assert nees(result, mount_of(5)) < 25.0
    assert np.abs(mount_of(5).minus(result.pose)[[0, 1, 3, 4, 5]]).max() < 0.02
    assert not guessed or result.translation[2] == pytest.approx(guess["initial_guess"][2], abs=0.005)


def test_gentle_turning_gives_the_rotation_and_holds_the_lever_arm():
    def gentle(times):
        return Pose.from_values(
            np.sin(np.outer(times, [0.3, 0.25, 0.2, 0.21, 0.17, 0.13])) * [1, 1, 0.5, 0.6, 0.6, 0.6]
        )

    guess = guess_near(mount_of(6))
    result = second_of(with_imu(6, gentle, 60.0), **guess)
    assert [phrase.split()[0] for phrase in result.held] == ["translation"] * 3
    assert result.translation == pytest.approx(guess["initial_guess"][:3], abs=0.005)
    assert result.pose.distance_to(mount_of(6))[1] < np.radians(0.5)


@pytest.mark.parametrize("motion", ["straight", "circle", "still"])
@pytest.mark.parametrize("seed", range(3))
def test_degenerate_motion_gives_no_confident_answer(motion, seed):
    result = second_of(with_imu(seed, motion, 40.0))
    assert result.status in ("waiting", "estimating")
    assert abs(result.time_offset) <= 4.0 * (result.time_offset_sigma or 0.0)
    if result.usable:
        assert (np.abs(mount_of(seed).minus(result.pose)) < 3.5 * np.array(result.sigmas)).all()


@either_order
def test_a_bump(imu_first):
    shift = {"shift": bump(60.0, knock(1))}
    streams = with_imu(8, "free", 130.0, imu_first, **(shift if imu_first else {"imu": shift}))
    result = second_of(streams)
    assert result.changes == [pytest.approx(START_STAMP + 60.0, abs=3.0)]
    assert_found(result, mount_of(8).plus(knock(1)))


def test_no_false_alarm_and_no_starving_as_the_biases_and_the_world_drift():
    calibrator = trials.calibrator_for(streams := with_imu(9, duration=900.0))
    last = max(time for time in trials.updates(calibrator, streams) if time < 890.0)
    assert calibrator.result().sensors["camera"].changes == []
    assert_found(calibrator.result().sensors["camera"], mount_of(9))
    assert last > 700.0


@pytest.mark.parametrize(
    ("victim", "fault"),
    [
        ("camera", faults.reset(40.0)),
        ("camera", faults.overwritten(30, 36, [np.nan] * 7)),
        ("camera", faults.spikes(60, [0.5, 0, 0, 0, 0.2, 0])),
        ("imu", faults.silent(30, 33)),
        ("imu", faults.overwritten(30, 31, [np.nan] * 6)),
        ("imu", faults.unordered(9)),
    ],
)
def test_faults_leave_the_mount_unharmed(victim, fault):
    streams = with_imu(10)
    result = second_of({**streams, victim: fault(streams[victim])})
    assert_found(result, mount_of(10))
    assert result.changes == []


@either_order
@pytest.mark.parametrize(
    ("factors", "words"),
    [([180 / np.pi] * 3 + [1] * 3, "degrees per second"), ([1] * 3 + [1 / 9.80665] * 3, "units of g")],
)
def test_other_units_are_converted_and_named(factors, words, imu_first):
    streams = with_imu(11, duration=40.0, imu_first=imu_first)
    result = second_of(with_samples(streams, lambda samples: samples * factors))
    assert max(result.pose.distance_to(second_of(streams).pose)) < 1e-6
    assert words in result.warnings[0] and len(result.warnings) == 1


@pytest.mark.parametrize(
    ("signs", "words"),
    [
        ([1, -1, 1, 1, -1, 1], "left-handed"),
        ([1, 1, -1, 1, 1, 1], "the z axis of imu's gyroscope is flipped"),
        ([1, 1, 1, -1, 1, 1], "the x axis of imu's accelerometer is flipped"),
        ([1, 1, 1, 1, 1, -1], "the z axis of imu's accelerometer is flipped"),
        ([1, 1, 1, -1, -1, -1], "all axes of imu's accelerometer are flipped"),
    ],
)
def test_a_flipped_axis_is_named_and_not_corrected(signs, words):
    result = second_of(with_samples(with_imu(12, duration=40.0), lambda samples: samples * signs))
    assert result.status == "inconsistent"
    assert words in result.warnings[0]


def test_removed_gravity_is_named(monkeypatch):
    monkeypatch.setattr("fastcal_ros.simulation.rig.GRAVITY", 0.0)
    result = second_of(with_imu(13, duration=30.0))
    assert result.status == "inconsistent"
    assert "gravity removed" in result.warnings[0]


@either_order
@pytest.mark.parametrize(("seed", "scale"), [(14, 2.5), (2, 0.4), (3, 1.5)])
def test_an_undeclared_scale_is_named(seed, scale, imu_first):
    result = second_of(with_imu(seed, duration=30.0, imu_first=imu_first, scale=scale))
    assert result.status == "inconsistent"
    assert float(result.warnings[0].split("camera has a scale of ")[1].split(":")[0]) == pytest.approx(scale, rel=0.1)


@pytest.mark.parametrize("columns", [slice(0, 3), slice(3, 6)])
def test_saturation_is_named_and_left_out(columns):
    def clip(samples):
        limit = np.quantile(np.abs(samples[:, columns]).max(axis=1), 0.9)
        samples[:, columns] = np.clip(samples[:, columns], -limit, limit)
        return samples

    result = second_of(with_samples(with_imu(15), clip))
    assert_found(result, mount_of(15))
    assert "saturated" in result.warnings[0] and result.dropped["saturated"] > 1000


@pytest.mark.parametrize(("size", "apart"), [(2, 1e-5), (4, 0.0), (10, 2e-5), (20, 0.0)])
def test_stamps_in_bursts_are_spaced_evenly(size, apart):
    def in_bursts(times, stamps):
        index = np.arange(len(stamps))
        last = np.minimum(index // size * size + size - 1, len(stamps) - 1)
        return stamps[last] - apart * (last - index)

    streams = with_imu(16, duration=40.0)
    result = second_of({**streams, "imu": faults.restamped(in_bursts)(streams["imu"])})
    assert_found(result, mount_of(16))
    assert abs(result.time_offset) < 0.002
    assert "bursts" in result.warnings[0]


def test_an_imu_of_another_robot_is_inconsistent():
    result = second_of({"imu": with_imu(0, duration=50.0)["imu"], "camera": with_imu(1, duration=50.0)["camera"]})
    assert result.status == "inconsistent"


def test_an_imu_beside_two_odometries_and_another_imu():
    rig = [SimulatedSensor("lidar"), SimulatedImu("imu", mount_of(1)), SimulatedSensor("camera", mount_of(2))]
    results = trials.calibrate(simulate(rig, duration=60.0)).sensors
    assert_found(results["imu"], mount_of(1))
    assert_found(results["camera"], mount_of(2))
    assert results["camera"].gyro_bias is None
    assert "Two IMUs" in second_of(simulate([SimulatedImu("a"), SimulatedImu("b")], duration=5.0)).advice


def test_an_imu_file_is_interleaved_by_its_true_times():
    streams = with_imu(duration=300.0, time_offset=250.0)
    streams["camera"] = faults.silent(0.0, 40.0)(streams["camera"])
    order = arrival_order(
        [(each.stamps, each.poses, each.kind.rough_poses) for each in streams.values()],
        list(map(SensorConfig, streams)),
    )
    assert np.diff(np.concatenate([each.times for each in streams.values()])[order]).min() > -0.2
