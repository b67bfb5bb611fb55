"""The monitor and the markers, against the real node, which gets its odometry from /tf."""

import json
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from live import RELIABLE, is_near
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from fastcal_ros.cli.main import main
from fastcal_ros.documents.results import read_result
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge
from fastcal_ros.ros.conversions import tf_message
from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation.rig import example_rig, messages, simulate

FRONT, REAR = example_rig()
T_BASE_FRONT = Pose.from_values([0.3, 0.0, 0.5, 0.0, 0.2, 0.4])
ON_TF = {
    "sensors": ["front", "rear", "lost"],
    "tf_rate": 20,
    "front": {"odom_frame": "odom", "frame": "front_link"},
    "rear": {"odom_frame": "rear_odom", "frame": "rear_link"},
    # Only the node's own edge leads there.
    "lost": {"odom_frame": "odom", "frame": "rear_link_calibrated"},
}


def as_tf(sensor, stamp, values):
    pose = Pose.from_values(values)
    edge = Edge("odom", "base", pose @ T_BASE_FRONT.inverse()) if sensor == "front" else None
    return tf_message([edge or Edge("rear_odom", "rear_link", pose)], Time(nanoseconds=round(stamp * 1e9)).to_msg())


def test_a_node_on_tf_odometry_is_monitored_and_drawn(robot, start_node, capfd, tmp_path):
    robot.publish_static(("base", "front_link", T_BASE_FRONT))
    state = tmp_path / "state"
    node = start_node({**ON_TF, "state_file": str(state)}, "-r", "__ns:=/robot1", "-r", "__node:=mounts")
    publisher = robot.node.create_publisher(TFMessage, "/tf", RELIABLE)
    robot.wait_for(lambda: publisher.get_subscription_count() == 4)
    robot.play(messages(simulate([FRONT, REAR], duration=45.0)), {"front": publisher, "rear": publisher}, as_tf, 15.0)
    robot.wait_for(lambda: robot.value("rear", "status") == "converged")
    assert robot.observer.statuses["rear"].level == DiagnosticStatus.OK

    drawings = robot.collect(MarkerArray, "/robot1/mounts/markers", latched(10))
    robot.wait_for(lambda: drawings and "rear_odom -> rear_link" in robot.value("lost", "alerts"))
    assert "rear (converged)" in [marker.text for marker in drawings[0].markers]

    assert main(["monitor", "--once", "--json", "--wait", "60"]) == 1  # For `lost`.
    (tmp_path / "result.json").write_text(output := capfd.readouterr().out)
    rear, report = read_result(tmp_path / "result.json").sensors["rear"], json.loads(output)
    assert is_near(rear.pose, REAR.mount) and rear.guess is None
    assert report["node"] == "/robot1/mounts"
    [edge] = read_result(tmp_path / "result.json").static_tf
    assert (edge["parent_frame"], edge["child_frame"]) == ("base", "front_link")
    assert (report["health"]["lost"]["level"], report["health"]["lost"]["messages"]) == ("error", 0)

    assert node.interrupt() == 0
    robot.nodes.remove(node)
    moved = {**ON_TF, "state_file": str(state), "rear": {"odom_frame": "map", "frame": "rear_link"}}
    start_node(moved)
    robot.wait_for(lambda: "another rig: the topic of rear" in robot.value("rear", "warnings"))


def test_chooses_among_nodes_and_ends_cleanly(robot, start_node, capfd):
    others = robot.node.create_publisher(DiagnosticArray, "/diagnostics", 10)
    others.publish(DiagnosticArray(status=[DiagnosticStatus(name="battery")]))
    assert main(["monitor", "--wait", "0.2"]) == 1
    assert "no fastcal node" in capfd.readouterr().err
    assert main(["monitor", "--diagnostics", "/a b"]) == 2
    assert "no valid topic" in capfd.readouterr().err

    first = start_node({"sensors": ["front", "rear"]}, "-r", "__ns:=/robot1")
    start_node({"sensors": ["left", "right"]}, "-r", "__ns:=/robot2")
    robot.wait_for(lambda: robot.value("rear", "status") and robot.value("right", "status"))

    def monitor(*arguments):
        command = [sys.executable, "-m", "fastcal_ros", "monitor", "--wait", "60", *arguments]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    with monitor("robot1") as abandoned, monitor("/robot2/fastcal") as interrupted:
        try:
            assert main(["monitor", "--once", "--wait", "60"]) == 2
            assert "name one of /robot1/fastcal, /robot2/fastcal" in capfd.readouterr().err
            assert abandoned.stdout.readline().split() == ["node", "/robot1/fastcal"]
            assert interrupted.stdout.readline().split() == ["node", "/robot2/fastcal"]
            first.interrupt()
            interrupted.send_signal(signal.SIGINT)
            assert (interrupted.communicate(timeout=60)[1], interrupted.returncode) == ("", 0)
            output, complaint = abandoned.communicate(timeout=60)
            assert abandoned.returncode == 1 and "has gone" in complaint and "\x1b" not in output
        finally:
            abandoned.kill()
            interrupted.kill()
