"""The plots of a mount."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.recorder import ENTROPY, POSE, SEGMENTS, SIGMAS, TIME, SensorStory
from fastcal_ros.report.html import plots

DIRECTIONS = ("x", "y", "z", "about x", "about y", "about z")
# To millimetres and degrees.
UNITS = np.repeat([1000.0, np.degrees(1.0)], 3)

_AXIS_COLOURS = ("#d62f2f", "#22993f", "#2458d6")
_BACKING = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
_VIEWS = ((0, 1), (0, 2), (1, 2))


def rig(figure: Figure, frames: Sequence[tuple[str, Pose]]) -> None:
    """Labelled frames in three views, at one scale."""
    origins = np.array([pose.translation for _, pose in frames])
    size = max(float(np.ptp(origins, axis=0).max()), 0.05)
    centre, arm = 0.5 * (origins.min(axis=0) + origins.max(axis=0)), size * (0.22 if len(frames) < 6 else 0.1)
    for axes, view in zip(plots.panels(figure, 1, 3), map(list, _VIEWS), strict=True):
        for index, (label, pose) in enumerate(frames):
            origin = pose.translation[view]
            axes.plot(*np.transpose([np.zeros(2), origin]), color=plots.GREY, linewidth=0.8, linestyle="dotted")
            for direction, colour in zip(pose.rotation.T, _AXIS_COLOURS, strict=True):
                axes.plot(*np.transpose([origin, origin + arm * direction[view]]), color=colour, linewidth=2)
            axes.plot(*origin, "o", color="black", markersize=4)
            leftwards = origin[0] > centre[view[0]]
            place = (-5 if leftwards else 5, 6 if index else -13)
            axes.annotate(
                plots.literal(label),
                origin,
                place,
                textcoords="offset points",
                ha="right" if leftwards else "left",
                bbox=_BACKING,
            )
        across, up = centre[view, None] + 0.8 * size * np.array([-1, 1])
        axes.set(xlim=across, ylim=up, aspect="equal", xlabel=f"{'xyz'[view[0]]}, m", title=f"{'xyz'[view[1]]}, m")


def axes_over_time(figure: Figure, story: SensorStory, duration: float, held: Sequence[bool]) -> None:
    """Rotations are measured from the last estimate, so that no angle wraps or locks."""
    poses = Pose.from_values(story.solves[:, POSE])
    values = np.column_stack([poses.translation, poses.minus(poses[-1])[:, 3:]]) * UNITS
    sigmas = story.solves[:, SIGMAS] * UNITS
    for index, axes in enumerate(plots.panels(figure, 2, 3)):
        plots.over_time(axes, story.solves[:, TIME], values[:, index], duration, story.changes, sigmas[:, index])
        title = f"{DIRECTIONS[index]}, {'mm' if index < 3 else 'deg'}"
        axes.set_title(f"{title} (held)" if held[index] else title, color="#915b00" if held[index] else "black")
        if index < 3:
            axes.set_xlabel("")


def entropy(figure: Figure, story: SensorStory, duration: float) -> None:
    (axes,) = plots.panels(figure, 1, 1)
    plots.over_time(axes, story.solves[:, TIME], story.solves[:, ENTROPY], duration, story.changes)
    axes.set_title(f"nats, ending with {story.solves[-1, SEGMENTS]:.0f} segments")


def residuals(figure: Figure, before: Array, after: Array) -> None:
    left, right = plots.panels(figure, 1, 2, left=0.45, right=0.25)
    plots.before_and_after(left, UNITS[0] * before[0], UNITS[0] * after[0], "translation, mm")
    plots.before_and_after(right, UNITS[3] * before[1], UNITS[3] * after[1], "rotation, deg")
    left.set_title("motions")
