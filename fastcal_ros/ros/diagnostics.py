"""One sensor's state in words, for /diagnostics and the log, and the way back from there."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from fastcal_ros.documents.results import (
    UNCODED,
    checked_edges,
    checked_factors,
    checked_floor,
    checked_notices,
    with_read_notices,
)
from fastcal_ros.estimation.result import AXES, BIASES, Result, SensorResult, StaticEdge
from fastcal_ros.geometry import rotations
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import Notice, note, texts, warning
from fastcal_ros.report.terminal.node_view import CameraReport, NodeReport, SensorHealth, Tone
from fastcal_ros.report.text import printable
from fastcal_ros.ros.node.sensor_input import SensorInput
from fastcal_ros.ros.topic_input import TopicInput

_LEVELS: dict[object, Tone] = {
    DiagnosticStatus.OK: "ok",
    DiagnosticStatus.WARN: "warn",
    DiagnosticStatus.ERROR: "error",
    DiagnosticStatus.STALE: "stale",
}

_Result = TypeVar("_Result", SensorResult, IntrinsicsResult)


def sensor_status(
    node_name: str,
    source: SensorInput,
    result: SensorResult | None,
    *,
    odometry: Mapping[str, float | None],
    floor: Mapping[str, float | None] | None = None,
    static_tf: Sequence[StaticEdge] = (),
    queue_size: int,
    dropped: Mapping[str, int],
    longest_callback: float,
    is_silent: bool,
    alerts: Sequence[Notice],
    remarks: Sequence[Notice],
) -> DiagnosticStatus:
    """`result` is None for the reference. `odometry` is empty but for wheels, and `floor` but for a 3D lidar.

    Of the notices, `alerts` raise the level and `remarks` do not.
    """
    values = {
        "topic": source.origin,
        "longest_callback_ms": f"{1e3 * longest_callback:.1f}",
        "dropped": counts_text(dropped),
        **({**_estimate_values(result, queue_size), "result": json.dumps(vars(result))} if result else {}),
        **_learned_values("odometry", odometry),
        **_learned_values("floor", floor or {}),
        **({"static_tf": json.dumps(static_tf)} if static_tf else {}),
    }
    return topic_status(
        node_name,
        source.sensor.name,
        source,
        result.status if result else "reference",
        values,
        is_silent=is_silent,
        alerts=alerts,
        remarks=remarks,
    )


def topic_status(
    node_name: str,
    subject: str,
    source: TopicInput,
    status: str,
    details: Mapping[str, str],
    *,
    is_silent: bool,
    alerts: Sequence[Notice],
    remarks: Sequence[Notice],
) -> DiagnosticStatus:
    """The level, and the keys that every node reports, with its own `details`."""
    values = {
        "status": status,
        "topic": source.topic,
        "rate_hz": f"{source.rate:.1f}",
        "messages": str(source.count),
        "alerts": "\n".join(map(printable, texts(alerts))),
        "warnings": "\n".join(map(printable, texts([*alerts, *remarks]))),
        "notices": json.dumps([*alerts, *remarks]),
        **details,
    }
    if is_silent or status == "inconsistent":
        level = DiagnosticStatus.ERROR
    else:
        level = DiagnosticStatus.WARN if alerts else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=level,
        name=f"{node_name}: {subject}",
        message=f"{status}: {printable(alerts[0]['text'])}" if alerts else status,
        hardware_id=subject,
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def counts_text(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{reason}: {count}" for reason, count in counts.items())


def read_report(message: DiagnosticArray) -> NodeReport | None:
    """None for the diagnostics of any other program."""
    health, sensors, odometry, floor, queue_size = {}, {}, {}, {}, 0
    static_tf: list[StaticEdge] = []
    try:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            health[status.hardware_id] = _read_health(status, values)
            if values["status"] != "reference":
                sensors[status.hardware_id], queue_size = _read_result(SensorResult, values), int(values["queue_size"])
            if "odometry" in values:
                odometry[status.hardware_id] = checked_factors(_read_json(values["odometry"]))
            if "floor" in values:
                floor[status.hardware_id] = checked_floor(_read_json(values["floor"]))
            static_tf += checked_edges(_read_json(values.get("static_tf", "[]")))
        [reference] = health.keys() - sensors.keys()
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    node = message.status[0].name.partition(": ")[0]
    return NodeReport(node, Result(reference, sensors, odometry, floor, static_tf), queue_size, health)


def read_camera_report(message: DiagnosticArray) -> CameraReport | None:
    """None for the diagnostics of any program but the intrinsics node."""
    try:
        [status] = message.status
        values = {item.key: item.value for item in status.values}
        result, health = _read_result(IntrinsicsResult, values), {status.hardware_id: _read_health(status, values)}
        return CameraReport(status.name.partition(": ")[0], result, values["frame_id"], health)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _read_health(status: DiagnosticStatus, values: Mapping[str, str]) -> SensorHealth:
    alerts, warnings = values["alerts"].splitlines(), values["warnings"].splitlines()
    if "notices" in values:
        notices = checked_notices(json.loads(values["notices"]))
    else:  # A node of an earlier release.
        notices = [(warning if text in alerts else note)(UNCODED, text) for text in warnings]
    return SensorHealth(
        level=_LEVELS[status.level],
        topic=values["topic"],
        rate_hz=float(values["rate_hz"]),
        messages=int(values["messages"]),
        alerts=alerts,
        warnings=warnings,
        notices=notices,
    )


def _read_result(kind: type[_Result], values: Mapping[str, str]) -> _Result:
    given: dict[str, Any] = _read_json(values["result"])
    # The robot may run a later release than this machine, with more keys.
    known = {field.name for field in fields(kind)}
    return with_read_notices(kind(**{key: value for key, value in given.items() if key in known}))


def _read_json(text: str) -> Any:
    return json.loads(text, parse_constant=lambda _: None)


def summary(result: SensorResult) -> str:
    pose = result.pose
    if pose is None or not result.usable:
        return result.status
    place = f"xyz {_numbers(pose.translation)} m, rpy {_numbers(rotations.to_rpy(pose.quaternion))} rad"
    held = f"; held: {', '.join(result.held)}" if result.held else ""
    return f"{result.status}; child {result.child_frame} in parent {result.parent_frame}: {place}{held}"


def _estimate_values(result: SensorResult, queue_size: int) -> dict[str, str]:
    values = {
        "parent_frame": result.parent_frame,
        "child_frame": result.child_frame,
        "keyframes": str(result.keyframes),
        "queue_segments": str(result.queue_segments),
        "queue_size": str(queue_size),
        "queue_solves": str(result.queue_solves),
        "entropy": "" if result.entropy is None else f"{result.entropy:.2f}",
        "translation": _numbers(result.translation or ()),
        "rotation_xyzw": _numbers(result.rotation_xyzw or ()),
    }
    sigmas = [f"{sigma:.3g}" for sigma in result.sigmas] if result.sigmas else [""] * len(AXES)
    values.update({f"sigma_{axis}": sigma for axis, sigma in zip(AXES, sigmas, strict=True)})
    values.update(
        observability=_numbers(result.observability or ()),
        held="\n".join(result.held),
        time_offset=f"{result.time_offset:.6f}",
        scale=f"{result.scale:.6g}",
        changes=_numbers(result.changes),
        advice=result.advice,
    )
    if result.imu is not None:
        values["imu"] = result.imu
        values.update({key: _numbers(getattr(result, key) or ()) for key in BIASES})
    return values


def _learned_values(group: str, learned: Mapping[str, float | None]) -> dict[str, str]:
    values = {key: "" if value is None else f"{value:.6g}" for key, value in learned.items()}
    return {**values, group: json.dumps(learned)} if learned else {}


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.6f}" for value in values)
