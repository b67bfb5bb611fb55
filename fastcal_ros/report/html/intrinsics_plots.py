"""The pictures of a lens's report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.recordings.thinning import evenly
from fastcal_ros.report.html.plots import AMBER, BLUE, GREY, over_time, panels

_MAX_POINTS = 6000


def history_grid(parameters: int) -> tuple[int, int]:
    columns = 2 if parameters == 4 else 3
    return math.ceil(parameters / columns), columns


def history(figure: Figure, names: Sequence[str], rows: Array, frames: int) -> None:
    """A row is the frame of a solve, the values and their sigmas."""
    grid = panels(figure, *history_grid(len(names)), left=0.75)
    figure.subplots_adjust(wspace=0.3, hspace=0.6)
    unit = 10 ** math.floor(math.log10(frames))  # Keeps `over_time` from turning frames into minutes.
    for axis, (axes, name) in enumerate(zip(grid, names, strict=False)):
        over_time(axes, rows[:, 0] / unit, rows[:, 1 + axis], 1.03 * frames / unit, [], rows[:, 1 + len(names) + axis])
        axes.xaxis.set_major_formatter(lambda place, _: f"{place * unit:g}")
        axes.set(title=f"{name}, px" if axis < 4 else name, xlabel="frame")
    for axes in grid[len(names) :]:
        axes.remove()


def distortion(figure: Figure, lens: Lens) -> None:
    axes = _image_axes(figure, lens.size)
    across, down = np.linspace(0, lens.size[0] - 1, 49), np.linspace(0, lens.size[1] - 1, 33)
    straight = np.stack(np.meshgrid(across, down), axis=-1)
    bent = lens.project((straight - lens.values[2:4]) / lens.values[:2])
    for grid, colour, width in ((straight, GREY, 0.5), (bent, BLUE, 1.0)):
        axes.plot(grid[::4, :, 0].T, grid[::4, :, 1].T, grid[:, ::4, 0], grid[:, ::4, 1], color=colour, linewidth=width)
    axes.plot(*lens.values[2:4], "+", color=AMBER, markersize=12, markeredgewidth=2)


def coverage(figure: Figure, size: tuple[int, int], pixels: Array) -> None:
    _image_axes(figure, size).plot(*pixels[evenly(len(pixels), _MAX_POINTS)].T, ".", color=BLUE, markersize=1.5)


def residual_lengths(figure: Figure, residuals: Array) -> None:
    (axes,) = panels(figure, 1, 1)
    lengths = np.linalg.norm(residuals, axis=1)
    edges = np.linspace(0.0, max(6.0 * float(np.median(lengths)), 1e-3), 41)
    axes.stairs(np.histogram(np.minimum(lengths, edges[-1]), edges)[0], edges, fill=True, color=BLUE)
    axes.set(xlabel="length, px", ylabel="observations", xlim=(0, edges[-1]))


def radial_residuals(figure: Figure, lens: Lens, pixels: Array, residuals: Array) -> None:
    (axes,) = panels(figure, 1, 1)
    offsets = pixels - lens.values[2:4]
    radii = np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
    outward = (offsets * residuals).sum(axis=1) / radii
    shown, rings = evenly(len(radii), _MAX_POINTS), np.array_split(np.argsort(radii), min(20, len(radii)))
    axes.plot(radii[shown], outward[shown], ".", color=GREY, markersize=1.5)
    axes.plot(*np.transpose([(np.median(radii[ring]), np.median(outward[ring])) for ring in rings]), color=BLUE)
    reach = max(6.0 * float(np.median(np.abs(outward))), 1e-3)
    axes.set(xlabel="distance from the centre, px", ylabel="outward, px", ylim=(-reach, reach))


def _image_axes(figure: Figure, size: tuple[int, int]) -> Any:
    (axes,) = panels(figure, 1, 1)
    axes.set(xlim=(0, size[0]), ylim=(size[1], 0), xlabel="u, px", ylabel="v, px", aspect="equal")
    axes.spines[:].set_visible(True)
    axes.grid(False)
    return axes
