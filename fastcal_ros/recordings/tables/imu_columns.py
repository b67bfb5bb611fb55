"""Whether a table holds an IMU's readings, and in which columns."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.header import Label, possible_headers
from fastcal_ros.recordings.tables.pose_columns import IMU_HEADER, names_a_position
from fastcal_ros.recordings.tables.stamps import read_stamps, time_beside
from fastcal_ros.recordings.tables.table import Table
from fastcal_ros.sensors.imu.preintegration import GRAVITY, orientations

_ROLES = ("wx", "wy", "wz", "ax", "ay", "az")
_RATE = re.compile(r"(w|g)\b|.*\b(gyr\w*|omega|ang(ular)? ?(vel\w*|rate|speed)|rotation ?rate)\b")
_FORCE = re.compile(r"a\b|.*\b((lin(ear)?)?acc\w*|specific force)\b")
_NOT_A_READING = re.compile(r"\b(b|bias|cov\w*|var|std|sigma|error|accuracy|ang(ular)? acc\w*)\b")
_AXIS_BEHIND = re.compile(r"([wga]|gyro?|omega|acc(?:el)?|)([xyz])")
_AXIS_IN_FRONT = re.compile(r"([xyz])(gyro?|acc(?:el)?)")
_WINDOW_SECONDS, _GRAVITY_TOLERANCE = 2.0, 0.07


@dataclass(frozen=True)
class ImuColumns:
    time: list[int]  # Empty if the stamps are in a file of their own.
    readings: list[int]  # wx wy wz ax ay az
    time_unit: str | None = None


def find_imu_columns(table: Table, sensor: SensorConfig) -> ImuColumns | None:
    """None for any other table. One with positions too, such as an INS's log, is odometry."""
    headers = list(possible_headers(table))
    if any(map(names_a_position, headers)):
        return None
    for labels in headers:
        roles = [_role(label) for label in labels]
        if len(set(roles) - {None}) >= 3:
            return _by_name(table, labels, roles)
    return _by_place(table, headers[0] if headers else None, sensor)


def _role(label: Label) -> str | None:
    for index, word in enumerate(label.words):
        if match := _AXIS_BEHIND.fullmatch(word):
            stem, axis = match.groups()
        elif match := _AXIS_IN_FRONT.fullmatch(word):
            axis, stem = match.groups()
        else:
            continue
        name = " ".join(filter(None, [*label.words[:index], stem, *label.words[index + 1 :]]))
        if _NOT_A_READING.search(name):
            return None
        return f"a{axis}" if _FORCE.match(name) else f"w{axis}" if _RATE.match(name) else None
    return None


def _by_name(table: Table, labels: list[Label], roles: list[str | None]) -> ImuColumns:
    for role in _ROLES:
        if roles.count(role) != 1:
            raise InputError(
                f"'{table.path}' looks like an IMU's, but has {roles.count(role)} columns for the "
                f"{'gyroscope' if role[0] == 'w' else 'accelerometer'}'s {role[1]}: give one each, as in '{IMU_HEADER}'"
            )
    readings = [roles.index(role) for role in _ROLES]
    table.require_values(dict(zip(readings, _ROLES, strict=True)))
    time, time_unit = time_beside(table, labels, readings)
    return ImuColumns(time, readings, time_unit)


def _by_place(table: Table, labels: list[Label] | None, sensor: SensorConfig) -> ImuColumns | None:
    """`t x y z roll pitch yaw` has as many columns, so the values must prove themselves."""
    used = table.numeric_columns
    if len(used) != 7 or any("yaw" in label.words for label in labels or []):
        return None
    columns = ImuColumns(used[:1], used[1:], labels[used[0]].unit if labels else None)
    readings = table.values[:, columns.readings]
    valid = np.isfinite(table.values[:, used]).all(axis=1)
    if not valid.any() or not 0.7 < np.median(rotations.norm(readings[valid, 3:])) / GRAVITY < 1.5:
        return None
    stamps, first = np.unique(read_stamps(table, columns.time, columns.time_unit, sensor)[valid], return_index=True)
    return columns if _feel_gravity(stamps, readings[valid][first]) else None


def _feel_gravity(stamps: Array, readings: Array) -> bool:
    """Whether the last three, turned into fixed axes by the first three, average to gravity."""
    if len(stamps) < 10:
        return False
    size = np.clip(_WINDOW_SECONDS / np.median(np.diff(stamps)), 10, len(stamps))
    fixed = rotations.rotate(orientations(stamps, readings[:, :3]), readings[:, 3:])
    means = np.array([window.mean(axis=0) for window in np.array_split(fixed, int(len(stamps) / size))])
    return bool(np.mean(np.abs(rotations.norm(means) / GRAVITY - 1.0) < _GRAVITY_TOLERANCE) > 0.75)
