"""The parameters of the `fastcal_intrinsics` node."""

from __future__ import annotations

import difflib
from typing import NamedTuple

from rclpy.node import Node

from fastcal_ros.errors import InputError
from fastcal_ros.intrinsic.calibrator import IntrinsicsConfig
from fastcal_ros.intrinsic.lens import DISTORTION_NAMES
from fastcal_ros.parameters import ROS_OWN_PARAMETERS, Parameter
from fastcal_ros.ros.declarations import check_topic, declare, given_parameters

OWN_TOPIC = "~/camera_info"

_ENGINE = IntrinsicsConfig("radtan", (0, 0))
PARAMETERS = (
    Parameter("topic", "text", "image_raw", "Topic of the camera's Image or CompressedImage."),
    Parameter("camera_info_topic", "text", "", "The driver's CameraInfo. Unset: camera_info beside the image topic."),
    Parameter("model", "text", _ENGINE.model, "The lens model.", choices=tuple(DISTORTION_NAMES)),
    Parameter(
        "field_of_view",
        "real",
        _ENGINE.field_of_view,
        "Horizontal field of view at the start, in degrees.",
        (5.0, 170.0),
    ),
    Parameter("w", "real", _ENGINE.w, "Distortion of the fov model at the start.", (0.01, 3.0)),
    Parameter("queue_size", "int", _ENGINE.queue_size, "Segments in the priority queue.", (2, 1000)),
    Parameter("segment_length", "int", _ENGINE.segment_length, "Keyframes in a segment.", (5, 100)),
    Parameter(
        "keyframe_motion",
        "real",
        _ENGINE.keyframe_motion,
        "Motion of the features that makes a keyframe, as a share of the image's diagonal.",
        (0.001, 0.5),
    ),
)


class CameraConfig(NamedTuple):
    topic: str
    camera_info_topic: str
    engine: IntrinsicsConfig  # Its size comes with the first image.


def declare_camera_config(node: Node) -> CameraConfig:
    """Checks what the user gave, then declares every parameter, read-only, with the value in use."""
    table = {row.name: row for row in PARAMETERS}
    values = {row.name: row.default for row in PARAMETERS}
    for key, value in given_parameters(node).items():
        if key in table:
            values[key] = table[key].checked(value, key)
        elif key.split(".")[0] not in ROS_OWN_PARAMETERS:
            [nearest] = difflib.get_close_matches(key[:200].lower(), table, n=1, cutoff=0.0)
            raise InputError(f"unknown parameter {key!r:.80}: did you mean '{nearest}'?")
    check_topic(node, "topic", values["topic"])
    values["camera_info_topic"] = values["camera_info_topic"] or _sibling(node.resolve_topic_name(values["topic"]))
    check_topic(node, "camera_info_topic", values["camera_info_topic"])
    if (own := node.resolve_topic_name(OWN_TOPIC)) == node.resolve_topic_name(values["camera_info_topic"]):
        raise InputError(f"parameter 'camera_info_topic' is {own}, where this node publishes: name the driver's topic")
    for row in PARAMETERS:
        declare(node, row.name, row, values[row.name])
    topics = values.pop("topic"), values.pop("camera_info_topic")
    return CameraConfig(*topics, engine=IntrinsicsConfig(size=_ENGINE.size, **values))


def _sibling(image_topic: str) -> str:
    """Where image_transport looks for it."""
    return image_topic.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
