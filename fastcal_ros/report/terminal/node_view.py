"""What a running node reports, as data for scripts and as lines for a terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import Notice
from fastcal_ros.report.held import held_parameters
from fastcal_ros.report.learned import height_words, scale_words, wheel_errors
from fastcal_ros.report.text import fixed, printable

Tone = Literal["plain", "faint", "ok", "warn", "error", "stale"]
_BAR_CELLS = 4


@dataclass(frozen=True)
class SensorHealth:
    """`alerts` are the warnings that raise `level`."""

    level: Tone
    topic: str
    rate_hz: float
    messages: int
    alerts: list[str]
    warnings: list[str]
    notices: list[Notice] = field(default_factory=list)  # Each of `warnings`, with its code and its level.


@dataclass(frozen=True)
class NodeReport:
    """One second's diagnostics. `health` has every sensor, the reference first."""

    node: str
    result: Result
    queue_size: int
    health: dict[str, SensorHealth]

    def to_dict(self) -> dict[str, Any]:
        health = {name: asdict(sensor) for name, sensor in self.health.items()}
        return {**self.result.to_dict(), "node": self.node, "queue_size": self.queue_size, "health": health}


@dataclass(frozen=True)
class CameraReport:
    """One second's diagnostics of the intrinsics node. `health` has its one topic."""

    node: str
    result: IntrinsicsResult
    frame: str
    health: dict[str, SensorHealth]


class Line(NamedTuple):
    """`text` may be wrapped, beside its label."""

    label: str
    text: str
    tone: Tone = "plain"

    def __str__(self) -> str:
        return f"{self.label:<10} {self.text}".rstrip()


def report_lines(report: NodeReport, *, brief: bool = False) -> list[Line]:
    """`brief` leaves each sensor its status, its estimate and one alert, for a rig that overflows the screen."""
    lines = [Line("node", report.node, "faint")]
    for name, health in report.health.items():
        result = report.result.sensors.get(name)
        status = result.status if result else "reference"
        heading = f"{health.level.upper()}, {status}, {health.rate_hz:.1f} Hz on {health.topic}"
        lines += [] if brief else [Line("", "")]
        lines.append(Line(name, heading, health.level))
        if result:
            held = [*result.held, *held_parameters(report.result, name)]
            lines += _brief_lines(result) if brief else _result_lines(result, held, report.queue_size)
        if not brief:
            factors = report.result.odometry.get(name, {})
            lines += [Line(f"  {error.label}", error.words) for error in wheel_errors(factors)]
            if "scale" in factors:
                lines.append(Line("  scale", scale_words(factors["scale"], factors["scale_sigma"])))
            if name in report.result.floor:
                lines.append(Line("  height", height_words(report.result.floor[name])))
        tone: Tone = "error" if health.level == "error" else "warn"
        lines += [Line("  warning", alert, tone) for alert in health.alerts[: 1 if brief else None]]
        if not brief:
            lines += [Line("  note", warning) for warning in health.warnings if warning not in health.alerts]
            if result and result.advice and result.advice not in health.warnings:
                lines.append(Line("  advice", result.advice))
    return [Line(printable(label), printable(text), tone) for label, text, tone in lines]


def _brief_lines(result: SensorResult) -> list[Line]:
    return [Line("  mm, deg", _estimate_row(result))] if result.usable else []


def _result_lines(result: SensorResult, held: list[str], queue_size: int) -> Iterator[Line]:
    if result.usable and result.sigmas:
        yield Line("  pose", f"child '{result.child_frame}' in parent '{result.parent_frame}'")
        yield Line("", _row(["x mm", "y mm", "z mm", "roll deg", "pitch deg", "yaw deg"]), "faint")
        yield Line("  estimate", _estimate_row(result))
        yield Line("", _row(["x mm", "y mm", "z mm", "about x", "about y", "about z"]), "faint")
        yield Line("  sigma", _in_units(result.sigmas))
        yield Line("  observed", _row(map(_bar, result.observability or ())))
        yield from (Line("  held", f"{what}: not measured") for what in held)
        scale = "" if result.scale_sigma is None else f"; scale {result.scale:.5g}, sigma {result.scale_sigma:.2g}"
        spread = "" if result.time_offset_sigma is None else f", sigma {1e3 * result.time_offset_sigma:.1f} ms"
        yield Line("  clock", f"offset {fixed(1e3 * result.time_offset, 1)} ms{spread}{scale}")
        yield from _bias_lines(result)
    entropy = "" if result.entropy is None else f", entropy {result.entropy:.2f}"
    counts = f"{result.queue_solves} solves, {result.keyframes} keyframes"
    yield Line("  queue", f"{result.queue_segments} of {queue_size} segments{entropy}, {counts}")
    if result.dropped:
        yield Line("  dropped", ", ".join(f"{n} {reason.replace('_', ' ')}" for reason, n in result.dropped.items()))


def _bias_lines(result: SensorResult) -> Iterator[Line]:
    for label, bias, sigmas, unit, digits in (
        ("  gyro", result.gyro_bias, result.gyro_bias_sigma, "rad/s", 4),
        ("  accel", result.accel_bias, result.accel_bias_sigma, "m/s^2", 3),
    ):
        if bias and sigmas:
            values = " ".join(fixed(value, digits) for value in bias)
            yield Line(label, f"bias of {result.imu} {values} {unit}, sigma up to {max(sigmas):.2g}")


def _estimate_row(result: SensorResult) -> str:
    pose = result.pose
    return "" if pose is None else _in_units([*pose.translation, *rotations.to_rpy(pose.quaternion)])


def _in_units(values: list[float]) -> str:
    millimetres = [fixed(1e3 * metres, 1) for metres in values[:3]]
    return _row(millimetres + [fixed(math.degrees(angle), 3) for angle in values[3:]])


def _bar(score: float) -> str:
    return f"{'#' * round(_BAR_CELLS * score):.<{_BAR_CELLS}} {score:.2f}"


def _row(cells: Iterable[str]) -> str:
    return " ".join(f"{cell:>10}" for cell in cells)
