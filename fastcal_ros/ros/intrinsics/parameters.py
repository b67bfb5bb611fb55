"""The parameters of the `fastcal_intrinsics` node."""

from __future__ import annotations

from dataclasses import replace

from rclpy.node import Node

from fastcal_ros.errors import InputError
from fastcal_ros.parameters import CAMERA_PARAMETERS, INTRINSICS_PARAMETERS, CameraConfig
from fastcal_ros.ros.declarations import check_topic, declare_rows, given_parameters

OWN_TOPIC = "~/camera_info"


def declare_camera_config(node: Node) -> CameraConfig:
    """Checks what the user gave, then declares every parameter, read-only, with the value in use."""
    config = CameraConfig.from_parameters(given_parameters(node))
    check_topic(node, "topic", config.topic)
    driver_topic = config.camera_info_topic or _sibling(node.resolve_topic_name(config.topic))
    check_topic(node, "camera_info_topic", driver_topic)
    if (own := node.resolve_topic_name(OWN_TOPIC)) == node.resolve_topic_name(driver_topic):
        raise InputError(f"parameter 'camera_info_topic' is {own}, where this node publishes: name the driver's topic")
    config = replace(config, camera_info_topic=driver_topic)
    declare_rows(node, CAMERA_PARAMETERS, config)
    declare_rows(node, INTRINSICS_PARAMETERS, config.engine)
    return config


def _sibling(image_topic: str) -> str:
    """Where image_transport looks for it."""
    return image_topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
