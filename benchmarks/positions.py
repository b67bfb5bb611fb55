"""Lever arms of sensors that give positions only: errors, and those errors in sigmas.

python -m benchmarks.positions [--seeds N]
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks.recordings import data_folder
from benchmarks.tables import print_table
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.trajectories import read_trajectory
from fastcal_ros.sensors.kinds import position
from fastcal_ros.simulation.antennas import Antenna, drive_with
from fastcal_ros.simulation.rig import Odometry
from fastcal_ros.simulation.trials import calibrate

RTK = Antenna()
SIMULATED = {
    "car, 2 cm": ("car", RTK),
    "car, against a lidar": ("car", RTK),
    "car, a third in float": ("car", replace(RTK, float_share=0.33)),
    "car, 1 Hz": ("car", replace(RTK, rate=1.0)),
    "car, 0.5 m that wanders": ("car", replace(RTK, wander=0.5)),
    "skid-steer's wheels": ("skid-steer", RTK),
    "drone": ("drone", RTK),
}
# The odometry, the stream whose positions serve, their quaternions' order, the lever arm, and the axes that count.
RECORDED = {
    "euroc-v202": ("V202_orbslam2_stereo.txt", "V202_groundtruth.csv", "", [0.065, -0.021, -0.008], 3),
    "car": ("LO_FCPE.mat", "INS_FCPE.mat", "wxyz", [0.4155, -0.0073, -0.13], 2),
}


def errors(result: SensorResult, truth: Array, axes: int) -> tuple[float, float, float]:
    """Metres on the first `axes`, their sigma, and the most sigmas on any axis."""
    if not result.usable:
        return np.nan, np.nan, np.nan
    error, sigmas = result.translation - truth, np.sqrt(np.diagonal(result.covariance)[:3])
    return float(np.linalg.norm(error[:axes])), float(np.linalg.norm(sigmas[:axes])), np.abs(error / sigmas).max()


def simulated(seeds: int) -> Iterator[tuple[str, Array]]:
    for label, (robot, antenna) in SIMULATED.items():
        rows = []
        for seed in range(seeds):
            streams, lever_arm = drive_with(antenna, robot, seed, by_lidar="lidar" in label)
            rows.append(errors(calibrate(streams).sensors["gnss"], lever_arm, 3 if robot == "drone" else 2))
        yield label, np.array(rows)


def recorded(data: Path) -> Iterator[tuple[str, Array]]:
    for label, (*files, order, truth, axes) in RECORDED.items():
        ours, theirs = (
            read_trajectory(data / label / each, SensorConfig("", quaternion_order=order)) for each in files
        )
        streams = {
            "odometry": Odometry(ours.stamps, ours.stamps, ours.poses),
            "point": Odometry(theirs.stamps, theirs.stamps, theirs.poses[:, :3], position()),
        }
        yield label, np.array([errors(calibrate(streams).sensors["point"], np.array(truth), axes)])


def row(label: str, runs: Array) -> list[str]:
    found = runs[np.isfinite(runs[:, 0])] * [1e3, 1e3, 1.0]
    (error, sigma, _), (worst, _, most) = (how(found if len(found) else runs, axis=0) for how in (np.median, np.max))
    return [label, f"{len(found)}/{len(runs)}", f"{error:.0f}", f"{worst:.0f}", f"{sigma:.0f}", f"{most:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    args, data = parser.parse_args(), data_folder()
    cases = chain(recorded(data) if data else (), simulated(args.seeds) if args.seeds else ())
    header = ["Case", "Estimates", "Median error, mm", "Worst", "Median sigma", "Most sigmas"]
    print_table("Lever arms", header, (row(*case) for case in cases))


if __name__ == "__main__":
    main()
