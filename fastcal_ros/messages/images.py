"""Image and CompressedImage messages, of rclpy or of a bag, as the grey pictures that the tracker takes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.tracker import opencv

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")

# Where the luma is among a pixel's two bytes.
_PACKED_LUMA = {"yuv422": 1, "uyvy": 1, "yuv422_yuy2": 0, "yuyv": 0}
_PLANAR_LUMA = ("nv12", "nv21", "nv24")
_CHANNELS = {"mono": 1, "rgb": 3, "bgr": 3, "rgba": 4, "bgra": 4, "bayer": 1}
_NAMED = re.compile(r"(mono|rgba?|bgra?|bayer)(?:_(?:rggb|bggr|gbrg|grbg))?(8|16)")
_UNNAMED = {"8uc1": "mono8", "8uc3": "bgr8", "8uc4": "bgra8", "16uc1": "mono16"}
_JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"


class DamagedImageError(InputError):
    """This image is lost, but the next may be whole."""


class UnknownEncodingError(InputError):
    """No image of this stream can be read."""


def grey_image(message: Any) -> Array:
    """8 bits a pixel, and contiguous."""
    if hasattr(message, "encoding"):
        return _raw(message)
    if re.search("compresseddepth|h26[45]|hevc|theora|zstd", message.format.lower()):
        raise UnknownEncodingError(
            f"images in the format '{message.format:.60}' cannot be read: use the raw topic, or JPEG or PNG"
        )
    return decoded_image(bytes(message.data))


def decoded_image(data: bytes) -> Array:
    """From the bytes of a JPEG, a PNG or any other file that OpenCV reads."""
    cv2 = opencv()
    # Some decoders fill the rest of a JPEG with grey and report nothing.
    if data.startswith(_JPEG_START) and data.rfind(_JPEG_END) <= data.rfind(_JPEG_SCAN):
        raise DamagedImageError("the JPEG is cut off")
    try:  # The lens belongs to the sensor's rows and columns, however the camera was held.
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION)
    except cv2.error:
        image = None
    if image is None or image.ndim != 2:
        raise DamagedImageError("the image cannot be decoded")
    return _eight_bits(image)


def _raw(message: Any) -> Array:
    encoding = message.encoding.lower()
    if encoding in _PACKED_LUMA:
        return np.ascontiguousarray(_pixels(message, 2, "u1")[..., _PACKED_LUMA[encoding]])
    if encoding in _PLANAR_LUMA:
        return _pixels(message, 1, "u1")[..., 0].copy()
    named = _NAMED.fullmatch(_UNNAMED.get(encoding, encoding))
    if named is None:
        raise UnknownEncodingError(
            f"images in the encoding '{message.encoding:.60}' cannot be read: use mono, rgb, bgr, bayer or yuv422"
        )
    layout, bits = named.groups()
    pixels = _pixels(message, _CHANNELS[layout], "u1" if bits == "8" else ">u2" if message.is_bigendian else "<u2")
    pixels, cv2 = pixels.astype(np.uint8 if bits == "8" else np.uint16), opencv()
    if layout == "bayer":  # This kernel weighs red, green and blue 1:2:1 at every pixel of every pattern.
        return _eight_bits(cv2.GaussianBlur(pixels, (3, 3), 0))
    if layout == "mono":
        return _eight_bits(pixels[..., 0])
    return _eight_bits(cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{layout.upper()}2GRAY")))


def _pixels(message: Any, channels: int, dtype: str) -> Array:
    """Rows, columns and channels, without the padding of the rows."""
    data = np.frombuffer(bytes(message.data) if isinstance(message.data, list) else message.data, np.uint8)
    height, width = int(message.height), int(message.width)
    row = width * channels * np.dtype(dtype).itemsize
    step = int(message.step) or row
    if not height or not width or step < row or len(data) < height * step:
        raise DamagedImageError(f"{len(data)} bytes in rows of {step} are no {width}x{height} {message.encoding} image")
    rows = np.ascontiguousarray(data[: height * step].reshape(height, step)[:, :row])
    return rows.view(dtype).reshape(height, width, channels)


def _eight_bits(image: Array) -> Array:
    """Deep images seldom fill their range, so they are stretched, between levels that a hot pixel does not move."""
    if image.dtype == np.uint8:
        return np.ascontiguousarray(image)
    levels = np.nan_to_num(image.astype(np.float32), posinf=0.0, neginf=0.0)
    low, high = np.percentile(levels[::3, ::3], [0.5, 99.5]).tolist()
    # The floor keeps a blank wall's noise from becoming texture.
    span = max(high - low, 255.0 if image.dtype.kind in "iu" else 1e-6)
    return np.asarray(np.clip((levels - low) * (255.0 / span) + 0.5, 0.0, 255.0), dtype=np.uint8)
