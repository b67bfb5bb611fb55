"""The report of `fastcal coplanar`."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from fastcal_ros.coplanar.result import PlanarSensorResult
from fastcal_ros.coplanar.rig import PlanarRun
from fastcal_ros.coplanar.types import PlanarEstimate, PlanarPath
from fastcal_ros.report.html import page, plots
from fastcal_ros.report.html.page import Html, tag
from fastcal_ros.report.html.result_parts import RIG_BYTES, TONES, result_verdict, rig_section, sensor_numbers
from fastcal_ros.report.terminal.table import planar_cells

_MISFIT = "Do not use: the streams do not fit level sensors on one body in a plane"
_MOST_POINTS = 8000
_COLUMNS = ("x, mm", "y, mm", "yaw, deg")
_UNITS = np.array([1e3, 1e3, np.degrees(1.0)])
_HALF = (plots.HALF, 2.9)


def coplanar_page(run: PlanarRun, threshold: float, source: str) -> str:
    result, stamps = run.result, run.reference.stamps
    max_bytes = (page.PICTURE_BYTES - RIG_BYTES) // len(result.sensors) // 4
    sections = [rig_section(result)]
    for number, (name, sensor) in enumerate(result.sensors.items(), 1):
        parts = [tag("h2", f"{name} against {result.reference} ", page.badge(TONES[sensor.status], sensor.status))]
        parts += sensor_numbers(sensor)
        if isinstance(sensor, PlanarSensorResult):
            parts += _bound(sensor)
        parts.append(_figures(run.reference, run.estimates.get(name), sensor.usable, threshold, max_bytes))
        sections.append(tag("section", *parts, id=f"sensor-{number}"))
    duration = float(np.ptp(stamps)) if len(stamps) else 0.0
    return page.page(f"FastCal: {source}", result_verdict(result, duration, source, _MISFIT), sections)


def _bound(sensor: PlanarSensorResult) -> list[Html]:
    if sensor.bound_sigmas is None or sensor.bias is None:
        return []
    rows = [["Cramér-Rao bound, sigma", *planar_cells(sensor.bound_sigmas)], ["Box's bias", *planar_cells(sensor.bias)]]
    parts = [
        page.table(["in the plane", *_COLUMNS], rows),
        page.aside(f"The bias is not subtracted. {sensor.outliers} of {sensor.keyframes} increments are outliers."),
    ]
    return parts + ([page.note("caution", f"Degenerate path: {sensor.degenerate}")] if sensor.degenerate else [])


def _figures(path: PlanarPath, estimate: PlanarEstimate | None, usable: bool, threshold: float, max_bytes: int) -> Html:
    parts = []
    if len(path.stamps):
        png = plots.render(partial(_path, path=path), _HALF, max_bytes)
        parts.append(page.figure("Path", "The reference's odometry in its own x-y plane.", png))
    if estimate is not None and usable:
        held = ((estimate.held**2).sum(axis=1) > 0.45).tolist()
        scores = estimate.scores.tolist()
        draw = partial(plots.observability, names=("x", "y", "yaw"), scores=scores, held=held, threshold=threshold)
        parts.append(page.figure("Observability", "Held under the dashed line.", plots.render(draw, _HALF, max_bytes)))
    if estimate is not None:
        wide = (plots.WIDE, 2.6)
        png = plots.render(partial(_over_time, estimate=estimate, start=path.stamps[0]), wide, max_bytes)
        parts.append(page.figure("Residuals over time", "They should scatter about zero.", png, wide=True))
        png = plots.render(partial(_before_and_after, estimate=estimate), wide, max_bytes)
        caption = "Before is at the guess, or with both frames taken as one if there is none."
        parts.append(page.figure("Residuals before and after", caption, png, wide=True))
    return page.figures(*parts)


def _path(figure: Figure, path: PlanarPath) -> None:
    (axes,) = plots.panels(figure, 1, 1)
    every = len(path.stamps) // _MOST_POINTS + 1
    breaks = np.flatnonzero(np.diff(path.chains[::every])) + 1
    axes.plot(*np.insert(path.poses[::every, :2], breaks, np.nan, axis=0).T, color=plots.BLUE, linewidth=1.0)
    axes.plot(0, 0, "o", color="black", markersize=5)
    axes.set(xlabel="x, m", ylabel="y, m")
    axes.set_aspect("equal", "datalim")


def _over_time(figure: Figure, estimate: PlanarEstimate, start: float) -> None:
    every = len(estimate.stamps) // _MOST_POINTS + 1
    residuals = _UNITS * estimate.residuals_after[::every]
    for axes, values, title in zip(plots.panels(figure, 1, 3), residuals.T, _COLUMNS, strict=True):
        axes.plot(estimate.stamps[::every] - start, values, ".", color=plots.BLUE, markersize=3)
        axes.set(title=title, xlabel="time, s")


def _before_and_after(figure: Figure, estimate: PlanarEstimate) -> None:
    before, after = _UNITS * estimate.residuals_before, _UNITS * estimate.residuals_after
    lengths, angles = plots.panels(figure, 1, 2)
    plots.before_and_after(lengths, np.hypot(*before[:, :2].T), np.hypot(*after[:, :2].T), "translation, mm")
    plots.before_and_after(angles, np.abs(before[:, 2]), np.abs(after[:, 2]), "yaw, deg")
