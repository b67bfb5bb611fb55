"""Lookups by tf2_ros, which also reach through the edges on /tf. The ROS wheels lack it."""

from __future__ import annotations

from builtin_interfaces.msg import Time as Stamp
from rclpy.time import Time
from tf2_ros import Buffer, TransformException

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge, to_sample
from fastcal_ros.ros.conversions import transform_message


class Tf2Frames(KnownFrames):
    def __init__(self) -> None:
        super().__init__()
        self._buffer = Buffer()

    def add(self, edge: Edge, *, static: bool) -> None:
        super().add(edge, static=static)
        # A mount has no history, so each edge's latest value stands for all time. That also spares us
        # tf2's refusals when a bag loops or two publishers' clocks are apart.
        self._buffer.set_transform_static(transform_message(edge, Stamp()), "fastcal")

    def lookup(self, parent: str, child: str) -> Pose | None:
        if parent == child:  # tf2 may not have heard of the frame.
            return Pose.identity()
        try:
            return Pose.from_values(to_sample(self._buffer.lookup_transform(parent, child, Time())).values)
        except TransformException:
            return None
