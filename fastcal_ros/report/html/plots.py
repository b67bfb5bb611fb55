"""Plots that any estimator's report can use, and their way into a PNG of bounded size."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from PIL import Image

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.report.text import printable

BLUE, AMBER, RED, GREY = "#1f66b0", "#d98e04", "#c5362c", "#9aa5b1"
WIDE, HALF = 10.0, 4.9  # Inches.

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ecf0",
    "xtick.color": "#566372",
    "ytick.color": "#566372",
    "legend.frameon": False,
}
_DPI, _COLOURS, _LEAST_PIXELS = 150, 48, 64


def render(draw: Callable[[Figure], None], inches: tuple[float, float], max_bytes: int) -> bytes:
    """A PNG, made smaller until it fits. It needs no display, and the user's matplotlibrc has no say."""
    with style.context(["default", _STYLE]):
        canvas = FigureCanvasAgg(Figure(inches, _DPI))
        draw(canvas.figure)
        canvas.draw()
    full = image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    while True:
        png = io.BytesIO()
        _with_palette(image).save(png, "PNG")
        if png.tell() <= max_bytes or image.width < _LEAST_PIXELS:
            return png.getvalue()
        shrink = min(0.9, (max_bytes / png.tell()) ** 0.7)
        image = full.resize((round(shrink * image.width), round(shrink * image.height)))


def _with_palette(image: Image.Image) -> Image.Image:
    """Few colours take a third of the bytes. The octree averages, which would leave white slightly grey."""
    reduced = image.quantize(_COLOURS, method=2)
    reduced.putpalette([255 if level > 250 else level for level in reduced.getpalette() or []])
    return reduced


def panels(figure: Figure, rows: int, columns: int, left: float = 0.65, right: float = 0.15) -> Any:
    """A flat list of axes, with margins in inches. A layout engine would double the time to draw."""
    width, height = figure.get_size_inches()
    figure.subplots_adjust(left / width, 0.48 / height, 1 - right / width, 1 - 0.3 / height, 0.25, 0.38)
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in grid:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return grid


def literal(text: str) -> str:
    """Users' text, which must not be read as mathtext."""
    return printable(text).replace("$", r"\$")


def over_time(
    axes: Any, times: Array, values: Array, end: float, changes: Sequence[float], sigmas: Array | None = None
) -> None:
    """Each value stands until the next. The view leaves out the first wild solves, but no side of a change."""
    unit, seconds = ("h", 3600.0) if end > 3 * 3600 else ("min", 60.0) if end > 600 else ("s", 1.0)
    steps, held = np.append(times, end) / seconds, np.append(values, values[-1])
    axes.step(steps, held, where="post", color=BLUE, linewidth=1.4)
    if sigmas is not None:
        reach = 3 * np.append(sigmas, sigmas[-1])
        low, high = held - reach, held + reach
        axes.fill_between(steps, low, high, step="post", color="#c7dbf0", linewidth=0)
        shown = np.append(np.maximum(times.searchsorted(changes) - 1, 0), -1).astype(int)
        bottom, top = min(np.percentile(low, 15), low[shown].min()), max(np.percentile(high, 85), high[shown].max())
        axes.set_ylim(bottom - 0.3 * (top - bottom) - 1e-6, top + 0.3 * (top - bottom) + 1e-6)
    if len(changes):
        axes.vlines(np.divide(changes, seconds), 0, 1, RED, "dashed", transform=axes.get_xaxis_transform(), lw=1)
    axes.set(xlim=(0, max(end, 1e-3) / seconds), xlabel=f"time, {unit}")


def observability(
    figure: Figure, names: Sequence[str], scores: Sequence[float], held: Sequence[bool], threshold: float
) -> None:
    (axes,) = panels(figure, 1, 1, left=0.8)
    places = range(len(names))
    axes.barh(places, scores, 0.62, color=[AMBER if each else BLUE for each in held])
    for place, score, is_held in zip(places, scores, held, strict=True):
        axes.text(max(score, threshold) + 0.02, place, f"{score:.2f}{'  held' if is_held else ''}", va="center")
    axes.axvline(threshold, color=RED, linestyle="dashed", linewidth=1)
    axes.set_yticks(places, names)
    axes.set(xlim=(0, 1.15), ylim=(len(names) - 0.4, -0.6), xlabel="share of the best-seen direction")
    axes.grid(False, axis="y")


def path_with_segments(figure: Figure, path: Array, segments: Sequence[Array]) -> None:
    """Seen along the axis in which the path is flattest."""
    (axes,) = panels(figure, 1, 1)
    shown = sorted(np.argsort(np.nanmax(path, axis=0) - np.nanmin(path, axis=0))[1:])
    gap = np.full((1, 3), np.nan)
    chosen = np.concatenate([gap, *(part for segment in segments for part in (segment, gap))])
    axes.plot(*(path - path[0])[:, shown].T, color=GREY, linewidth=0.8, label="path")
    axes.plot(*(chosen - path[0])[:, shown].T, color=BLUE, linewidth=2.2, label="chosen segments")
    axes.plot(0, 0, "o", color="black", markersize=5, label="start")
    axes.set(xlabel=f"{'xyz'[shown[0]]}, m", ylabel=f"{'xyz'[shown[1]]}, m")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncol=3, borderaxespad=0)


def before_and_after(axes: Any, before: Array, after: Array, label: str) -> None:
    """Histograms of residuals' lengths, on a logarithmic axis."""
    both = np.maximum(np.concatenate([before, after]), 1e-6)
    low, high = np.floor(np.log10(np.percentile(both, 1))), np.floor(np.log10(both.max())) + 1
    edges = np.logspace(low, high, 41)
    tallest = 1
    for lengths, name, colour in ((before, "before", GREY), (after, "after", BLUE)):
        median = float(f"{np.median(lengths):.3g}")
        counts = np.histogram(np.clip(lengths, edges[0], edges[-1]), edges)[0]
        axes.stairs(counts, edges, fill=True, color=colour, alpha=0.75, label=f"{name}, median {median:g}")
        tallest = max(tallest, counts.max())
    axes.set(xscale="log", xlabel=label, ylim=(0, 1.3 * tallest))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.legend(loc="upper left", borderaxespad=0, handlelength=1, fontsize=8)
