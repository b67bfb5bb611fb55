"""A NavSatFix topic through the node, over DDS."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from live import as_odometry, odometry_publishers
from sensor_msgs.msg import NavSatFix
from tf_bags import drone_with_fixes


def as_message(name, stamp, values):
    if name != "gnss":
        return as_odometry(name, stamp, values)
    message = NavSatFix(latitude=values[0], longitude=values[1], altitude=values[2])
    message.header.stamp.sec, message.header.stamp.nanosec = int(stamp), int(stamp % 1.0 * 1e9)
    message.header.frame_id = "antenna"
    return message


def test_an_antenna_reaches_tf(robot, start_node):
    start_node({"sensors": ["ins", "gnss"], "gnss.topic": "/fix"})
    rows, lever_arm = drone_with_fixes()
    publishers = {"gnss": robot.node.create_publisher(NavSatFix, "/fix", 1000), **odometry_publishers(robot, "ins")}
    robot.play(rows, publishers, as_message)

    def is_found():
        pose = robot.observer.static.lookup("ins_link", "antenna_calibrated")
        return pose is not None and np.linalg.norm(pose.translation - lever_arm) < 0.02

    robot.wait_for(is_found)
