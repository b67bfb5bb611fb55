"""Fig. 7: the queue's entropy and the number of solves, swapping at a local minimum or at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.paper.histories import MOUNT, estimates, standing_at
from benchmarks.recordings import GUESS_ERROR, distance
from benchmarks.rigs import two_streams
from benchmarks.tables import error_text, geometric_mean, print_table
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.report.html.plots import AMBER, BLUE, panels
from fastcal_ros.simulation.rig import Odometry

RUNS = 6
TIMES = np.arange(15.0, 301.0)
EARLY = 60.0
QUEUES = {"the paper's": (10, 10), "the default": (Config.queue_size, Config.segment_length)}
POLICIES = {"local_minimum": {"color": BLUE}, "immediate": {"color": AMBER, "linestyle": "dashed"}}


@dataclass(frozen=True)
class Outcome:
    """One row for each run, and one column for each of `TIMES`."""

    entropies: Array
    solves: Array
    errors: list[float]  # The geometric mean of the final ones.


Outcomes = dict[str, dict[str, Outcome]]  # By queue and policy.


def measure(runs: list[Mapping[str, Odometry]], size: int, length: int, policy: str) -> Outcome:
    histories, errors = [], []
    for streams in runs:
        history = []
        for time, pair in estimates(
            streams, MOUNT.plus(GUESS_ERROR), queue_size=size, segment_length=length, swap_policy=policy
        ):
            history.append((time, pair.estimate.entropy, pair.estimator.solves))
        histories.append(standing_at(TIMES, history))
        errors.append(distance(pair.estimate.pose, MOUNT, in_plane=True))
    entropies, solves = np.moveaxis(np.array(histories), 2, 0)
    return Outcome(entropies, solves, geometric_mean(errors))


def draw(outcomes: Outcomes, figure: Figure) -> None:
    grid = panels(figure, len(outcomes), 3).reshape(-1, 3)
    for (queue, by_policy), (over_time, solves, over_solves) in zip(outcomes.items(), grid, strict=True):
        for policy, outcome in by_policy.items():
            entropy, count = outcome.entropies.mean(axis=0), outcome.solves.mean(axis=0)
            over_time.plot(TIMES, entropy, **POLICIES[policy], label=policy)
            solves.plot(TIMES, count, **POLICIES[policy])
            over_solves.plot(count, entropy, **POLICIES[policy])
        over_time.set(title=f"{queue}: queue entropy, nats", xlabel="time, s")
        solves.set(title="Solves so far", xlabel="time, s", ylim=(0, None))
        over_solves.set(title="Queue entropy for the solves spent, nats", xlabel="solves")
        over_time.legend()
    for axes in grid[:-1].flat:
        axes.set_xlabel("")


def rows(outcomes: Outcomes) -> Iterator[list[str]]:
    for queue, by_policy in outcomes.items():
        for policy, outcome in by_policy.items():
            early, final = outcome.entropies[:, [TIMES.searchsorted(EARLY), -1]].mean(axis=0)
            solves = f"{outcome.solves[:, -1].mean():.0f}"
            yield [queue, f"`{policy}`", solves, f"{early:.2f}", f"{final:.2f}", error_text(outcome.errors)]


def main() -> None:
    runs = [two_streams(seed, "planar", TIMES[-1], mount=MOUNT) for seed in range(RUNS)]
    outcomes = {
        f"{size} x {length}, {name}": {policy: measure(runs, size, length, policy) for policy in POLICIES}
        for name, (size, length) in QUEUES.items()
    }
    figures.save("swap_policy", partial(draw, outcomes), 4.8)
    print_table(
        f"Fig. 7: swap policies on a planar robot, mean of {RUNS} runs of {TIMES[-1]:g} s",
        ["Queue", "Policy", "Solves", f"Entropy at {EARLY:g} s", "Final entropy", "Final error in the plane"],
        rows(outcomes),
    )


if __name__ == "__main__":
    main()
