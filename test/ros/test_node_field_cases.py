"""Real odometry's faults over DDS, one per sensor of a single node."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from live import as_odometry, call, is_near, odometry_publishers
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import to_edges
from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation import faults
from fastcal_ros.simulation.rig import START_STAMP, SimulatedSensor, bump, example_rig, messages, simulate

MOUNT = example_rig()[1].mount
KNOCK = np.array([0.04, 0.0, -0.03, 0.0, 0.05, 0.0])


def test_each_faulty_sensor_gets_its_mount_or_its_message(robot, start_node):
    sensors = [
        SimulatedSensor("front"),
        SimulatedSensor("lost", MOUNT, rate=10.0),
        SimulatedSensor("late", MOUNT, rate=10.0, time_offset=7200.03),
        SimulatedSensor("bumped", MOUNT, rate=10.0, shift=bump(50.0, KNOCK)),
        SimulatedSensor("flipped", MOUNT, rate=10.0),
    ]
    streams = simulate(sensors, duration=110.0)
    streams["lost"] = faults.reset(70.0)(faults.overwritten(40.0, 43.0, [math.nan] * 7)(streams["lost"]))
    streams["flipped"] = faults.converted(Pose.inverse)(streams["flipped"])
    marked = set(streams["lost"].stamps[200:250].tolist())

    def to_message(sensor, stamp, pose):
        message = as_odometry(sensor, stamp, pose)
        if sensor == "lost" and stamp in marked:
            message.pose.covariance = (9999.0 * np.eye(6)).ravel()
        return message

    node = start_node({"sensors": list(streams), "bumped": {"tf_child_frame": "bumped_link"}})
    on_tf = robot.collect(TFMessage, "/tf_static", latched(1000))
    robot.play(messages(streams), odometry_publishers(robot, *streams), to_message, speed=20.0)
    robot.wait_for(lambda: all("silent" in robot.value(name, "warnings") for name in streams))

    tree = robot.observer.static
    for name in ("lost", "late"):
        assert is_near(tree.lookup("front_link", f"{name}_link_calibrated"), MOUNT), name
        assert robot.value(name, "changes") == ""
    assert f"invalid_pose: {len(marked) + 30}" in robot.value("lost", "dropped")
    assert float(robot.value("late", "time_offset")) == pytest.approx(7200.03, abs=0.003)

    edges = [edge for message in on_tf for edge in to_edges(message)]
    carried = [edge.T_parent_child for edge in edges if edge.child == "bumped_link"]
    assert float(robot.value("bumped", "changes")) == pytest.approx(START_STAMP + 50.0, abs=3.0)
    assert is_near(carried[0], MOUNT, 0.025, 0.6) and is_near(carried[-1], MOUNT.plus(KNOCK))
    assert all(is_near(pose, MOUNT, 0.025, 1.0) or is_near(pose, MOUNT.plus(KNOCK), 0.025, 1.0) for pose in carried)

    assert robot.value("flipped", "status") == "inconsistent"
    assert "inverted" in robot.value("flipped", "advice")
    assert not any(edge.child.startswith("flipped") for edge in edges)
    assert "Traceback" not in node.log


def test_an_unusable_child_frame_names_the_parameter_to_set(robot, start_node):
    frames = {"front": "base_link", "empty": "", "fixed": "world", "twin": "base_link"}
    twin = {"tf_child_frame": "base_link", "initial_guess": [0.0] * 6}
    start_node({"sensors": list(frames), "twin": twin})

    def to_message(sensor, stamp, pose):
        message = as_odometry(sensor, stamp, pose)
        message.child_frame_id = frames[sensor]
        return message

    rows = messages(simulate([SimulatedSensor(name) for name in frames], duration=1.0))
    robot.play(rows, odometry_publishers(robot, *frames), to_message)
    robot.wait_for(lambda: all(f"set {name}.frame" in robot.value(name, "warnings") for name in list(frames)[1:]))
    assert "leftover error" in robot.value("twin", "warnings")
    assert "its own parent" in robot.value("twin", "warnings")
    assert not robot.observer.static.edges
    answer = call(robot, Trigger, "/fastcal/save")
    assert not answer.success and "state_file" in answer.message
