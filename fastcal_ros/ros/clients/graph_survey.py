"""Listens to every pose, IMU, lidar and TF topic of the live graph for a while."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from fastcal_ros.messages import samples as messages
from fastcal_ros.recordings.survey.findings import Findings
from fastcal_ros.recordings.survey.surveyor import SURVEYED_TYPES, Surveyor
from fastcal_ros.ros.clients.observer import Observer
from fastcal_ros.ros.node.sensor_input import MESSAGE_CLASSES
from fastcal_ros.ros.qos import TF_DEPTH, latched

_DISCOVERY_SECONDS = 0.2
_BACKLOG, _CLOUD_BACKLOG = 1000, 5
_CLASSES = {**MESSAGE_CLASSES, messages.TF_MESSAGE: TFMessage}


def survey_graph(seconds: float, stopped: Callable[[], bool]) -> Findings:
    """Listens for that long, or until `stopped`. Topics that appear meanwhile are included."""
    surveyor = Surveyor()
    with closing(Observer("fastcal_inspect")) as observer:
        subscriptions = _Subscriptions(observer.node, surveyor)
        deadline = time.monotonic() + seconds
        while not stopped() and (left := deadline - time.monotonic()) > 0.0:
            subscriptions.follow_graph()
            observer.listen(min(left, _DISCOVERY_SECONDS))
    return surveyor.findings()


class _Subscriptions:
    def __init__(self, node: Node, surveyor: Surveyor) -> None:
        self._node, self._surveyor = node, surveyor
        self._followed: set[str] = set()

    def follow_graph(self) -> None:
        for topic, kinds in self._node.get_topic_names_and_types():
            if topic in self._followed or not any(kind in SURVEYED_TYPES for kind in kinds):
                continue
            offered = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(topic)}
            if kind := next((kind for kind in SURVEYED_TYPES if kind in offered), None):
                self._followed.add(topic)
                self._subscribe(topic, kind)

    def _subscribe(self, topic: str, kind: str) -> None:
        self._surveyor.expect(topic, kind)
        depth = _CLOUD_BACKLOG if kind == messages.POINT_CLOUD else _BACKLOG
        any_publisher = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        qos = latched(TF_DEPTH) if topic.endswith("/tf_static") else any_publisher
        self._node.create_subscription(_CLASSES[kind], topic, self._receiver(topic, kind), qos)

    def _receiver(self, topic: str, kind: str) -> Callable[[Any], None]:
        return lambda message: self._surveyor.add(topic, kind, message, time.time())
