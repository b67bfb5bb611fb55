"""Two good sensors beside rough wheels, against their own pair; and the cost of more sensors."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.recordings import distance
from benchmarks.rigs import mount_of, rough_wheels
from benchmarks.tables import error_text, print_table
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation.rig import SimulatedSensor, simulate
from fastcal_ros.simulation.trials import calibrate

SEEDS = 16
ROUGH = (0.02, 0.012)  # Metres and radians per root second: over six times the others' drift.


def sensors(count: int) -> list[SimulatedSensor]:
    return [SimulatedSensor(f"s{index}", mount=mount_of(index)) for index in range(count)]


def agreement(count: int, on_wheels: bool) -> Iterator[list[object]]:
    """Of the last two sensors, which are good, with each sensor as the reference. On wheels, in the plane."""
    rig = sensors(count)
    rig[0] = replace(rig[0], drift=ROUGH)
    (one, two), truth = (each.name for each in rig[-2:]), rig[-2].mount.motion_to(rig[-1].mount)
    drives = [simulate(rig, "planar" if on_wheels else "free", 60.0, seed) for seed in range(SEEDS)]
    if on_wheels:
        drives = [{**streams, rig[0].name: rough_wheels(seed, 60.0)} for seed, streams in enumerate(drives)]

    def error(pose: Pose) -> tuple[float, float]:
        return distance(rig[-2].mount @ pose, rig[-2].mount @ truth, in_plane=on_wheels)

    pairs = [calibrate({one: streams[one], two: streams[two]}).sensors[two].pose for streams in drives]
    alone = np.mean([error(pose) for pose in pairs], axis=0)
    for reference in (rig[0].name, one):
        errors = []
        for streams in drives:
            found = calibrate({reference: streams[reference], **streams}).sensors
            errors.append(error(found[two].pose if reference == one else found[one].pose.motion_to(found[two].pose)))
        together = np.mean(errors, axis=0)
        ratios = ", ".join(f"{ratio:.2f}" for ratio in together / alone)
        rough = "wheels" if on_wheels else "a rough one"
        label = f"a good one, beside {rough}" if reference == one else rough
        yield [count, label, error_text(together), error_text(alone), ratios]


def seconds_per_pair(count: int) -> float:
    streams, started = simulate(sensors(count), "free", 30.0, 0), time.process_time()
    calibrate(streams)
    return (time.process_time() - started) / (2 * count - 3)


def main() -> None:
    header = ["Sensors", "Reference", "Mean error in the rig", "As a pair", "Ratios"]
    rows = (row for rig in ((3, False), (4, False), (3, True)) for row in agreement(*rig))
    print_table("Two good sensors against each other", header, rows)
    costs = {count: seconds_per_pair(count) for count in (4, 2, 8, 32)}
    rows = ([count, 2 * count - 3, f"{costs[count] / costs[4]:.2f}x"] for count in sorted(costs))
    print_table("Cost", ["Sensors", "Pairs", "CPU for each pair, over that with four sensors"], rows)


if __name__ == "__main__":
    main()
