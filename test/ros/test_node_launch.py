"""The node's scenario under launch_testing: `colcon test`, or `launch_test` with this file."""

import math
import sys
import unittest
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

# `import launch` would prove nothing: it finds our own launch/ folder.
pytest.importorskip("launch_testing", reason="the ROS wheels lack launch and launch_testing")

import launch_testing.actions
import launch_testing.asserts
from launch.actions import ExecuteProcess
from launch_ros.actions import Node

from fastcal_ros.ros.clients.observer import Observer
from fastcal_ros.ros.environment import private_network
from fastcal_ros.simulation.rig import example_rig
from launch import LaunchDescription

EXAMPLE = Path(__file__).parents[2] / "config" / "example.yaml"


@pytest.mark.launch_test
def generate_test_description():
    cleanup = ExitStack()
    cleanup.enter_context(private_network())
    # By module, so that the test also runs from a checkout that colcon has not built.
    node = Node(executable=sys.executable, arguments=["-m", "fastcal_ros.ros.node.main"], parameters=[EXAMPLE])
    robot = ExecuteProcess(cmd=[sys.executable, "-m", "fastcal_ros.ros.clients.simulated_robot", "--speed=20"])
    description = LaunchDescription([node, robot, launch_testing.actions.ReadyToTest()])
    return description, {"node": node, "robot": robot, "cleanup": cleanup}


class TestRunning(unittest.TestCase):
    def test_the_mount_reaches_tf(self, proc_info, robot):
        proc_info.assertWaitForShutdown(process=robot, timeout=60.0)
        with closing(Observer()) as observer:
            assert observer.listen(60.0, until=lambda: observer.static.edges and observer.values("rear"))
            assert observer.values("rear")["status"] == "converged"
            found = observer.static.lookup("front_link", "rear_link_calibrated")
        metres, radians = found.distance_to(example_rig()[1].mount)
        assert metres < 0.015
        assert radians < math.radians(0.4)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_the_node_exits_cleanly(self, proc_info, node, cleanup):
        with cleanup:
            launch_testing.asserts.assertExitCodes(proc_info, process=node)
