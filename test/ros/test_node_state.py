"""The node's state across kills, full disks and resets."""

import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from geometry_msgs.msg import PoseWithCovarianceStamped
from live import as_odometry, call, is_near, odometry_publishers
from std_srvs.srv import Trigger

from fastcal_ros.documents.state_file import decode
from fastcal_ros.messages.samples import to_sample
from fastcal_ros.ros.clients.simulated_robot import odometry_message
from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation.rig import example_rig, messages, simulate

FRONT, REAR = example_rig()
SAMPLE = Path(__file__).parents[1] / "documents" / "samples" / "format_1.state"


def saved_rear(path):
    return decode(path.read_bytes())[1]


def test_a_killed_node_comes_back_with_its_estimate_and_a_reset_forgets_it(robot, start_node, tmp_path):
    path, guess = tmp_path / "state", REAR.mount.plus(np.full(6, 0.03))
    path.write_text("rubbish")
    rear = {"tf_child_frame": "rear_link", "initial_guess": guess.values().tolist()}
    parameters = {"sensors": ["front", "rear"], "state_file": str(path), "rear": rear}
    node = start_node(parameters)
    poses = robot.collect(PoseWithCovarianceStamped, "/fastcal/rear/extrinsic", latched(100))
    rows = messages(simulate([FRONT, REAR], duration=45.0))
    robot.play(rows, odometry_publishers(robot, "front", "rear"), as_odometry)
    robot.wait_for(lambda: robot.value("rear", "status") == "converged")
    seen_solves = int(robot.value("rear", "queue_solves"))
    node.close()  # SIGKILL
    robot.nodes.remove(node)
    assert "state.kept-1" in node.log and "state.kept-1" in robot.value("rear", "warnings")
    assert (tmp_path / "state.kept-1").read_text() == "rubbish"
    saved = saved_rear(path)
    assert saved.calibration.solves >= seen_solves

    robot.observer.listen(0.2)
    poses.clear()
    robot.observer.static.edges.clear()
    node = start_node(parameters)

    def on_tf():
        return robot.observer.static.lookup("front_link", "rear_link")

    robot.wait_for(lambda: poses and on_tf())
    assert list(to_sample(poses[0]).values[:3]) == saved.calibration.estimate.pose.translation.tolist()
    assert list(poses[0].pose.covariance) == saved.calibration.estimate.covariance.ravel().tolist()
    assert is_near(on_tf(), saved.last_converged, 1e-9, 1e-6) and is_near(on_tf(), REAR.mount)

    path.unlink()
    assert call(robot, Trigger, "/fastcal/save").success
    assert saved_rear(path).calibration.solves == saved.calibration.solves
    assert call(robot, Trigger, "/fastcal/reset").success
    robot.wait_for(lambda: is_near(on_tf(), guess, 1e-9, 1e-6) and robot.value("rear", "status") == "waiting")
    assert saved_rear(path).calibration.estimate is saved_rear(path).last_converged is None


def test_other_frames_mean_another_rig_and_a_full_disk_stops_nothing(robot, start_node, tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path / "state"))
    node = start_node({"sensors": ["front", "rear"], "state_file": str(path)})
    tree, publishers = robot.observer.static, odometry_publishers(robot, "front", "rear")
    robot.wait_for(lambda: is_near(tree.lookup("front_link", "rear_link_calibrated"), REAR.mount))
    robot.wait_for(lambda: all(publisher.get_subscription_count() for publisher in publishers.values()))
    resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (8000, 8000))

    rows = messages(simulate([FRONT, REAR], duration=45.0))
    robot.play(rows, publishers, lambda name, *sample: odometry_message(*sample, "odom", f"{name}_lidar"))
    robot.wait_for(lambda: is_near(tree.lookup("front_lidar", "rear_lidar_calibrated"), REAR.mount))
    robot.wait_for(lambda: "cannot save the state" in robot.value("rear", "warnings"))
    assert "another rig: the frame of" in robot.value("rear", "warnings")
    assert (tmp_path / "state.kept-1").read_bytes() == SAMPLE.read_bytes()
    answer = call(robot, Trigger, "/fastcal/save")
    assert not answer.success and "File too large" in answer.message
    assert not list(tmp_path.glob(".*"))
