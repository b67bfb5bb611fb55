"""The file that keeps the jitter floors of a rig."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fastcal_ros.coplanar.types import JitterFloor
from fastcal_ros.documents.yaml_files import load_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.notices import Notice, warning

NOISE_FORMAT = 1
_REMEDY = "write one with 'fastcal noise -o'"
_MAX_VARIANCE = 100.0


def noise_values(floors: Mapping[str, JitterFloor]) -> dict[str, Any]:
    return {"format": NOISE_FORMAT, "kind": "noise", "sensors": {name: asdict(each) for name, each in floors.items()}}


def read_floors(path: Path, sensors: list[str], notices: list[Notice]) -> dict[str, JitterFloor]:
    """Those of these sensors."""
    tree = load_yaml(path).value
    if not isinstance(tree, dict) or tree.get("kind") != "noise" or not isinstance(tree.get("sensors"), dict):
        raise InputError(f"'{path}' is not a noise file: {_REMEDY}")
    if tree.get("format") != NOISE_FORMAT:
        raise InputError(f"'{path}' has format {tree.get('format')!r:.20}, not {NOISE_FORMAT}: upgrade fastcal_ros")
    floors = {name: _floor(values, name, path) for name, values in tree["sensors"].items() if name in sensors}
    unused = ", ".join(name for name in tree["sensors"] if name not in sensors)
    if not floors:
        raise InputError(
            f"'{path}' is for {unused or 'no sensor'}, not for {' or '.join(sensors)}: "
            "give a sensor the same NAME= in both commands"
        )
    if unused:
        notices.append(warning("unused_noise", f"'{path}': no input is named {unused}, so that noise is not used"))
    return floors


def _floor(values: Any, name: str, path: Path) -> JitterFloor:
    try:
        floor = JitterFloor(np.array(values["covariance"], dtype=float), int(values["pauses"]), int(values["poses"]))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"'{path}' lacks the covariance, pauses or poses of '{name}': {_REMEDY}") from None
    matrix = floor.covariance
    sound = matrix.shape == (3, 3) and np.all(np.abs(matrix) < _MAX_VARIANCE)
    if not sound or not np.allclose(matrix, matrix.T, atol=1e-15) or np.linalg.eigvalsh(matrix)[0] < -1e-15:
        raise InputError(f"'{path}': the covariance of '{name}' is no 3x3 covariance of jitter: {_REMEDY}")
    return floor
