from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
pytest.importorskip("cv2", reason="needs OpenCV")

from builtin_interfaces.msg import Time

from fastcal_ros.documents.camera_info import trusted_lens
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.ros.intrinsics.camera_info import camera_info_message
from fastcal_ros.ros.intrinsics.driver_check import check_driver
from fastcal_ros.simulation.scene import EXAMPLE_LENSES

PINHOLE, RADTAN = EXAMPLE_LENSES["pinhole"], EXAMPLE_LENSES["radtan"]


def result_of(lens, sigma=0.5):
    covariance = np.diag([sigma**2] * 4 + [1e-10] * len(lens.values[4:])).tolist()
    return IntrinsicsResult("converged", lens.model, *lens.size, *lens.values[:4], list(lens.values[4:]), covariance)


def info_of(lens, **changes):
    info = camera_info_message(lens, "optical", Time())
    for name, value in changes.items():
        setattr(info, name, value)
    return info


@pytest.mark.parametrize("lens", EXAMPLE_LENSES.values(), ids=EXAMPLE_LENSES)
def test_a_wrong_focal_length_counts_only_beyond_the_uncertainty(lens):
    assert check_driver(info_of(lens), result_of(lens)).displacement < 0.1
    longer = info_of(lens.plus(0.02 * np.eye(len(lens.values))[0]))
    assert check_driver(longer, result_of(lens)).state == "disagrees"
    assert check_driver(longer, result_of(lens, sigma=5.0)).state == "agrees"


def test_distortion_counts_unless_the_images_are_rectified():
    undistorted = result_of(Lens("pinhole", RADTAN.size, RADTAN.values[:4]))
    assert check_driver(info_of(RADTAN), undistorted).state == "disagrees"
    assert check_driver(info_of(RADTAN), undistorted, is_rectified=True).state == "agrees"


def test_binning_scales_the_drivers_numbers():
    half = Lens("pinhole", (320, 240), PINHOLE.values / 2 - [0.0, 0.0, 0.25, 0.25])
    assert check_driver(info_of(PINHOLE, binning_x=2, binning_y=2), result_of(half)).displacement < 1e-6
    assert "is for 640x480 images, but these are 320x240" in check_driver(info_of(PINHOLE), result_of(half)).reason


@pytest.mark.parametrize(
    ("changes", "state"),
    [
        ({"k": [0.0] * 9}, "uncalibrated"),
        ({"d": [float("nan")] * 5}, "disagrees"),
        ({"d": [1e300] * 5}, "disagrees"),
        ({"d": []}, "agrees"),
        ({"distortion_model": "rational_polynomial", "d": [0.1, 0.0, 0.0, 0.0, 0.0, 0.1, 0.0, 0.0]}, "agrees"),
        ({"distortion_model": "double_sphere", "d": [0.1, 0.5]}, "unchecked"),
    ],
)
def test_odd_messages(changes, state):
    assert check_driver(info_of(PINHOLE, **changes), result_of(PINHOLE)).state == state


def test_no_lens_is_published_or_compared_without_a_measured_focal_length():
    result = result_of(PINHOLE)
    assert trusted_lens(replace(result, unobservable=[[0.0, 1.0, 0.0, 0.0]])) is not None
    for unmeasured in replace(result, unobservable=[[0.7, 0.71, 0.0, 0.0]]), replace(result, status="inconsistent"):
        assert trusted_lens(unmeasured) is None
        assert check_driver(info_of(PINHOLE), unmeasured).state == "unchecked"
