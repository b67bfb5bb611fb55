"""The tables of ROS, PX4, Motive and Vicon, each reduced to a plain one with a header."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.header import Label, possible_headers
from fastcal_ros.recordings.tables.pose_columns import IMU_HEADER, names_a_position
from fastcal_ros.recordings.tables.table import CAPTURE_HEADER, Table

_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_READINGS = IMU_HEADER.split()[1:]
# By the count of columns, where the pose starts: PoseStamped, PoseWithCovarianceStamped, TransformStamped, Odometry.
_ECHOED_POSES = {10: 3, 46: 3, 11: 4, 89: 4}
_ECHOED_IMU, _ECHOED_RATE, _ECHOED_FORCE = 40, 16, 28
_PX4_MARKS = {"timestamp_sample", "pose_frame", "local_frame", "q_offset[0]", "gyro_rad[0]", "xy_valid", "position[0]"}


def as_plain_table(table: Table, sensor: SensorConfig) -> Table:
    """Any other table comes back as it is."""
    lines = [[" ".join(cell.split()) for cell in table.dialect.cells(line.lstrip("#% "))] for line in table.preamble]
    at = next((index for index, line in enumerate(table.preamble) if CAPTURE_HEADER.match(line)), None)
    captured = None if at is None else _motive(table, lines, at, sensor) or _vicon(table, lines, at, sensor)
    return captured or _px4(table, lines) or _echoed(table) or table


def _reduced(table: Table, columns: Mapping[str, int]) -> Table:
    indices = list(columns.values())
    if max(indices) >= table.values.shape[1]:
        raise InputError(f"'{table.path}' has fewer columns in its rows than in its header: export it again")
    unreadable = {new: table.unreadable[old] for new, old in enumerate(indices) if old in table.unreadable}
    return replace(table, preamble=[",".join(columns)], values=table.values[:, indices], unreadable=unreadable)


def _echoed(table: Table) -> Table | None:
    """`ros2 topic echo --csv` has no header: seconds, nanoseconds, the frames, and then every field in order."""
    values, width = table.values, table.values.shape[1]
    width -= bool(np.isnan(values[:, -1]).all() and width - 1 in (*_ECHOED_POSES, _ECHOED_IMU))  # A last separator.
    first = 3 if width == _ECHOED_IMU else _ECHOED_POSES.get(width)
    if first is None or not np.isnan(values[:, 2:first]).all() or any(map(names_a_position, possible_headers(table))):
        return None
    stamps = values[np.isfinite(values[:, :2]).all(axis=1), :2]
    if not len(stamps) or np.any(stamps % 1.0) or np.any(stamps[:, 1] >= 1e9):
        return None
    columns = {"stamp[s]": 0, "stamp[ns]": 1}
    if width != _ECHOED_IMU:
        return _reduced(table, {**columns, **{name: first + index for index, name in enumerate(_POSE)}})
    for start, names, part in ((_ECHOED_RATE, _READINGS[:3], "turn rate"), (_ECHOED_FORCE, _READINGS[3:], "force")):
        if np.all(values[:, start + 3] == -1.0):
            raise InputError(f"'{table.path}' marks the {part} as not measured: echo an Imu topic that has both")
        columns.update({name: start + index for index, name in enumerate(names)})
    return _reduced(table, columns)


def _px4(table: Table, lines: list[list[str]]) -> Table | None:
    """`ulog2csv` counts microseconds, and its `q[0]` is w."""
    headers = ([cell.lower() for cell in cells] for cells in reversed(lines))
    names = next((cells for cells in headers if "timestamp" in cells and _PX4_MARKS.intersection(cells)), None)
    if names is None:
        return None
    time = names.index("timestamp")
    if "timestamp_sample" in names[: table.values.shape[1]]:  # When it was measured, where the publisher says so.
        sampled = names.index("timestamp_sample")
        time = sampled if np.mean(table.values[:, sampled] > 0.0) > 0.5 else time
    turn = {f"q{axis}": f"q[{index}]" for index, axis in enumerate("wxyz")}
    fields = [f"{field}[{index}]" for field in ("gyro_rad", "accelerometer_m_s2") for index in range(3)]
    for layout in (
        {**{axis: f"position[{index}]" for index, axis in enumerate("xyz")}, **turn},
        {**{axis: axis for axis in "xyz"}, **turn},  # Up to PX4 1.13.
        dict(zip(_READINGS, fields, strict=True)),
    ):
        if set(layout.values()) <= set(names):
            return _reduced(table, {"t[us]": time, **{role: names.index(name) for role, name in layout.items()}})
    if {"q[0]", "xy_valid", "device_id", "delta_angle[0]"}.intersection(names):
        raise InputError(
            f"'{table.path}' is a PX4 topic with neither a whole pose nor both of an IMU's readings: "
            "take the file of vehicle_odometry, vehicle_visual_odometry or sensor_combined"
        )
    return None


def _motive(table: Table, lines: list[list[str]], at: int, sensor: SensorConfig) -> Table | None:
    """Rows above the header give each column's type, its body's name, and whether it is a rotation or a position."""
    axes, above = lines[at], [cells + [""] * len(lines[at]) for cells in lines[:at]]
    parts = next((cells for cells in reversed(above) if "position" in map(str.lower, cells)), None)
    if parts is None:
        return None
    settings = {key.lower(): value for cells in above for key, value in pairwise(cells)}
    rows = [cells for cells in above if cells is not parts and "length units" not in map(str.lower, cells)]
    names = next((cells for cells in rows if "name" in map(str.lower, cells[:3])), rows[1] if rows[1:] else None)
    unit = Label.parse(settings.get("length units", "")).unit
    bodies: dict[str, dict[str, int]] = {}
    for index, axis in enumerate(map(str.lower, axes)):
        role = {"rotation": f"q{axis}", "position": axis}.get(parts[index].lower())
        if role in _POSE:
            bodies.setdefault(names[index] if names else "", {}).setdefault(role, index)
    body = _one_body(table, bodies, sensor, "export it from Motive with Rigid Bodies on and Rotation Type Quaternion")
    if unit not in ("m", "cm", "mm"):
        raise InputError(f"'{table.path}' does not give its Length Units: keep the first line that Motive writes")
    return _reduced(table, {"t[s]": 1, **{role if "q" in role else f"{role}[{unit}]": body[role] for role in _POSE}})


def _vicon(table: Table, lines: list[list[str]], at: int, sensor: SensorConfig) -> Table | None:
    """The frame rate, a row that names each object over its first column, the header, and a row of units."""
    axes = [cell.lower() for cell in lines[at]]
    if not axes[1:] or not axes[1].startswith("sub") or "tx" not in axes:
        return None
    names, units = ((lines[row] if 0 <= row < len(lines) else []) + [""] * len(axes) for row in (at - 1, at + 1))
    bodies: dict[str, dict[str, int]] = {}
    name = ""
    for index, axis in list(enumerate(axes))[2:]:
        name = names[index].rpartition(":")[2] or name
        if role := {"t": axis[1:], "r": f"q{axis[1:]}"}.get(axis[:1]):
            bodies.setdefault(name, {}).setdefault(role, index)
    remedy = "export the rotation as a quaternion, since RX, RY and RZ alone do not show their convention"
    body = _one_body(table, bodies, sensor, remedy)
    if not all(Label.parse(units[body[axis]]).unit for axis in "xyz"):
        raise InputError(f"'{table.path}' does not give its unit of length: keep the row of units under the header")
    columns = {role if "q" in role else f"{role}[{Label.parse(units[body[role]]).unit}]": body[role] for role in _POSE}
    rates = [table.dialect.number(cells[0]) for cells in lines[:at] if cells and not any(cells[1:])]
    rate = next((rate for rate in reversed(rates) if rate and rate > 0.0), None)
    if rate is None:
        return _reduced(table, columns)  # Its stamps must come from `times_file`.
    plain = _reduced(table, {"t[s]": 0, **columns})
    plain.values[:, 0] /= rate
    return plain


def _one_body(table: Table, bodies: dict[str, dict[str, int]], sensor: SensorConfig, remedy: str) -> dict[str, int]:
    whole = {name: roles for name, roles in bodies.items() if set(_POSE) <= set(roles)}
    if not whole:
        raise InputError(f"'{table.path}' has no body with a position and a quaternion: {remedy}")
    if len(whole) == 1:
        return next(iter(whole.values()))
    if (wanted := sensor.frame or sensor.name) not in whole:
        raise InputError(
            f"'{table.path}' has the bodies {', '.join(whole):.300}: set the parameter '{sensor.name}.frame' to one"
        )
    return whole[wanted]
