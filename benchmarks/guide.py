"""Guided calibration: the learned policy beside a greedy choice, random moves and unguided waving."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.tables import print_table
from fastcal_ros.documents.policies import read_policy, shipped_policy
from fastcal_ros.guide.guide import Guide, Strategy
from fastcal_ros.guide.policy import TASKS, greedy, moves_for
from fastcal_ros.guide.progress import Progress
from fastcal_ros.guide.rehearsal import Rehearsal, Setup
from fastcal_ros.simulation import motions

TRIALS = 50


@dataclass(frozen=True)
class Trial:
    moves: int
    seconds: float
    done: bool
    errors: tuple[float, float]  # Millimetres and degrees, or pixels of the focal length and of the centre.


def finished(rehearsal: Rehearsal, moves: int) -> Trial:
    setup, error = rehearsal.setup, rehearsal.error()
    if error is None:
        errors = np.inf, np.inf
    elif setup.task == "intrinsics":
        errors = setup.lens.values[0] * abs(error[0]), setup.lens.diagonal * np.linalg.norm(error[2:4])
    else:
        errors = 1e3 * np.linalg.norm(error[: 2 if setup.ground else 3]), np.degrees(np.linalg.norm(error[3:]))
    return Trial(moves, rehearsal.seconds, Progress.of(rehearsal.result(), setup.ground).done, errors)


def guided(setup: Setup, seed: int, strategy: Strategy) -> Trial:
    rehearsal = Rehearsal(setup, seed)
    return finished(rehearsal, len(list(rehearsal.play(Guide(rehearsal.result(), setup.ground, strategy)))))


def unguided(setup: Setup, seed: int, seconds: float) -> Trial:
    """The simulator's usual motion, which by hand turns about all three axes, for as long as the guided run took."""
    rehearsal = Rehearsal(setup, seed)
    rehearsal.follow((motions.planar if setup.ground else motions.free)(np.random.default_rng(seed)), seconds)
    return finished(rehearsal, 0)


def row(name: str, trials: Sequence[Trial], baseline: Sequence[Trial], units: tuple[str, str]) -> list[str]:
    errors, usual = (np.array([trial.errors for trial in each]) for each in (trials, baseline))
    spread, usual_spread = (np.sqrt((each**2).mean(axis=0)) for each in (errors, usual))
    moves = np.array([trial.moves for trial in trials])

    def with_units(values: np.ndarray) -> str:
        return ", ".join(f"{value:.3g}{unit}" for value, unit in zip(values, units, strict=True))

    return [
        name,
        f"{moves.mean():.1f} ± {moves.std(ddof=1) / np.sqrt(len(moves)):.1f}" if moves.any() else "-",
        f"{np.mean([trial.seconds for trial in trials]):.0f} s",
        f"{sum(trial.done for trial in trials)} of {len(trials)}",
        with_units(np.median(errors, axis=0)),
        with_units(spread),
        ", ".join(f"{ratio:.2f}" for ratio in spread / usual_spread),
    ]


def rows(setup: Setup) -> Iterator[list[str]]:
    rng, moves = np.random.default_rng(0), moves_for(setup.ground)
    strategies: dict[str, Strategy] = {
        "greedy": greedy,
        "policy": read_policy(shipped_policy(setup.task, setup.ground)),
        "random": lambda *_: moves[rng.integers(len(moves))],
    }
    runs = {name: [guided(setup, seed, each) for seed in range(TRIALS)] for name, each in strategies.items()}
    runs["unguided"] = [unguided(setup, seed, trial.seconds) for seed, trial in enumerate(runs["greedy"])]
    units = (" px", " px") if setup.task == "intrinsics" else (" mm", "°")
    for name, trials in runs.items():
        yield row(name, trials, runs["unguided"], units)


def main(names: Sequence[str] = ()) -> None:
    setups = {**{task: Setup(task) for task in TASKS}, "ground": Setup("odometry", ground=True)}
    header = ["Choice", "Motions", "Time", "Finished", "Median error", "Spread (RMS)", "Spread / unguided"]
    for name in names or setups:
        print_table(f"{name}, {TRIALS} trials", header, rows(setups[name]))


if __name__ == "__main__":
    main(sys.argv[1:])
