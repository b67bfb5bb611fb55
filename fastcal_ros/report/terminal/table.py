"""The result as a table for the terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TextIO

from fastcal_ros.coplanar.result import PlanarSensorResult
from fastcal_ros.estimation.result import Result
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.report.held import held_parameters
from fastcal_ros.report.learned import height_words, scale_words, wheel_errors
from fastcal_ros.report.terminal.colour import styled, takes_colour
from fastcal_ros.report.text import fixed, printable

_LABEL_END = 15
_STATUS_STYLES = {"converged": "green", "estimating": "yellow", "waiting": "yellow", "inconsistent": "red"}
_ENTRY_STYLES = {
    "translation": "bold",
    "rotation": "bold",
    "held": "yellow",
    "moved": "red",
    "warning": "yellow",
    "error": "red",
    "advice": "cyan",
}


def result_table(result: Result) -> str:
    blocks = [_sensor_lines(result, name) for name in result.sensors]
    for name, factors in result.odometry.items():
        if errors := wheel_errors(factors):
            blocks.append([f"wheel odometry of {name}", *(entry(error.label, str(error)) for error in errors)])
        if "scale" in factors:
            blocks.append(
                [f"odometry of {name}", entry("scale", scale_words(factors["scale"], factors["scale_sigma"]))]
            )
    blocks += [[f"floor under {name}", entry("height", height_words(floor))] for name, floor in result.floor.items()]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in blocks)


def print_result(result: Result, stream: TextIO) -> None:
    print_table(result_table(result), stream)


def print_table(table: str, stream: TextIO) -> None:
    """In colour where the stream takes it."""
    if takes_colour(stream):
        table = "\n".join(styled(*_spans(line)) for line in table.split("\n"))
    print(table, file=stream)


def pose_lines(parent: str, child: str, pose: Pose, sigmas: Sequence[float] | None = None) -> list[str]:
    """Millimetres and URDF's angles. The sigmas of rotation are about the parent's axes, and so get their own row."""
    lines = [
        f"  pose of child '{child}' in parent '{parent}'",
        _row("", ["x", "y", "z"]),
        _row("translation", [fixed(1000 * metres, 1) for metres in pose.translation], "mm"),
    ]
    if sigmas:
        lines.append(_row("  sigma", [fixed(1000 * metres, 1) for metres in sigmas[:3]], "mm"))
    angles = [fixed(math.degrees(angle), 3) for angle in rotations.to_rpy(pose.quaternion)]
    lines.append(_row("rotation", angles, "deg, roll pitch yaw"))
    if sigmas:
        spread = [fixed(math.degrees(angle), 3) for angle in sigmas[3:]]
        lines.append(_row("  sigma", spread, "deg, about the parent's axes"))
    lines.append(entry("quaternion", " ".join(fixed(part, 6) for part in pose.quaternion) + "  (x y z w)"))
    return lines


def bias_lines(
    imu: str,
    gyro: Sequence[float],
    accel: Sequence[float],
    gyro_sigma: Sequence[float] | None = None,
    accel_sigma: Sequence[float] | None = None,
) -> list[str]:
    lines = []
    for label, unit, bias, sigma in (("gyro", "rad/s", gyro, gyro_sigma), ("accel", "m/s^2", accel, accel_sigma)):
        lines.append(_row(f"{label} bias", bias_cells(bias), f"{unit}, in the axes of {imu}"))
        if sigma:
            lines.append(_row("  sigma", bias_cells(sigma), unit))
    return lines


def bias_cells(values: Sequence[float]) -> list[str]:
    return [fixed(value, 5) for value in values]


def entry(label: str, text: str) -> str:
    return f"  {label:<13}{text}"


def _sensor_lines(result: Result, name: str) -> list[str]:
    sensor = result.sensors[name]
    lines = [f"{name} against {result.reference}: {sensor.status}"]
    if sensor.pose is None:
        lines.append(f"  no estimate of child '{sensor.child_frame}' in parent '{sensor.parent_frame}'")
    else:
        lines += pose_lines(sensor.parent_frame, sensor.child_frame, sensor.pose, sensor.sigmas)
        if sensor.guess is not None:
            shift = sensor.pose.minus(Pose.from_values(sensor.guess))
            lines.append(_row("from guess", [fixed(1000 * metres, 1) for metres in shift[:3]], "mm"))
            turn = [fixed(math.degrees(angle), 3) for angle in shift[3:]]
            lines.append(_row("", turn, "deg, about the parent's axes"))
        offset = f"{fixed(1000 * sensor.time_offset, 1)} ms"
        if sensor.time_offset_sigma is not None:
            offset += f", sigma {1000 * sensor.time_offset_sigma:.1f} ms"
        lines.append(entry("time offset", f"{offset}  (added to the stamps of {name})"))
        if sensor.scale_sigma is not None:
            lines.append(entry("scale", scale_words(sensor.scale, sensor.scale_sigma)))
        if sensor.imu and sensor.gyro_bias and sensor.accel_bias:
            sigmas = sensor.gyro_bias_sigma, sensor.accel_bias_sigma
            lines += bias_lines(sensor.imu, sensor.gyro_bias, sensor.accel_bias, *sigmas)
    if isinstance(sensor, PlanarSensorResult):
        lines += _planar_lines(sensor)
    else:
        lines.append(entry("motion", f"{sensor.keyframes} keyframes, {sensor.queue_solves} solves"))
    if sensor.dropped:
        counts = (f"{count} {reason.replace('_', ' ')}" for reason, count in sensor.dropped.items())
        lines.append(entry("dropped", ", ".join(counts)))
    lines += [entry("held", f"{what} (not measured)") for what in (*sensor.held, *held_parameters(result, name))]
    lines += [entry("moved", f"at {stamp:.1f} s") for stamp in sensor.changes]
    lines += [entry(notice["level"], notice["text"]) for notice in sensor.notices]
    if sensor.advice:
        lines.append(entry("advice", sensor.advice))
    return lines


def planar_cells(values: Sequence[float]) -> list[str]:
    """x, y and yaw in millimetres and degrees."""
    return [fixed(1000 * values[0], 2), fixed(1000 * values[1], 2), fixed(math.degrees(values[2]), 3)]


def _planar_lines(sensor: PlanarSensorResult) -> list[str]:
    rows = {"lower bound": sensor.bound_sigmas, "bias": sensor.bias}
    lines = [_row(label, planar_cells(row), "x and y in mm, yaw in deg") for label, row in rows.items() if row]
    lines.append(entry("motion", f"{sensor.keyframes} increments, {sensor.outliers} outliers"))
    return lines + ([entry("degenerate", sensor.degenerate)] if sensor.degenerate else [])


def _row(label: str, cells: Sequence[str], unit: str = "") -> str:
    return entry(label, "".join(f" {cell:>9}" for cell in cells) + f"  {unit}").rstrip()


def _spans(line: str) -> list[tuple[str, str]]:
    """A line of the table as pieces of text, each with its style."""
    heading, _, status = line.rpartition(" ")
    if heading.endswith(":") and not line.startswith("  ") and status in _STATUS_STYLES:
        return [(f"{heading} ", "bold"), (status, f"bold {_STATUS_STYLES[status]}")]
    return [(line, _ENTRY_STYLES.get(line[:_LABEL_END].strip(), ""))]
