"""The simulator's streams have the truth that it states."""

import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import instruments, routes, wheels
from fastcal_ros.simulation.drives import drive
from fastcal_ros.simulation.mishaps import MISHAPS
from fastcal_ros.simulation.robots import ROBOTS


def at(stream, times):
    rows = stream.times.searchsorted(times).clip(1, len(stream.times) - 1)
    poses, before, after = Pose.from_values(stream.poses), stream.times[rows - 1], stream.times[rows]
    return poses[rows - 1].interpolate(poses[rows], (times - before) / (after - before))


def motions(made, span=0.5):
    """The reference's motions, and the sensor's as the true mount carries them to the reference."""
    times = np.arange(1.0, made.duration - 1.0, span)
    first, second = (at(stream, times) for stream in made.streams.values())
    second = Pose(second.translation * made.sensor.scale, second.quaternion) @ made.mount.inverse()
    return [poses[:-1].motion_to(poses[1:]).minus(Pose.identity()) for poses in (first, second)]


@pytest.mark.parametrize("robot", ["diff-drive", "skid-steer"])
@pytest.mark.parametrize("seed", range(3))
def test_the_stated_wheel_factors_are_those_of_the_streams(robot, seed):
    made = drive(robot, seed, duration=900.0)
    counted, true = motions(made, 1.0)
    strides, true_strides = (each[:, 0] / np.sinc(each[:, 5] / np.pi) for each in (counted, true))
    turn_scale, per_metre = np.linalg.lstsq(np.column_stack([counted[:, 5], strides]), true[:, 5], rcond=None)[0]
    assert strides @ true_strides / (strides @ strides) == pytest.approx(made.wheels.distance_scale, rel=0.002)
    assert turn_scale == pytest.approx(made.wheels.turn_scale, rel=0.003)
    assert per_metre == pytest.approx(made.wheels.turn_per_metre, abs=0.0015)
    assert robot == "diff-drive" or 1.2 <= 1.0 / made.wheels.turn_scale <= 1.5


def test_wheels_and_a_scanner_are_exactly_flat_though_the_chassis_rocks():
    for stream in drive("diff-drive", sensor="scanner", duration=60.0).streams.values():
        assert not stream.poses[:, 2:5].any()
    _, true = motions(drive("diff-drive", duration=60.0))
    assert 0.1 < np.degrees(true[:, 3:5].std()) < 0.8


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("robot", ["car", "highway", "ship", "drone", "arm"])
def test_the_stated_mount_carries_one_stream_onto_the_other(robot, swapped):
    made = drive(robot, 1, duration=60.0, swapped=swapped, guess=True)
    first, second = motions(made)
    assert (second - first)[:, :3].std() < (0.05 if robot == "ship" else 0.02)
    assert (second - first)[:, 3:].std() < 0.006
    metres, radians = Pose.from_values(made.parameters[f"{made.sensor.name}.initial_guess"]).distance_to(made.mount)
    assert 0.0 < metres < 0.06 and 0.0 < radians < 0.1


@pytest.mark.parametrize("sensor", ["stereo", "mono"])
def test_the_stated_scale_is_that_of_the_stream(sensor):
    made = drive("car", sensor=sensor, duration=60.0)
    first, second = motions(made)
    assert second[:, 0].sum() == pytest.approx(first[:, 0].sum(), rel=0.002)
    assert abs(made.sensor.scale - 1.0) >= 0.01


@pytest.mark.parametrize("robot", ROBOTS)
def test_paths_are_smooth_enough_to_take_differences_of(robot):
    rng = np.random.default_rng(0)
    path, times = ROBOTS[robot].build(rng, 60.0, instruments.imu(rng), None).sensor_path, np.arange(0.0, 60.0, 0.013)
    coarse, fine = (
        (path(times - step).translation - 2 * path(times).translation + path(times + step).translation) / step**2
        for step in (0.01, 0.002)
    )
    assert np.abs(coarse - fine).max() < 0.03 and rotations.norm(fine).max() < 8.0


def test_arcs_undo_their_integration():
    route = routes.Route(routes.manoeuvres, np.random.default_rng(0), 300.0)
    strides, turns = (np.diff(each(route.knots)) for each in (route.distance, route.heading))
    assert strides.min() < 0.0 and np.abs(strides).min() < 1e-9
    assert np.allclose(wheels.arcs(wheels.integrated(strides, turns)), [strides, turns])


def test_a_seed_gives_one_drive_and_another_seed_another_robot():
    first, again, other = (drive("skid-steer", seed, duration=10.0) for seed in (1, 1, 2))
    assert all(np.array_equal(first.streams[name].poses, again.streams[name].poses) for name in first.streams)
    assert first.wheels != other.wheels and first.mount.distance_to(other.mount)[0] > 0.01


@pytest.mark.parametrize("duration", [2.0, 40.0])
@pytest.mark.parametrize("fault", MISHAPS)
def test_every_fault_gives_finite_samples_in_order(fault, duration):
    for stream in drive("diff-drive", fault=fault, duration=duration).streams.values():
        assert np.isfinite(stream.poses).all() and (np.diff(stream.stamps) > 0.0).all()


@pytest.mark.parametrize(("fault", "share"), [("reversing", 0.2), ("carried", 0.33), ("slip", 0.1)])
def test_miscounting_wheels_are_wrong_for_their_stretch_alone(fault, share):
    made = drive("diff-drive", fault=fault)
    counted, true = motions(made)
    errors = counted[:, [0, 5]] * [made.wheels.distance_scale, made.wheels.turn_scale] - true[:, [0, 5]]
    assert np.ptp(np.flatnonzero(rotations.norm(errors) > 0.03)) / len(errors) == pytest.approx(share, abs=0.04)


def test_the_truth_after_a_bump_is_the_new_mount():
    made = drive("drone", fault="bump")
    first, second = motions(made)
    before, after = (half.std() for half in np.array_split(second - first, 2))
    assert before > 3.0 * after and len(made.changes) == 1


def test_a_copy_is_rigid_to_the_last_digit():
    first, second = (
        Pose.from_values(each.poses) for each in drive("car", fault="copy", duration=20.0).streams.values()
    )
    assert np.ptp(first.motion_to(second).translation, axis=0).max() < 1e-9


def test_a_stalling_link_bunches_samples_and_a_lossy_one_drops_them():
    stalled, lossy = (drive("drone", fault=name, duration=30.0).streams["imu"] for name in ("imu-stalls", "imu-losses"))
    assert len(stalled.stamps) >= 2998 and np.diff(stalled.stamps).min() < 0.001 < 0.05 < np.diff(stalled.stamps).max()
    assert len(lossy.stamps) < 2980 and np.diff(lossy.stamps).min() > 0.009


def test_both_sensors_are_read_once_at_each_station():
    for stream in drive("arm-stations").streams.values():
        assert np.diff(stream.stamps).tolist() == [20.0] * 29


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"sensor": "sonar"}, "choose one of lidar"),
        ({"fault": "slip"}, "needs wheel odometry"),
        ({"fault": "imu-stalls", "sensor": "lidar"}, "needs an IMU"),
        ({"fault": "copy", "sensor": "imu"}, "gives poses"),
    ],
)
def test_what_does_not_fit_together_is_refused(choices, words):
    with pytest.raises(InputError, match=words):
        drive("car", duration=5.0, **choices)


@pytest.mark.parametrize(("sensor", "tolerance"), [("imu", 0.004), ("cheap-imu", 0.025)])
@pytest.mark.parametrize("robot", ["diff-drive", "skid-steer"])
def test_a_gyroscope_sees_the_stated_turn_scale(robot, sensor, tolerance):
    made = drive(robot, 2, sensor=sensor)
    counted, imu = made.streams.values()
    strides, turns = wheels.arcs(counted.poses)
    heading = np.cumsum(rotations.rotate(made.mount.quaternion, imu.poses[:, :3])[:, 2]) / 100.0
    measured = np.interp(counted.times[1:], imu.times + 0.005, heading)
    sums = np.cumsum(np.column_stack([turns, strides, np.diff(counted.times)]), axis=0)
    turn_scale = np.linalg.lstsq(np.diff(sums[::20], axis=0), np.diff(measured[::20]), rcond=None)[0][0]
    assert turn_scale == pytest.approx(made.wheels.turn_scale, rel=tolerance)
