"""The result as JSON and YAML."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from fastcal_ros.documents.files import write_atomically
from fastcal_ros.documents.yaml_files import dump_yaml, load_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import BIASES, RESULT_FORMAT, WHEEL_FACTORS, Result, SensorResult, StaticEdge
from fastcal_ros.estimation.status import Status
from fastcal_ros.notices import Level, Notice, Noticed, error, warning

UNCODED = "uncoded"  # The code of a warning from a release that had no notices.

_SHAPES = {"translation": (3,), "rotation_xyzw": (4,), "covariance": (6, 6)}
_MOST_FACTOR = 1e4  # Beyond even odometry in millimetres.


def to_json(value: Any) -> str:
    """Strict JSON with a row of numbers on one line. What is not finite is null."""
    return _json(_plain(value), "") + "\n"


def write_result(result: Result, path: Path, inputs: Iterable[Path] = ()) -> None:
    """As JSON if the name ends in .json, else as YAML."""
    write_values(result.to_dict(), path, inputs)


def write_values(values: dict[str, Any], path: Path, inputs: Iterable[Path] = ()) -> None:
    write_atomically(path, to_json(values) if path.suffix.lower() == ".json" else dump_yaml(_plain(values)), inputs)


def read_result(path: Path) -> Result:
    """From YAML or JSON. Keys that a later version added to the same format are passed over."""
    tree = load_yaml(path).value
    if not isinstance(tree, dict) or not isinstance(tree.get("format"), int | float):
        raise InputError(f"'{path}' is not a result: write one with 'fastcal calibrate -o'")
    if tree.get("kind") == "noise":
        raise InputError(f"'{path}' holds noise, not a result: give it to 'fastcal coplanar --noise'")
    if tree["format"] != RESULT_FORMAT:
        raise InputError(f"'{path}' has format {tree['format']!r:.20}, not {RESULT_FORMAT}: upgrade fastcal_ros")
    if tree.get("kind") == "intrinsics":
        raise InputError(f"'{path}' holds a camera's intrinsics, not mounts: give it to the camera's driver as it is")
    try:
        result = Result(str(tree["reference"]), {name: _sensor(values) for name, values in tree["sensors"].items()})
        if any(sensor.imu not in (None, name, result.reference) for name, sensor in result.sensors.items()):
            raise ValueError("imu names neither sensor of its pair")
        return replace(
            result,
            odometry={name: checked_factors(values) for name, values in _by_sensor(tree, "odometry", result).items()},
            floor={name: checked_floor(values) for name, values in _by_sensor(tree, "floor", result).items()},
            static_tf=checked_edges([] if tree.get("static_tf") is None else tree["static_tf"]),
        )
    except (KeyError, TypeError, ValueError, AttributeError) as cause:
        raise InputError(
            f"'{path}' is not a whole result ({cause}): write it again with 'fastcal calibrate -o'"
        ) from None


def checked_notices(items: Any) -> list[Notice]:
    """Without the keys that a later version added. Raises ValueError."""
    if not isinstance(items, list) or not all(map(_is_notice, items)):
        raise ValueError("bad notices")
    return [Notice(code=item["code"], level=item["level"], text=item["text"]) for item in items]


def checked_factors(values: Any) -> dict[str, float | None]:
    """One sensor's entry in `odometry`, without the keys that a later version added. Raises ValueError."""
    if not isinstance(values, dict):
        raise ValueError("bad odometry")
    factors: dict[str, float | None] = {}
    for key in [*(WHEEL_FACTORS if values.keys() & WHEEL_FACTORS else ()), *(values.keys() & {"scale"})]:
        value, sigma = values.get(key), values.get(f"{key}_sigma")
        if value is not None or sigma is not None:
            least = -_MOST_FACTOR if key == "turn_per_metre" else 1.0 / _MOST_FACTOR
            value = _checked_scale(value) if key == "scale" else _checked_number(value, least, key)
            sigma = _checked_number(sigma, 0.0, f"{key}_sigma")
        factors.update({key: value, f"{key}_sigma": sigma})
    return factors


def _checked_scale(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not 0.0 < value < float("inf"):
        raise ValueError("bad scale")
    return float(value)


def checked_floor(values: Any) -> dict[str, float | None]:
    """One sensor's entry in `floor`, without the keys that a later version added. Raises ValueError."""
    if not isinstance(values, dict):
        raise ValueError("bad floor")
    if values.get("height") is None and values.get("height_sigma") is None:
        return {"height": None, "height_sigma": None}
    return {key: _checked_number(values.get(key), 0.0, key) for key in ("height", "height_sigma")}


def checked_edges(items: Any) -> list[StaticEdge]:
    """`static_tf`, without the keys that a later version added. Raises ValueError."""
    if not isinstance(items, list) or not all(map(_is_edge, items)):
        raise ValueError("bad static_tf")
    return [
        StaticEdge(
            parent_frame=item["parent_frame"],
            child_frame=item["child_frame"],
            translation=item["translation"],
            rotation_xyzw=item["rotation_xyzw"],
        )
        for item in items
    ]


def with_read_notices(result: Noticed) -> Noticed:
    """A result as it was read, with a checked notice for each of its warnings. Raises ValueError."""
    warnings = _checked_texts(result.warnings, "warnings")
    coded = {notice["text"]: notice for notice in checked_notices([] if result.notices is None else result.notices)}
    notices = [coded.get(text) or warning(UNCODED, text) for text in warnings]
    if notices and not coded and result.status == "inconsistent":
        notices[0] = error(UNCODED, warnings[0])
    return replace(result, warnings=warnings, notices=notices)


def _by_sensor(tree: dict[str, Any], key: str, result: Result) -> dict[str, Any]:
    entries = {} if tree.get(key) is None else tree[key]
    if not isinstance(entries, dict) or entries.keys() - {result.reference, *result.sensors}:
        raise ValueError(f"{key} is not by the names of the sensors")
    return entries


def _is_notice(item: Any) -> bool:
    return (
        isinstance(item, dict)
        and all(isinstance(item.get(key), str) for key in ("code", "text"))
        and item.get("level") in get_args(Level)
    )


def _is_edge(item: Any) -> bool:
    return (
        isinstance(item, dict)
        and all(isinstance(item.get(key), str) for key in ("parent_frame", "child_frame"))
        and all(_are_numbers(item.get(key), _SHAPES[key]) for key in ("translation", "rotation_xyzw"))
        and abs(math.hypot(*item["rotation_xyzw"]) - 1.0) <= 0.05
    )


def _are_numbers(values: Any, shape: tuple[int, ...]) -> bool:
    numbers = np.array(values)
    return numbers.shape == shape and numbers.dtype.kind in "if" and bool(np.isfinite(numbers).all())


def _checked_number(value: Any, least: float, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= _MOST_FACTOR:
        raise ValueError(f"bad {key}")
    return float(value)


def _checked_texts(items: Any, key: str) -> list[str]:
    if items is not None and not (isinstance(items, list) and all(isinstance(item, str) for item in items)):
        raise ValueError(f"bad {key}")
    return items or []


def _sensor(values: dict[str, Any]) -> SensorResult:
    if missing := [key for key in ("status", "parent_frame", "child_frame") if not isinstance(values.get(key), str)]:
        raise ValueError(f"no {missing[0]}")
    sensor = SensorResult(**{row.name: values[row.name] for row in fields(SensorResult) if row.name in values})
    if sensor.status not in get_args(Status):
        raise ValueError("bad status")
    if not isinstance(sensor.imu, str | None):
        raise ValueError("bad imu")
    if not isinstance(sensor.assumed_level, bool):
        raise ValueError("bad assumed_level")
    for key, shape in {
        **_SHAPES,
        **dict.fromkeys(BIASES, (3,)),
        "unobservable": (len(sensor.unobservable), 6),
        "time_offset": (),
        "scale": (),
    }.items():
        is_checked = (sensor.usable and key in _SHAPES) or values.get(key) not in (None, [])
        if is_checked and not _are_numbers(values[key], shape):
            raise ValueError(f"bad {key}")
    if sensor.rotation_xyzw is not None and abs(math.hypot(*sensor.rotation_xyzw) - 1.0) > 0.05:
        raise ValueError("rotation_xyzw is not of unit length")
    held_parameters = _checked_texts(sensor.held_parameters, "held_parameters")
    return with_read_notices(replace(sensor, held_parameters=held_parameters))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        rows = [f"{inner}{_json(key, inner)}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(value, list):
        if any(isinstance(item, list | dict | str) for item in value):
            return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
        return "[" + ", ".join(_json(item, inner) for item in value) + "]"
    if isinstance(value, float):  # A YAML 1.1 reader takes 1e-05 for text.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))
    return json.dumps(value)
