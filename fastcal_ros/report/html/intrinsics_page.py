"""The report of `fastcal intrinsics`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from fastcal_ros.documents.camera_info import why_no_camera_info
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.adjust import adjust
from fastcal_ros.intrinsic.bundle import Bundle
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.report.html import intrinsics_plots as draw
from fastcal_ros.report.html.page import PICTURE_BYTES, Html, aside, figure, figures, note, page, table, tag, verdict
from fastcal_ros.report.html.plots import HALF, WIDE, render
from fastcal_ros.report.terminal.intrinsics_table import facts, parameter_rows

_PICTURES = 5


def intrinsics_page(result: IntrinsicsResult, history: Array, bundles: Sequence[Bundle], source: str) -> str:
    """`history` has a row per solve: its frame, the values and their sigmas. `bundles` are the queue's."""
    content = [tag("h2", f"{result.model} lens, {result.width}x{result.height}")]
    if rows := parameter_rows(result):
        content.append(table(["parameter", "value", "sigma", ""], rows))
    content += [aside(f"{label}: {text}") for label, text in facts(result)]
    if result.usable and (lens := result.lens):
        content.append(figures(*_figures(lens, result.frames, history, bundles)))
    return page(f"Intrinsics of {source}", _verdict(result, source), [tag("section", *content)])


def _verdict(result: IntrinsicsResult, source: str) -> Html:
    notes = [aside(source), *(note("caution", f"Held: {text}.") for text in result.held)]
    notes += [
        aside(notice["text"]) if notice["level"] == "note" else note("caution", notice["text"])
        for notice in result.notices
        if notice["text"] != result.advice
    ]
    notes += [tag("p", result.advice)] if result.advice else []
    if reason := why_no_camera_info(result):
        return verdict("bad", f"No calibration: {reason}", *notes)
    if result.status != "converged":
        return verdict("caution", "The lens is estimated, but has not settled", *notes)
    if result.held or any(notice["level"] != "note" for notice in result.notices):
        return verdict("caution", "The lens is calibrated, with reservations", *notes)
    return verdict("good", "The lens is calibrated", *notes)


def _figures(lens: Lens, frames: int, history: Array, bundles: Sequence[Bundle]) -> Iterator[Html]:
    # The queue fits the lens as it was before its weak directions were held.
    bundles = adjust(list(bundles), lens, None).bundles
    pixels = np.concatenate([bundle.pixels[bundle.seen] for bundle in bundles])
    residuals = np.concatenate([bundle.residuals(lens)[bundle.seen] for bundle in bundles])
    yield _figure(
        "Each parameter over time",
        "The estimate after each solve, in a band of 3 sigma.",
        lambda canvas: draw.history(canvas, lens.names, history, frames),
        (WIDE, 0.4 + 1.7 * draw.history_grid(len(lens.names))[0]),
    )
    yield _figure(
        "Distortion",
        "A straight grid in grey, and in blue as this lens shows it. The cross is the centre.",
        lambda canvas: draw.distortion(canvas, lens),
    )
    yield _figure(
        "Coverage",
        "The features of the chosen segments. Where there are none, the distortion is extrapolated.",
        lambda canvas: draw.coverage(canvas, lens.size, pixels),
    )
    yield _figure(
        "Residuals",
        "How far each feature is from its projection. The last bar holds all longer ones.",
        lambda canvas: draw.residual_lengths(canvas, residuals),
    )
    yield _figure(
        "Residuals by radius",
        "If the median, in blue, leaves zero, the model does not fit the lens.",
        lambda canvas: draw.radial_residuals(canvas, lens, pixels, residuals),
    )


def _figure(
    title: str, caption: str, drawing: Callable[[Figure], None], inches: tuple[float, float] = (HALF, 3.2)
) -> Html:
    return figure(title, caption, render(drawing, inches, PICTURE_BYTES // _PICTURES), wide=inches[0] == WIDE)
