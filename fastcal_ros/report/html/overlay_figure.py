"""The figure of a lidar's sweeps from above, before and after."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from fastcal_ros.recordings.overlay import Overlay
from fastcal_ros.report.html import page, plots
from fastcal_ros.report.html.page import Html

TITLE = "The sweeps from above, before and after"
_BINS = 330  # Two pixels each.
_INK = LinearSegmentedColormap.from_list("ink", ["white", "#6f9bc9", "#0b2545"])
_OUTLIERS = 8.0  # Percent of the points that may lie beyond each edge, so that far ones do not shrink the walls.


def overlay_figure(overlay: Overlay, guessed: bool, max_bytes: int) -> Html:
    if not len(overlay.after.points):
        return page.figure(TITLE, f"Nothing to draw: {overlay.lidar} saw no walls.", None, wide=True)
    caption = (
        f"{overlay.sweeps} {'clouds' if overlay.is_cloud else 'scans'} of {overlay.lidar}"
        f"{', without floor and ceiling' * overlay.is_cloud}, laid down along {overlay.seconds:.0f} s of the path of "
        f"{overlay.other} (amber), chosen for much turning and little drift. "
        f"Before is {'at the guess' if guessed else 'with both frames taken as one'}, with no time offset, scale or "
        "wheel factors. After is the result: walls should be thin."
    )
    png = plots.render(partial(_draw, overlay=overlay), (plots.WIDE, 5.1), max_bytes)
    return page.figure(TITLE, caption, png, wide=True)


def _draw(figure: Figure, overlay: Overlay) -> None:
    """Both at one scale and with the same ink for a point."""
    low, high = np.percentile(overlay.after.points, [_OUTLIERS, 100.0 - _OUTLIERS], axis=0)
    edges = (low + high)[:, None] / 2.0 + max(0.62 * float((high - low).max()), 0.5) * np.linspace(-1, 1, _BINS + 1)
    views = {"before": overlay.before, "after": overlay.after}
    counts = {name: np.histogramdd(view.points, list(edges))[0].T for name, view in views.items()}
    full = max(np.percentile(counts["after"][counts["after"] > 0], 90), 3.0) if counts["after"].any() else 1.0
    across, along = edges[:, [0, -1]]
    for axes, (name, view) in zip(plots.panels(figure, 1, 2, left=0.55, right=0.05), views.items(), strict=True):
        shades = np.sqrt(counts[name] / full)
        axes.imshow(shades, _INK, vmin=0, vmax=1, origin="lower", extent=(*across, *along), interpolation="nearest")
        axes.plot(*view.path.T, color=plots.AMBER, linewidth=1.2)
        axes.set(title=name, xlim=across, ylim=along, xlabel="m")
        axes.grid(False)
    figure.subplots_adjust(wspace=0.1)
