"""The example rig as a process that publishes Odometry: `python -m fastcal_ros.ros.clients.simulated_robot`."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import Imu

from fastcal_ros.ros.conversions import pose_message
from fastcal_ros.simulation.rig import example_rig, messages, simulate

PATIENCE_SECONDS = 30.0


def odometry_message(stamp: float, pose: Sequence[float], world_frame: str, frame: str) -> Odometry:
    message = Odometry(child_frame_id=frame)
    message.header.stamp = Time(nanoseconds=round(stamp * 1e9)).to_msg()
    message.header.frame_id = world_frame
    message.pose.pose = pose_message(pose)
    return message


def imu_message(stamp: float, sample: Sequence[float], frame: str) -> Imu:
    """From three rates and three specific forces."""
    message = Imu()
    message.header.stamp = Time(nanoseconds=round(stamp * 1e9)).to_msg()
    message.header.frame_id = frame
    message.orientation_covariance[0] = -1.0  # ROS's mark for no orientation.
    rate, force = message.angular_velocity, message.linear_acceleration
    rate.x, rate.y, rate.z, force.x, force.y, force.z = map(float, sample)
    return message


def paced(rows: Iterable[Any], speed: float, wait: Callable[[float], object] = time.sleep) -> Iterator[Any]:
    """Yields each row when the time in its first item has come, at `speed` times life."""
    start = time.monotonic()
    for row in rows:
        while (early := start + row[0] / speed - time.monotonic()) > 0.0:
            wait(early)
        yield row


def _await_listeners(publishers: Mapping[str, Any]) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not all(publisher.get_subscription_count() for publisher in publishers.values()):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=90.0, help="seconds of motion")
    parser.add_argument("--speed", type=float, default=1.0, help="times faster than life")
    parser.add_argument("--seed", type=int, default=0)
    args, _ = parser.parse_known_args()

    rig = example_rig()
    frames = {sensor.name: sensor.frame for sensor in rig}
    streams = simulate(rig, duration=args.duration, seed=args.seed)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("simulated_robot")
    publishers = {name: node.create_publisher(Odometry, f"/{name}/odom", 1000) for name in frames}
    with suppress(KeyboardInterrupt):
        if not _await_listeners(publishers):
            print("simulated_robot: nobody subscribes to the odometry: start fastcal_node", file=sys.stderr)
            return 1
        for _, name, stamp, pose in paced(messages(streams), args.speed):
            publishers[name].publish(odometry_message(stamp, pose, f"{name}_odom", frames[name]))
        # Messages that a listener has not yet acknowledged go with their publisher.
        time.sleep(0.5)
    rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
