"""One sensor's subscription, to its poses, IMU samples or sweeps."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu, LaserScan, NavSatFix, PointCloud2

from fastcal_ros.messages import samples
from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.samples import Sample
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.ros.conversions import deserialized
from fastcal_ros.ros.topic_input import TopicInput, published_topics

if TYPE_CHECKING:
    from fastcal_ros.ros.node.lidar.matcher import Matcher

MESSAGE_CLASSES = {
    samples.ODOMETRY: Odometry,
    samples.POSE_STAMPED: PoseStamped,
    samples.POSE_WITH_COVARIANCE_STAMPED: PoseWithCovarianceStamped,
    samples.TRANSFORM_STAMPED: TransformStamped,
    samples.IMU: Imu,
    samples.LASER_SCAN: LaserScan,
    samples.POINT_CLOUD: PointCloud2,
    samples.NAV_SAT_FIX: NavSatFix,
}
# Messages that may wait during a solve, or when a bag plays many times faster than life.
BACKLOG = 4000
_LIDAR_BACKLOGS = {samples.LASER_SCAN: 400, samples.POINT_CLOUD: 5}  # A cloud is megabytes.


class SensorInput(TopicInput):
    """Hands each pose or IMU sample to `on_sample`, and a lidar's to `on_sweep`."""

    def __init__(
        self,
        node: Node,
        sensor: SensorConfig,
        on_sample: Callable[[SensorInput, Sample], None],
        on_sweep: Callable[[SensorInput, Sample], None] | None = None,
    ) -> None:
        super().__init__(node, sensor.topic_name, MESSAGE_CLASSES, BACKLOG)
        self.sensor = sensor
        self.origin = self.topic  # Tells this odometry from any other, also on a shared topic.
        self.world_frame = ""
        self.longest_callback = 0.0  # In seconds.
        self.matcher: Matcher | None = None  # While the topic is a lidar's.
        self._on_sample = self._on_reading = on_sample
        self._on_sweep = on_sweep or on_sample
        self._is_first = True  # Of this subscription's messages.

    def close(self) -> None:
        if self.matcher:
            self.matcher.close()
            self.matcher = None

    def _why_silent(self) -> str:
        if samples.TF_MESSAGE in self._offered_types and MESSAGE_CLASSES.keys().isdisjoint(self._offered_types):
            name = self.sensor.name
            cause = f"{self.topic} carries TF: choose an edge with '{name}.odom_frame' and '{name}.frame'"
        else:
            cause = self._cause_of_silence("no pose, no Imu, no NavSatFix and no lidar's sweep")
        existing = ", ".join(published_topics(self._node, samples.POSE_TYPES)) or "none"
        for label, types in (
            ("Imu", [samples.IMU]),
            ("lidar", list(samples.LIDAR_TYPES)),
            ("GNSS", [samples.NAV_SAT_FIX]),
        ):
            if topics := published_topics(self._node, types):
                existing += f"; {label} topics: {', '.join(topics)}"
        return f"{cause}; to read another topic set '{self.sensor.name}.topic' (pose topics now: {existing})"

    def _expect(self, kind: str) -> None:
        self._backlog = _LIDAR_BACKLOGS.get(kind, BACKLOG)
        if kind in samples.LIDAR_TYPES:
            self._expect_sweeps(kind)
            return
        self.close()
        self._decode = sample_decoder(kind, self.sensor.use_message_covariance).decode
        self._on_sample, self._is_first = self._on_reading, True

    def _expect_sweeps(self, kind: str) -> None:
        from fastcal_ros.messages.lidar.decoding import LidarDecoder
        from fastcal_ros.ros.node.lidar.matcher import Matcher

        decoder = LidarDecoder(kind)
        if self.matcher is None or self.matcher.kind is not decoder.kind:
            self.close()
            self.matcher = Matcher(self.sensor.name, decoder.kind)
        self._decode, self._undecodable = decoder.decode, decoder.undecodable
        self._on_sample, self._is_first, self.world_frame = self._on_sweep, False, ""

    def _receive(self, data: bytes) -> None:
        sample = None if self._is_first else self._decode(data)
        if sample is None:
            if (message := deserialized(data, self._subscription.msg_type)) is None:
                if self.matcher:
                    self._deliver(self._undecodable())
                return
            sample = samples.to_sample(message)
            if self._is_first:
                # Only a pose has a world. Any other header names the sensor's own frame.
                self.world_frame = message.header.frame_id.removeprefix("/") if sample.kind.gives_poses else ""
                self._is_first = False
        self._deliver(sample)

    def _deliver(self, sample: Sample) -> None:
        self.count += 1
        start = time.monotonic()
        self._on_sample(self, sample)
        self._heard_at = end = time.monotonic()
        if end - start > self.longest_callback:
            self.longest_callback = end - start
