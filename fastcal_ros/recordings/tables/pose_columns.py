"""Which columns of a table hold the time and the pose."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.header import Label, possible_headers
from fastcal_ros.recordings.tables.stamps import time_beside, time_columns
from fastcal_ros.recordings.tables.table import Table

_POSITION = ("x", "y", "z")
_QUATERNION = ("qx", "qy", "qz", "qw")
_POSITION_WORDS = {"p", "pos", "position", "t", "trans", "translation", "pose", "location"}
_QUATERNION_WORDS = {"q", "quat", "quaternion", "o", "ori", "orient", "orientation", "r", "rot", "rotation"}
_OTHER_WORDS = {"v", "vel", "velocity", "twist", "b", "bias", "cov", "covariance", "var", "std", "sigma", "error"}
_YAW_WORDS = {"yaw", "theta", "th", "psi", "heading", "angle"}
_TURN_WORDS = {*_YAW_WORDS, "roll", "pitch", "rx", "ry", "rz", "rot", "rotation", "orientation", "quaternion"}
UNITS_PER_METRE = {"cm": 100.0, "mm": 1000.0}
IMU_HEADER = "t wx wy wz ax ay az"
_EXPECTED = "give rows of 't x y z qx qy qz qw' or 't x y yaw', or name the columns so in a header"


@dataclass(frozen=True)
class PoseColumns:
    time: list[int]  # Empty if the stamps are in a file of their own.
    pose: list[int]  # Seven for x y z qx qy qz qw, three for x y yaw, or twelve for the rows of a 3x4 matrix.
    time_unit: str | None = None
    units_per_metre: tuple[float, ...] = (1.0, 1.0, 1.0)
    yaw_unit: str | None = None


def find_pose_columns(table: Table, sensor: SensorConfig) -> PoseColumns:
    headers = list(possible_headers(table))
    for labels in headers:
        roles = _roles(labels)
        if sum(role is not None for role in roles) >= 4:
            columns = _by_name(table, labels, roles, sensor)
            if columns is not None:
                return columns
    if any({"roll", "pitch", "yaw"} <= {word for label in labels for word in label.words} for labels in headers):
        raise InputError(f"'{table.path}' has Euler angles, whose convention a file does not show: {_EXPECTED}")
    for labels in headers:
        if planar := _planar_by_name(table, labels):
            return planar
    if len(used := table.numeric_columns) == 4 and not any("z" in _roles(labels) for labels in headers):
        units = [headers[0][index].unit if headers else None for index in used]
        return PoseColumns(used[:1], used[1:], units[0], _planar_units(units[1:3]), units[3])
    return _by_place(table, headers[0] if headers else None, sensor)


def names_a_position(labels: list[Label]) -> bool:
    return {"x", "y"} <= set(_roles(labels))


def bare_position(labels: list[Label], table: Table) -> list[int] | None:
    """The columns of x y z, if no other column may be an orientation."""
    roles, words = _roles(labels), {word for label in labels for word in label.words}
    if sorted(filter(None, roles)) != list(_POSITION) or words & _TURN_WORDS:
        return None
    others = [index for index in table.numeric_columns if not roles[index] and index not in time_columns(labels)]
    # A quaternion or a matrix may go by names that we do not know.
    if any(_are_quaternions(table.values[:, others[at : at + 4]]) for at in range(len(others) - 3)) or len(others) > 8:
        return None
    return [roles.index(role) for role in _POSITION]


def _planar_by_name(table: Table, labels: list[Label]) -> PoseColumns | None:
    roles = _roles(labels)
    yaws = [
        index
        for index, label in enumerate(labels)
        if _YAW_WORDS.intersection(label.words[-1:]) and not _OTHER_WORDS.intersection(label.words)
    ]
    if len(yaws) != 1 or roles.count("x") != 1 or roles.count("y") != 1 or "z" in roles:
        return None
    pose = [roles.index("x"), roles.index("y"), yaws[0]]
    table.require_values(dict(zip(pose, ("x", "y", "yaw"), strict=True)))
    (time, time_unit), units = time_beside(table, labels, pose), [labels[index].unit for index in pose]
    return PoseColumns(time, pose, time_unit, _planar_units(units[:2]), units[2])


def _planar_units(units: list[str | None]) -> tuple[float, ...]:
    return (*(UNITS_PER_METRE.get(unit or "", 1.0) for unit in units), 1.0)


def _roles(labels: list[Label]) -> list[str | None]:
    roles: list[str | None] = []
    for label in labels:
        role = _role(label)
        repeats_bare_axis = role in _POSITION and role in roles and label.words == (role,)  # x y z x y z w
        roles.append(f"q{role}" if repeats_bare_axis else role)
    return roles


def _role(label: Label) -> str | None:
    """`x` to `z`, `qx` to `qw`, or `q` for a quaternion's part that is only numbered."""
    match = re.fullmatch(r"(.*?)([xyzw0-4])", label.words[-1]) if label.words else None
    if match is None:
        return None
    words, axis = [word for word in (*label.words[:-1], match[1]) if word], match[2]
    # In EuRoC's `p_RS_R_x` the first word tells, and in ROS's `pose.orientation.x` the last.
    telling = [*words[-1:], *words[:1]] if words and len(words[0]) > 1 else words[:1]
    if _OTHER_WORDS.intersection(telling) or _OTHER_WORDS.intersection(word for word in words if len(word) > 1):
        return None
    if match[1] and match[1] not in _POSITION_WORDS | _QUATERNION_WORDS:
        return None  # Such as `index` or `yaw`.
    for word in telling:
        if word in _QUATERNION_WORDS:
            return f"q{axis}" if axis in "xyzw" else "q" if word.startswith("q") else None
        if word in _POSITION_WORDS:
            return axis if axis in _POSITION else None
    return None if words or axis.isdigit() else "qw" if axis == "w" else axis


def _by_name(table: Table, labels: list[Label], roles: list[str | None], sensor: SensorConfig) -> PoseColumns | None:
    turn = [index for index, role in enumerate(roles) if role and role.startswith("q")]
    if not turn:
        return None
    is_numbered = [roles[index] for index in turn] == ["q"] * 4
    for role in _POSITION if is_numbered else (*_POSITION, *_QUATERNION):
        if roles.count(role) != 1:
            raise InputError(f"'{table.path}' has {roles.count(role)} columns for {role} in its header: {_EXPECTED}")
    if is_numbered and not sensor.quaternion_order:
        raise InputError(
            f"'{table.path}' numbers the quaternion's parts, which does not say where w is: "
            f"set the parameter '{sensor.name}.quaternion_order' to wxyz or xyzw"
        )
    quaternion = _in_order(turn[:4], sensor) if is_numbered else [roles.index(role) for role in _QUATERNION]
    if sensor.quaternion_order and (stated := _in_order(sorted(quaternion), sensor)) != quaternion:
        table.notices.append(
            warning(
                "quaternion_order",
                f"'{table.path}': '{sensor.name}.quaternion_order' overrides the order in the header",
            )
        )
        quaternion = stated
    position = [roles.index(role) for role in _POSITION]
    table.require_values({index: str(roles[index]) for index in position + quaternion})
    time, time_unit = time_beside(table, labels, position + quaternion)
    lengths = tuple(UNITS_PER_METRE.get(labels[index].unit or "", 1.0) for index in position)
    columns = PoseColumns(time, position + quaternion, time_unit, lengths)
    if not _are_quaternions(table.columns(quaternion)):
        raise InputError(
            f"'{table.path}' has quaternions that are not of unit length: check its header against its rows"
        )
    return columns


def _by_place(table: Table, labels: list[Label] | None, sensor: SensorConfig) -> PoseColumns:
    used = table.numeric_columns
    if len(used) == 9 and np.all(np.diff(table.values[:, used[0]]) == 1.0):
        with_row_numbers = _are_quaternions(table.values[:, used[5:]])
        used = used[1:] if with_row_numbers else used
    unit = labels[used[0]].unit if labels and used else None
    if len(used) in (12, 13, 16, 17):
        time = used[: len(used) % 2]
        matrix = used[len(time) :][:12]
        if _are_rotations(table.values[:, matrix].reshape(-1, 3, 4)[..., :3]):
            return PoseColumns(time, matrix, unit if time else None)
    time = used[:1] if len(used) > 7 else []
    pose = used[len(time) :][:7]
    if not time and not sensor.times_file and 0 in table.unreadable:
        table.columns([0])  # Stamps in a form that we do not know.
    if len(pose) < 7 or not _are_quaternions(table.values[:, pose[3:]]):
        table.columns(list(range(table.values.shape[1])))  # Cells that are no numbers are the likelier cause.
        if len(used) == 7:
            raise InputError(
                f"'{table.path}' has 7 columns of numbers that are not poses, nor clearly an IMU's with gravity in the "
                f"last three: for an IMU, name them in a header such as '{IMU_HEADER}'; Euler angles are not read, "
                "so for poses give rows of 't x y z qx qy qz qw'"
            )
        raise InputError(f"'{table.path}' has {len(used)} columns of numbers that are not poses: {_EXPECTED}")
    if len(used) > 8 and not sensor.quaternion_order:
        raise InputError(
            f"'{table.path}' has {len(used)} columns and no header that names them: if they start with time, position "
            f"and quaternion, set the parameter '{sensor.name}.quaternion_order' to xyzw, or to wxyz as in EuRoC"
        )
    lengths = tuple(UNITS_PER_METRE.get(labels[index].unit or "", 1.0) if labels else 1.0 for index in pose[:3])
    return PoseColumns(time, pose[:3] + _in_order(pose[3:], sensor), unit if time else None, lengths)


def _in_order(columns: list[int], sensor: SensorConfig) -> list[int]:
    return columns[1:] + columns[:1] if sensor.quaternion_order == "wxyz" else columns


def _mostly_near_one(lengths: Array) -> bool:
    """Rows of lost tracking, with zeros or NaN, have no say."""
    lengths = lengths[np.isfinite(lengths) & (lengths != 0.0)]
    return not len(lengths) or bool(np.median(np.abs(lengths - 1.0)) < 0.02)


def _are_quaternions(rows: Array) -> bool:
    return _mostly_near_one(np.linalg.norm(rows, axis=-1))


def _are_rotations(matrices: Array) -> bool:
    return all(_mostly_near_one(np.linalg.norm(matrices, axis=axis).ravel()) for axis in (1, 2))
