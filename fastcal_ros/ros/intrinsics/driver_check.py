"""Whether a driver's CameraInfo fits the estimate. They are compared in pixels, so their models may differ."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from sensor_msgs.msg import CameraInfo

from fastcal_ros.documents.camera_info import trusted_lens
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.intrinsic.tracker import opencv

_GRID = 15
_SIGMAS = 3.44  # As unlikely in two dimensions as 3 sigma in one.
_DRIVER_SIGMA = 0.3  # Pixels. A good calibration with a target is not exact either.
_SHARE = 0.1  # Of the image: one corner that no feature has reached proves nothing.
_COEFFICIENTS = {"": 0, "plumb_bob": 5, "rational_polynomial": 14, "equidistant": 4}


class Verdict(NamedTuple):
    state: Literal["absent", "uncalibrated", "unchecked", "agrees", "disagrees"]
    reason: str = ""  # Completes a sentence about the driver's camera_info.
    displacement: float | None = None  # In pixels, root mean square over the image.


def check_driver(info: CameraInfo | None, result: IntrinsicsResult, is_rectified: bool = False) -> Verdict:
    if info is None:
        return Verdict("absent")
    if not np.any(info.k):
        return Verdict("uncalibrated", "is all zero, so the driver has no calibration")
    if not np.isfinite([*info.k, *info.d, *info.p]).all():
        return Verdict("disagrees", "has numbers that are not finite")
    width, height = np.array([info.roi.width or info.width, info.roi.height or info.height]) // _binning(info)
    if result.width and (width, height) != (result.width, result.height):
        return Verdict("disagrees", f"is for {width}x{height} images, but these are {result.width}x{result.height}")
    if not is_rectified and any(info.d[_COEFFICIENTS.get(info.distortion_model, 0) :]):
        return Verdict("unchecked", f"has an unknown model: {info.distortion_model!r:.40} with {len(info.d)} terms")
    if (lens := trusted_lens(result)) is None:
        return Verdict("unchecked")
    rays = _rays(lens)
    if not len(rays):
        return Verdict("unchecked")
    with np.errstate(all="ignore"):
        misses = np.clip(np.nan_to_num(_projected(info, rays, is_rectified) - lens.project(rays), nan=1e6), -1e6, 1e6)
    by_values = lens.jacobians(rays)[1] @ np.linalg.inv(lens.values_per_tangent())
    covariances = by_values @ np.array(result.covariance) @ by_values.swapaxes(1, 2) + _DRIVER_SIGMA**2 * np.eye(2)
    squares = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances), misses)
    displacement = float(np.sqrt(2.0 * np.mean(misses**2)))
    if np.mean(squares > _SIGMAS**2) <= _SHARE:
        return Verdict("agrees", displacement=displacement)
    sigma = np.sqrt(np.median(np.trace(covariances, axis1=1, axis2=2)))
    reason = f"puts features {displacement:.1f} px from the estimate, whose sigma is about {sigma:.1f} px"
    return Verdict("disagrees", reason, displacement)


def _binning(info: CameraInfo) -> Array:
    return np.array([info.binning_x or 1, info.binning_y or 1])


def _rays(lens: Lens) -> Array:
    """Through a grid of pixels, less those that the lens gives no ray for."""
    pixels = np.stack(np.meshgrid(*(np.linspace(0, side - 1, _GRID) for side in lens.size)), axis=-1).reshape(-1, 2)
    rays = lens.unproject(pixels)
    return np.asarray(rays[np.abs(lens.project(rays) - pixels).max(axis=1) < 0.1])


def _projected(info: CameraInfo, rays: Array, is_rectified: bool) -> Array:
    """By the driver's numbers, which are for the whole sensor before any cropping or binning."""
    matrix = np.reshape(info.p, (3, 4))[:2, :3] if is_rectified else np.reshape(info.k, (3, 3))[:2]
    if not is_rectified and (count := _COEFFICIENTS.get(info.distortion_model)):
        cv2, terms, zero = opencv(), np.append(info.d, np.zeros(count))[:count], np.zeros(3)
        if info.distortion_model == "equidistant":
            rays = cv2.fisheye.distortPoints(rays[:, None], np.eye(3), terms)[:, 0]
        else:
            rays = cv2.projectPoints(np.column_stack([rays, np.ones(len(rays))]), zero, zero, np.eye(3), terms)[0][:, 0]
    pixels = rays @ matrix[:, :2].T + matrix[:, 2] - [info.roi.x_offset, info.roi.y_offset]
    return np.asarray((pixels + 0.5) / _binning(info) - 0.5)
