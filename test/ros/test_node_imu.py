"""An IMU's topic through the node, over DDS."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from live import as_odometry, is_near, odometry_publishers
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

from benchmarks.rigs import mount_of, with_imu
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.report.terminal.node_view import report_lines
from fastcal_ros.ros.clients.simulated_robot import imu_message
from fastcal_ros.ros.diagnostics import read_report
from fastcal_ros.simulation.rig import SimulatedImu, messages

SAMPLE = Path(__file__).parents[1] / "documents" / "samples" / "format_1_imu.state"


def as_message(name, stamp, values):
    return imu_message(stamp, values, f"{name}_link") if len(values) == 6 else as_odometry(name, stamp, values)


def imu_publisher(robot, reliability=ReliabilityPolicy.RELIABLE):
    return {"imu": robot.node.create_publisher(Imu, "/imu/odom", QoSProfile(depth=4000, reliability=reliability))}


def test_a_best_effort_imu_gets_its_guess_from_tf_and_shows_its_biases(robot, start_node):
    start_node({"sensors": ["camera", "imu"]})
    guess = mount_of(0).plus(np.full(6, 0.02))
    robot.publish_static(("imu_link", "camera_link", guess.inverse()))
    reports = robot.collect(DiagnosticArray, "/diagnostics")
    publishers = imu_publisher(robot, ReliabilityPolicy.BEST_EFFORT) | odometry_publishers(robot, "camera")
    robot.play(messages(with_imu(duration=30.0, imu_first=False)), publishers, as_message, speed=15.0)
    robot.wait_for(lambda: is_near(robot.observer.static.lookup("camera_link", "imu_link_calibrated"), mount_of(0)))
    robot.wait_for(lambda: robot.value("imu", "gyro_bias"))

    assert robot.observer.statuses["imu"].level == DiagnosticStatus.OK
    assert np.array(robot.value("imu", "gyro_bias").split(), float) == pytest.approx(SimulatedImu.biases[:3], abs=0.003)
    report = read_report(reports[-1])
    assert is_near(Pose.from_values(report.result.sensors["imu"].guess), guess, 1e-6, 1e-4)
    shown = [line.label.strip() for line in report_lines(report) if line.text.startswith("bias of imu")]
    assert shown == ["gyro", "accel"]


def test_a_topic_that_changes_between_poses_and_an_imus_samples_is_another_rig(robot, start_node, tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path / "state"))
    start_node({"sensors": ["imu", "camera"], "state_file": str(path)})
    robot.wait_for(lambda: robot.value("camera", "gyro_bias"))

    def send(publishers, values, expected):
        robot.play([(0.0, "imu", 1.0, values)], publishers, as_message)
        robot.wait_for(lambda: expected in robot.value("camera", "alerts"))
        assert robot.value("camera", "status") == "waiting"
        robot.node.destroy_publisher(publishers["imu"])

    send(odometry_publishers(robot, "imu"), [0, 0, 0, 0, 0, 0, 1], "imu was an IMU, and is an odometry")
    assert robot.value("camera", "imu") == ""
    assert (tmp_path / "state.kept-1").read_bytes() == SAMPLE.read_bytes()
    send(imu_publisher(robot), [0, 0, 0, 0, 0, 9.8], "imu was an odometry, and is an IMU")
    assert robot.value("camera", "imu") == "imu"


def test_puts_euroc_camera_and_imu_on_tf_static(robot, start_node, data_folder):
    start_node({"sensors": ["imu", "camera"]})
    folder = data_folder / "euroc-v202"
    imu = np.loadtxt(folder / "V202_imu.csv", delimiter=",")
    imu[:, 0] *= 1e-9
    streams = {"imu": imu, "camera": np.loadtxt(folder / "V202_orbslam2_stereo.txt")}
    rows = sorted((row[0] - imu[0, 0], name, row[0], row[1:]) for name in streams for row in streams[name].tolist())
    robot.play(rows, imu_publisher(robot) | odometry_publishers(robot, "camera"), as_message, speed=35.0)
    robot.wait_for(lambda: "silent" in robot.value("camera", "warnings"))

    reference = Pose.from_values([-0.0216, -0.0647, 0.0098, -0.00237, 0.01009, 0.70124, 0.71285])
    found = robot.observer.static.lookup("imu_link", "camera_link_calibrated")
    result = json.loads(robot.value("camera", "result"))
    assert is_near(found, reference, 0.025, 0.4), found.distance_to(reference)
    assert abs(result["time_offset"]) < 0.002 and result["guess"] is None
    assert result["gyro_bias"] == pytest.approx([-0.0014, 0.025, 0.079], abs=0.003)
