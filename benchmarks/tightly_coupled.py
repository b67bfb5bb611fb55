"""FastCal's cost against a tightly coupled queue calibrator on the same motion: the paper's Fig. 5."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks import stereo_scene
from benchmarks.gtsam_queue import Keyframe, TightlyCoupled
from benchmarks.recordings import GUESS_ERROR, distance
from benchmarks.rigs import mount_of, two_streams
from benchmarks.synchronised import keyframed_motions, sampled
from benchmarks.tables import error_text, print_table
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.parameters import Config
from fastcal_ros.simulation import motions
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedSensor, messages

REPEATS, THEIR_REPEATS = 9, 3  # Each side counts with its median.


def config_for(seed: int, **parameters: int) -> Config:
    guess = mount_of(seed).plus(GUESS_ERROR).values().tolist()
    return Config.from_parameters({"sensors": ["front", "rear"], "rear.initial_guess": guess, **parameters})


def scene(
    seed: int, duration: float, in_view: int = stereo_scene.LANDMARKS_IN_VIEW
) -> tuple[dict[str, Odometry], list[Keyframe]]:
    """One motion, as odometry for FastCal and as stereo views at FastCal's keyframes."""
    rng = np.random.default_rng(seed)
    path = motions.free(rng)
    streams = two_streams(seed, path, duration)
    arrivals = ((sensor, stamp, pose, None) for _, sensor, stamp, pose in messages(streams))
    keyframed = keyframed_motions(config_for(seed), arrivals, 0.0)
    times = np.append(keyframed.start[0], keyframed.end) - START_STAMP
    fronts, rears = (stereo_scene.views(poses, rng, in_view) for poses in (path(times), path(times) @ mount_of(seed)))
    odometry = sampled(streams["front"], times)
    return streams, [Keyframe(at, odometry[index], fronts[index], rears[index]) for index, at in enumerate(times)]


def _run_fastcal(config: Config, streams: Mapping[str, Odometry]) -> tuple[float, Calibrator]:
    arrivals = list(messages(streams))
    started = time.process_time()
    calibrator = Calibrator(config)
    for _, sensor, stamp, pose in arrivals:
        calibrator.add(sensor, stamp, pose)
    calibrator.flush()
    calibrator.result()
    return time.process_time() - started, calibrator


def rows(config: Config, seed: int, streams: dict[str, Odometry], keyframes: list[Keyframe]) -> Iterator[list[object]]:
    queue, truth = f"{config.queue_size} x {config.segment_length}", mount_of(seed)
    runs = [_run_fastcal(config, streams) for _ in range(REPEATS)]
    ours, calibrator = float(np.median([seconds for seconds, _ in runs])), runs[0][1]
    error = error_text(distance(calibrator.result().sensors["rear"].pose, truth))
    yield [queue, "FastCal", f"{ours:.3f} s", "-", calibrator.pairs["rear"].estimator.solves, error, "1x"]

    baselines = [TightlyCoupled(config, truth.plus(GUESS_ERROR)) for _ in range(THEIR_REPEATS)]
    poses = [each.calibrate(keyframes) for each in baselines]
    error = error_text(distance(poses[0], truth))
    baseline = sorted(baselines, key=lambda each: each.seconds.total())[THEIR_REPEATS // 2]
    theirs, solving = baseline.seconds.total(), baseline.seconds["solving"]
    solves = f"{baseline.solves}, of {baseline.iterations / baseline.solves:.1f} iterations"
    yield [queue, "tightly coupled", f"{theirs:.1f} s", f"{solving:.1f} s", solves, error, f"{theirs / ours:.0f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=60.0, help="seconds of motion")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    seed = arguments.seed
    streams, keyframes = scene(seed, arguments.duration)
    configs = config_for(seed, queue_size=10, segment_length=10), config_for(seed)
    print_table(
        f"Against a tightly coupled calibrator: {arguments.duration:g} s of free motion, {len(keyframes)} keyframes",
        ["Queue", "Calibrator", "CPU", "Of that, solving", "Solves", "Error", "CPU over FastCal's"],
        (row for config in configs for row in rows(config, seed, streams, keyframes)),
    )
    metres, radians = SimulatedSensor("rear").drift
    print(
        f"\nFastCal gets odometry that drifts {1e3 * metres:g} mm and {1e3 * radians:g} mrad per root second. The "
        f"baseline gets {stereo_scene.LANDMARKS_IN_VIEW} landmarks in each of two stereo cameras, with "
        f"{stereo_scene.PIXEL_NOISE:g} px of white noise, no mismatch and one clock. The inputs differ, so the errors "
        "show that both converged, and do not rank the methods. Neither is charged for tracking or odometry."
    )


if __name__ == "__main__":
    main()
