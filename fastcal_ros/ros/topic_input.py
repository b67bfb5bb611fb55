"""A subscription that takes its type and reliability from whoever publishes."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fastcal_ros.notices import Notice, error

SILENT_SECONDS = 3.0


class TopicInput(ABC):
    """Hands each message's bytes to `_receive`, and watches the topic on the wall clock."""

    wants_latched = False  # Whether a message from before the subscription is of use.

    def __init__(self, node: Node, topic: str, classes: Mapping[str, type], backlog: int) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self.count = 0
        self.rate = 0.0
        self._node, self._given_topic, self._classes, self._backlog = node, topic, classes, backlog
        self._subscription: Any = None
        self._offered_types: list[str] = []
        self._heard_at = self._measured_at = time.monotonic()
        self._measured_count = 0

    @property
    def silence(self) -> float:
        """Seconds since the last message, or since the start."""
        return time.monotonic() - self._heard_at

    def follow_publishers(self) -> bool:
        """Subscribes, or drops a subscription that no longer suits. True when there is one."""
        publishers = self._node.get_publishers_info_by_topic(self._given_topic)
        self._offered_types = sorted({publisher.topic_type for publisher in publishers})
        kind = next((kind for kind in self._classes if kind in self._offered_types), None)
        if kind is None:
            return self._subscription is not None
        offers = [publisher.qos_profile for publisher in publishers]
        # Best effort hears every publisher, but loses messages in a burst that reliable would not.
        reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        latched = self.wants_latched and all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        if self._subscription is None:
            self._expect(kind)
            qos = QoSProfile(
                depth=self._backlog,
                reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
                durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
            )
            self._subscription = self._node.create_subscription(
                self._classes[kind], self._given_topic, self._receive, qos, raw=True
            )
        elif (
            self._subscription.msg_type is not self._classes[kind]
            or (not reliable and self._subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE)
            or (not latched and self._subscription.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL)
        ):
            # The next call subscribes: DDS refuses another type until the executor has let go of this one.
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
        return self._subscription is not None

    def measure_rate(self) -> None:
        now = time.monotonic()
        self.rate = (self.count - self._measured_count) / max(now - self._measured_at, 1e-3)
        self._measured_at, self._measured_count = now, self.count

    def trouble(self) -> Notice | None:
        """Why nothing arrives and what to do, once the silence has lasted."""
        return None if self.silence < SILENT_SECONDS else error("silent_topic", self._why_silent())

    def _why_silent(self) -> str:
        return self._cause_of_silence("another type")

    def _cause_of_silence(self, unwanted: str) -> str:
        if any(kind in self._classes for kind in self._offered_types):
            return f"{self.topic} has a publisher but is silent: check that node"
        if self._offered_types:
            return f"{self.topic} carries {', '.join(self._offered_types)}, which is {unwanted}"
        return f"nobody publishes {self.topic}: start its node"

    @abstractmethod
    def _expect(self, kind: str) -> None:
        """Messages of this type are about to arrive. It may change `_backlog`."""

    @abstractmethod
    def _receive(self, data: bytes) -> None:
        """It must keep `count` and `_heard_at`."""


def published_topics(node: Node, types: Collection[str]) -> list[str]:
    """The topics of these types that some other node publishes."""
    own = {publisher.topic_name for publisher in node.publishers}
    return sorted(
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if topic not in own and any(kind in types for kind in kinds) and node.count_publishers(topic)
    )
