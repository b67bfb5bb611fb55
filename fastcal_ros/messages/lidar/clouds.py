"""The points in a PointCloud2's bytes, and their times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.front_end import LONGEST_SWEEP, Sweep
from fastcal_ros.sensors.lidar.sweeps import MAX_POINTS, cloud_sweep

_DATATYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"], start=1))
# Velodyne: `time`, seconds from the stamp. Ouster: `t`, nanoseconds from it.
# Hesai: `timestamp`, absolute seconds. Livox: `timestamp`, absolute nanoseconds.
_TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time")
# One name serves several units, so the span tells them apart: only one unit makes it a sweep's.
_UNITS, _SHORTEST_SWEEP = (1.0, 1e-3, 1e-6, 1e-9), 0.002
_FEWEST_STEPS = 8  # Absolute times in a float32 have fewer within a sweep.
_SAME_CLOCK = 0.5  # Seconds by which a stamp may miss its points' times.


class Cloud(NamedTuple):
    """What the message says of its points."""

    height: int
    width: int
    fields: Mapping[str, tuple[int, int]]  # By name: offset and datatype.
    is_bigendian: bool
    point_step: int
    row_step: int
    data: memoryview


def sweep_of(cloud: Cloud, stamp: float) -> Sweep:
    """Raises InputError with what is wrong with the message."""
    if cloud.height * cloud.width > MAX_POINTS:
        raise InputError(f"a cloud has {cloud.height * cloud.width} points, and the limit is {MAX_POINTS}")
    if not cloud.height * cloud.width and not len(cloud.data):
        return Sweep(np.empty((0, 3)))
    if not cloud.fields.keys() >= {"x", "y", "z"}:
        raise InputError(f"a cloud needs the fields x, y and z, and has {', '.join(cloud.fields) or 'none':.100}")
    cloud = cloud._replace(row_step=_row_step(cloud))
    with np.errstate(all="ignore"):
        x, y, z = (_column(cloud, name).astype(float) for name in "xyz")
        squares = x * x + y * y + z * z
        # Before the times are judged, since a point without a return may have no time either.
        valid = np.flatnonzero((squares > 0.0) & (squares < np.inf))
        name = next((name for name in _TIME_FIELDS if name in cloud.fields), None)
        times = _seconds_from(stamp, _column(cloud, name)[valid]) if name and len(valid) else None
    return cloud_sweep(np.array([x[valid], y[valid], z[valid]]).T, times)


def _row_step(cloud: Cloud) -> int:
    packed = cloud.width * cloud.point_step
    if len(cloud.data) == cloud.height * packed:  # Some publishers leave row_step unset.
        return packed
    if cloud.row_step < packed or len(cloud.data) != cloud.height * cloud.row_step:
        raise InputError(
            f"a cloud's sizes do not add up: {cloud.height} x {cloud.width} points, point_step {cloud.point_step}, "
            f"row_step {cloud.row_step}, and {len(cloud.data)} bytes of data"
        )
    return cloud.row_step


def _column(cloud: Cloud, name: str) -> Any:
    offset, datatype = cloud.fields[name]
    if datatype not in _DATATYPES:
        raise InputError(f"a cloud's field {name} has the unknown datatype {datatype}")
    dtype = np.dtype((">" if cloud.is_bigendian else "<") + _DATATYPES[datatype])
    if offset + dtype.itemsize > cloud.point_step:
        raise InputError(f"a cloud's field {name} lies outside its point_step of {cloud.point_step}")
    return np.ndarray(
        (cloud.height, cloud.width), dtype, cloud.data, offset, (cloud.row_step, cloud.point_step)
    ).ravel()


def _seconds_from(stamp: float, raw: Any) -> Array | None:
    """None if the values are not the times of one sweep."""
    times = raw.astype(float)
    first, span = times.min(), np.ptp(times)
    unit = next((unit for unit in _UNITS if _SHORTEST_SWEEP < span * unit < LONGEST_SWEEP), None)
    if unit is None or span < _FEWEST_STEPS * (np.spacing(np.abs(raw).max()) if raw.dtype.kind == "f" else 1):
        return None
    # When the sweep began, from the stamp: if its times are relative, or absolute on the stamp's clock.
    start = min(first * unit, first * unit - stamp, key=abs)
    return (times - first) * unit + (start if -span * unit - _SAME_CLOCK < start < _SAME_CLOCK else 0.0)
