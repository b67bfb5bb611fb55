"""The robots that people have: a seeded part of the field benchmark, and the shared samples of their faults."""

import numpy as np
import pytest
import yaml

import fastcal_ros
from benchmarks import field
from benchmarks.recordings import distance
from fastcal_ros.geometry.pose import Pose

# The faults of the streams themselves have their own tests, and these others cost seconds each.
LEFT_TO_THE_BENCHMARK = ("no-", "two-", "imu-", "diff-imu", "skid-imu", "car-cheap-imu", "diff-late", "drone-late")
KINDS = [kind for kind in field.KINDS if not kind.startswith(LEFT_TO_THE_BENCHMARK)]
NOT_TO_CONVERGE = ("pan-joint", "creep", "small-bump", "convoy")


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS, 100)))
def test_no_drive_is_confidently_wrong(seed, kind):
    outcome = field.run(kind, seed)
    assert outcome.noticed, outcome.result.notices
    assert outcome.false_changes == 0
    assert outcome.converged or kind in NOT_TO_CONVERGE
    if outcome.drive.mount is not None:
        assert outcome.accuracy.worst_sigmas < 4.0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["diff-drive", "skid-steer"])
def test_five_minutes_give_the_wheels_factors_and_all_but_the_height(kind, seed):
    outcome = field.run(kind, seed)
    errors = np.abs(list(outcome.wheel_errors.values()))
    assert (errors < [0.003, 0.004, 0.0025]).all(), errors
    assert len(outcome.result.held) == 1 and "odometry_error" in outcome.codes
    assert outcome.accuracy.shown[0] < 0.008 and outcome.accuracy.shown[1] < 0.3
    assert np.median(outcome.accuracy.sigma_ratios) < 10.0


def sample(folder, name, swapped=False):
    """The result, the sensor's part of it, its notices' codes, and the true mount if there is one."""
    text = (folder / "faults" / name / "params.yaml").read_text()
    parameters, truth = yaml.safe_load(text)["/**"]["ros__parameters"], text.splitlines()[0].partition(":")[2].split()
    mount = Pose.from_values([float(value) for value in truth]) if truth else None
    if swapped:
        parameters, mount = {"sensors": ["b", "a"]}, mount.inverse()
    result = fastcal_ros.calibrate(*(folder / "faults" / name / f"{each}.txt" for each in "ab"), parameters=parameters)
    [sensor] = result.sensors.values()
    return result, sensor, [notice["code"] for notice in sensor.notices], mount


def shown_error(sensor, mount):
    error, held = mount.minus(sensor.pose), np.reshape(sensor.unobservable, (-1, 6))
    error -= held.T @ held @ error
    return np.linalg.norm(error[:3]), np.degrees(np.linalg.norm(error[3:]))


@pytest.mark.parametrize(
    ("name", "swapped", "metres", "degrees"),
    [
        ("track-width", False, 0.008, 0.3),
        ("skid-steer", False, 0.015, 0.5),
        ("skid-steer", True, 0.015, 0.5),
        ("car-scale", False, 0.08, 0.2),
        ("reversing", False, 0.008, 0.3),
    ],
)
def test_samples_reach_their_figures(data_folder, name, swapped, metres, degrees):
    _, sensor, codes, mount = sample(data_folder, name, swapped)
    assert (sensor.status, sensor.changes, len(sensor.held)) == ("converged", [], 1)
    assert np.less(shown_error(sensor, mount), (metres, degrees)).all()
    assert ("guess_refuted" in codes) == (name == "car-scale")
    assert ("odometry_error" in codes) == (name != "reversing")


@pytest.mark.parametrize("name", ["rocking", "cheap-imu", "creep", "copy"])
def test_samples_are_within_four_sigma(data_folder, name):
    _, sensor, _, mount = sample(data_folder, name)
    assert sensor.usable and (np.abs(mount.minus(sensor.pose)) < 4.0 * np.array(sensor.sigmas)).all()
    raised = [notice["code"] for notice in sensor.notices if notice["level"] != "note"]
    assert raised == {"creep": ["drifting"], "copy": ["dependent"]}.get(name, [])
    assert sensor.held == ([] if name == "creep" else ["translation along z (the height)"])


@pytest.mark.parametrize(("name", "code"), [("pan-joint", "not_rigid"), ("convoy", "offset_wanders")])
def test_samples_with_no_right_mount_say_why(data_folder, name, code):
    assert code in sample(data_folder, name)[2]


def test_a_khepera_s_manoeuvres_are_no_bumps(data_folder):
    result, sensor, _, mount = sample(data_folder, "khepera")
    assert (sensor.status, sensor.changes) == ("converged", [])
    assert distance(sensor.pose, mount)[0] < 0.002
    assert (np.abs(mount.minus(sensor.pose)) < 2.0 * np.array(sensor.sigmas)).all()
    assert result.odometry["a"]["turn_scale"] == pytest.approx(1.0626, rel=0.005)


def test_a_husky_s_height_is_held_and_its_accelerations_are_too_weak(data_folder):
    mount = Pose.from_values([0.0, -0.3, 0.52, np.pi / 2.0, 0.0, -np.pi / 2.0])
    inputs = data_folder / "husky" / "test1.bag", "a=/husky_velocity_controller/odom", "b=/imu/data"
    imu = fastcal_ros.calibrate(*inputs, parameters={"b.initial_guess": mount.values().tolist()}).sensors["b"]
    assert imu.translation[2] == pytest.approx(0.52, abs=0.001) and "translation along z (the height)" in imu.held
    assert np.degrees(np.linalg.norm(mount.minus(imu.pose)[3:5])) < 0.5
    assert "accelerations are too weak" in imu.advice and imu.changes == []
