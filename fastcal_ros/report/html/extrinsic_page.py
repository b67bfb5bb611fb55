"""The report of `fastcal calibrate`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.recorder import Story
from fastcal_ros.report.held import held_parameters
from fastcal_ros.report.html import extrinsic_plots, page, plots
from fastcal_ros.report.html.extrinsic_plots import DIRECTIONS, UNITS
from fastcal_ros.report.html.page import Html, Tone, tag
from fastcal_ros.report.terminal.table import bias_cells
from fastcal_ros.report.text import fixed
from fastcal_ros.report.wheels import wheel_errors

TONES: dict[str, Tone] = {"converged": "good", "estimating": "caution", "waiting": "caution", "inconsistent": "bad"}
# The worst status comes first, and gives the headline.
_HEADLINES = {
    "inconsistent": "Do not use: the streams do not fit one body",
    "waiting": "No estimate yet",
    "estimating": "Estimated, but not converged",
    "converged": "Converged",
}
_LEVEL_TONES: dict[str, Tone] = {"error": "bad", "warning": "caution", "note": "neutral", "advice": "neutral"}
_WHEEL_MODEL = (
    "True distance = distance_scale times the reported distance. True turn = turn_scale times the reported turn, plus "
    "turn_per_metre, in rad/m, times the reported distance. "
    "'fastcal export --to diff-drive' gives these as the controller's multipliers."
)
RIG_BYTES = 150_000
_LONGEST_LABEL, _MOST_LABELS = 16, 8


def extrinsic_page(result: Result, story: Story, source: str, tell: Callable[[float], None] = lambda _: None) -> str:
    """`source` names the recording. `tell` hears the share that has been drawn."""
    sections = [rig_section(result), *_wheel_sections(result), *_floor_sections(result)]
    max_bytes = (page.PICTURE_BYTES - RIG_BYTES) // len(result.sensors)
    for number, (name, sensor) in enumerate(result.sensors.items(), 1):
        heading = tag("h2", f"{name} against {result.reference} ", page.badge(TONES[sensor.status], sensor.status))
        drawings = sensor_figures(name, sensor, story, max_bytes)
        held = held_parameters(result, name)
        numbers = [*sensor_numbers(sensor), *([tag("p", f"Held, not measured: {'; '.join(held)}.")] if held else [])]
        sections.append(tag("section", heading, *numbers, drawings, id=f"sensor-{number}"))
        tell(number / len(result.sensors))
    return page.page(f"FastCal: {source}", result_verdict(result, story.duration, source), sections)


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
    measured = np.where(_held_axes(sensor), 0.0, sensor.sigmas)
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


def _wheel_sections(result: Result) -> list[Html]:
    sections = []
    for name, factors in result.odometry.items():
        if errors := wheel_errors(factors):
            table = page.table(["", "how far off", "factor", "estimate", "sigma"], errors)
            sections.append(tag("section", tag("h2", f"Wheel odometry of {name}"), table, page.aside(_WHEEL_MODEL)))
    return sections


def _floor_sections(result: Result) -> list[Html]:
    rows = []
    for name, floor in result.floor.items():
        height, sigma = floor.get("height"), floor.get("height_sigma")
        if height is None or sigma is None:
            rows.append([name, "no floor is sure", ""])
        else:
            rows.append([name, fixed(1000 * height, 1), fixed(1000 * sigma, 1)])
    table = page.table(["lidar", "height, mm", "sigma, mm"], rows)
    return [tag("section", tag("h2", "Height above the floor"), table)] if rows else []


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
    columns = [column + " (held)" * held for column, held in zip(columns, _held_axes(sensor), strict=True)]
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


def _held_axes(sensor: SensorResult) -> list[bool]:
    """Those that lie mostly within the held directions."""
    return [sum(direction[axis] ** 2 for direction in sensor.unobservable) > 0.45 for axis in range(6)]


def sensor_figures(name: str, sensor: SensorResult, story: Story, max_bytes: int) -> Html:
    """A sensor's figures, whose pictures take at most `max_bytes` together."""
    own, held, half = story.sensors[name], _held_axes(sensor), (plots.HALF, 2.9)
    sweeps = []
    if own.overlay:
        from fastcal_ros.report.html.overlay_figure import overlay_figure

        max_bytes //= 2
        sweeps.append(overlay_figure(own.overlay, sensor.guess is not None, max_bytes))
    axes = scores = entropy = path = residuals = None
    if len(own.solves):
        draw = partial(extrinsic_plots.axes_over_time, story=own, duration=story.duration, held=held)
        axes = plots.render(draw, (plots.WIDE, 4.2), max_bytes * 38 // 100)
        draw = partial(extrinsic_plots.entropy, story=own, duration=story.duration)
        entropy = plots.render(draw, half, max_bytes * 16 // 100)
    if sensor.observability:
        draw = partial(
            plots.observability, names=DIRECTIONS, scores=sensor.observability, held=held, threshold=story.threshold
        )
        scores = plots.render(draw, half, max_bytes * 12 // 100)
    if len(story.path):
        draw = partial(plots.path_with_segments, path=story.path, segments=own.segments)
        path = plots.render(draw, half, max_bytes * 20 // 100)
    if own.residuals:
        draw = partial(extrinsic_plots.residuals, before=own.residuals[0], after=own.residuals[1])
        residuals = plots.render(draw, half, max_bytes * 14 // 100)
    before = "at the guess" if sensor.guess else "with both frames taken as one, since there is no guess"
    whose = "The first odometry's unscaled" if sensor.imu not in (None, name) else "The reference's"
    changes = " A dashed line marks where the mount moved." if own.changes else ""
    return page.figures(
        *sweeps,
        _figure(
            "Each axis over time",
            f"The estimate and its 3 sigma band. Rotations are measured from the last estimate.{changes}",
            axes,
            wide=True,
        ),
        _figure("Observability", "Held under the dashed line, or if known no better than the guess.", scores),
        _figure("The queue's entropy", "Lower means that the chosen motion says more.", entropy),
        _figure("Path and chosen segments", f"{whose} path, and the motion in the final queue.", path),
        _figure("Residuals before and after", f"Before is {before}.", residuals),
    )


def _figure(title: str, caption: str, png: bytes | None, wide: bool = False) -> Html:
    return page.figure(title, caption if png else "Nothing to draw: there is no usable estimate.", png, wide)
