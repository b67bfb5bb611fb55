"""The node's state as JSON values. Every later release must read what this one writes."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from fastcal_ros.estimation.blocks import BlockEstimate, Layout
from fastcal_ros.estimation.queue import Segment
from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.prior import Knowledge
from fastcal_ros.extrinsic.snapshot import Snapshot
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, error
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.front_end import View
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.kinds import ODOMETRY, kind_named, leading_kind, model_of
from fastcal_ros.sensors.model import SCALE, TIME_OFFSET
from fastcal_ros.sensors.motions import Motions

Value = TypeVar("Value")
Kinds = tuple[SensorKind | None, SensorKind | None]

_LARGEST = 1e60  # Products of a few such numbers are still finite.


class UnknownKindError(ValueError):
    """A kind of sensor that only a later release knows."""


@dataclass(frozen=True)
class SavedSensor:
    """`frame` and `kind` are None until they are known. The reference has no calibration."""

    name: str
    topic: str
    frame: str | None
    kind: SensorKind | None
    estimate_scale: bool
    calibration: Snapshot | None = None
    last_converged: Pose | None = None


def to_document(sensors: Sequence[SavedSensor]) -> dict[str, Any]:
    return {
        "sensors": [
            {
                "name": sensor.name,
                "topic": sensor.topic,
                "frame": sensor.frame,
                "kind": sensor.kind and sensor.kind.name,
                "estimate_scale": sensor.estimate_scale,
                "last_converged": _pose_values(sensor.last_converged),
                "calibration": sensor.calibration and _snapshot_values(sensor.calibration),
            }
            for sensor in sensors
        ]
    }


def from_document(document: Any) -> list[SavedSensor]:
    """Raises ValueError, TypeError, LookupError or OverflowError for anything that `to_document` cannot give."""
    items = _typed(document, "sensors", list)
    return [
        SavedSensor(
            _typed(item, "name", str),
            _typed(item, "topic", str),
            None if item["frame"] is None else _typed(item, "frame", str),
            _kind(item),
            _typed(item, "estimate_scale", bool),
            None if item["calibration"] is None else _calibration(item, items),
            None if item["last_converged"] is None else _pose(item, "last_converged"),
        )
        for item in items
    ]


def _kind(item: Any) -> SensorKind | None:
    if item["kind"] is None:
        return None
    if (kind := kind_named(_typed(item, "kind", str))) is None:
        raise UnknownKindError(f"it has a sensor of the kind {item['kind']!r:.40}")
    return kind


def _calibration(item: Any, items: list[Any]) -> Snapshot:
    snapshot = _snapshot(item["calibration"], (_kind(items[0]), _kind(item)))
    if (link := item["calibration"].get("link")) is None:
        return snapshot
    hubs = [each for each in items[1:] if each["name"] == link["hub"] and each is not item]
    _require(hubs, "hub")
    return replace(snapshot, link=(link["hub"], _snapshot(link, (_kind(hubs[0]), _kind(item)))))


def _presumed(kinds: Kinds) -> tuple[SensorKind, SensorKind]:
    return kinds[0] or ODOMETRY, kinds[1] or ODOMETRY


def _pose_values(pose: Pose | None) -> Any:
    return None if pose is None else pose.values().tolist()


def _snapshot_values(snapshot: Snapshot) -> dict[str, Any]:
    estimate, learned = snapshot.estimate, snapshot.learned
    table = leading_kind(*_presumed(snapshot.kinds)).motions
    motions = Motions.join([table.blank(), *(segment.data for segment in snapshot.segments)])
    return {
        "guess": _pose_values(snapshot.guess),
        "guess_from_tf": snapshot.guess_from_tf,
        "keyframes": snapshot.keyframes,
        "solves": snapshot.solves,
        "stable_solves": snapshot.stable_solves,
        "minutes": snapshot.minutes,
        "offset": snapshot.offset,
        "trouble": snapshot.trouble,
        **({"link": {"hub": snapshot.link[0], **_snapshot_values(snapshot.link[1])}} if snapshot.link else {}),
        "views": [[view._asdict() for view in views] for views in snapshot.views],
        "changes": [{"time": each.time, "found": each.found, "shift": list(each.shift)} for each in snapshot.changes],
        "estimate": estimate
        and {
            "pose": _pose_values(estimate.pose),
            "covariance": estimate.covariance.tolist(),
            "held": estimate.held.tolist(),
            "scores": estimate.scores.tolist(),
            "entropy": estimate.entropy,
            "refutes_guess": bool(estimate.refutes_guess),
            "creeps": estimate.creeps,
            "offset_time": estimate.offset_time,
            "offset_rate": estimate.offset_rate,
            "blocks": {
                name: {key: values.tolist() for key, values in vars(block).items()}
                for name, block in estimate.blocks.items()
            },
        },
        "learned": learned
        and {
            "pose": _pose_values(learned.pose),
            "covariance": learned.covariance.tolist(),
            "rank": learned.rank,
            "born": learned.born,
            "information": learned.information.tolist(),
            "yardstick": learned.yardstick.tolist(),
        },
        "segments": [
            {
                "start": each.start,
                "end": each.end,
                "born": each.born,
                "spectrum": each.spectrum.tolist(),
                "rows": len(each.data),
            }
            for each in snapshot.segments
        ],
        "columns": {
            name: base64.b64encode(getattr(motions, name).astype("<f8").tobytes()).decode() for name in table.NAMES
        },
    }


def _snapshot(item: Any, kinds: Kinds) -> Snapshot:
    table, layout = leading_kind(*_presumed(kinds)).motions, model_of(*_presumed(kinds), SensorConfig("")).layout
    return Snapshot(
        kinds=kinds,
        segments=_segments(_typed(item, "segments", list), item["columns"], table),
        estimate=None if item["estimate"] is None else _estimate(item["estimate"], layout),
        learned=None if item["learned"] is None else _knowledge(item["learned"]),
        guess=None if item["guess"] is None else _pose(item, "guess"),
        guess_from_tf=_typed(item, "guess_from_tf", bool),
        changes=[
            Change(_real(each, "time"), _real(each, "found"), tuple(_array(each, "shift", 2).tolist()))
            for each in _typed(item, "changes", list)
        ],
        keyframes=_count(item, "keyframes"),
        solves=_count(item, "solves"),
        stable_solves=_count(item, "stable_solves"),
        minutes=_real(item, "minutes"),
        offset=_real(item, "offset"),
        trouble=None if item["trouble"] is None else _trouble(item["trouble"]),
        views=[[_view(each) for each in _typed(item, "views", list)[side]] for side in range(2)],
    )


def _segments(items: list[Any], columns: Any, table: type[Motions]) -> list[Segment[Motions]]:
    lengths = [_count(item, "rows", least=1) for item in items]
    values = {name: np.frombuffer(base64.b64decode(columns[name], validate=True), "<f8") for name in table.NAMES}
    _require(sum(lengths) == len(values["start"]), "rows")
    motions = table.blank(sum(lengths))
    for name, column in values.items():
        shape = getattr(motions, name).shape
        _require(column.size == np.prod(shape) and (np.abs(column) < _LARGEST).all(), name)
        setattr(motions, name, column.reshape(shape))
    segments = []
    for item, length, end in zip(items, lengths, np.cumsum(lengths), strict=True):
        spectrum = _array(item, "spectrum", 6)
        _require((spectrum >= 0.0).all(), "spectrum")
        times = _real(item, "start"), _real(item, "end"), _real(item, "born")
        segments.append(Segment(*times, spectrum, motions[end - length : end]))
    return segments


def _estimate(item: Any, layout: Layout) -> Estimate:
    blocks, sizes = _typed(item, "blocks", dict), {block.name: block.size for block in layout.blocks}
    _require(blocks.keys() >= {TIME_OFFSET.name, SCALE.name}, "blocks")  # Format 1 kept only those that it reported.
    held = _directions(item, "held")
    _require(np.allclose(np.linalg.norm(held, axis=0), 1.0, atol=0.1), "held")
    return Estimate(
        pose=_pose(item, "pose"),
        covariance=_covariance(item),
        held=held,
        scores=_array(item, "scores", 6),
        entropy=_real(item, "entropy"),
        refutes_guess=_typed(item, "refutes_guess", bool),
        creeps=_typed(item, "creeps", bool),
        blocks={name: _block(values, sizes[name]) for name, values in blocks.items()},
        offset_time=_real(item, "offset_time"),
        offset_rate=_real(item, "offset_rate"),
    )


def _block(item: Any, size: int) -> BlockEstimate:
    return BlockEstimate(_array(item, "values", size), _array(item, "sigmas", size), _array(item, "held", size) != 0.0)


def _view(item: Any) -> View:
    planes = _array(item, "planes", len(item["planes"]), 4).tolist() if _typed(item, "planes", list) else []
    _require(all(abs(np.linalg.norm(plane[:3]) - 1.0) < 1e-6 for plane in planes), "planes")
    return View(_real(item, "since"), _array(item, "quaternion", 4).tolist(), planes)


def _trouble(item: Any) -> Notice:
    return error(_typed(item, "code", str), _typed(item, "text", str))


def _knowledge(item: Any) -> Knowledge:
    return Knowledge(
        pose=_pose(item, "pose"),
        covariance=_covariance(item),
        rank=_count(item, "rank", most=6),
        born=_real(item, "born"),
        information=_array(item, "information", 6, 6),
        yardstick=_directions(item, "yardstick"),
    )


def _require(condition: object, key: str) -> None:
    if not condition:
        raise ValueError(f"'{key}' is not valid")


def _typed(item: Any, key: str, kind: type[Value]) -> Value:
    value: Value = item[key]
    _require(type(value) is kind, key)
    if isinstance(value, str):
        _require("\0" not in value and value.encode(errors="ignore").decode() == value, key)  # ROS could not send it.
    return value


def _count(item: Any, key: str, least: int = 0, most: int = 2**53) -> int:
    _require(least <= _typed(item, key, int) <= most, key)
    return int(item[key])


def _array(item: Any, key: str, *shape: int) -> Array:
    values = np.array(item[key], dtype=float)
    _require(values.shape == shape and (np.abs(values) < _LARGEST).all(), key)
    return values


def _real(item: Any, key: str) -> float:
    return float(_array(item, key))


def _directions(item: Any, key: str) -> Array:
    return _array(item, key, 6, min(len(item[key][0]), 6))


def _pose(item: Any, key: str) -> Pose:
    values = _array(item, key, 7)
    _require(abs(np.linalg.norm(values[3:]) - 1.0) < 1e-6, key)
    return Pose(values[:3], values[3:])  # Normalising again could change the last digit.


def _covariance(item: Any) -> Array:
    matrix = _array(item, "covariance", 6, 6)
    is_symmetric = np.abs(matrix - matrix.T).max() <= 1e-6 * np.abs(matrix).max()
    _require(is_symmetric and np.linalg.eigvalsh(matrix).min() > 0.0, "covariance")
    return matrix
