"""Fig. 4: two weeks of slow drift, followed by the decay, by the bump detector, by both and by neither."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.paper.histories import MOUNT, estimates, standing_at
from benchmarks.rigs import knock, two_streams
from benchmarks.tables import error_text, print_table
from fastcal_ros.extrinsic.change_detection import ChangeDetector
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.report.html.plots import BLUE, GREY, RED, panels
from fastcal_ros.simulation.rig import Odometry

RUNS = 2
DAYS = 14
# The paper's robot drove 120 km in 15 days, which at the simulator's 0.6 m/s is about four hours a day.
REAL_SECONDS_PER_DAY, SECONDS_PER_DAY = 4 * 3600.0, 120.0
COMPRESSION = REAL_SECONDS_PER_DAY / SECONDS_PER_DAY
DURATION = DAYS * SECONDS_PER_DAY
TIMES = np.arange(0.0, DURATION, 2.0)
_POINTS_PER_DAY = 4
# Colours and widths. Until the detector fires, its thin line runs within the wide one of the same decay.
_LINES = ((GREY, 1.5), ("#f0b9b4", 4.5), (RED, 1.2), ("#b5d0ee", 4.5), (BLUE, 1.2))


@dataclass(frozen=True)
class Variant:
    name: str
    decay: bool
    detector: bool


VARIANTS = (
    Variant("no decay, no detector", decay=False, detector=False),
    Variant("detector alone", decay=False, detector=True),
    Variant("decay alone", decay=True, detector=False),
    Variant("decay and detector", decay=True, detector=True),
)


@dataclass(frozen=True)
class Outcome:
    """Means over the runs."""

    name: str
    errors: Array  # Metres and degrees at each of `TIMES`.
    changes: float = 0.0
    solves: float = 0.0


def drift(seed: int, times: Array) -> Array:
    """A knock's worth, spread evenly over the two weeks. The height stays, as no planar motion could show it."""
    return np.outer(times / DURATION, knock(seed, planar=True))


def mean_errors(shifts: list[Array]) -> Array:
    """From each run's estimated shift of the mount at each of `TIMES`."""
    errors = [MOUNT.plus(shift).minus(MOUNT.plus(drift(seed, TIMES))) for seed, shift in enumerate(shifts)]
    return np.linalg.norm(np.reshape(errors, (len(shifts), -1, 2, 3)), axis=3).mean(axis=0) * [1.0, np.degrees(1.0)]


def measure(runs: list[Mapping[str, Odometry]], variant: Variant) -> Outcome:
    shifts, counts = [], []
    decay_rate = COMPRESSION * Config.decay_rate if variant.decay else 0.0
    # No parameter turns the detector off.
    with nullcontext() if variant.detector else patch.object(ChangeDetector, "see", lambda *_: iter(())):
        for streams in runs:
            history = [np.zeros(7)]  # Until the first estimate, the offline calibration stands.
            for time, pair in estimates(streams, MOUNT, decay_rate=decay_rate):
                history.append(np.hstack([time, pair.estimate.pose.minus(MOUNT)]))
            shifts.append(standing_at(TIMES, history))
            counts.append((len(pair.log.changes), pair.estimator.solves))
    return Outcome(variant.name, mean_errors(shifts), *np.mean(counts, axis=0))


def draw(outcomes: list[Outcome], figure: Figure) -> None:
    translation, rotation = panels(figure, 1, 2)
    points = DAYS * _POINTS_PER_DAY
    days = TIMES.reshape(points, -1).mean(axis=1) / SECONDS_PER_DAY
    for outcome, (colour, width) in zip(outcomes, _LINES, strict=True):
        metres, degrees = outcome.errors.reshape(points, -1, 2).mean(axis=1).T
        translation.plot(days, 1e3 * metres, color=colour, linewidth=width, label=outcome.name)
        rotation.plot(days, degrees, color=colour, linewidth=width)
    for axes, title in ((translation, "Translation error, mm"), (rotation, "Rotation error, degrees")):
        axes.set(title=title, xlabel=f"day, compressed to {SECONDS_PER_DAY:g} s", xlim=(0, DAYS), ylim=(0, None))
        axes.set_xticks(range(0, DAYS + 1, 2))
    translation.legend(loc="upper left")


def rows(outcomes: list[Outcome]) -> Iterator[list[str]]:
    for outcome in outcomes:
        daily = outcome.errors.reshape(DAYS, -1, 2).mean(axis=1)
        errors = map(error_text, (daily.mean(axis=0), daily[-1]))
        yield [outcome.name, *errors, f"{outcome.changes:.1f}", f"{outcome.solves:.0f}"]


def main() -> None:
    runs = [two_streams(seed, "planar", DURATION, mount=MOUNT, shift=partial(drift, seed)) for seed in range(RUNS)]
    uncalibrated = Outcome("uncalibrated", mean_errors(RUNS * [np.zeros((len(TIMES), 6))]))
    outcomes = [uncalibrated, *(measure(runs, variant) for variant in VARIANTS)]
    figures.save("drift", partial(draw, outcomes), 3.2)
    print_table(
        f"Fig. 4: {DAYS} days of drift on a planar robot, compressed {COMPRESSION:g} times, mean of {RUNS} runs",
        ["Calibration", "Mean error", "Mean error on the last day", "Changes reported", "Solves"],
        rows(outcomes),
    )


if __name__ == "__main__":
    main()
