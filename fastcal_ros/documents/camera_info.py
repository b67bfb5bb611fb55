"""The result as a document, and as the file that `camera_info_manager` loads."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.plumb_bob import as_ros_model
from fastcal_ros.intrinsic.result import IntrinsicsResult


def why_no_camera_info(result: IntrinsicsResult) -> str | None:
    """A driver would take these numbers for a calibration, so a mere guess is never written."""
    if not result.usable:
        return f"the status is {result.status}"
    if any(np.abs(direction[0]) > 0.5 for direction in result.unobservable):
        return "the motion does not show the focal length"
    return None


def trusted_lens(result: IntrinsicsResult) -> Lens | None:
    return None if why_no_camera_info(result) else result.lens


def camera_info_values(lens: Lens, camera_name: str) -> dict[str, Any]:
    ros = as_ros_model(lens)
    return {
        "image_width": lens.size[0],
        "image_height": lens.size[1],
        "camera_name": camera_name,
        "camera_matrix": _matrix(3, ros.k),
        "distortion_model": ros.distortion_model,
        "distortion_coefficients": _matrix(1, ros.d),
        "rectification_matrix": _matrix(3, ros.r),
        "projection_matrix": _matrix(3, ros.p),
    }


def result_values(result: IntrinsicsResult, camera_name: str) -> dict[str, Any]:
    """With camera_info's keys if the lens can be trusted. Its parser looks up its own keys and ignores the rest."""
    values = {"kind": "intrinsics", **result.to_dict()}
    if lens := trusted_lens(result):
        values |= {"fit_error": as_ros_model(lens).fit_error._asdict(), **camera_info_values(lens, camera_name)}
    return values


def _matrix(rows: int, data: list[float]) -> dict[str, Any]:
    return {"rows": rows, "cols": len(data) // rows, "data": data}
