"""Scans and clouds against their figures, and clouds against kiss-icp: `python -m benchmarks.lidar`."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks import lidar_cases as cases
from benchmarks.lidar_cases import Sweeps
from benchmarks.peers import require
from benchmarks.processes import cpu_at_exit
from benchmarks.recordings import data_folder, distance
from benchmarks.tables import error_text, print_table
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.sensors.front_end import Tracked
from fastcal_ros.sensors.lidar.kind import CLOUD
from fastcal_ros.simulation.lidar_runs import LidarRun, track

# kiss-icp's voxel is a hundredth of its range. The first is its default; indoors it also gets one that fits a room.
KISS_RANGE, KISS_INDOOR_RANGE = 100.0, 30.0
Errors = tuple[float, float]


def kiss_track(sweeps: Sweeps, max_range: float) -> Iterator[Tracked]:
    settings = require("kiss_icp.config").load_config(None).model_copy(deep=True)
    settings.data.max_range, settings.mapping.voxel_size = max_range, max_range / 100.0
    settings.data.deskew, settings.registration.max_num_threads = sweeps[0][1].times is not None, 1
    odometry = require("kiss_icp.kiss_icp").KissICP(settings)
    period = sweeps[1][0] - sweeps[0][0]
    for stamp, (points, times, _) in sweeps:
        if times is not None:
            # It takes a cloud's times to span the whole period. A point out of its range makes that true.
            points, times = np.vstack([points, [2.0 * max_range, 0.0, 0.0]]), np.append(times, times.max() - period)
        odometry.register_frame(points, np.empty(0) if times is None else times)
        end = stamp if times is None else stamp + float(times.max())  # It de-skews to the sweep's end.
        yield Tracked(end, Pose.from_matrix(odometry.last_pose).values().tolist())


def timed(tracked: Iterable[Tracked]) -> tuple[list[Tracked], float]:
    start = time.process_time()
    return list(tracked), time.process_time() - start


def verdict(errors: Sequence[float], limits: Sequence[float]) -> str:
    return "reached" if all(error <= limit for error, limit in zip(errors, limits, strict=True)) else "MISSED"


def scan_rows(data: Path) -> Iterator[list[str]]:
    for case in (*cases.SCANS, cases.STANDING):
        result = case.run(data)
        errors, factors, status = case.error(result), case.factor_error(result), result.sensors["lidar"].status
        reached = verdict([*errors, factors], [*case.limits, case.factor_limit])
        if case is cases.STANDING:
            reached = "MISSED" if status == "converged" else "reached"
        yield [case.folder, status, error_text(errors), f"{factors:.2%}" if case.factors else "", reached]


def speed_row(bag: Path) -> list[str]:
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    seconds, start = metadata["duration"]["nanoseconds"] * 1e-9, time.perf_counter()
    command = [sys.executable, "-m", "fastcal_ros", "calibrate", str(bag), *cases.SCAN_TOPICS]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        cpu = cpu_at_exit(process)
    speed = seconds / (time.perf_counter() - start)
    reached = verdict([cases.LEAST_TIMES_REAL_TIME], [speed])
    return [bag.name, f"{seconds:.0f}", f"{speed:.1f}", f"{seconds / cpu:.1f}", reached]


def kitti_rows(data: Path, sweeps: Sweeps, tracked: list[Tracked]) -> Iterator[list[str]]:
    for case in cases.KITTI:
        result = case.run(data, tracked)
        errors, height = case.error(result), cases.height_error(result)
        reached = verdict([*errors, height], [*case.limits, cases.HEIGHT_LIMIT])
        yield [f"against the {case.name}", error_text(errors), f"{1e3 * height:.0f} mm", reached]
    cut = cases.cut_errors(cases.calibrate_cut(sweeps))
    reached = verdict(cut, [*cases.CUT_LIMITS, cases.HEIGHT_LIMIT])
    yield ["front half against rear half", error_text(cut), f"{1e3 * cut[2]:.0f} mm", reached]


def side_by_side(
    name: str,
    sweeps: Sweeps,
    ours: tuple[list[Tracked], float],
    max_range: float,
    judges: dict[str, Callable[[list[Tracked]], Errors]],
) -> Iterator[list[str]]:
    both = ours, timed(kiss_track(sweeps, max_range))
    costs, ratio = [f"{1e3 * cpu / len(sweeps):.1f}" for _, cpu in both], both[0][1] / both[1][1]
    for against, judge in judges.items():
        errors = [error_text(judge(tracked)) for tracked, _ in both]
        reached = verdict([ratio], [cases.MOST_CPU_RATIO])
        yield [f"{name}, {against}", f"{max_range:g}", *costs, f"{ratio:.2f}", reached, *errors]


def kitti_error(data: Path, case: cases.KittiCase, tracked: list[Tracked]) -> Errors:
    return case.error(case.run(data, tracked))


def run_error(run: LidarRun, tracked: list[Tracked]) -> Errors:
    return distance(cases.calibrate_clouds(run.base.name, run.odometry, tracked).sensors["lidar"].pose, run.mount)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="hand-held runs; default: 3")
    seeds = parser.parse_args().seeds
    require("kiss_icp")
    compared, by_hand = [], []
    if data := data_folder():
        print_table("Scans against wheels", ["recording", "status", "mount", "scales", "figures"], scan_rows(data))
        header = ["bag", "seconds", "times real time", "the same by CPU time", "figure"]
        print_table("`fastcal calibrate` as a process", header, [speed_row(data / cases.SCANS[0].folder)])
        sweeps = cases.kitti_sweeps(data)
        ours = timed(track(CLOUD, sweeps))
        print_table("kitti-0005", ["lidar", "mount", "height", "figures"], kitti_rows(data, sweeps, ours[0]))
        judges = {case.name: partial(kitti_error, data, case) for case in cases.KITTI}
        compared += side_by_side("kitti-0005", sweeps, ours, KISS_RANGE, judges)
    for run in map(cases.hand_held, range(seeds)):
        sweeps, judges = list(run.sweeps()), {f"seed {run.seed}": partial(run_error, run)}
        ours = timed(track(CLOUD, sweeps))
        errors = run_error(run, ours[0])
        by_hand.append([run.seed, error_text(errors), verdict(errors, cases.HAND_HELD_LIMITS)])
        for max_range in (KISS_RANGE, KISS_INDOOR_RANGE):
            compared += side_by_side("by hand", sweeps, ours, max_range, judges)
    print_table("By hand at 2 Hz, simulated", ["seed", "mount", "figures"], by_hand)
    header = ["clouds", "its range, m", "our ms", "its ms", "CPU ratio", "figure", "our mount", "its mount"]
    print_table("Against kiss-icp, on one thread", header, compared)


if __name__ == "__main__":
    main()
