"""Errors on the real recordings and in simulation, how honest the covariance is, and how bumps are found."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import recordings
from benchmarks.recordings import PRIMESENSE, TANGO, WITH_REFERENCE, distance
from benchmarks.rigs import knock, mount_of, two_streams
from benchmarks.tables import error_text, print_table
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.rig import bump

RUNS = 100
BUMPS = 20
QUIET_HOURS = 10


def _verdict(errors: tuple[float, float], limits: tuple[float, float], also: bool = True) -> list[str]:
    reached = errors[0] < limits[0] and errors[1] < limits[1] and also
    return [error_text(errors), f"{1e3 * limits[0]:g} mm, {limits[1]:g}°", "yes" if reached else "NO"]


def recording_rows(folder: Path) -> Iterator[list[object]]:
    for case in WITH_REFERENCE:
        for guessed in (False, True) if case.height_limit else (False,):
            result = case.run(folder, guessed)
            also = result.usable and abs(result.scale / case.scale - 1.0) < recordings.SCALE_LIMIT
            if guessed and result.pose and case.height_limit:
                also &= abs(result.pose.minus(case.guess)[2]) < case.height_limit
            verdict = _verdict(case.error(result.pose), case.limits, also)
            details = [
                len(result.unobservable),
                f"{result.time_offset:.4f}",
                f"{result.scale:.3f}",
                len(result.changes),
            ]
            yield [case.name + ", with a guess" * guessed, *verdict, *details]
    tango, primesense = ([case.run(folder) for case in cases] for cases in (TANGO, PRIMESENSE))
    for name, results, errors, limits in (
        ("tango, around the loop", tango, recordings.loop_error(tango), recordings.TANGO_LIMITS),
        ("primesense, between runs", primesense, distance(*(r.pose for r in primesense)), recordings.PRIMESENSE_LIMITS),
    ):
        held, changes = (sum(len(getattr(result, key)) for result in results) for key in ("unobservable", "changes"))
        offsets = ", ".join(f"{result.time_offset:.3f}" for result in results)
        yield [name, *_verdict(errors, limits), held, offsets, "1.000", changes]


def coverage_rows(folder: Path) -> Iterator[list[object]]:
    for guessed in (False, True):
        distances, held = [], []
        for case in (case for case in WITH_REFERENCE if case.independent):
            result = case.run(folder, guessed and case.height_limit is not None)
            distances += list(np.abs(case.truth.minus(result.pose)) / result.sigmas)
            held += list((np.array(result.unobservable).reshape(-1, 6) ** 2).sum(axis=0) > 0.5)
        sigmas = np.array(distances)
        within = f"{np.count_nonzero(sigmas < 3.0)} of {len(sigmas)}"
        ratios = (f"{1.0 / np.median(part):.2f}" for part in (sigmas, sigmas[~np.array(held)]))
        yield ["with a guess on the ground" if guessed else "no guess", within, *ratios]


def _observed(result: SensorResult, error: np.ndarray) -> tuple[float, float]:
    held = np.array(result.unobservable).reshape(-1, 6)
    error = error - held.T @ held @ error
    return float(np.linalg.norm(error[:3])), float(np.degrees(np.linalg.norm(error[3:])))


def simulation_row(name: str, motion: str, runs: int, **rear: object) -> list[object]:
    errors, scores, offsets, held = [], [], [], set()
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        offset, parameters = rng.uniform(-0.1, 0.1), {}
        if motion != "free":
            # Drawn from the guess's own default sigmas, so that held directions count fairly.
            guess = mount_of(seed).plus(rng.normal(size=6) * np.repeat([0.05, 0.1], 3))
            parameters = {"initial_guess": guess.values().tolist()}
        result = trials.calibrate(two_streams(seed, motion, time_offset=offset, **rear), rear=parameters).sensors[
            "rear"
        ]
        error = mount_of(seed).minus(result.pose)
        errors.append(_observed(result, error))
        scores.append(error @ np.linalg.solve(result.covariance, error))
        offsets.append(abs(result.time_offset - offset))
        held.add(len(result.unobservable))
    worst = error_text(np.max(errors, axis=0))
    return [name, runs, worst, f"{1e3 * max(offsets):.1f} ms", " or ".join(map(str, held)), f"{np.mean(scores):.1f}"]


def bump_row(motion: str, at: float = 120.0) -> list[object]:
    delays, errors = [], []
    for seed in range(BUMPS):
        tangent = knock(seed, motion == "planar")
        streams = two_streams(seed, motion, at + 60.0, shift=bump(at, tangent))
        calibrator = trials.calibrator_for(streams)
        found = [time for time in trials.updates(calibrator, streams) if calibrator.pairs["rear"].log.changes]
        result = calibrator.result().sensors["rear"]
        delays.append(found[0] - at if found else np.inf)
        errors.append(_observed(result, mount_of(seed).plus(tangent).minus(result.pose)))
    hours = (two_streams(seed, motion, 3600.0) for seed in range(QUIET_HOURS))
    alarms = sum(len(trials.calibrate(streams).sensors["rear"].changes) for streams in hours)
    return [motion, f"{np.median(delays):.0f} s", f"{max(delays):.0f} s", error_text(np.max(errors, axis=0)), alarms]


def main() -> None:
    if folder := recordings.data_folder():
        header = ["Recording", "Error", "Target", "Reached", "Held", "Offset, s", "Scale", "Changes"]
        print_table("Real recordings", header, recording_rows(folder))
        header = ["Start", "Axes within 3 sigma", "Median sigma / error", "The same, observed axes only"]
        print_table("Covariance on the recordings with an independent reference", header, coverage_rows(folder))
    simulations = (
        ("free, no guess", "free", RUNS, {}),
        ("free, with jitter of 3 mm and 3 mrad", "free", 30, {"jitter": (0.003, 0.003)}),
        ("planar", "planar", 30, {}),
        ("straight", "straight", 30, {}),
    )
    print_table(
        "Simulation, 90 s",
        ["Motion", "Runs", "Worst error", "Worst offset error", "Held", "Mean NEES"],
        (simulation_row(name, motion, runs, **rear) for name, motion, runs, rear in simulations),
    )
    print_table(
        f"{BUMPS} bumps of 3 cm and 2 degrees",
        ["Motion", "Found after, median", "Worst", "Worst error after 60 s", f"False alarms in {QUIET_HOURS} h"],
        map(bump_row, ("free", "planar")),
    )


if __name__ == "__main__":
    main()
