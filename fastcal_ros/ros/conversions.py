"""Poses as ROS messages. The other direction is in `messages.samples`, which bags share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import geometry_msgs.msg as geometry
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.messages.samples import Edge


def deserialized(data: bytes, message_class: type) -> Any:
    """None for bytes that are no such message, which an ordinary subscription never delivers either."""
    try:
        return deserialize_message(data, message_class)
    except (RuntimeError, UnicodeDecodeError):
        return None


def pose_message(values: Sequence[float]) -> geometry.Pose:
    """From `x y z qx qy qz qw`."""
    x, y, z, qx, qy, qz, qw = map(float, values)
    return geometry.Pose(
        position=geometry.Point(x=x, y=y, z=z), orientation=geometry.Quaternion(x=qx, y=qy, z=qz, w=qw)
    )


def transform_message(edge: Edge, stamp: Time) -> geometry.TransformStamped:
    message = geometry.TransformStamped(child_frame_id=edge.child)
    message.header.stamp, message.header.frame_id = stamp, edge.parent
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = edge.T_parent_child.values().tolist()
    return message


def tf_message(edges: Iterable[Edge], stamp: Time) -> TFMessage:
    return TFMessage(transforms=[transform_message(edge, stamp) for edge in edges])


def extrinsic_message(result: SensorResult, stamp: Time) -> geometry.PoseWithCovarianceStamped:
    assert result.translation and result.rotation_xyzw and result.covariance
    message = geometry.PoseWithCovarianceStamped()
    message.header.stamp, message.header.frame_id = stamp, result.parent_frame
    message.pose.pose = pose_message([*result.translation, *result.rotation_xyzw])
    message.pose.covariance = [float(value) for row in result.covariance for value in row]
    return message
