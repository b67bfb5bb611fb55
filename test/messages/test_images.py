import array

import cv2
import numpy as np
import pytest
from pictures import compressed_message, raw_message, texture

from fastcal_ros.messages.images import DamagedImageError, UnknownEncodingError, grey_image

GREY = texture()


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize(
    ("encoding", "channels"),
    [
        ("mono8", [GREY]),
        ("8UC1", [GREY]),
        ("rgb8", [GREY] * 3),
        ("bgra8", [GREY, GREY, GREY, ~GREY]),
        ("yuv422", [~GREY, GREY]),
        ("yuv422_yuy2", [GREY, ~GREY]),
    ],
)
def test_grey_comes_back(encoding, channels, padding):
    image = grey_image(raw_message(np.dstack(channels), encoding, padding))
    assert image.dtype == np.uint8 and image.flags.c_contiguous and (image == GREY).all()


def test_the_data_may_be_rclpys_array():
    message = raw_message(GREY)
    message.data = array.array("B", message.data.tobytes())
    assert (grey_image(message) == GREY).all()


def test_the_order_of_colours_counts():
    first = np.full((4, 4, 3), [255, 0, 0], np.uint8)
    assert [grey_image(raw_message(first, name))[0, 0] for name in ("rgb8", "bgr8")] == [76, 29]


@pytest.mark.parametrize("dtype", ["<u2", ">u2"])
def test_twelve_bits_in_sixteen_keep_their_contrast(dtype):
    image = grey_image(raw_message((GREY * 16.0).astype(dtype), "mono16", padding=1))
    assert np.ptp(image) == 255 and np.corrcoef(image.ravel(), GREY.ravel())[0, 1] > 0.99


def test_a_bayer_pattern_leaves_no_texture():
    mosaic = np.tile(np.array([[200, 100], [100, 40]], np.uint8), (8, 8))
    assert (grey_image(raw_message(mosaic, "bayer_rggb8")) == 110).all()


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_a_compressed_image_is_read_whole_or_not_at_all(suffix):
    data = cv2.imencode(suffix, np.dstack([GREY] * 3))[1].ravel()
    assert np.abs(grey_image(compressed_message(data)) - GREY.astype(int)).mean() < 2
    for length in (0, 10, len(data) // 2):
        with pytest.raises(DamagedImageError):
            grey_image(compressed_message(data[:length]))


def test_short_data_is_damage_and_a_depth_image_is_refused():
    message = raw_message(GREY)
    message.data = message.data[:-1]
    with pytest.raises(DamagedImageError):
        grey_image(message)
    with pytest.raises(UnknownEncodingError, match="32FC1"):
        grey_image(raw_message(GREY.astype(np.float32), "32FC1"))
