"""An estimated lens as a CameraInfo message."""

from __future__ import annotations

from builtin_interfaces.msg import Time
from sensor_msgs.msg import CameraInfo

from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.plumb_bob import as_ros_model


def camera_info_message(lens: Lens, frame_id: str, stamp: Time) -> CameraInfo:
    model, (width, height) = as_ros_model(lens), lens.size
    message = CameraInfo(
        width=width, height=height, distortion_model=model.distortion_model, d=model.d, k=model.k, r=model.r, p=model.p
    )
    message.header.stamp, message.header.frame_id = stamp, frame_id
    return message
