"""Fig. 6: what a planar robot shows of each direction, and what a plain solve makes of the height."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.paper.histories import MOUNT, estimates, standing_at
from benchmarks.recordings import GUESS_ERROR
from benchmarks.rigs import two_streams
from benchmarks.tables import print_table
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.report.html.plots import AMBER, BLUE, GREY, RED, panels

RUNS = 5
TIMES = np.arange(20.0, 301.0)
GUESS = MOUNT.plus(GUESS_ERROR)
DIRECTIONS = ("x", "y", "z", "roll", "pitch", "yaw")
_MAX_ITERATIONS, _SETTLED_STEP = 20, 1e-5


@dataclass(frozen=True)
class Run:
    """One row for each of `TIMES`."""

    scores: Array
    held: Array  # The share of each axis that lies in the held directions.
    errors: dict[str, Array]  # By solver.


def plain_solve(fit: Fit) -> Pose:
    """Gauss-Newton on the fit's own motions, weights and time offsets, with no direction held."""
    whiten = np.repeat(np.sqrt(fit.equations.precision).T, 3, axis=1)
    mount = fit.mount
    for _ in range(_MAX_ITERATIONS):
        residuals = fit.problem.residuals(mount, fit.values)
        jacobian = (residuals.jacobian()[:, :, :6] * whiten[:, :, None]).reshape(-1, 6)
        step = np.linalg.lstsq(jacobian, -(residuals.values * whiten).ravel(), rcond=None)[0]
        mount = mount.plus(step)
        if np.linalg.norm(step) < _SETTLED_STEP:
            break
    return mount


def run(seed: int) -> Run:
    history = []
    for time, pair in estimates(two_streams(seed, "planar", TIMES[-1], mount=MOUNT), GUESS):
        estimate = pair.estimate
        errors = estimate.pose.minus(MOUNT), plain_solve(pair.fit).minus(MOUNT)
        history.append(np.hstack([time, estimate.scores, (estimate.held**2).sum(axis=1), *errors]))
    scores, held, truncated, plain = np.split(standing_at(TIMES, history), 4, axis=1)
    return Run(scores, held, {"FastCal, held": truncated, "plain least squares": plain})


def draw(runs: list[Run], figure: Figure) -> None:
    left, right = panels(figure, 1, 2)
    scores = np.mean([each.scores for each in runs], axis=0)
    for name, score, colour in zip(DIRECTIONS, scores.T, 2 * (BLUE, figures.GREEN, AMBER), strict=True):
        left.plot(TIMES, score, color=colour, linestyle="solid" if name in DIRECTIONS[:3] else "dashed", label=name)
    left.axhline(Config.svd_threshold, color=RED, linestyle="dotted", label="svd_threshold")
    left.set(title=f"Observability score, mean of {len(runs)} runs", xlabel="time, s", ylim=(-0.04, 1.3))
    left.set_yticks(np.linspace(0.0, 1.0, 6))
    left.legend(loc="upper center", ncol=4, borderaxespad=0)

    height = MOUNT.translation[2]
    for solver, colour in zip(runs[0].errors, (BLUE, RED), strict=True):
        heights = height + np.array([each.errors[solver][:, 2] for each in runs])
        right.plot(TIMES, heights.T, color=colour, linewidth=1.0)[0].set_label(solver)
    right.axhline(height, color=GREY, linestyle="dashed", label="truth")
    right.set(title="Estimated height in each run, m", xlabel="time, s")
    right.margins(y=0.2)
    right.legend(loc="upper center", ncol=3, borderaxespad=0)


def solver_row(runs: list[Run], solver: str) -> list[str]:
    errors = 1e3 * np.array([each.errors[solver] for each in runs])
    heights = errors[:, :, 2]
    millimetres = (
        np.abs(heights[:, -1]).mean(),
        np.abs(heights).max(),
        np.ptp(heights, axis=1).mean(),
        np.linalg.norm(errors[:, -1, :2], axis=1).mean(),
    )
    return [solver, *(f"{value:.1f} mm" for value in millimetres)]


def main() -> None:
    runs = [run(seed) for seed in range(RUNS)]
    figures.save("observability", partial(draw, runs), 3.2)
    print_table(
        f"Fig. 6: observability on a planar robot, {RUNS} runs, from {TIMES[0]:g} to {TIMES[-1]:g} s",
        ["Direction", *DIRECTIONS],
        [
            ["Final score", *(f"{score:.2f}" for score in np.mean([each.scores[-1] for each in runs], axis=0))],
            ["Time held", *(f"{share:.0%}" for share in np.mean([each.held > 0.5 for each in runs], axis=(0, 1)))],
        ],
    )
    print_table(
        f"Fig. 6: the height, from a guess that is {1e3 * GUESS_ERROR[2]:g} mm off",
        ["Solve", "Final height error", "Worst height error", "Height's range in a run", "Final error in the plane"],
        (solver_row(runs, solver) for solver in runs[0].errors),
    )


if __name__ == "__main__":
    main()
