"""Two good sensors beside rough wheels, against their own pair; and the cost of more sensors."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.recordings import distance
from benchmarks.rigs import mount_of
from benchmarks.tables import error_text, print_table
from fastcal_ros.simulation.rig import SimulatedSensor, simulate
from fastcal_ros.simulation.trials import calibrate

SEEDS = 10
ROUGH = (0.02, 0.012)  # Metres and radians per root second: over six times the others' drift.


def sensors(count: int) -> list[SimulatedSensor]:
    return [SimulatedSensor(f"s{index}", mount=mount_of(index)) for index in range(count)]


def agreement(count: int) -> Iterator[list[object]]:
    """Of the last two sensors, which are good, with each sensor as the reference."""
    rig = sensors(count)
    rig[0] = replace(rig[0], drift=ROUGH)
    (one, two), truth = (each.name for each in rig[-2:]), rig[-2].mount.motion_to(rig[-1].mount)
    drives = [simulate(rig, "free", 60.0, seed) for seed in range(SEEDS)]
    pairs = [calibrate({one: streams[one], two: streams[two]}).sensors[two].pose for streams in drives]
    alone = np.mean([distance(pose, truth) for pose in pairs], axis=0)
    for reference in (rig[0].name, one):
        errors = []
        for streams in drives:
            found = calibrate({reference: streams[reference], **streams}).sensors
            pose = found[two].pose if reference == one else found[one].pose.motion_to(found[two].pose)
            errors.append(distance(pose, truth))
        together = np.mean(errors, axis=0)
        ratios = ", ".join(f"{ratio:.2f}" for ratio in together / alone)
        yield [count, "a good one" if reference == one else "rough", error_text(together), error_text(alone), ratios]


def seconds_per_sensor(count: int) -> float:
    streams, started = simulate(sensors(count), "free", 30.0, 0), time.process_time()
    calibrate(streams)
    return (time.process_time() - started) / count


def main() -> None:
    header = ["Sensors", "Reference", "Mean error in the rig", "As a pair", "Ratios"]
    print_table("Two good sensors against each other", header, (row for count in (3, 4) for row in agreement(count)))
    costs = {count: seconds_per_sensor(count) for count in (4, 2, 8, 32)}
    rows = ([count, f"{costs[count] / costs[4]:.2f}x"] for count in sorted(costs))
    print_table("Cost", ["Sensors", "CPU for each, over that with four"], rows)


if __name__ == "__main__":
    main()
