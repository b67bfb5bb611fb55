"""The report of `fastcal calibrate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.recordings.recorder import Story
from fastcal_ros.report.held import held_parameters
from fastcal_ros.report.html import extrinsic_plots, page, plots
from fastcal_ros.report.html.extrinsic_plots import DIRECTIONS
from fastcal_ros.report.html.page import Html, tag
from fastcal_ros.report.html.result_parts import (
    RIG_BYTES,
    TONES,
    held_axes,
    result_verdict,
    rig_section,
    sensor_numbers,
)
from fastcal_ros.report.learned import scale_words, wheel_errors
from fastcal_ros.report.text import fixed

_WHEEL_MODEL = (
    "True distance = distance_scale times the reported distance. True turn = turn_scale times the reported turn, plus "
    "turn_per_metre, in rad/m, times the reported distance. "
    "'fastcal export --to diff-drive' gives these as the controller's multipliers."
)


def extrinsic_page(result: Result, story: Story, source: str, tell: Callable[[float], None] = lambda _: None) -> str:
    """`source` names the recording. `tell` hears the share that has been drawn."""
    sections = [rig_section(result), *_odometry_sections(result), *_floor_sections(result)]
    max_bytes = (page.PICTURE_BYTES - RIG_BYTES) // len(result.sensors)
    for number, (name, sensor) in enumerate(result.sensors.items(), 1):
        heading = tag("h2", f"{name} against {result.reference} ", page.badge(TONES[sensor.status], sensor.status))
        drawings = sensor_figures(name, sensor, story, max_bytes)
        held = held_parameters(result, name)
        numbers = [*sensor_numbers(sensor), *([tag("p", f"Held, not measured: {'; '.join(held)}.")] if held else [])]
        sections.append(tag("section", heading, *numbers, drawings, id=f"sensor-{number}"))
        tell(number / len(result.sensors))
    return page.page(f"FastCal: {source}", result_verdict(result, story.duration, source), sections)


def _odometry_sections(result: Result) -> list[Html]:
    sections = []
    for name, factors in result.odometry.items():
        if errors := wheel_errors(factors):
            table = page.table(["", "how far off", "factor", "estimate", "sigma"], errors)
            sections.append(tag("section", tag("h2", f"Wheel odometry of {name}"), table, page.aside(_WHEEL_MODEL)))
        if "scale" in factors:
            scale = tag("p", f"Scale: {scale_words(factors['scale'], factors['scale_sigma'])}.")
            sections.append(tag("section", tag("h2", f"Odometry of {name}"), scale))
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


def sensor_figures(name: str, sensor: SensorResult, story: Story, max_bytes: int) -> Html:
    """A sensor's figures, whose pictures take at most `max_bytes` together."""
    own, held, half = story.sensors[name], held_axes(sensor), (plots.HALF, 2.9)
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
