"""Trajectory files: TUM, EuRoC, KITTI, `t x y yaw`, an IMU's readings, and any table whose header names its columns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fastcal_ros.documents.files import reading
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, distinct
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.header import possible_headers
from fastcal_ros.recordings.tables.imu_columns import ImuColumns, find_imu_columns
from fastcal_ros.recordings.tables.planar_rows import from_planar_rows
from fastcal_ros.recordings.tables.pose_columns import PoseColumns, find_pose_columns
from fastcal_ros.recordings.tables.position_columns import PositionColumns, find_position_columns
from fastcal_ros.recordings.tables.stamps import read_stamps, time_columns
from fastcal_ros.recordings.tables.table import Table, read_table
from fastcal_ros.recordings.tables.tools import as_plain_table
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.kinds import IMU, ODOMETRY, position


@dataclass(frozen=True)
class TrajectoryFile:
    """Rows in the file's order. Invalid ones stay in, for the engine to count and to break the motion there."""

    stamps: Array  # Seconds.
    poses: Array  # Rows of samples, as `kind` declares them.
    kind: SensorKind
    files: list[Path]
    notices: list[Notice]


def read_trajectory(path: Path, sensor: SensorConfig | None = None) -> TrajectoryFile:
    """`sensor` gives `quaternion_order`, `time_unit` and `times_file`, and its name to messages about them."""
    sensor = sensor or SensorConfig(path.stem)
    table = as_plain_table(read_table(path), sensor)
    with np.errstate(all="ignore"):  # Lost tracking writes numbers of any size.
        columns = find_position_columns(table) or find_imu_columns(table, sensor) or find_pose_columns(table, sensor)
        kind, poses = _samples(table, columns)
        if columns.time and not sensor.times_file:
            stamps, files = read_stamps(table, columns.time, columns.time_unit, sensor), [path]
        else:
            files = [path, _times_file(path, sensor)]
            stamps = _read_times(files[1], sensor, table.notices)
    # A cut takes the last line from one of the two files.
    if abs(len(stamps) - len(poses)) > any(notice["code"] == "cut_line" for notice in table.notices):
        raise InputError(
            f"'{path}' has {len(poses)} poses, but '{files[-1]}' has {len(stamps)} stamps: "
            f"set the parameter '{sensor.name}.times_file' to a file with one stamp per pose"
        )
    rows = min(len(stamps), len(poses))
    return TrajectoryFile(stamps[:rows], poses[:rows], kind, files, distinct(table.notices))


def _samples(table: Table, columns: PositionColumns | ImuColumns | PoseColumns) -> tuple[SensorKind, Array]:
    if isinstance(columns, PositionColumns):
        return position(), columns.read(table)
    if isinstance(columns, ImuColumns):
        return IMU, table.columns(columns.readings)
    return ODOMETRY, _poses(table, columns)


def _poses(table: Table, columns: PoseColumns) -> Array:
    poses = table.columns(columns.pose)
    if len(columns.pose) == 12:
        poses = _from_matrices(poses.reshape(-1, 3, 4), table.path)
    elif len(columns.pose) == 3:
        poses = from_planar_rows(poses, columns.yaw_unit, table.path)
    poses[:, :3] /= columns.units_per_metre
    return poses


def _from_matrices(matrices: Array, path: Path) -> Array:
    turns = matrices[..., :3]
    rigid = np.abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) < 0.05
    mirrored = rigid & (np.linalg.det(np.where(rigid[:, None, None], turns, 0.0)) < 0.0)
    if mirrored.sum() > rigid.sum() / 2:
        raise InputError(f"'{path}' has matrices that mirror, as in a left-handed frame: flip one axis")
    poses = np.full((len(matrices), 7), np.nan)
    poses[rigid & ~mirrored] = Pose.from_matrix(matrices[rigid & ~mirrored]).values()
    return poses


def _times_file(path: Path, sensor: SensorConfig) -> Path:
    if sensor.times_file:
        named = Path(sensor.times_file)
        places = [named, path.parent / named]
    else:
        kitti_sequence = path.absolute().parent.parent / "sequences" / path.stem
        places = [path.with_name(f"{path.stem}_times.txt"), path.with_name("times.txt"), kitti_sequence / "times.txt"]
    with reading(path):
        found = next((place for place in places if place.exists()), None)
    if found is None:
        cause = f"there is no file '{sensor.times_file}'" if sensor.times_file else f"'{path}' has no stamps"
        raise InputError(f"{cause}: set the parameter '{sensor.name}.times_file' to a file with one stamp per pose")
    return found


def _read_times(path: Path, sensor: SensorConfig, notices: list[Notice]) -> Array:
    table = read_table(path)
    labels = next(possible_headers(table), [])
    columns = time_columns(labels) or table.numeric_columns
    if not columns or (len(columns) > 1 and not time_columns(labels)):
        raise InputError(f"'{path}' has {len(columns)} columns of numbers: keep one, or name it 'time' in a header")
    stamps = read_stamps(table, columns, labels[columns[0]].unit if labels else None, sensor)
    notices += table.notices
    return stamps
