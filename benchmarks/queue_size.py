"""What `queue_size` and `segment_length` do to the error and to the cost, as a table and a plot."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.recordings import WITH_REFERENCE, data_folder, distance
from benchmarks.rigs import mount_of, two_streams
from benchmarks.tables import error_text, geometric_mean, print_table
from fastcal_ros.parameters import Config
from fastcal_ros.report.html.plots import AMBER, BLUE, GREY, RED, panels
from fastcal_ros.simulation.trials import calibrate

SETTINGS = ((10, 10), (30, 10), (60, 10), (120, 10), (120, 5), (10, 30), (30, 20), (60, 20), (40, 30))
PAPER, DEFAULT = (10, 10), (Config.queue_size, Config.segment_length)
RUNS = {90.0: 16, 600.0: 6}
COLOURS = {5: RED, 10: BLUE, 20: figures.GREEN, 30: AMBER}  # By segment length.
SOURCES = (*(f"Simulated, {duration:g} s" for duration in RUNS), "Real recordings")
COST = f"CPU at {max(RUNS):g} s"


@dataclass(frozen=True)
class Measurement:
    errors: list[list[float]]  # Metres and degrees for each of `SOURCES` that is at hand.
    seconds: float


def measure(folder: Path | None, **parameters: Any) -> Measurement:
    errors, seconds = [], 0.0
    for duration, count in RUNS.items():
        streams = [two_streams(seed, duration=duration) for seed in range(count)]
        started = time.process_time()
        poses = [calibrate(each, **parameters).sensors["rear"].pose for each in streams]
        seconds = time.process_time() - started
        errors.append(geometric_mean(distance(pose, mount_of(seed)) for seed, pose in enumerate(poses)))
    if folder:
        errors.append(geometric_mean(case.error(case.run(folder, **parameters).pose) for case in WITH_REFERENCE))
    return Measurement(errors, seconds)


def _plot(axes: Any, title: str, values: dict[tuple[int, int], float], of_batch: float) -> None:
    for length, colour in COLOURS.items():
        sizes = sorted(size for size, each in values if each == length)
        line = [values[size, length] for size in sizes]
        axes.plot(sizes, line, "o-", color=colour, markersize=4, label=f"segment_length {length}")
    axes.axhline(of_batch, color=GREY, linestyle="dashed", label="--batch")
    if DEFAULT in values:
        axes.plot(DEFAULT[0], values[DEFAULT], "ko", markersize=10, fillstyle="none", label="default")
    axes.set(title=title, xlabel="queue_size", xscale="log", ylim=(0, 1.12 * max(of_batch, *values.values())))
    axes.minorticks_off()
    axes.set_xticks(sorted({size for size, length in values if length == PAPER[1]}))
    axes.xaxis.set_major_formatter("{x:g}")


def draw(queues: dict[tuple[int, int], Measurement], batch: Measurement, figure: Figure) -> None:
    grid = panels(figure, 2, len(batch.errors) + 1, left=0.5).reshape(2, -1)
    for (part, source), axes in np.ndenumerate(grid[:, :-1]):
        unit, factor = (("mm", 1e3), ("degrees", 1.0))[part]
        errors = {setting: factor * each.errors[source][part] for setting, each in queues.items()}
        _plot(axes, f"{SOURCES[source]}: error, {unit}", errors, factor * batch.errors[source][part])
    for axes in grid[0, :-1]:
        axes.set_xlabel("")
    cost, legend = grid[:, -1]
    paper = queues[PAPER].seconds
    ratios = {setting: each.seconds / paper for setting, each in queues.items()}
    _plot(cost, f"{COST}, over {PAPER[0]} x {PAPER[1]}", ratios, batch.seconds / paper)
    legend.axis("off")
    legend.legend(*cost.get_legend_handles_labels(), loc="center")


def row(name: str, measured: Measurement, paper: Measurement) -> list[str]:
    missing = ["-"] * (len(SOURCES) - len(measured.errors))
    return [name, *map(error_text, measured.errors), *missing, f"{measured.seconds / paper.seconds:.2f}x"]


def main() -> None:
    folder = data_folder()
    queues = {(size, length): measure(folder, queue_size=size, segment_length=length) for size, length in SETTINGS}
    batch = measure(folder, batch=True)
    named = {**{f"{size} x {length}": each for (size, length), each in queues.items()}, "`--batch`": batch}
    print_table(
        "Geometric mean of the error, by queue size and segment length",
        ["Queue", *SOURCES, COST],
        (row(name, each, queues[PAPER]) for name, each in named.items()),
    )
    figures.save("queue_size", partial(draw, queues, batch), 4.8)


if __name__ == "__main__":
    main()
