import json
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from live import RELIABLE, as_odometry, odometry_publishers
from tf2_msgs.msg import TFMessage

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge
from fastcal_ros.ros.conversions import tf_message
from fastcal_ros.simulation.rig import example_rig, messages, simulate


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Tests that run as a background job pass on SIG_IGN.


def test_the_live_graph_gives_a_file_that_the_node_runs_on(robot, tmp_path):
    file = tmp_path / "robot.yaml"
    publishers = {
        **odometry_publishers(robot, "front"),
        "rear": robot.node.create_publisher(TFMessage, "/tf", RELIABLE),
    }
    robot.publish_static(("rear-link", "lens", Pose.identity()))
    rows = list(messages(simulate(example_rig(), duration=20.0)))

    def to_message(sensor, stamp, pose):
        message = as_odometry(sensor, stamp, pose)
        edge = Edge("rear_odom", "rear-link", Pose.from_values(pose))
        return message if sensor == "front" else tf_message([edge], message.header.stamp)

    command = [sys.executable, "-m", "fastcal_ros", "inspect", "--duration", "600", "--json", "-o", file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c) as inspect:
        try:
            robot.play(rows, publishers, to_message, speed=15.0)
        finally:
            inspect.send_signal(signal.SIGINT)
        found = json.loads(inspect.communicate(timeout=60)[0])
    assert inspect.returncode == 0
    assert [source["timing"]["rate"] for source in found["sources"]] == pytest.approx([30, 20], rel=0.2)
    assert (list(found["sensors"]), found["static_tf"][0]["child"]) == (["front", "rear_link"], "lens")

    with subprocess.Popen(
        [sys.executable, "-m", "fastcal_ros.ros.node.main", "--ros-args", "--params-file", file]
    ) as node:
        try:
            robot.wait_for(lambda: robot.value("rear_link", "status") or node.poll() is not None)
            assert node.poll() is None
            robot.play(rows, publishers, to_message)
            robot.wait_for(lambda: robot.value("rear_link", "status") in ("estimating", "converged"))
        finally:
            node.kill()
