"""The message types of `rosbags`, which only ROS 1 bags and the writing of bags need."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from fastcal_ros.errors import InputError
from fastcal_ros.extras import pip_command

ENCODINGS = ("cdr", "ros1")
OLDEST_ROSBAGS = "0.11.9"

_TF_MESSAGE_DEFINITION = "geometry_msgs/TransformStamped[] transforms"


def require_rosbags(purpose: str) -> None:
    from importlib.metadata import version

    try:
        import rosbags.typesys  # noqa: F401

        found = version("rosbags")
    except ImportError:
        found = None
    if found is None or _numbers(found) < _numbers(OLDEST_ROSBAGS):
        raise InputError(
            f"{purpose} needs the Python package rosbags {OLDEST_ROSBAGS} or newer{f', not {found}' if found else ''}: "
            f"run {pip_command(f'rosbags>={OLDEST_ROSBAGS}')}"
        )


@cache
def typestore(encoding: str) -> Any:
    """The standard types. Those that we read never changed, so a bag's own definitions are not needed."""
    require_rosbags("reading a ROS 1 bag" if encoding == "ros1" else "this type of message")
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_HUMBLE)
    if "tf2_msgs/msg/TFMessage" not in store.types:
        store.register(get_types_from_msg(_TF_MESSAGE_DEFINITION, "tf2_msgs/msg/TFMessage"))
    return store


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
