"""A running node as any other program sees it: from its topics alone."""

from __future__ import annotations

import time
from collections.abc import Callable

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from tf2_msgs.msg import TFMessage

from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.messages.samples import to_edges
from fastcal_ros.ros.qos import TF_DEPTH, latched


class Observer:
    """Collects /tf_static and /diagnostics, in a ROS context of its own."""

    def __init__(self, name: str = "fastcal_observer") -> None:
        self.static = FrameTree()
        self.statuses: dict[str, DiagnosticStatus] = {}  # By sensor.
        self._context = Context()
        self._context.init(args=[])
        self.node = rclpy.create_node(name, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.node.create_subscription(TFMessage, "/tf_static", self._hear_static, latched(TF_DEPTH))
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear_diagnostics, 10)

    def values(self, sensor: str) -> dict[str, str]:
        """The sensor's latest diagnostics; empty before the first."""
        return {item.key: item.value for item in self.statuses[sensor].values} if sensor in self.statuses else {}

    def listen(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Receives for that long at most. True if `until` came true."""
        deadline = time.monotonic() + seconds
        while not until():
            left = deadline - time.monotonic()
            if left <= 0.0:
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.05))
        return True

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _hear_static(self, message: TFMessage) -> None:
        for edge in to_edges(message):
            self.static.set(*edge)

    def _hear_diagnostics(self, message: DiagnosticArray) -> None:
        self.statuses.update({status.hardware_id: status for status in message.status})
