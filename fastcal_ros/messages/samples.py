"""ROS messages as plain samples. Duck-typed, so that rclpy's classes and a bag reader's both serve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.sensors import kinds
from fastcal_ros.sensors.kind import SensorKind

ODOMETRY = "nav_msgs/msg/Odometry"
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE_STAMPED = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORM_STAMPED = "geometry_msgs/msg/TransformStamped"
POSE_TYPES = (ODOMETRY, POSE_STAMPED, POSE_WITH_COVARIANCE_STAMPED, TRANSFORM_STAMPED)
IMU = "sensor_msgs/msg/Imu"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LIDAR_TYPES = (LASER_SCAN, POINT_CLOUD)
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
SENSOR_TYPES = (*POSE_TYPES, IMU, *LIDAR_TYPES, NAV_SAT_FIX)
TF_MESSAGE = "tf2_msgs/msg/TFMessage"
# An Imu marks a part that it does not measure by this first covariance. The sample has NaN there.
ABSENT, NO_VECTOR = -1.0, (math.nan,) * 3


class Sample(NamedTuple):
    """One pose, IMU reading or sweep as it came, valid or not. What its type has no field for is None."""

    stamp: float
    values: Any  # Numbers, as its kind declares them. A lidar's are a `Sweep`, or a `Refusal`.
    covariance: Sequence[float] | None = None  # 36 values, row by row
    child_frame: str | None = None
    kind: SensorKind = kinds.ODOMETRY


class Edge(NamedTuple):
    """One transform of TF, in the order of `FrameTree.set`'s arguments."""

    parent: str
    child: str
    T_parent_child: Pose


def to_sample(message: Any) -> Sample:
    """From a message of any of `SENSOR_TYPES`."""
    stamp = message.header.stamp
    seconds = stamp.sec + stamp.nanosec * 1e-9
    if hasattr(message, "linear_acceleration"):
        rate, force = message.angular_velocity, message.linear_acceleration
        rates = NO_VECTOR if message.angular_velocity_covariance[0] == ABSENT else (rate.x, rate.y, rate.z)
        forces = NO_VECTOR if message.linear_acceleration_covariance[0] == ABSENT else (force.x, force.y, force.z)
        return Sample(seconds, rates + forces, None, message.header.frame_id, kinds.IMU)
    child_frame = getattr(message, "child_frame_id", None)
    if hasattr(message, "transform"):
        return Sample(seconds, _values(message.transform.translation, message.transform.rotation), None, child_frame)
    if (pose := getattr(message, "pose", None)) is None:
        if hasattr(message, "latitude"):
            from fastcal_ros.messages.fixes import fix_sample

            return fix_sample(seconds, message)
        from fastcal_ros.messages.lidar.decoding import lidar_sample

        return lidar_sample(seconds, message)
    covariance = getattr(pose, "covariance", None)
    pose = pose if covariance is None else pose.pose
    return Sample(seconds, _values(pose.position, pose.orientation), covariance, child_frame)


def to_edges(message: Any) -> list[Edge]:
    """From a TFMessage. As in tf2, a leading slash is dropped and a broken transform is left out."""
    edges = []
    for stamped in message.transforms:
        parent, child = edge_frames(stamped)
        values = _values(stamped.transform.translation, stamped.transform.rotation)
        if parent and child and parent != child and is_rigid(values):
            edges.append(Edge(parent, child, Pose.from_values(values)))
    return edges


def edge_frames(transform: Any) -> tuple[str, str]:
    """Parent and child of a TransformStamped, without the leading slash of ROS 1."""
    return transform.header.frame_id.removeprefix("/"), transform.child_frame_id.removeprefix("/")


def is_rigid(values: Sequence[float]) -> bool:
    """Whether x y z qx qy qz qw is a pose that tf2 would accept."""
    return math.hypot(*values[:3]) < 1e9 and abs(math.hypot(*values[3:]) - 1.0) < 0.05


def _values(position: Any, turn: Any) -> tuple[float, ...]:
    return (position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w)
