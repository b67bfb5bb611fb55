"""The node on each executor: no message is lost while it solves and saves."""

import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from geometry_msgs.msg import PoseWithCovarianceStamped
from live import as_odometry, call, is_near, odometry_publishers
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation.rig import example_rig, messages, simulate

FRONT, REAR = example_rig()
# Prints the blocks that Python has gained in 3000 waits, which is 25 minutes of a node's.
IDLE = """
import gc, itertools, sys, rclpy
from fastcal_ros.ros.executors import best_executor, spin
rclpy.init()
executor, node, blocks = best_executor(), rclpy.create_node("idle"), []
executor.add_node(node)
for _ in range(2):
    turns = itertools.count()
    spin(executor, lambda: next(turns) == 3000, 1e-5)
    gc.collect()
    blocks.append(sys.getallocatedblocks())
print(blocks[1] - blocks[0])
"""


@pytest.mark.parametrize("executor", ["events", "stock"])
def test_waiting_takes_no_memory(network, executor, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("FASTCAL_EXECUTOR", executor)
        assert int(subprocess.check_output([sys.executable, "-c", IDLE], timeout=60)) < 300


@pytest.mark.parametrize("executor", ["events", "stock"])
def test_counts_every_message_through_solves_and_saves(robot, start_node, tmp_path, monkeypatch, executor):
    with monkeypatch.context() as patch:
        patch.setenv("FASTCAL_EXECUTOR", executor)
        node = start_node({"sensors": ["front", "rear"], "state_file": str(tmp_path / "state"), "use_sim_time": True})
    clock = robot.node.create_publisher(Clock, "/clock", 1)
    robot.node.create_timer(0.05, lambda: clock.publish(Clock(clock=Time(seconds=77).to_msg())))
    poses = robot.collect(PoseWithCovarianceStamped, "/fastcal/rear/extrinsic", latched(100))
    rows = list(messages(simulate([FRONT, REAR], duration=45.0)))
    robot.play(rows, odometry_publishers(robot, "front", "rear"), as_odometry, speed=60.0)

    sent = {name: str(sum(row[1] == name for row in rows)) for name in ("front", "rear")}
    robot.wait_for(lambda: {name: robot.value(name, "messages") for name in sent} == sent)
    robot.wait_for(lambda: is_near(robot.observer.static.lookup("front_link", "rear_link_calibrated"), REAR.mount))
    robot.wait_for(lambda: int(robot.value("rear", "queue_solves")) > 3)
    robot.wait_for(lambda: poses and poses[-1].header.stamp.sec == 77)
    assert float(robot.value("rear", "longest_callback_ms")) > 0.0
    assert call(robot, Trigger, "/fastcal/save").success
    assert node.interrupt() == 0 and "Traceback" not in node.log
