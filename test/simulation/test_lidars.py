"""The simulated lidars tell the truth that they claim to."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.cli.main import main
from fastcal_ros.geometry import rotations
from fastcal_ros.simulation.lidar_runs import HAND_HELD, calibrate_run, lidar_run
from fastcal_ros.simulation.lidars import Scanner, Spinner
from fastcal_ros.simulation.motions import on_floor
from fastcal_ros.simulation.ray_casting import World
from fastcal_ros.simulation.rig import START_STAMP
from fastcal_ros.simulation.worlds import WORLDS

WALL = World(np.array([[-1.0, 0.0, 0.0, 3.0]]), np.empty((0, 11)))  # At x = 3.


def spinning(times):
    return on_floor(0.5 * times, 0.0 * times, 2.0 * times)


def off_the_wall(points, times):
    poses = spinning(times)
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    return np.abs((poses.translation + rotations.rotate(poses.quaternion, points))[:, 0] - 3.0).max()


def test_a_ray_stops_at_the_nearest_thing_within_reach():
    world = replace(WALL, boxes=np.array([[2.0, 0, 0, 0, 0, np.pi / 4, 0.5, 0.5, 0.5, 0, 0]]))
    rays = np.array([[1.0, 0, 0], [0.6, 0.8, 0], [-1.0, 0, 0], [0.28, 0.96, 0]])
    assert world.ranges(0 * rays, rays, reach=10.0) == pytest.approx([2 - np.sqrt(0.5), 5.0, np.inf, np.inf])


@pytest.mark.parametrize("direction", [1, -1])
def test_a_scan_is_skewed_in_its_true_direction(direction):
    scan = Scanner(noise=0.0, direction=direction).see(WALL, spinning, 0.0, np.random.default_rng(0))
    points, times, _ = scan.sweep()
    true, wrong = (times, scan.time_increment * 359 - times)[::direction]
    assert off_the_wall(points, true) < 1e-9 and off_the_wall(points, wrong) > 0.1


def test_a_cloud_is_skewed_by_the_times_of_its_points():
    _, points, times = Spinner(noise=0.0).see(WALL, spinning, 0.0, np.random.default_rng(0))
    assert off_the_wall(points, times) < 1e-9 and off_the_wall(points, 0 * times) > 0.1


def test_a_driver_s_habits():
    lidar = Scanner(invalid=0.0, missing=0.5, ragged=True, span=np.pi, timed=False, own_parts=True, late=0.3)
    run = lidar_run(replace(lidar, upside_down=True), duration=2.0)
    scans = list(run.messages())
    assert len({len(scan.ranges) for scan in scans}) > 3 and len({scan.angle_min for scan in scans}) > 3
    assert run.mount.rotation[2, 2] == pytest.approx(-1.0) and scans[0].stamp > START_STAMP + 0.3
    for scan in scans:
        assert scan.time_increment == 0.0 and scan.angle_increment * len(scan.ranges) == pytest.approx(np.pi)
        assert np.mean(scan.ranges == 0.0) > 0.35 and np.any(np.abs(scan.ranges - 0.22) < 0.03)


@pytest.mark.parametrize("world", WORLDS)
def test_every_world_has_its_floor_at_the_true_height_and_repeats(world):
    run = lidar_run(Spinner(turn_time=0.0, noise=0.0), world=world, duration=5.0, people=2)
    stamp, points, _ = next(run.messages())
    assert np.array_equal(points, next(run.messages()).points)
    pose = run.lidar_path(np.array([stamp - START_STAMP]))[0]
    assert (points @ pose.rotation.T)[:, 2].min() == pytest.approx(-run.heights["lidar"], abs=0.01)


def test_by_hand_clouds_are_up_to_fifty_degrees_apart():
    run = lidar_run(HAND_HELD, "hand")
    poses = run.lidar_path(np.arange(0.0, 90.0, 1.0 / HAND_HELD.rate))
    assert 45.0 < np.degrees(rotations.norm(poses[1:].minus(poses[:-1])[:, 3:]).max()) < 51.0


def test_a_run_calibrates():
    run = lidar_run(Scanner(rate=5.0), duration=40.0)
    assert np.abs(calibrate_run(run).sensors["lidar"].pose.minus(run.mount)[[0, 1, 5]]).max() < 0.01


@pytest.mark.parametrize(
    ("carrying", "topic", "frame"), [("scan", "/scan", "base_scan"), ("cloud", "/points", "lidar")]
)
def test_a_bag_has_the_drivers_topics(tmp_path, capsys, carrying, topic, frame):
    highlevel = pytest.importorskip("rosbags.highlevel")
    options = f"--robot diff-drive --carrying {carrying} --duration 3 --tf-guess --json"
    assert main(["simulate", str(tmp_path / "run"), *options.split()]) == 0
    assert json.loads(capsys.readouterr().out)["sensors"]["lidar"]["child_frame"] == frame
    with highlevel.AnyReader([tmp_path / "run"]) as reader:
        last = {each.topic: reader.deserialize(raw, each.msgtype) for each, _, raw in reader.messages()}
    assert set(last) == {"/odom", topic, "/tf_static"}
    assert (last["/odom"].header.frame_id, last["/odom"].child_frame_id) == ("odom", "base_footprint")
    assert last[topic].header.frame_id == last["/tf_static"].transforms[0].child_frame_id == frame


@pytest.mark.parametrize(
    ("options", "words"),
    [("--robot ship", "on wheels"), ("--robot car --fault bump", "--fault"), ("--robot car --duration inf", "limit")],
)
def test_bad_usage_is_named(tmp_path, capsys, options, words):
    assert main(["simulate", str(tmp_path / "run"), "--carrying", "scan", *options.split()]) == 2
    assert words in capsys.readouterr().err
