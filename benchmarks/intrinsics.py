"""Intrinsics: the real recordings, the paper's starts, its Figs. 4 and 7, and the cost against the length."""

from __future__ import annotations

import itertools
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.lenses import LENSES, LensCase
from benchmarks.recordings import data_folder
from benchmarks.tables import print_table
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator, IntrinsicsConfig
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.recordings.camera.opening import open_footage
from fastcal_ros.recordings.camera.playback import Playback
from fastcal_ros.report.html.plots import AMBER, BLUE, RED, panels
from fastcal_ros.simulation.motions import free
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks

LENS, SCENE, RATE = EXAMPLE_LENSES["fov"], Scene(features=60), 20.0
DEGREES, WS, SEEDS, START_SECONDS = (30, 50, 70, 90, 110), (0.5, 0.75, 1.0), range(3), 4.0
FOUND = 0.01  # A start has converged if both focal lengths are within this share.
QUEUE_COLOURS = {3: AMBER, 5: figures.GREEN, 10: BLUE, 20: "#7b4fa3"}
DEFAULT, HISTORY_SECONDS = IntrinsicsConfig.queue_size, 40.0
LENGTH = 400  # Frames after the queue has filled.


@dataclass(frozen=True)
class History:
    """A row for each solve, and one for the end."""

    keyframes: Array
    values: Array
    sigmas: Array
    entropies: Array
    seconds: float

    def at(self, keyframes: Array) -> Array:
        return self.values[np.searchsorted(self.keyframes, keyframes, side="right") - 1]


def views(duration: float, seed: int = 0) -> Iterator[tuple[Array, Array]]:
    return feature_tracks(LENS, free(np.random.default_rng(seed)), duration, seed, SCENE, RATE)


def engine(**config: Any) -> IntrinsicsCalibrator:
    return IntrinsicsCalibrator(IntrinsicsConfig(LENS.model, LENS.size, **config))


def _peak_megabytes() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def print_cost() -> None:
    calibrator, rows = engine(), []
    stream = views(11 * LENGTH / RATE + 60.0)
    while not calibrator.queue.full:
        calibrator.add(*next(stream))
    seconds, filled = [], calibrator.solves
    for view in itertools.islice(stream, 10 * LENGTH):
        started = time.process_time()
        calibrator.add(*view)
        seconds.append(time.process_time() - started)
        if len(seconds) in (LENGTH, 10 * LENGTH):
            times = [f"{1e3 * np.mean(part):.2f} ms" for part in (seconds, seconds[-LENGTH:])]
            memory = [f"{_peak_megabytes():.1f} MB", f"{len(pickle.dumps(calibrator)) / 1024:.0f} kB"]
            rows.append([len(seconds), *times, calibrator.solves - filled, *memory])
    header = ["Frames", "CPU per frame", f"In the last {LENGTH}", "Swaps", "Peak memory", "Engine's state"]
    print_table("Cost after the queue has filled", header, rows)


def _from_start(degrees: float, w: float) -> str:
    errors = []
    for seed in SEEDS:
        calibrator = engine(field_of_view=degrees, w=w)
        for view in views(START_SECONDS, seed):
            calibrator.add(*view)
        calibrator.flush()
        result = summarise(calibrator)
        errors.append(np.abs(result.lens.values[:2] / LENS.values[:2] - 1).max() if result.usable else np.inf)
    return f"{sum(error < FOUND for error in errors)} of {len(errors)}, {100 * max(errors):.2f} %"


def print_starts() -> None:
    print_table(
        f"Runs of {START_SECONDS:g} s that end within {100 * FOUND:g} % in fx and fy, and the worst error",
        ["Start", *(f"w = {w:g}" for w in WS)],
        ([f"{degrees}°", *(_from_start(degrees, w) for w in WS)] for degrees in DEGREES),
    )


def history(**config: Any) -> History:
    calibrator, rows, stream = engine(**config), [], list(views(HISTORY_SECONDS))
    started = time.process_time()
    for index, view in enumerate(stream, 1):
        if calibrator.add(*view) or index == len(stream):
            result = summarise(calibrator)
            rows.append((result.keyframes, result.lens.values, result.sigmas, result.entropy))
    return History(*map(np.array, zip(*rows, strict=True)), time.process_time() - started)


def draw(queues: dict[int, History], batch: History, figure: Figure) -> None:
    *by_parameter, entropy, sizes, legend = panels(figure, 2, 4, left=0.55)
    queue = queues[DEFAULT]
    for index, axes in enumerate(by_parameter):
        for each, colour, name in ((queue, BLUE, f"queue of {DEFAULT}"), (batch, RED, "batch")):
            values, band = each.values[:, index], 3.0 * each.sigmas[:, index]
            axes.fill_between(each.keyframes, values - band, values + band, step="post", color=colour, alpha=0.2, lw=0)
            axes.step(each.keyframes, values, where="post", color=colour, lw=1.2, label=name)
        truth, reach = LENS.values[index], 9.0 * queue.sigmas[-1, index]
        axes.axhline(truth, color="black", lw=0.8, linestyle="dashed", label="truth")
        axes.set(title=f"{LENS.names[index]}, with 3 sigma", ylim=(truth - reach, truth + reach))
    for each, colour in (*((queues[size], colour) for size, colour in QUEUE_COLOURS.items()), (batch, RED)):
        entropy.step(each.keyframes, each.entropies, where="post", color=colour, lw=1.2)
        sizes.step(each.keyframes, each.values[:, 0], where="post", color=colour, lw=1.2)
    sizes.axhline(LENS.values[0], color="black", lw=0.8, linestyle="dashed")
    entropy.set(title="Entropy, by queue size")
    sizes.set(title="fx, by queue size", ylim=by_parameter[0].get_ylim())
    for axes in (by_parameter[-1], entropy, sizes):
        axes.set_xlabel("keyframes")
    legend.axis("off")
    legend.legend(sizes.lines, [*(f"queue of {size}" for size in QUEUE_COLOURS), "batch", "truth"], loc="center")


def _against_batch(name: str, each: History, batch: History) -> list[str]:
    apart = np.abs(each.values - batch.at(each.keyframes)) / each.sigmas
    wrong = np.abs(each.values - LENS.values) / each.sigmas
    fx = f"{each.values[-1, 0] - LENS.values[0]:+.2f} ± {each.sigmas[-1, 0]:.2f} px"
    return [name, fx, f"{apart.max():.1f}", f"{wrong.max():.1f}", f"{each.seconds:.1f} s"]


def print_queues() -> None:
    queues, batch = {size: history(queue_size=size) for size in QUEUE_COLOURS}, history(batch=True)
    named = {**{str(size): each for size, each in queues.items()}, "batch": batch}
    print_table(
        f"The queue against the batch over {batch.keyframes[-1]} keyframes: the worst of any parameter at any solve",
        ["Queue", "Final error in fx", "Sigmas from the batch", "Sigmas from the truth", "CPU"],
        (_against_batch(name, each, batch) for name, each in named.items()),
    )
    figures.save("intrinsics_queue", partial(draw, queues, batch), 4.8)


def calibrate(case: LensCase, folder: Path) -> IntrinsicsResult:
    result = Playback(open_footage(case.path(folder), case.size), partial(IntrinsicsConfig, case.model)).run()
    if not result.usable:
        raise SystemExit(f"{case.name} ended {result.status}: {result.advice}")
    return result


def _real_row(case: LensCase, folder: Path) -> list[str]:
    result, count = calibrate(case, folder), len(case.reference)
    errors, sigmas = result.lens.values[:count] - case.reference, np.array(result.sigmas[:count])
    cells = [f"{errors[i]:+.{digits}f} ± {sigmas[i]:.{digits}f}" for i, digits in enumerate((1, 1, 1, 1, 3, 3)[:count])]
    held = ", ".join(words.partition(",")[0] for words in result.held) or "-"
    return [f"`{case.name}`", *cells, *["-"] * (6 - count), f"{np.abs(errors / sigmas).max():.1f}", held]


def main() -> None:
    print_cost()  # First, while the process's peak memory is its alone.
    print_starts()
    print_queues()
    if folder := data_folder():
        print_table(
            "Real recordings: error ± stated sigma, the first four in pixels",
            ["Recording", "fx", "fy", "cx", "cy", "k1", "k2", "Worst, in sigmas", "Held"],
            (_real_row(case, folder) for case in LENSES),
        )


if __name__ == "__main__":
    main()
