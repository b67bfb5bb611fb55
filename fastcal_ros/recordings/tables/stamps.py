"""A table's time column, in seconds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.header import Label
from fastcal_ros.recordings.tables.table import Table

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}

_TIME_WORDS = ("stamp", "timestamp", "timestamps", "time", "times", "datetime", "t", "ts")  # The best first.
_USUAL_PERIODS = (0.0004, 5.0)  # Seconds between samples.
_POSSIBLE_PERIODS = (1e-5, 60.0)
_UNIX_TIMES = (9e8, 4.2e9)  # The years 1998 to 2103.


def time_columns(labels: Sequence[Label]) -> list[int]:
    """None, one, or whole seconds and their nanoseconds. A message's own stamp wins over its time of arrival."""
    for words in (*({word} for word in _TIME_WORDS), None):
        found = [
            index
            for index, label in enumerate(labels)
            if (words & set(label.words[-2:]) if words else not label.words and label.unit in TICKS_PER_SECOND)
            and label.words[-1:] not in (("x",), ("y",), ("z",))
        ]
        if found:
            pair = [index for unit in ("s", "ns") for index in found if labels[index].unit == unit]
            is_pair = [labels[index].unit for index in pair] == ["s", "ns"]
            return pair if is_pair else found[:1]
    return []


def time_beside(table: Table, labels: Sequence[Label], values: Sequence[int]) -> tuple[list[int], str | None]:
    """The columns of time and their unit: by name, or else the only one that is left beside the `values`."""
    others = [index for index in table.numeric_columns if index not in values]
    time = time_columns(labels) or (others if len(others) == 1 else [])
    return time, labels[time[0]].unit if time else None


def read_stamps(table: Table, columns: list[int], header_unit: str | None, sensor: SensorConfig) -> Array:
    ticks = table.columns(columns)
    if len(columns) == 2 and not np.any(ticks[:, 1] >= 1e9) and not np.any(ticks[:, 0] % 1.0 > 0.0):
        return ticks[:, 0] + ticks[:, 1] * 1e-9
    ticks = ticks[:, 0]
    distinct = np.unique(ticks[np.isfinite(ticks) & (ticks != 0.0)])
    if 0 < len(distinct) <= len(ticks) / 20 and np.count_nonzero(ticks) > len(ticks) / 2:
        raise InputError(
            f"'{table.path}' has only {len(distinct)} different stamps in {len(ticks)} rows, as when a spreadsheet "
            "rounds them: export it again with every digit"
        )
    unit = sensor.time_unit or _unit(table, distinct, header_unit, sensor)
    return ticks / TICKS_PER_SECOND[unit]


def _unit(table: Table, ticks: Array, header_unit: str | None, sensor: SensorConfig) -> str:
    header_unit = header_unit if header_unit in TICKS_PER_SECOND else None
    if len(ticks) < 2:
        return header_unit or "s"
    step, middle = float(np.median(np.diff(ticks))), float(ticks[len(ticks) // 2])
    possible = _units_within(step, _POSSIBLE_PERIODS)
    if header_unit in possible:
        return str(header_unit)
    usual = _units_within(step, _USUAL_PERIODS)
    dated = [unit for unit in _units_within(middle, _UNIX_TIMES) if unit in possible]
    has_fractions = bool(np.any(ticks % 1.0))
    if dated and (dated[0] in usual or has_fractions or not usual):
        units = dated
    elif "s" in usual and has_fractions and step < 0.9:
        units = ["s"]
    else:
        units = sorted({*usual, *dated})
    if len(units) != 1:
        raise InputError(
            f"'{table.path}' has stamps {step:g} apart, which leaves their unit open: "
            f"set the parameter '{sensor.name}.time_unit' to s, ms, us or ns"
        )
    if header_unit:
        table.notices.append(
            warning(
                "wrong_time_unit",
                f"'{table.path}': the header says {header_unit}, but the stamps can only be {units[0]} "
                f"and are read so; the parameter '{sensor.name}.time_unit' settles it",
            )
        )
    return units[0]


def _units_within(ticks: float, seconds: tuple[float, float]) -> list[str]:
    return [unit for unit, rate in TICKS_PER_SECOND.items() if seconds[0] <= ticks / rate <= seconds[1]]
