"""Against OpenCV's `calibrateHandEye`: the cost of a batch solve, and the error on the real recordings."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import opencv_methods
from benchmarks.opencv_methods import METHODS
from benchmarks.recordings import WITH_REFERENCE, Case, data_folder, distance
from benchmarks.rigs import mount_of, two_streams
from benchmarks.synchronised import chained, keyframed_motions, sampled
from benchmarks.tables import error_text, geometric_mean, print_table
from fastcal_ros.extrinsic.assessment import Assessment
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.solve import solve
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge
from fastcal_ros.parameters import Config
from fastcal_ros.recordings.sources import open_recording
from fastcal_ros.sensors.odometry.model import OdometryModel
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.simulation.rig import START_STAMP

PERIOD = 0.25  # Seconds between poses: about a keyframe's worth of motion.
RUNS = 5
# OpenCV pairs every pose with every other, so a longer recording is thinned evenly to this many.
MAX_KEYFRAMES = 400
# Metres and degrees. No reference is known this well, and one exact hit would take a geometric mean to zero.
ERROR_FLOOR = (1e-4, 0.01)
# Noise on each pose alone suits OpenCV's pairing. Drift is what odometry has.
NOISES: dict[str, dict[str, Any]] = {"drift": {}, "jitter": {"drift": (0.0, 0.0), "jitter": (0.002, 0.001)}}
_CONFIG = Config.from_parameters({"sensors": ["front", "rear"], "rear.estimate_time_offset": False})

Errors = Sequence[float]
Solver = Callable[[Pose, Pose], tuple[Pose | None, float]]


def simulated_poses(seed: int, count: int, noise: str = "drift") -> tuple[Pose, Pose]:
    streams = two_streams(seed, "free", PERIOD * (count + 1), front=NOISES[noise], **NOISES[noise])
    times = PERIOD * np.arange(1, count + 1)
    return sampled(streams["front"], times), sampled(streams["rear"], times)


def batch_solve(reference: Pose, sensor: Pose) -> tuple[Pose | None, float]:
    """From poses to the estimate with its covariance, with no guess. Also returns the CPU seconds."""
    started = time.process_time()
    ahead, behind = (poses[:-1].motion_to(poses[1:]) for poses in (reference, sensor))
    motions = RigidMotions.blank(len(ahead.translation))
    motions.start = PERIOD * np.arange(len(motions))
    motions.end = motions.start + PERIOD
    motions.reference = np.hstack([ahead.translation, rotations.log(ahead.quaternion)])
    motions.sensor = np.hstack([behind.translation, rotations.log(behind.quaternion)])
    motions.swing = (ahead.rotation - np.eye(3)).reshape(-1, 9)
    fit = solve(motions.in_runs(_CONFIG.segment_length), OdometryModel(offset=False, scale=False), MountPrior())
    estimate = Assessment(fit).estimate(MountPrior(), _CONFIG.svd_threshold, 0.0)
    return estimate.pose, time.process_time() - started


def whole_engine(reference: Pose, sensor: Pose) -> tuple[Pose | None, float]:
    """Also cleans, checks, keyframes, watches for bumps and gives estimates on the way."""
    pairs = list(zip(reference.values().tolist(), sensor.values().tolist(), strict=True))
    started = time.process_time()
    calibrator = Calibrator(_CONFIG, batch=True)
    for index, (front, rear) in enumerate(pairs):
        calibrator.add("front", START_STAMP + PERIOD * index, front)
        calibrator.add("rear", START_STAMP + PERIOD * index, rear)
    calibrator.flush()
    return calibrator.result().sensors["rear"].pose, time.process_time() - started


def _text(errors: Errors) -> str:
    return error_text(errors) if np.isfinite(errors).all() else "failed"


def _measure(solver: Solver, inputs: Sequence[tuple[Pose, Pose]], repeats: int) -> tuple[float, Errors]:
    runs = [(seed, *solver(*poses)) for seed, poses in enumerate(inputs) for _ in range(repeats)]
    errors = geometric_mean(distance(pose, mount_of(seed)) for seed, pose, _ in runs)
    return float(np.median([seconds for *_, seconds in runs])), errors


def print_speed(count: int, runs: int, methods: Sequence[str], noises: Sequence[str]) -> str:
    """Times are on the first noise. Returns the fastest of `methods`."""
    inputs = [[simulated_poses(seed, count, noise) for seed in range(runs)] for noise in noises]
    solvers: dict[str, Solver] = {"FastCal, batch solve": batch_solve, "FastCal, whole engine": whole_engine}
    solvers |= {method: partial(opencv_methods.calibrate, method) for method in methods}
    measured = {
        name: [_measure(solver, each, 1 if name in methods else 5) for each in inputs]
        for name, solver in solvers.items()
    }
    seconds = {name: results[0][0] for name, results in measured.items()}
    fastest = min(methods, key=seconds.__getitem__)
    print_table(
        f"{count:,} synchronised poses, " + (f"{runs} runs" if runs > 1 else "one run"),
        ["Method", "CPU", f"Speed against {fastest}", *(f"Error with {noise}" for noise in noises)],
        (
            [name, f"{1e3 * seconds[name]:.1f} ms", f"{seconds[fastest] / seconds[name]:.1f}x"]
            + [_text(errors) for _, errors in results]
            for name, results in measured.items()
        ),
    )
    return fastest


def recorded_poses(case: Case, folder: Path) -> tuple[Pose, Pose]:
    """Cleaned keyframes, at the true time offset and scale."""
    first, second = case.files(folder)
    parameters = {**case.parameters, "b.estimate_scale": case.scale != 1.0}
    with open_recording([f"a={first}", f"b={second}"], parameters) as recording:
        samples = (event for event in recording.events() if not isinstance(event, Edge))
        messages = ((name, sample.stamp, sample.values, sample.covariance) for name, sample in samples)
        motions = keyframed_motions(recording.config, messages, case.time_offset)
    stride = math.ceil((len(motions) + 1) / MAX_KEYFRAMES)
    return chained(motions.reference)[::stride], chained(motions.sensor, case.scale)[::stride]


def recording_errors(folder: Path) -> dict[str, np.ndarray]:
    """By method, a row of metres and degrees per recording. A failure is infinite."""
    errors = {"FastCal": np.array([case.error(case.run(folder).pose) for case in WITH_REFERENCE])}
    inputs = [(case, recorded_poses(case, folder)) for case in WITH_REFERENCE]
    for method in METHODS:
        errors[method] = np.array([case.error(opencv_methods.calibrate(method, *poses)[0]) for case, poses in inputs])
    errors["Best of the five"] = np.min([errors[method] for method in METHODS], axis=0)
    return errors


def recording_rows(errors: dict[str, np.ndarray]) -> Iterator[list[object]]:
    for index, case in enumerate(WITH_REFERENCE):
        name = case.name + ", in the plane" * (case.height_limit is not None)
        yield [name, *(_text(rows[index]) for rows in errors.values())]
    errors = {name: np.maximum(rows, ERROR_FLOOR) for name, rows in errors.items()}
    answered = [(rows, np.isfinite(rows).all(axis=1)) for rows in errors.values()]
    yield ["Geometric mean, without failures", *(_text(geometric_mean(rows[kept])) for rows, kept in answered)]
    yield ["FastCal on the same recordings", *(_text(geometric_mean(errors["FastCal"][kept])) for _, kept in answered)]


def main() -> None:
    opencv_methods.cv2.setNumThreads(1)
    fastest = print_speed(150, RUNS, METHODS, list(NOISES))
    print_speed(2000, 1, [fastest], ["drift"])
    print(f"\nAll five methods are quadratic, so at 2,000 poses only {fastest}, the fastest at 150, is run.")
    if folder := data_folder():
        errors = recording_errors(folder)
        print_table("Error on the real recordings, with no guess", ["Recording", *errors], recording_rows(errors))
        print(
            "\nOpenCV is given the true time offset and scale, and FastCal estimates them online. The last column "
            "picks by the reference, for each recording and for translation and rotation apart. "
            f"In the means, no error counts as less than {error_text(ERROR_FLOOR)}."
        )


if __name__ == "__main__":
    main()
