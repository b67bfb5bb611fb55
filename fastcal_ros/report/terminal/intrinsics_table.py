"""A lens as a table for the terminal."""

from __future__ import annotations

import math
from typing import TextIO

import numpy as np

from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.plumb_bob import as_ros_model
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.report.terminal.table import entry, print_table
from fastcal_ros.report.text import fixed, printable


def print_intrinsics(result: IntrinsicsResult, stream: TextIO) -> None:
    lines = [f"{result.model} lens, {result.width}x{result.height}: {result.status}"]
    if rows := parameter_rows(result):
        lines.append(entry("", f"{'value':>10}{'sigma':>10}"))
        lines += [entry(name, f"{value:>10}{sigma:>10}  {remark}".rstrip()) for name, value, sigma, remark in rows]
    lines += [entry(label, text) for label, text in facts(result)]
    lines += [entry("held", text) for text in result.held]
    lines += [entry(notice["level"], notice["text"]) for notice in result.notices]
    if result.advice and result.advice not in result.warnings:
        lines.append(entry("advice", result.advice))
    print_table("\n".join(map(printable, lines)), stream)


def parameter_rows(result: IntrinsicsResult) -> list[tuple[str, str, str, str]]:
    """Name, value, sigma and remark. An inconsistent result holds only the start, which is not shown."""
    lens, sigmas = result.lens, result.sigmas
    if lens is None or sigmas is None or not result.usable:
        return []
    held = {int(np.abs(direction).argmax()) for direction in result.unobservable}
    if any(abs(direction[0]) > 0.5 for direction in result.unobservable):
        held |= {0, 1}
    rows = []
    for axis, (name, value, sigma) in enumerate(zip(lens.names, lens.values.tolist(), sigmas, strict=True)):
        decimals, remarks = (2, ["px"]) if axis < 4 else (5, [])
        rows.append(
            (name, fixed(value, decimals), fixed(sigma, decimals), ", ".join(remarks + ["held"] * (axis in held)))
        )
    return rows


def facts(result: IntrinsicsResult) -> list[tuple[str, str]]:
    found = []
    if result.usable and (lens := result.lens):
        found.append(("view", "{:.1f} x {:.1f} deg".format(*_field_of_view(lens))))
        found.append(("residual", f"{result.residual:.2f} px per axis"))
        if lens.model == "fov":
            ros = as_ros_model(lens)
            error = f"{ros.fit_error.rms:.3f} px RMS, {ros.fit_error.worst:.3f} px at worst"
            found.append(("for ROS", f"fitted by {ros.distortion_model} to {error}"))
    counts = f"frames {result.frames}, keyframes {result.keyframes}, segments {result.queue_segments}"
    found.append(("used", f"{counts}, solves {result.queue_solves}"))
    if result.dropped:
        found.append(("dropped", ", ".join(f"{reason} {count}" for reason, count in result.dropped.items())))
    return found


def _field_of_view(lens: Lens) -> tuple[float, float]:
    """In degrees, across and down through the centre."""
    (width, height), (cx, cy) = lens.size, lens.values[2:4]
    edges = lens.unproject(np.array([[0.0, cy], [width - 1.0, cy], [cx, 0.0], [cx, height - 1.0]]))
    left, right, top, bottom = np.arctan(np.linalg.norm(edges, axis=1)).tolist()
    return math.degrees(left + right), math.degrees(top + bottom)
