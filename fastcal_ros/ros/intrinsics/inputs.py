"""A camera's two subscriptions: its images, and what its driver believes of the lens."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from fastcal_ros.messages.images import IMAGE_TYPES, DamagedImageError, grey_image
from fastcal_ros.ros.conversions import deserialized
from fastcal_ros.ros.intrinsics.live import Picture, PictureReader
from fastcal_ros.ros.topic_input import TopicInput, published_topics

IMAGE_CLASSES = dict(zip(IMAGE_TYPES, (Image, CompressedImage), strict=True))
# The callback only passes bytes on, so few wait in DDS, where nobody could count the skipped ones.
BACKLOG = 16


class ImageInput(TopicInput):
    """Hands on each image undecoded, so that a skipped one costs nothing."""

    def __init__(self, node: Node, topic: str, on_image: Callable[[PictureReader], None]) -> None:
        super().__init__(node, topic, IMAGE_CLASSES, BACKLOG)
        self._on_image = on_image

    def _expect(self, kind: str) -> None:
        self._class = IMAGE_CLASSES[kind]

    def _receive(self, data: bytes) -> None:
        self.count, self._heard_at = self.count + 1, time.monotonic()
        self._on_image(partial(_picture, data, self._class))

    def _why_silent(self) -> str:
        existing = ", ".join(published_topics(self._node, IMAGE_TYPES)) or "none"
        return f"{self._cause_of_silence('no image')}; to read another topic set 'topic' (image topics now: {existing})"


class CameraInfoInput(TopicInput):
    """Keeps the latest message, and decodes it only when asked."""

    wants_latched = True

    def __init__(self, node: Node, topic: str) -> None:
        super().__init__(node, topic, {"sensor_msgs/msg/CameraInfo": CameraInfo}, 1)
        self._data: bytes | None = None

    def latest(self) -> CameraInfo | None:
        return None if self._data is None else deserialized(self._data, CameraInfo)

    def _expect(self, kind: str) -> None:
        self._data = None

    def _receive(self, data: bytes) -> None:
        self._data, self.count, self._heard_at = data, self.count + 1, time.monotonic()


def _picture(data: bytes, message_class: type) -> Picture:
    if (message := deserialized(data, message_class)) is None:
        raise DamagedImageError("the message cannot be decoded")
    return Picture(message.header.frame_id, grey_image(message))
