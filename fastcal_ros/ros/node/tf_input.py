"""A sensor whose odometry exists only on TF."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from fastcal_ros.messages.cdr import tf_frames
from fastcal_ros.messages.samples import TF_MESSAGE, Sample
from fastcal_ros.messages.tf_odometry import TfOdometry
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.ros.conversions import deserialized
from fastcal_ros.ros.node.sensor_input import SensorInput


class TfInput(SensorInput):
    """Has a subscription of its own, which unlike the one for lookups is reliable where it can be."""

    def __init__(
        self,
        node: Node,
        sensor: SensorConfig,
        on_sample: Callable[[SensorInput, Sample], None],
        without_own: Callable[[TFMessage], TFMessage],
    ) -> None:
        super().__init__(node, sensor, on_sample)
        self.world_frame, self.frame = sensor.odom_frame.removeprefix("/"), sensor.frame.removeprefix("/")
        self.origin = f"{self.topic} ({self.world_frame} -> {self.frame})"
        self._classes = {TF_MESSAGE: TFMessage}
        self._without_own = without_own
        self._odometry = TfOdometry(sensor)

    def add_static(self, message: TFMessage) -> None:
        """Other nodes' edges from /tf_static, which may complete the path."""
        for sample in self._odometry.add(message, static=True):
            self._deliver(sample)

    def _expect(self, kind: str) -> None:
        """There is one kind, and it needs no decoder of poses."""

    def _receive(self, data: bytes) -> None:
        frames = tf_frames(data)
        if (frames and self._odometry.can_skip(frames)) or (message := deserialized(data, TFMessage)) is None:
            return
        for sample in self._odometry.add(self._without_own(message), static=False):
            self._deliver(sample)

    def _why_silent(self) -> str:
        return self._odometry.trouble() or f"{self.origin} has fallen silent: check the node that publishes it"
