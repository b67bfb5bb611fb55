"""A lidar's messages as samples, from their bytes or from a message object."""

from __future__ import annotations

from typing import Any, NamedTuple

from fastcal_ros.errors import InputError
from fastcal_ros.messages.cdr import BYTE_ORDERS
from fastcal_ros.messages.deserialising import deserialise
from fastcal_ros.messages.lidar.clouds import Cloud, sweep_of
from fastcal_ros.messages.samples import LASER_SCAN, Sample, to_sample
from fastcal_ros.sensors.front_end import Sweep
from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN
from fastcal_ros.sensors.lidar.sweeps import scan_sweep


class Refusal(NamedTuple):
    """A malformed message's sample has this in place of a sweep."""

    cause: str


class LidarDecoder:
    """One topic's. As in `cdr`, what is not plain CDR gives None and is left to the caller's own decoder."""

    def __init__(self, type_name: str) -> None:
        self.kind = SCAN if type_name == LASER_SCAN else CLOUD
        self._type_name = type_name
        self._frame: str | None = None

    def decode(self, data: bytes) -> Sample | None:
        try:
            sample = to_sample(deserialise(data, self._type_name))
        except ValueError:
            return self.undecodable() if data[:2] in BYTE_ORDERS else None
        self._frame = sample.child_frame
        return sample

    def undecodable(self) -> Sample:
        return Sample(0.0, Refusal("a message is cut off, or of another type"), None, self._frame, self.kind)


def lidar_sample(stamp: float, message: Any) -> Sample:
    is_scan = hasattr(message, "ranges")
    try:
        values: Sweep | Refusal = _scan(message) if is_scan else _cloud(message, stamp)
    except InputError as error:
        values = Refusal(str(error))
    return Sample(stamp, values, None, message.header.frame_id, SCAN if is_scan else CLOUD)


def _scan(message: Any) -> Sweep:
    names = ("angle_min", "angle_increment", "time_increment", "range_min", "range_max")
    return scan_sweep(message.ranges, *(float(getattr(message, name)) for name in names))


def _cloud(message: Any, stamp: float) -> Sweep:
    fields = {field.name: (field.offset, field.datatype) for field in message.fields}
    layout = message.height, message.width, fields, message.is_bigendian, message.point_step, message.row_step
    return sweep_of(Cloud(*layout, memoryview(message.data)), stamp)
