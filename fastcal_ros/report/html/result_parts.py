"""The verdict, the rig and the numbers of a result, which the pages of `calibrate` and `coplanar` share."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.report.html import extrinsic_plots, page, plots
from fastcal_ros.report.html.extrinsic_plots import UNITS
from fastcal_ros.report.html.page import Html, Tone, tag
from fastcal_ros.report.terminal.table import bias_cells
from fastcal_ros.report.text import fixed

TONES: dict[str, Tone] = {"converged": "good", "estimating": "caution", "waiting": "caution", "inconsistent": "bad"}
# The worst status comes first, and gives the headline.
_HEADLINES = {
    "inconsistent": "Do not use: the streams do not fit one body",
    "waiting": "No estimate yet",
    "estimating": "Estimated, but not converged",
    "converged": "Converged",
}
_LEVEL_TONES: dict[str, Tone] = {"error": "bad", "warning": "caution", "note": "neutral", "advice": "neutral"}
RIG_BYTES = 150_000
_LONGEST_LABEL, _MOST_LABELS = 16, 8


def result_verdict(result: Result, duration: float, source: str, misfit: str = "") -> Html:
    """`misfit` is another headline for the status `inconsistent`."""
    sensors = result.sensors
    worst = min((sensor.status for sensor in sensors.values()), key=list(_HEADLINES).index)
    headline, tone = misfit if misfit and worst == "inconsistent" else _HEADLINES[worst], TONES[worst]
    if (count := sum(sensor.status == worst for sensor in sensors.values())) < len(sensors):
        headline += f" ({count} of {len(sensors)} sensors)"
    elif worst == "converged":
        held = sum(len(sensor.held) for sensor in sensors.values())
        if held:
            headline, tone = f"{headline}, with {held} direction{'s' * (held > 1)} not measured", "caution"
        if any(sensor.changes for sensor in sensors.values()):
            headline, tone = f"{headline}; a mount moved on the way", "caution"
        elif not held and any(each["level"] != "note" for sensor in sensors.values() for each in sensor.notices):
            headline, tone = f"{headline}, with warnings", "caution"
    rows = [
        [
            tag("a", name, href=f"#sensor-{number}"),
            page.badge(TONES[sensor.status], sensor.status),
            *_summary(sensor),
        ]
        for number, (name, sensor) in enumerate(sensors.items(), 1)
    ]
    return page.verdict(
        tone,
        headline,
        page.aside(f"{source} · {duration:.0f} s · reference: {result.reference}"),
        page.table(["sensor", "status", "largest measured sigma", "from the guess", "directions not measured"], rows),
        *_notes(result),
    )


def _summary(sensor: SensorResult) -> list[str]:
    if not sensor.usable or sensor.pose is None or sensor.sigmas is None:
        return ["", "", ""]
    measured = np.where(held_axes(sensor), 0.0, sensor.sigmas)
    shift = _length_and_angle(*sensor.pose.distance_to(Pose.from_values(sensor.guess))) if sensor.guess else "no guess"
    return [_length_and_angle(measured[:3].max(), measured[3:].max()), shift, "; ".join(sensor.held) or "nothing"]


def _length_and_angle(metres: float, radians: float) -> str:
    """Zero stands for a block that is held whole."""
    parts = [f"{UNITS[0] * metres:.1f} mm"] * bool(metres) + [f"{UNITS[3] * radians:.3f}°"] * bool(radians)
    return ", ".join(parts) or "none"


def _notes(result: Result) -> list[Html]:
    """Each text once, the gravest first, with its level and the sensors that it is about."""
    about: dict[tuple[str, str], list[str]] = {}
    for name, sensor in result.sensors.items():
        levels: dict[str, str] = {sensor.advice: "advice"} if sensor.advice else {}
        levels.update(dict.fromkeys(sensor.warnings, "warning"))
        levels.update({notice["text"]: notice["level"] for notice in sensor.notices})
        for text, level in levels.items():
            about.setdefault((level, text), []).append(name)
    notes = []
    for level, text in sorted(about, key=lambda key: list(_LEVEL_TONES).index(key[0])):
        names = about[level, text]
        prefix = "" if len(names) == len(result.sensors) else f"{', '.join(names)}: "
        notes.append(page.note(_LEVEL_TONES[level], prefix + text, level.capitalize()))
    return notes


def rig_section(result: Result) -> Html:
    frames = [(result.reference, Pose.identity())]
    frames += [(name, pose) for name, sensor in result.sensors.items() if sensor.usable and (pose := sensor.pose)]
    caption = "In the reference's frame. Red is x, green is y, blue is z."
    names = [name for name, _ in frames]
    # The plot's font has few scripts, and its panels little room.
    if len(names) > _MOST_LABELS or any(len(name) > _LONGEST_LABEL or not name.isascii() for name in names):
        caption += " " + ", ".join(f"{number}: {name}" for number, name in enumerate(names)) + "."
        frames = [(str(number), pose) for number, (_, pose) in enumerate(frames)]
    if missing := [name for name, sensor in result.sensors.items() if not sensor.usable]:
        caption += f" With no estimate to draw: {', '.join(missing)}."
    png = plots.render(partial(extrinsic_plots.rig, frames=frames), (plots.WIDE, 3.3), RIG_BYTES)
    return tag("section", page.figure("The rig's frames", caption, png, wide=True))


def sensor_numbers(sensor: SensorResult) -> list[Html]:
    pose, frames = sensor.pose, f"child '{sensor.child_frame}' in parent '{sensor.parent_frame}'"
    facts = [f"{sensor.keyframes} keyframes", f"{sensor.queue_solves} solve{'s' * (sensor.queue_solves != 1)}"]
    facts += [f"dropped: {count} {reason.replace('_', ' ')}" for reason, count in sensor.dropped.items()]
    if pose is None or sensor.sigmas is None:
        return [tag("p", f"No estimate of {frames}."), page.aside(" · ".join(facts))]
    rows = [["estimate", *_cells([*pose.translation, *rotations.to_rpy(pose.quaternion)])]]
    rows.append(["sigma", *_cells(sensor.sigmas)])
    if sensor.guess is not None:
        rows.append(["from the guess", *_cells(pose.minus(Pose.from_values(sensor.guess)))])
    offset = f"time offset {fixed(1000 * sensor.time_offset, 1)} ms"
    if sensor.time_offset_sigma is not None:
        offset += f", sigma {1000 * sensor.time_offset_sigma:.1f} ms"
    clock = [offset]
    if sensor.scale_sigma is not None:
        clock.append(f"scale {sensor.scale:.5g}, sigma {sensor.scale_sigma:.2g}")
    quaternion = "quaternion (x y z w) " + " ".join(fixed(part, 6) for part in pose.quaternion)
    what = f"The pose of {frames}." if sensor.usable else f"The best fit of {frames}, which is not to be used."
    columns = ["x, mm", "y, mm", "z, mm", "roll, deg", "pitch, deg", "yaw, deg"]
    columns = [column + " (held)" * held for column, held in zip(columns, held_axes(sensor), strict=True)]
    return [
        tag("p", what),
        page.table(["", *columns], rows),
        page.aside("The angles' sigmas and differences are about the parent's x, y and z."),
        page.aside(" · ".join([quaternion, *clock])),
        *_biases(sensor),
        page.aside(" · ".join(facts)),
    ]


def _biases(sensor: SensorResult) -> list[Html]:
    if not sensor.gyro_bias or not sensor.accel_bias:
        return []
    columns = [f"{part} {axis}, {unit}" for part, unit in (("gyro", "rad/s"), ("accel", "m/s²")) for axis in "xyz"]
    rows = [["bias", *bias_cells([*sensor.gyro_bias, *sensor.accel_bias])]]
    if sensor.gyro_bias_sigma and sensor.accel_bias_sigma:
        rows.append(["sigma", *bias_cells([*sensor.gyro_bias_sigma, *sensor.accel_bias_sigma])])
    return [tag("p", f"The biases of {sensor.imu}, in its own axes."), page.table(["", *columns], rows)]


def _cells(values: Iterable[float]) -> list[str]:
    return [fixed(value, 1 if index < 3 else 3) for index, value in enumerate(UNITS * list(values))]


def held_axes(sensor: SensorResult) -> list[bool]:
    """Those that lie mostly within the held directions."""
    return [sum(direction[axis] ** 2 for direction in sensor.unobservable) > 0.45 for axis in range(6)]
