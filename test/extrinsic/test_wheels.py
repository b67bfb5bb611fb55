from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, one_after_another, rear_of, restarted

from benchmarks.rigs import knock, mount_of, two_streams
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.report.terminal.table import result_table
from fastcal_ros.sensors.kinds import ODOMETRY, PLANAR, WHEELS
from fastcal_ros.simulation import motions, trials
from fastcal_ros.simulation.drives import drive
from fastcal_ros.simulation.rig import bump


def fed(run, **parameters):
    calibrator = trials.calibrator_for(run.streams, **run.parameters, **parameters)
    list(trials.updates(calibrator, run.streams))
    return calibrator


def codes(result):
    return [notice["code"] for notice in result.notices]


@pytest.mark.parametrize("swapped", [False, True])
def test_the_factors_columns_match_finite_differences(swapped):
    [pair] = fed(drive("skid-steer", 0, duration=60.0, swapped=swapped)).pairs.values()
    fit = pair.fit
    steps = 1e-6 * np.eye(fit.values.shape[1])[-3:]
    ahead, behind = (
        [fit.problem.residuals(fit.mount, fit.values + sign * step).values for step in steps] for sign in (1, -1)
    )
    numeric = (np.stack(ahead, axis=2) - np.stack(behind, axis=2)) / 2e-6
    # They leave out what the factors do through the time offset's small correction.
    np.testing.assert_allclose(fit.residuals().jacobian()[:, :, -3:], numeric, atol=5e-3)
    assert np.abs(numeric).max(axis=(0, 1)).min() > 0.1


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("sensor", "kind"), [("lidar", ODOMETRY), ("scanner", PLANAR)])
def test_wheels_are_told_from_other_odometry(sensor, kind, swapped):
    calibrator = fed(drive("diff-drive", 1, sensor=sensor, duration=60.0, swapped=swapped))
    assert (calibrator.kind("wheels"), calibrator.kind(sensor)) == (WHEELS, kind)
    assert list(calibrator.result().odometry) == ["wheels"]


def test_a_straight_start_decides_nothing_and_the_parameter_decides_all():
    streams = two_streams(0, "straight", 20.0, front={"drift": (0.0, 0.0)})
    assert trials.calibrate(streams).odometry == {}
    named = trials.calibrate(streams, front={"kind": "wheels"}).odometry["front"]
    assert named["distance_scale"] == pytest.approx(1.0, abs=0.003) and named["turn_scale"] is None
    assert fed(drive("diff-drive", 1, duration=60.0), **{"wheels.kind": "odometry"}).result().odometry == {}


@pytest.mark.parametrize("sensor", ["mono", "imu"])
def test_a_distance_that_the_other_sensor_cannot_show_is_null(sensor):
    run = drive("skid-steer", 2, sensor=sensor, duration=90.0)
    factors = fed(run).result().odometry["wheels"]
    assert factors["distance_scale"] is None is factors["distance_scale_sigma"]
    assert factors["turn_scale"] == pytest.approx(run.wheels.turn_scale, rel=0.01)


def test_the_factors_survive_a_restart():
    run = drive("skid-steer", 3, duration=90.0)
    before = fed(run)
    after = restarted(before)
    assert after.result().odometry == before.result().odometry != {}
    later = {name: replace(stream, stamps=stream.stamps + 3600.0) for name, stream in run.streams.items()}
    list(trials.updates(after, later))
    assert after.result().sensors["lidar"].changes == []
    assert after.result().odometry["wheels"]["turn_scale"] == pytest.approx(run.wheels.turn_scale, rel=0.004)


@pytest.mark.parametrize("scale", [0.91, 0.98, 1.02, 1.09])
def test_a_scale_that_is_a_little_off_is_estimated(scale):
    result = rear_of(two_streams(1, scale=scale))
    assert_found(result, mount_of(1))
    assert result.scale == pytest.approx(scale, abs=0.004) and codes(result) == ["odometry_error"]


def test_a_true_scale_stays_one_and_a_wild_one_is_refused():
    result = rear_of(two_streams(1))
    assert (result.scale, result.scale_sigma, result.notices) == (1.0, None, [])
    assert codes(rear_of(two_streams(1, duration=40.0, scale=1.15))) == ["undeclared_scale"]


def test_turning_on_the_spot_shows_no_scale():
    def spin(times):
        return Pose.from_values(np.outer(3.0 * np.sin(0.5 * times), np.eye(6)[5]))

    assert rear_of(two_streams(0, spin, 60.0, front={"drift": (0.0, 0.0)})).status == "estimating"


def test_a_mount_that_returns_gets_its_queue_back():
    there, back = bump(100.0, knock(0)), bump(140.0, -knock(0))
    streams = two_streams(0, duration=170.0, shift=lambda times: there(times) + back(times))
    calibrator = trials.calibrator_for(streams)
    history = [calibrator.result().sensors["rear"] for _ in trials.updates(calibrator, streams)]
    assert max(len(result.changes) for result in history) == 1
    assert (history[-1].changes, history[-1].notices, history[-1].status) == ([], [], "converged")
    assert history[-1].queue_segments > 20
    assert_found(history[-1], mount_of(0))


def test_a_bump_on_a_straight_has_no_size_in_what_cannot_be_seen():
    rng = np.random.default_rng(0)
    path = one_after_another(motions.planar(rng), motions.straight(rng), 60.0)
    result = rear_of(two_streams(0, path, 140.0, shift=bump(100.0, [0.0, 0.03, 0.0, 0.0, 0.0, 0.05])))
    [moved] = [notice["text"] for notice in result.notices if notice["code"] == "moved"]
    assert " mm" not in moved and "degrees" in moved


def test_a_drive_that_starts_by_reversing_ends_the_right_way_round():
    streams = two_streams(0, "planar", 120.0, front={"drift": (0.0, 0.0)})
    front = streams["front"]
    poses, early = Pose.from_values(front.poses), front.times < 10.0
    mirrored = np.where(early[:, None], 2.0 * poses.translation[early][-1] - poses.translation, poses.translation)
    result = rear_of({**streams, "front": replace(front, poses=Pose(mirrored, poses.quaternion).values())})
    assert_found(result, mount_of(0), held=1)
    assert result.changes == []


@pytest.mark.parametrize(("period", "code"), [(8.0, "wobbling"), (60.0, "not_rigid")])
def test_a_joint_that_keeps_moving_is_named(period, code):
    def panning(times):
        return np.outer(0.05 * np.sin(2.0 * np.pi * times / period), np.eye(6)[5])

    assert code in codes(rear_of(two_streams(1, "free", 200.0, shift=panning)))


@pytest.mark.parametrize(("sensor", "is_assumed"), [("scanner", True), ("lidar", False)])
def test_the_result_says_when_the_tilt_is_only_assumed(sensor, is_assumed):
    result = fed(drive("diff-drive", 1, sensor=sensor, duration=40.0)).result()
    assert result.sensors[sensor].assumed_level is is_assumed
    assert ("taken as level" in result_table(result)) is is_assumed
