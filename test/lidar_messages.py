"""LaserScan and PointCloud2 messages in any layout, and a robot that circles in a room."""

import numpy as np

from fastcal_ros.messages.samples import LASER_SCAN, POINT_CLOUD
from fastcal_ros.recordings.bags import library

DATATYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
XYZ = [("x", "f4"), ("y", "f4"), ("z", "f4")]
MOUNT = (0.2, -0.1, 0.3)  # x y yaw
BEAMS = 180


def serialized(message, encoding="cdr", little_endian=True):
    store = library.typestore(encoding)
    if encoding == "ros1":
        return bytes(store.serialize_ros1(message, message.__msgtype__))
    return bytes(store.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


def header(stamp, frame, encoding="cdr"):
    types = library.typestore(encoding).types
    time = types["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e9), 10**9))
    return types["std_msgs/msg/Header"](*[0] * (encoding == "ros1"), time, frame)


def scan_message(stamp, ranges, frame="laser", encoding="cdr"):
    step, ranges = 2.0 * np.pi / BEAMS, np.asarray(ranges, np.float32)
    settings = -np.pi, np.pi - step, step, 0.0, 0.1, 0.1, 30.0
    return library.typestore(encoding).types[LASER_SCAN](header(stamp, frame, encoding), *settings, ranges, ranges[:0])


def cloud_message(stamp, columns, layout=XYZ, *, height=1, order="<", gap=0, row_gap=0, frame="lidar", encoding="cdr"):
    """`layout` has each field's name and type. `gap` bytes follow each field, and `row_gap` each row."""
    types, names = library.typestore(encoding).types, [name for name, _ in layout]
    *offsets, step = np.cumsum([0, *(int(code[1]) + gap for _, code in layout)]).tolist()
    dtype = {"names": names, "formats": [order + code for _, code in layout], "offsets": offsets, "itemsize": step}
    points = np.zeros(len(columns["x"]), np.dtype(dtype))
    for name in columns.keys() & names:
        points[name] = columns[name]
    rows = np.pad(points.view(np.uint8).reshape(height, -1), ((0, 0), (0, row_gap)), constant_values=255)
    fields = [
        types["sensor_msgs/msg/PointField"](name, offset, DATATYPES.index(code) + 1, 1)
        for (name, code), offset in zip(layout, offsets, strict=True)
    ]
    sizes = height, len(points) // height, fields, order == ">", step, rows.shape[1]
    return types[POINT_CLOUD](header(stamp, frame, encoding), *sizes, rows.ravel(), False)


def room_drive(seconds):
    """At 10 Hz: the stamp, the base's pose, and the ranges of a lidar at `MOUNT`."""
    position, yaw = -1j, 0.0
    for time in np.arange(0.0, seconds, 0.1):
        position += 0.04 * np.exp(1j * yaw)
        yaw += 0.05 + 0.06 * np.sin(0.9 * time)
        origin = position + complex(*MOUNT[:2]) * np.exp(1j * yaw)
        rays = np.exp(1j * (yaw + MOUNT[2] - np.pi + np.arange(BEAMS) * 2.0 * np.pi / BEAMS))
        to_x, to_y = (
            (np.sign(rays.real) * 4 - origin.real) / rays.real,
            (np.sign(rays.imag) * 3 - origin.imag) / rays.imag,
        )
        pose = (position.real, position.imag, 0.0, 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
        yield 100.0 + time, pose, np.minimum(to_x, to_y)


def is_at_mount(result):
    yaw = 2.0 * np.arctan2(*result.rotation_xyzw[2:])
    return np.allclose([*result.translation[:2], yaw], MOUNT, atol=0.015)
