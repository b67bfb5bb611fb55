"""What the tests of the running node share."""

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile

from fastcal_ros.ros.clients.simulated_robot import odometry_message

RELIABLE = QoSProfile(depth=10_000)


def as_odometry(sensor, stamp, pose):
    return odometry_message(stamp, pose, f"{sensor}_odom", f"{sensor}_link")


def odometry_publishers(robot, *sensors):
    return {name: robot.node.create_publisher(Odometry, f"/{name}/odom", RELIABLE) for name in sensors}


def is_near(found, truth, metres=0.015, degrees=0.4):
    return found is not None and np.all(np.less(found.distance_to(truth), (metres, np.radians(degrees))))


def call(robot, service_type, name, **request):
    client = robot.node.create_client(service_type, name)
    robot.wait_for(client.service_is_ready)
    # DDS may drop the answer to a client that the server has not discovered yet.
    for _ in range(10):
        answer = client.call_async(service_type.Request(**request))
        if robot.observer.listen(3.0, until=answer.done):
            return answer.result()
    pytest.fail(f"{name} does not answer")
