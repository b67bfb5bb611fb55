"""A lidar's messages as samples, from their bytes or from a message object."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.messages.lidar.clouds import Cloud, sweep_of
from fastcal_ros.messages.samples import LASER_SCAN, Sample
from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN
from fastcal_ros.sensors.lidar.sweeps import scan_sweep

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
_PREAMBLE, _MAX_PADDING = 4, 3


class Refusal(NamedTuple):
    """A malformed message's sample has this in place of a sweep."""

    cause: str


class LidarDecoder:
    """One topic's. As in `cdr`, whatever is unusual gives None and is left to the full decoder."""

    def __init__(self, type_name: str) -> None:
        self.kind = SCAN if type_name == LASER_SCAN else CLOUD
        self._frame: str | None = None

    def decode(self, data: bytes) -> Sample | None:
        try:
            reader = _Reader(data)
            seconds, nanoseconds = reader.take("iI")
            stamp, frame = seconds + nanoseconds * 1e-9, reader.name()
            self._frame = frame
            return _scan(stamp, frame, *reader.scan()) if self.kind is SCAN else _cloud(stamp, frame, reader.cloud())
        except _CutError:
            return self.undecodable()
        except _UnusualError:
            return None

    def undecodable(self) -> Sample:
        return Sample(0.0, Refusal("a message is cut off, or of another type"), None, self._frame, self.kind)


def lidar_sample(stamp: float, message: Any) -> Sample:
    frame = message.header.frame_id
    if hasattr(message, "ranges"):
        names = ("angle_min", "angle_increment", "time_increment", "range_min", "range_max")
        return _scan(stamp, frame, message.ranges, [float(getattr(message, name)) for name in names])
    fields = {field.name: (field.offset, field.datatype) for field in message.fields}
    steps = message.point_step, message.row_step
    return _cloud(
        stamp,
        frame,
        Cloud(message.height, message.width, fields, message.is_bigendian, *steps, memoryview(message.data)),
    )


def _scan(stamp: float, frame: str, ranges: Any, settings: Sequence[float]) -> Sample:
    try:
        return Sample(stamp, scan_sweep(ranges, *settings), None, frame, SCAN)
    except InputError as error:
        return Sample(stamp, Refusal(str(error)), None, frame, SCAN)


def _cloud(stamp: float, frame: str, cloud: Cloud) -> Sample:
    try:
        return Sample(stamp, sweep_of(cloud, stamp), None, frame, CLOUD)
    except InputError as error:
        return Sample(stamp, Refusal(str(error)), None, frame, CLOUD)


class _UnusualError(Exception):
    pass


class _CutError(Exception):
    pass


class _Reader:
    """Plain CDR, from front to back. No member of either message is aligned to more than four bytes."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = memoryview(data), _PREAMBLE
        if (order := _BYTE_ORDERS.get(bytes(data[:2]))) is None:
            raise _UnusualError
        self._order = order

    def scan(self) -> tuple[Any, list[float]]:
        """The ranges, and the other arguments of `scan_sweep`."""
        angle_min, _, angle_increment, time_increment, _, range_min, range_max = self.take("7f")
        ranges = np.frombuffer(self._sequence(4), f"{self._order}f4")
        self._sequence(4)  # The intensities.
        self._finish()
        return ranges, [angle_min, angle_increment, time_increment, range_min, range_max]

    def cloud(self) -> Cloud:
        height, width, count = self.take("3I")
        fields = {self.name(): self.take("IB3xI")[:2] for _ in range(count)}
        is_bigendian, point_step, row_step = self.take("?3xII")
        data = self._sequence(1)
        self._bytes(1)  # is_dense, which publishers get wrong.
        self._finish()
        return Cloud(height, width, fields, is_bigendian, point_step, row_step, data)

    def take(self, members: str) -> tuple[Any, ...]:
        self._at += -self._at % 4
        layout = self._order + members
        return struct.unpack(layout, self._bytes(struct.calcsize(layout)))

    def name(self) -> str:
        text = bytes(self._sequence(1))
        if not text or text.find(0) != len(text) - 1:
            raise _UnusualError
        try:
            return text[:-1].decode()
        except UnicodeDecodeError:
            raise _UnusualError from None

    def _sequence(self, item_size: int) -> memoryview:
        return self._bytes(self.take("I")[0] * item_size)

    def _bytes(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise _CutError
        return self._data[start : self._at]

    def _finish(self) -> None:
        if len(self._data) - self._at > _MAX_PADDING:
            raise _UnusualError
