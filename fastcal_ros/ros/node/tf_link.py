"""The node's traffic on /tf and /tf_static."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Callable, Sequence

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from fastcal_ros.messages.cdr import tf_frames
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge, to_edges, to_sample
from fastcal_ros.ros.conversions import deserialized, tf_message
from fastcal_ros.ros.qos import TF_DEPTH, latched

# Moving edges serve only for parents and guesses, so a busy /tf is decoded this often and no more.
REFRESH_SECONDS = 1.0


class TfLink:
    """Sends our edges, and keeps everyone else's in `frames`."""

    def __init__(self, node: Node, rate: float, on_static_edges: Callable[[TFMessage], None]) -> None:
        self.frames = _best_frames()
        self._node = node
        self._on_static_edges = on_static_edges
        self._edges: Sequence[Edge] = ()
        self._fresh: set[tuple[tuple[str, str], ...]] = set()
        self._fresh_until = 0.0
        self._is_static = rate == 0.0
        # ROS does not tell a Python callback who sent a message, so we know our own by their content.
        self._sent: OrderedDict[tuple[object, ...], None] = OrderedDict()
        if self._is_static:
            # Not tf2_ros's static broadcaster: on Jazzy it resends a frame's first value for ever.
            self._publisher = node.create_publisher(TFMessage, "/tf_static", latched())
        else:
            self._publisher = node.create_publisher(TFMessage, "/tf", TF_DEPTH)
            node.create_timer(1.0 / max(rate, 1e-6), self._repeat)
        node.create_subscription(TFMessage, "/tf_static", self._hear_static, latched(TF_DEPTH))
        any_publisher = QoSProfile(depth=TF_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(TFMessage, "/tf", self._hear_moving, any_publisher, raw=True)

    def publish(self, edges: Sequence[Edge], *, solved: bool) -> None:
        """`edges` are all that we own. They go to /tf_static after a solve, or if they have changed."""
        is_news = (solved and bool(edges)) or _contents(edges) != _contents(self._edges)
        self._edges = edges
        if self._is_static and is_news:
            self._send()

    def without_own(self, message: TFMessage) -> TFMessage:
        """Takes the echoes of our own edges out of a received message."""
        message.transforms = [item for item in message.transforms if _fingerprint(item) not in self._sent]
        return message

    def _repeat(self) -> None:
        if self._edges:
            self._send()

    def _send(self) -> None:
        message = tf_message(self._edges, self._node.get_clock().now().to_msg())
        for transform in message.transforms:
            key = _fingerprint(transform)
            self._sent[key] = None
            self._sent.move_to_end(key)
        # An echo older than this has left the subscription's queue.
        while len(self._sent) > 4096:
            self._sent.popitem(last=False)
        self._publisher.publish(message)

    def _hear_static(self, message: TFMessage) -> None:
        if self._learn(message, static=True):
            self._on_static_edges(message)

    def _hear_moving(self, data: bytes) -> None:
        if (now := time.monotonic()) > self._fresh_until:
            self._fresh_until = now + REFRESH_SECONDS
            self._fresh.clear()
        frames = tf_frames(data)
        if frames in self._fresh or (message := deserialized(data, TFMessage)) is None:
            return
        # An echo of our own teaches nothing, and so cannot hide a rival that sends the same frames.
        if self._learn(message, static=False) and frames:
            self._fresh.add(frames)

    def _learn(self, message: TFMessage, *, static: bool) -> bool:
        edges = to_edges(self.without_own(message))
        for edge in edges:
            self.frames.add(edge, static=static)
        return bool(edges)


def _best_frames() -> KnownFrames:
    try:
        from fastcal_ros.ros.node.tf2_frames import Tf2Frames
    except ImportError:
        return KnownFrames()
    return Tf2Frames()


def _fingerprint(transform: TransformStamped) -> tuple[object, ...]:
    return (transform.header.frame_id, *to_sample(transform))


def _contents(edges: Sequence[Edge]) -> list[tuple[str, str, list[float]]]:
    return [(parent, child, pose.values().tolist()) for parent, child, pose in edges]
