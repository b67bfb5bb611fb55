"""Whether a table holds positions only, and in which columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.tables.header import Label, possible_headers
from fastcal_ros.recordings.tables.pose_columns import UNITS_PER_METRE, bare_position, names_a_position
from fastcal_ros.recordings.tables.stamps import time_beside
from fastcal_ros.recordings.tables.table import Table

_GEODETIC = (("lat", "latitude"), ("lon", "lng", "long", "longitude"), ("alt", "altitude", "height", "ele", "h"))
_NOT_A_VALUE = {"std", "sd", "sigma", "var", "cov", "error", "err", "accuracy", "ref", "origin", "home"}
_HEADER = "t latitude longitude altitude"


@dataclass(frozen=True)
class PositionColumns:
    time: list[int]  # Empty if the stamps are in a file of their own.
    time_unit: str | None
    position: list[int]
    labels: list[Label]
    is_geodetic: bool = False

    def read(self, table: Table) -> Array:
        """Rows of x y z in metres, with NaN for no fix."""
        table.require_values({index: " ".join(self.labels[index].words) for index in self.position})
        units = [self.labels[index].unit or "" for index in self.position]
        rows = table.columns(self.position) / [UNITS_PER_METRE.get(unit, 1.0) for unit in units]
        if not self.is_geodetic:
            return rows
        from fastcal_ros.sensors.position.wgs84 import earth_centred

        rows *= [np.degrees(1.0) if unit == "rad" else 1.0 for unit in units]
        if np.mean((np.abs(rows[:, :2]) > [90.0, 360.0]).any(axis=1)) > 0.5:
            raise InputError(f"'{table.path}' has a latitude or a longitude out of range: give decimal degrees")
        for index, label in enumerate(self.labels):
            if label.words[-2:] in (("status",), ("status", "status")):  # As in a NavSatFix.
                rows[table.values[:, index] == -1.0] = np.nan
        return np.array([earth_centred(*row) for row in rows.tolist()]).reshape(-1, 3)


def find_position_columns(table: Table) -> PositionColumns | None:
    """None for any other table. Only a header tells, since four bare columns are `t x y yaw`."""
    headers = list(possible_headers(table))
    has_xy = any(map(names_a_position, headers))
    for labels in headers:
        if found := bare_position(labels, table) if has_xy else _geodetic(labels, table):
            return PositionColumns(*time_beside(table, labels, found), found, labels, not has_xy)
    return None


def _geodetic(labels: list[Label], table: Table) -> list[int] | None:
    values = [() if _NOT_A_VALUE.intersection(label.words) else label.words for label in labels]
    found = [[index for name in names for index, words in enumerate(values) if name in words] for names in _GEODETIC]
    if not found[0] or not found[1] or found[0] == found[1]:
        return None
    if not found[2] or len(found[0]) > 1 or len(found[1]) > 1:
        raise InputError(f"'{table.path}' must have one column each for its fixes, as in '{_HEADER}'")
    return [each[0] for each in found]
