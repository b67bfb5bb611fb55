import json

import numpy as np
import pytest
import yaml
from tf_bags import imu, odometry, tf, write

from fastcal_ros.cli.main import main
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.sources import open_recording
from fastcal_ros.recordings.survey.candidates import Candidate
from fastcal_ros.recordings.survey.choice import choose

TIMES = 100.0 + np.arange(240) / 30.0
MOUNT = Pose.from_values([0.4, -0.1, 0.3, 0.2, -0.5, 2.0])
WORLD = Pose.from_values([5.0, 2.0, 0.0, 0.0, 0.0, 1.0])


def path(times=TIMES, noise=0.0, seed=0, flat=False):
    t = times - 100.0
    values = np.column_stack([2 * np.sin(0.5 * t), np.cos(0.7 * t), *(np.sin(k * t) for k in (0.3, 0.9, 0.6, 0.8))])
    values += np.random.default_rng(seed).normal(0.0, noise, values.shape)
    values[:, 2:5] *= not flat
    return Pose.from_values(values)


def source(topic, poses, times=TIMES, frame=None, world="odom", kind="pose"):
    found = Candidate(kind, topic, world, topic.strip("/") if frame is None else frame)
    for stamp, pose in zip(times.tolist(), poses.values().tolist(), strict=True):
        found.excerpt.add(stamp, pose)
    return found


def chosen(*candidates):
    choice = choose(sorted(candidates, key=lambda each: each.topic))
    return list(choice.sensors), {each.argument: each.reason for each in choice.left_out}


def copies(poses):
    jitter = np.random.default_rng(1).uniform(0.0, 0.01, len(TIMES))
    asked = np.arange(TIMES[0], TIMES[-1], 0.02)
    before = TIMES.searchsorted(asked, side="right") - 1
    yield "the same", poses, TIMES
    yield "moved", WORLD @ poses @ MOUNT, TIMES
    yield "thinned", (poses @ MOUNT)[::3], TIMES[::3]
    yield "stamped anew", poses @ MOUNT, TIMES + 0.4 + jitter
    yield "on another clock", poses @ MOUNT, TIMES + 1e6
    yield "held", (poses @ MOUNT)[before], asked
    yield (
        "interpolated",
        poses[before].interpolate(poses[before + 1], (asked - TIMES[before]) * 30) @ MOUNT,
        asked + 0.1,
    )


@pytest.mark.parametrize("flat", [False, True])
def test_a_copy_is_left_out_however_it_was_made(flat):
    poses = path(noise=1e-3, flat=flat)
    for how, copy, times in copies(poses):
        found = chosen(source("/odom", poses), source("/a_relay", copy, times))
        assert found == (["odom"], {"/a_relay": "it is a copy of /odom"}), how


@pytest.mark.parametrize("noises", [(0, 0), (0, 1e-3), (2e-5, 2e-5), (3e-3, 3e-3)])
@pytest.mark.parametrize(("times", "mount"), [(TIMES, MOUNT), (TIMES[::2] + 1 / 60, Pose.identity())])
def test_independent_odometries_are_kept_however_precise(noises, times, mount):
    a, b = path(noise=noises[0]), WORLD @ path(times, noises[1], seed=1) @ mount
    assert chosen(source("/a", a, frame="base"), source("/b", b, times, "base")) == (["a", "b"], {})


def test_shared_vibration_and_sparse_samples_are_no_shared_noise():
    shaken, error = path(noise=1e-3), np.random.default_rng(2).normal(0.0, 2e-4, (2, len(TIMES), 6))
    a, b = (source(f"/{name}", shaken.plus(error[k]), frame="base", world=name) for k, name in enumerate("ab"))
    assert chosen(a, b) == (["a", "b"], {})
    stations = 100.0 + 20.0 * np.arange(100)
    exact = path(stations, noise=0.3)
    assert chosen(source("/a", exact, stations), source("/b", exact @ MOUNT, stations)) == (["a", "b"], {})


def test_a_filter_is_told_by_its_name_or_by_the_noise_that_it_blends():
    a, b = path(noise=2e-3), path(noise=2e-3, seed=1)
    named = [
        "/odometry/filtered",
        "/ekf",
        "/amcl_pose",
        "/mavros/local_position/pose",
        "/mavros/setpoint_position/local",
    ]
    names, reasons = chosen(
        source("/vio", a, frame="base"),
        source("/wheels", b, frame="base"),
        source("/best", a.interpolate(b, np.full(len(TIMES), 0.5)), frame="base"),
        *(source(topic, a) for topic in named),
    )
    assert names == ["vio", "wheels"] and "computed from" in reasons["/best"]
    assert all("by its name" in reasons[topic] for topic in named)


def test_setpoints_are_told_by_their_data():
    steps, ahead = path()[np.arange(len(TIMES)) // 60 * 60], path(TIMES + 0.5)
    measured = source("/mocap", path(noise=1e-3))
    names, reasons = chosen(measured, source("/a", steps, frame=""), source("/b", ahead, frame=""))
    assert names == ["mocap"] and all("setpoint" in reasons[topic] for topic in ("/a", "/b"))


def test_imus_and_lidars_join_only_too_few_odometries_and_each_device_once():
    topics = {"/imu": "imu", "/imu_raw": "imu", "/scan": "laser", "/scan_filtered": "laser"}
    others = [Candidate(topic[1:].partition("_")[0], topic, "", frame) for topic, frame in topics.items()]
    others.append(Candidate("cloud", "/cloud_registered", "", "map"))
    wheels, vio = source("/wheels", path(noise=1e-3)), source("/vio", path(noise=1e-3, seed=1))
    assert chosen(wheels, *others)[0] == ["wheels", "imu", "scan"]
    assert chosen(wheels, vio, *others)[0] == ["vio", "wheels"]
    assert chosen(*others)[0] == ["scan", "imu"]
    assert chosen(*others[:2])[0] == []


def test_inspect_and_calibrate_choose_alike_and_the_file_keeps_the_rest_as_text(tmp_path, capsys):
    odd, poses, rows = 'x\n  y: "1" # \u2028\x1b\U0001f600', path(noise=1e-3), []
    for stamp, pose, moved in zip(TIMES[:100], poses.values(), (poses @ MOUNT).values(), strict=False):
        rows += [(stamp, topic, odometry(stamp, pose, "odom", "base")) for topic in ("/odom", "/ekf")]
        rows += [(stamp, "/tf", tf(stamp, ("odom", odd, moved))), (stamp, "/imu", imu(stamp, "imu"))]
    bag, file = write(tmp_path / "run", rows), tmp_path / "robot.yaml"
    assert main(["inspect", bag, "-o", str(file), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    with open_recording([bag]) as recording:
        assert [sensor.name for sensor in recording.config.sensors] == list(found["sensors"]) == ["odom", "imu"]
    text = file.read_text()
    assert list(yaml.safe_load(text)["/**"]["ros__parameters"]) == ["sensors", "odom", "imu"]
    assert "# it is a copy of /odom" in text
    restored = yaml.safe_load(text.replace("    # Left", "# Left").replace("    # ", "    "))["/**"]["ros__parameters"]
    assert [restored[each["name"]] for each in found["left_out"]] == [
        {"topic": "/ekf"},
        {"topic": "/tf", "odom_frame": "odom", "frame": odd},
    ]
