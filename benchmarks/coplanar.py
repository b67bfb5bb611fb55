"""Brookshire and Teller's Monte Carlo study: the spread against the bound, and the bias against Box's."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.figures import save
from benchmarks.planar_drives import error_of, run, track_of, winding
from benchmarks.recordings import WITH_REFERENCE, Case, data_folder
from benchmarks.tables import error_text, print_table
from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.banded import Band
from fastcal_ros.coplanar.likelihood import Linearisation, Observations, maximise
from fastcal_ros.coplanar.result import planar_part
from fastcal_ros.coplanar.rig import calibrate_rig
from fastcal_ros.coplanar.start import ClosedForm
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.collector import Collector
from fastcal_ros.recordings.sources import open_recording
from fastcal_ros.report.html.plots import AMBER, BLUE, GREY

INCREMENTS, MOUNTS, RUNS = 400, 30, 200
# Runs repeated with their noise negated. A pair's mean is the bias, free of the first-order scatter that hides it.
MIRRORED_RUNS = 40
LEARNED_RUNS = 10
AXES = ("x, mm", "y, mm", "yaw, mrad")


@dataclass(frozen=True)
class Trial:
    """One mount. Errors have a row per run."""

    bound: Array
    box: Array
    errors: Array
    bias: Array
    plain_errors: Array
    learned_errors: Array
    learned_nees: Array


def plain_least_squares(first: Array, second: Array, sigmas: Array, mount: Array) -> Array:
    """Takes the first sensor's increments for the truth."""
    for _ in range(4):
        rows = (se2.by_mount(mount, first) / sigmas[..., None]).reshape(-1, 3)
        mount = mount + np.linalg.solve(rows.T @ rows, rows.T @ (se2.residuals(mount, first, second) / sigmas).ravel())
    return mount


def trial(random: np.random.Generator) -> Trial:
    truth = random.uniform(-1.0, 1.0, 3) * [3.0, 3.0, np.pi]
    exact = np.array([winding(INCREMENTS), se2.seen_from(truth, winding(INCREMENTS))])
    sigmas = random.uniform(0.01, 0.06, exact.shape) * np.linalg.norm(exact, axis=2, keepdims=True)
    bands = [Band.independent(sigma[:, None, :] ** 2 * np.eye(3)) for sigma in sigmas]
    at_truth = Linearisation(Observations(*exact, *bands), truth, exact[0])

    def solve(seen: Array) -> Array:
        return maximise(Observations(*seen, *bands), ClosedForm.of(*seen).mount).mount

    noises = sigmas * random.standard_normal((RUNS, *exact.shape))
    mounts = [solve(exact + noise) for noise in noises]
    errors = np.array([error_of(mount, truth) for mount in mounts])
    mirrored = np.array([error_of(solve(exact - noise), truth) for noise in noises[:MIRRORED_RUNS]])
    plain = [plain_least_squares(*(exact + noise), sigmas[1], at) for noise, at in zip(noises, mounts, strict=True)]
    stamps = np.arange(INCREMENTS + 1.0)
    learned = [
        run(*(track_of(stamps, se2.accumulate(seen)) for seen in exact + noise), estimate_offset=False)
        for noise in noises[:LEARNED_RUNS]
    ]
    learned_errors = np.array([error_of(estimate.pose, truth) for estimate in learned])
    return Trial(
        np.sqrt(at_truth.system.inverse.diagonal()),
        at_truth.bias(),
        errors,
        0.5 * (errors[:MIRRORED_RUNS] + mirrored).mean(axis=0),
        np.array([error_of(mount, truth) for mount in plain]),
        learned_errors,
        np.array([e @ np.linalg.solve(one.covariance, e) for e, one in zip(learned_errors, learned, strict=True)]),
    )


def plot(name: str, predicted: Array, measured: Array, labels: tuple[str, str], margin: float) -> None:
    def draw(figure: Figure) -> None:
        figure.subplots_adjust(left=0.07, right=0.98, bottom=0.17, wspace=0.32)
        for axis, axes in enumerate(figure.subplots(1, 3)):
            ends = 1e3 * np.array([predicted[:, axis].min(), predicted[:, axis].max()])
            if margin:
                axes.fill_between(ends, (1 - margin) * ends, (1 + margin) * ends, color=GREY, alpha=0.3, linewidth=0)
            axes.plot(ends, ends, color=AMBER)
            axes.plot(1e3 * predicted[:, axis], 1e3 * measured[:, axis], "o", color=BLUE, markersize=4)
            axes.set(title=AXES[axis], xlabel=labels[0], ylabel=labels[1])

    save(name, draw, 3.2)


def seconds_for(count: int) -> float:
    """The whole calibration, with clock, noise, bound and bias."""
    random, exact = np.random.default_rng(1), winding(count)
    sensors = exact, se2.seen_from(np.array([0.4, -0.2, 1.0]), exact)
    stamps = 0.2 * np.arange(count + 1)
    paths = [track_of(stamps, se2.accumulate(seen + random.normal(0.0, 0.005, seen.shape))) for seen in sensors]
    began = time.process_time()
    run(*paths, keyframe_translation=0.001)
    return time.process_time() - began


def recording_row(case: Case, folder: Path) -> list[str]:
    first, second = case.files(folder)
    with open_recording([f"a={first}", f"b={second}"], case.parameters) as recording:
        result = calibrate_rig(recording.config, Collector(recording, []).read(), {}).result.sensors["b"]
    x, y, yaw = error_of(np.array([result.x, result.y, result.yaw]), planar_part(case.truth))
    return [case.name, error_text((np.hypot(x, y), np.degrees(abs(yaw))))]


def main() -> None:
    if folder := data_folder():
        level = [case for case in WITH_REFERENCE if case.name in ("turtlebot", "car, INS")]
        print_table(
            "Real recordings", ["Recording", "Error in the plane"], (recording_row(each, folder) for each in level)
        )
    random = np.random.default_rng(0)
    trials = [trial(random) for _ in range(MOUNTS)]

    def each(field: str) -> Array:
        return np.array([getattr(one, field) for one in trials])

    def row(title: str, values: Array, form: str = ".2f") -> list[str]:
        return [title, *(format(value, form) for value in values)]

    def rms(values: Array) -> Array:
        return np.sqrt((values.reshape(-1, 3) ** 2).mean(axis=0))

    bounds, spreads = each("bound"), each("errors").std(axis=1, ddof=1)
    ratios = spreads / bounds
    print_table(
        f"{MOUNTS} mounts, {RUNS} runs each, {INCREMENTS} increments",
        ["", "x", "y", "yaw"],
        [
            row("Bound, RMS over mounts (mm, mrad)", 1e3 * rms(bounds), ".1f"),
            row("Spread / bound, mean", ratios.mean(axis=0)),
            row("Spread / bound, least", ratios.min(axis=0)),
            row("Spread / bound, greatest", ratios.max(axis=0)),
            row("Mounts within 15 % of the bound", (np.abs(ratios - 1.0) <= 0.15).sum(axis=0), "d"),
            row("Box's bias, RMS (mm, mrad)", 1e3 * rms(each("box"))),
            row("Measured bias less Box's, RMS (mm, mrad)", 1e3 * rms(each("bias") - each("box"))),
            row("RMS error / bound, maximum likelihood", rms(each("errors") / bounds[:, None])),
            row("RMS error / bound, plain least squares", rms(each("plain_errors") / bounds[:, None])),
            row("RMS error / bound, noise learned from residuals", rms(each("learned_errors") / bounds[:, None])),
            row("Bias of plain least squares, RMS (mm, mrad)", 1e3 * rms(each("plain_errors").mean(axis=1))),
        ],
    )
    print(f"\nMean NEES of the covariance with learned noise (3 is right): {each('learned_nees').mean():.2f}")
    plot("coplanar_spread", bounds, spreads, ("Cramér-Rao bound", "standard deviation"), 0.15)
    plot("coplanar_bias", each("box"), each("bias"), ("Box's bias", "measured bias"), 0.0)
    print_table("CPU time", ["Increments", "Seconds"], [(f"{n:,}", f"{seconds_for(n):.1f}") for n in (10_000, 100_000)])


if __name__ == "__main__":
    main()
