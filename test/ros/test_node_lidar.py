"""Lidars through the node, over DDS, and the life of their workers."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lidar_messages import cloud_message, is_at_mount, room_drive, scan_message, serialized
from live import RELIABLE, as_odometry, call, is_near, odometry_publishers
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2
from std_srvs.srv import Trigger

import fastcal_ros
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.report.terminal.node_view import report_lines
from fastcal_ros.ros.diagnostics import read_report
from fastcal_ros.ros.node.lidar import backlog
from fastcal_ros.ros.node.lidar.worker import Job
from fastcal_ros.sensors.front_end import Sweep

RIG = {"sensors": ["wheels", "lidar"], "lidar": {"topic": "/scan"}}


def publishers_of(robot, lidar_type=LaserScan):
    return odometry_publishers(robot, "wheels") | {"lidar": robot.node.create_publisher(lidar_type, "/scan", RELIABLE)}


def play(robot, publishers, drive, speed, sweep=scan_message):
    rows = []
    for stamp, pose, ranges in drive:
        rows.append((stamp - drive[0][0], "wheels", stamp, as_odometry("wheels", stamp, pose)))
        rows.append((stamp - drive[0][0], "lidar", stamp, serialized(sweep(stamp, ranges))))
    robot.play(rows, publishers, lambda sensor, stamp, message: message, speed)


def workers(node):
    tasks = Path(f"/proc/{node.process.pid}/task").iterdir()
    return [int(pid) for task in tasks for pid in (task / "children").read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def result_of(robot):
    return SensorResult(**json.loads(robot.value("lidar", "result")))


def levels(robot):
    return {notice["code"]: notice["level"] for notice in json.loads(robot.value("lidar", "notices") or "[]")}


def test_room_1_agrees_with_replay_and_reaches_its_figures(robot, start_node, data_folder):
    path = data_folder / "turtlebot3-scans" / "room-1"
    replayed = fastcal_ros.calibrate(path, "wheels=/odom", "lidar=/scan").sensors["lidar"]
    start_node({**RIG, "wheels": {"topic": "/odom"}})
    types = {"/odom": Odometry, "/scan": LaserScan}
    with closing(Bag([path])) as bag:
        records = list(bag.records({topic for topic in bag.counts if topic.name in types}))
    rows = [((logged - records[0][0]) * 1e-9, topic.name, 0.0, bytes(data)) for logged, topic, data in records]
    publishers = {topic: robot.node.create_publisher(kind, topic, RELIABLE) for topic, kind in types.items()}
    robot.play(rows, publishers, lambda topic, stamp, data: data, speed=10.0)
    # The span of a motion follows the first fit's noise, so the counts of keyframes need not agree.
    turned = pytest.approx(replayed.turning[2], rel=0.1)
    robot.wait_for(lambda: "silent_topic" in levels(robot) and result_of(robot).turning[2] == turned)

    found = result_of(robot)
    assert int(robot.value("wheels", "messages")) + int(robot.value("lidar", "messages")) == len(rows)
    # The worker's poses come a little later than in replay, so the engine's chunks end elsewhere.
    assert found.dropped == replayed.dropped and is_near(found.pose, replayed.pose, 0.008, 0.4)
    assert np.hypot(found.translation[0] + 0.032, found.translation[1]) < 0.010
    assert np.degrees(2.0 * np.arctan2(*found.rotation_xyzw[2:])) == pytest.approx(-1.2, abs=0.5)
    assert float(robot.value("wheels", "distance_scale")) == pytest.approx(0.976, rel=0.012)


def test_a_worker_that_stalls_and_dies_costs_sweeps_but_no_odometry(robot, start_node):
    node, publishers, drive = start_node(RIG), publishers_of(robot), list(room_drive(60.0))
    robot.wait_for(lambda: workers(node))
    [first] = workers(node)
    os.kill(first, signal.SIGSTOP)
    play(robot, publishers, drive, speed=30.0)
    robot.wait_for(lambda: robot.value("wheels", "messages") == robot.value("lidar", "messages") == "600")
    assert (
        result_of(robot).dropped["skipped"] == pytest.approx(150, abs=3) and levels(robot)["skipped_sweeps"] == "note"
    )

    os.kill(first, signal.SIGKILL)
    robot.wait_for(lambda: result_of(robot).usable and is_at_mount(result_of(robot)))
    assert levels(robot)["worker_restarted"] == "warning"
    assert result_of(robot).dropped["skipped"] == pytest.approx(150, abs=3)

    assert call(robot, Trigger, "/fastcal/reset").success
    robot.wait_for(lambda: result_of(robot).status == "waiting")
    assert not result_of(robot).dropped and "worker_restarted" not in levels(robot)
    play(robot, publishers, drive[:300], speed=30.0)
    robot.wait_for(lambda: result_of(robot).usable and is_at_mount(result_of(robot)))
    [second] = workers(node)
    assert node.interrupt() == 0 and not is_running(second) and "Traceback" not in node.log


@pytest.mark.parametrize("hung", [False, True])
def test_no_worker_outlives_kill_9(robot, start_node, hung):
    node = start_node(RIG)
    play(robot, publishers_of(robot), list(room_drive(0.5)), 10.0, lambda stamp, _: scan_message(stamp, []))
    robot.wait_for(lambda: "featureless" in robot.value("lidar", "dropped"))
    [worker] = workers(node)
    if hung:
        os.kill(worker, signal.SIGSTOP)
    node.process.kill()
    deadline = time.monotonic() + 10.0
    while is_running(worker) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(worker)


def test_without_small_gicp_the_other_sensors_carry_on(robot, start_node, tmp_path, monkeypatch):
    (tmp_path / "small_gicp.py").write_text(
        "raise ModuleNotFoundError('No module named small_gicp', name='small_gicp')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    start_node({**RIG, "sensors": ["wheels", "lidar", "laser"], "laser": {"topic": "/laser"}})
    publishers, drive = publishers_of(robot, PointCloud2), list(room_drive(30.0))
    robot.wait_for(lambda: publishers["lidar"].get_subscription_count())
    publishers["lidar"].publish(serialized(cloud_message(100.0, {"x": np.ones(5)})))
    play(robot, publishers | {"lidar": robot.node.create_publisher(LaserScan, "/laser", RELIABLE)}, drive, 30.0)
    robot.wait_for(lambda: robot.value("laser", "translation") and "no_front_end" in levels(robot))
    assert robot.observer.statuses["lidar"].level == DiagnosticStatus.ERROR
    assert "pip install" in robot.value("lidar", "alerts")


def test_kitti_s_clouds_give_a_mount_and_the_floor(robot, start_node, data_folder):
    pytest.importorskip("small_gicp")
    start_node(RIG)
    reports, publishers = robot.collect(DiagnosticArray, "/diagnostics"), publishers_of(robot, PointCloud2)
    with np.load(data_folder / "kitti-0005" / "clouds.npz") as stored:
        clouds, stamps = np.split(stored["xyz"] * stored["unit"], stored["start"][1:-1]), stored["t"].tolist()
    rows = [
        (row[0], "wheels", as_odometry("ins", row[0], row[1:]))
        for row in np.loadtxt(data_folder / "kitti-0005" / "ins.txt").tolist()
    ]
    for stamp, cloud in zip(stamps, clouds, strict=True):
        rows.append((stamp, "lidar", serialized(cloud_message(stamp, dict(zip("xyz", cloud.T, strict=True))))))
    rows.append((stamps[5], "lidar", serialized(cloud_message(stamps[5], {"x": np.ones(5)}, [("x", "f4")]))))
    timed = [(stamp - stamps[0], name, stamp, message) for stamp, name, message in sorted(rows, key=lambda row: row[0])]
    robot.play(timed, publishers, lambda sensor, stamp, message: message, speed=1.0)
    robot.wait_for(lambda: "silent_topic" in levels(robot) and result_of(robot).usable)

    assert result_of(robot).dropped["malformed"] == 1 and levels(robot)["malformed_messages"] == "warning"
    report = read_report(reports[-1])
    assert report.result.floor["lidar"]["height"] == pytest.approx(1.73, abs=0.05)
    assert any("above the floor" in line.text for line in report_lines(report))


def test_the_backlog_is_bounded_in_points_and_in_number():
    for points, kept in ((30_000, backlog.MAX_POINTS // 30_000), (0, backlog.MAX_JOBS)):
        waiting, job = backlog.Backlog(), Job(0, 1.0, Sweep(np.ones((points, 3))))
        assert sum(waiting.add(job) for _ in range(2000)) == 2000 - kept and len(waiting) == kept


def test_inspect_lists_live_lidars(robot):
    sweeps = {
        robot.node.create_publisher(LaserScan, "/scan", 10): scan_message(1.0, np.ones(90)),
        robot.node.create_publisher(PointCloud2, "/points", 10): cloud_message(1.0, {"x": np.ones(5)}),
    }
    command = [sys.executable, "-m", "fastcal_ros", "inspect", "--json", "--duration", "6"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            for publisher, message in sweeps.items():
                publisher.publish(serialized(message))
            robot.observer.listen(0.1)
        sources = json.load(process.stdout)["sources"]
    found = [(source["kind"], source["frame"], source["sweeps"]["most_points"]) for source in sources]
    assert found == [("scan", "laser", 90), ("cloud", "lidar", 5)]
