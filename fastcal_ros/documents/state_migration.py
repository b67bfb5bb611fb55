"""Earlier formats of the state, as today's. Names are spelt out here, since those files never change."""

from __future__ import annotations

import base64
import math
from typing import Any

from fastcal_ros.documents.state_format import UnknownKindError


def from_format_1(document: Any) -> dict[str, Any]:
    """It named the kind of each pair, and kept an estimate's parameters under keys of their own."""
    sensors = document["sensors"]
    kinds = _kinds(sensors)
    return {
        "sensors": [
            {**sensor, "kind": kinds.get(sensor["name"]), "calibration": _calibration(sensor["calibration"])}
            for sensor in sensors
        ]
    }


def _kinds(sensors: list[Any]) -> dict[str, str]:
    """A sensor that was in no pair with motion may just not have been heard yet."""
    kinds: dict[str, str] = {}
    for sensor in sensors[1:]:
        if (pair := sensor["calibration"]) is None:
            continue
        if pair["kind"] not in ("odometry_pair", "imu_pair"):
            raise UnknownKindError(f"it has a calibration of the kind {pair['kind']!r:.40}")
        names = sensors[0]["name"], sensor["name"]
        found = dict.fromkeys(names, "odometry") if pair["keyframes"] or pair["segments"] or pair["estimate"] else {}
        if pair["kind"] == "imu_pair":
            found[pair["imu"]] = "imu"
        if any(name not in names or kinds.setdefault(name, kind) != kind for name, kind in found.items()):
            raise ValueError("'imu' is not valid")
    return kinds


def _calibration(pair: Any) -> Any:
    if pair is None:
        return None
    trouble = None if pair["trouble"] == "" else {"code": "uncoded", "level": "error", "text": pair["trouble"]}
    if (estimate := pair["estimate"]) is not None:
        scale, scale_sigma = estimate["scale"], estimate["scale_sigma"]
        blocks = {
            "time_offset": _single(estimate["offset"], estimate["offset_sigma"]),
            "scale": _single(math.log(scale), None if scale_sigma is None else scale_sigma / scale),
        }
        if pair["kind"] == "imu_pair":
            for name, part in (("gyro_bias", slice(0, 3)), ("accel_bias", slice(3, None))):
                values, sigmas = estimate["biases"][part], estimate["bias_sigmas"][part]
                blocks[name] = {"values": values, "sigmas": sigmas, "held": [False] * 3}
        estimate = {**estimate, "blocks": blocks, "creeps": False}
    columns = dict(pair["columns"])
    # The travel was not kept. It serves only to correct wheels, which go without for this motion.
    if pair["kind"] == "imu_pair":
        columns["travel"] = base64.b64encode(bytes(len(base64.b64decode(columns["start"])))).decode()
    return {**pair, "trouble": trouble, "estimate": estimate, "columns": columns, "views": [[], []]}


def _single(value: float, sigma: float | None) -> dict[str, Any]:
    return {"values": [value], "sigmas": [0.0 if sigma is None else sigma], "held": [sigma is None]}
