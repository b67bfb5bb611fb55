"""Serialized ROS 2 messages, read without building a message object. For the node and for bags alike.

Whatever is unusual here gives None, and the caller hands those bytes to the full decoder of rclpy or `deserialising`.
"""

from __future__ import annotations

import struct
from typing import Protocol

from fastcal_ros.messages import samples
from fastcal_ros.messages.samples import ABSENT, NO_VECTOR, Sample
from fastcal_ros.sensors.kinds import IMU, ODOMETRY
from fastcal_ros.streams.stream import LOST_VARIANCE

BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}  # Plain CDR. Later versions align otherwise.
_LENGTHS = {start: struct.Struct(f"{order}I") for start, order in BYTE_ORDERS.items()}
PREAMBLE, _STAMP, _POSE, MAX_PADDING = 4, 8, 56, 3
# How many names follow the stamp, and how many doubles follow those.
_POSE_SHAPES = {
    samples.ODOMETRY: (2, 85),
    samples.POSE_STAMPED: (1, 7),
    samples.POSE_WITH_COVARIANCE_STAMPED: (1, 43),
    samples.TRANSFORM_STAMPED: (2, 7),
}
# An Imu has an orientation, a rate and a force, each with nine covariances behind it.
_IMU_DOUBLES, _RATE, _FORCE = 37, slice(13, 16), slice(25, 28)


class Decoder(Protocol):
    def decode(self, data: bytes) -> Sample | None: ...


class StampedLayout:
    """Where things lie in a message of a stamp, one or two names, and doubles. A topic's messages share one."""

    def __init__(self, data: bytes, names: int, doubles: int, leading: int) -> None:
        """Raises ValueError unless `data` is such a message. `read` will unpack the `leading` doubles only."""
        if (order := BYTE_ORDERS.get(data[:2])) is None:
            raise ValueError("not plain CDR")
        self.frames: list[str] = []
        fields, end = f"{order}2s2xiI", PREAMBLE + _STAMP
        for _ in range(names):
            start = end + -end % 4
            name, name_end = _name(data, start, _LENGTHS[data[:2]])
            self.frames.append(name.decode())
            fields, end = f"{fields}{start - end}x{name_end - start}s", name_end
        start = _doubles_start(end)
        if not 0 <= len(data) - start - 8 * doubles <= MAX_PADDING:
            raise ValueError("another type, or cut")
        self._size = len(data)
        self._leading = struct.Struct(f"{fields}{'0s' * (2 - names)}{start - end}x{leading}d").unpack_from
        self._all = struct.Struct(f"{order}{start}x{doubles}d").unpack_from
        self._encoding, _, _, self._first, self._second = self._leading(data)[:5]

    def read(self, data: bytes) -> tuple[float, tuple[float, ...]] | None:
        """The stamp and the leading doubles, or None if the message has other names or another layout."""
        if len(data) != self._size:
            return None
        row = self._leading(data)
        if row[3] != self._first or row[4] != self._second or row[0] != self._encoding:
            return None
        return row[1] + row[2] * 1e-9, row[5:]

    def doubles(self, data: bytes) -> tuple[float, ...]:
        """All of them, from a message that `read` took."""
        return self._all(data)


class PoseDecoder:
    """One topic's. Unless `with_covariance`, a sample lacks a covariance that the engine would not look at."""

    def __init__(self, type_name: str, with_covariance: bool) -> None:
        self._names, self._doubles = _POSE_SHAPES[type_name]
        self._has_covariance = self._doubles > 7
        self._with_covariance = with_covariance
        self._layout: StampedLayout | None = None
        self._child_frame: str | None = None

    def decode(self, data: bytes) -> Sample | None:
        layout = self._layout
        if layout is None or (found := layout.read(data)) is None:
            try:
                layout = self._layout = StampedLayout(data, self._names, self._doubles, 7 + self._has_covariance)
            except ValueError:
                return None
            self._child_frame = layout.frames[1] if self._names == 2 else None
            return self.decode(data)
        stamp, values = found
        covariance = None
        if self._has_covariance and (self._with_covariance or values[7] == LOST_VARIANCE):
            covariance = layout.doubles(data)[7:43]
        # A NamedTuple's own constructor would take a quarter of this method's time.
        return tuple.__new__(Sample, (stamp, values[:7], covariance, self._child_frame, ODOMETRY))


class ImuDecoder:
    """One Imu topic's."""

    def __init__(self) -> None:
        self._layout: StampedLayout | None = None

    def decode(self, data: bytes) -> Sample | None:
        layout = self._layout
        if layout is None or (found := layout.read(data)) is None:
            try:
                self._layout = StampedLayout(data, 1, _IMU_DOUBLES, _FORCE.stop + 1)
            except ValueError:
                return None
            return self.decode(data)
        stamp, values = found
        rates = NO_VECTOR if values[_RATE.stop] == ABSENT else values[_RATE]
        forces = NO_VECTOR if values[_FORCE.stop] == ABSENT else values[_FORCE]
        return tuple.__new__(Sample, (stamp, rates + forces, None, layout.frames[0], IMU))


def sample_decoder(type_name: str, with_covariance: bool) -> Decoder:
    """For one topic of any of `SENSOR_TYPES`."""
    if type_name in samples.LIDAR_TYPES:
        from fastcal_ros.messages.lidar.decoding import LidarDecoder

        return LidarDecoder(type_name)
    if type_name == samples.NAV_SAT_FIX:
        from fastcal_ros.messages.fixes import FixDecoder

        return FixDecoder()
    return ImuDecoder() if type_name == samples.IMU else PoseDecoder(type_name, with_covariance)


def tf_frames(data: bytes) -> tuple[tuple[str, str], ...] | None:
    """Parent and child of each transform in a TFMessage, as `samples.edge_frames` spells them."""
    length = _LENGTHS.get(data[:2])
    if length is None or len(data) < PREAMBLE + length.size:
        return None
    frames, end = [], PREAMBLE + length.size
    try:
        for _ in range(length.unpack_from(data, PREAMBLE)[0]):
            parent, end = _name(data, end + _STAMP, length)
            child, end = _name(data, end + -end % 4, length)
            frames.append((parent.decode().removeprefix("/"), child.decode().removeprefix("/")))
            end = _doubles_start(end) + _POSE
    except ValueError:
        return None
    return tuple(frames) if 0 <= len(data) - end <= MAX_PADDING else None


def _name(data: bytes, start: int, length: struct.Struct) -> tuple[bytes, int]:
    """A string, which has its length in front and a zero behind, and the offset after it."""
    text = start + length.size
    if text > len(data):
        raise ValueError("cut")
    end = text + length.unpack_from(data, start)[0]
    if data.find(0, text, end) != end - 1:
        raise ValueError("no string")
    return data[text : end - 1], end


def _doubles_start(offset: int) -> int:
    """Alignment counts from the end of the preamble."""
    return offset + (PREAMBLE - offset) % 8
