"""Poses that jitter: Välimäki et al.'s simulated sets beside their published figures, an arm and a ship."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import yaml

from benchmarks.recordings import data_folder, distance
from benchmarks.tables import error_text, print_table
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.replay import calibrate

# In metres and degrees, what each must reach; and the best published medians, of 36 settings on all 38 runs.
LIMITS = {
    "valimaki/noise_0.002000": (0.003, 0.16),
    "valimaki/noise_0.010000": (0.020, 0.65),
    "valimaki/mixture": (0.019, 0.8),
    "valimaki/drift_0.050000": (0.011, 0.05),
    "faults/arm": (0.0015, 0.15),
    "faults/ship": (0.35, 0.3),
}
PUBLISHED = ("1.7 mm, 0.12°", "12.3 mm, 0.58°", "14.6 mm, 0.61°", "9.1 mm", "-", "-")


def runs(folder: Path) -> list[tuple[SensorResult, Pose]]:
    """Each result, and its truth."""
    if (folder / "params.yaml").exists():
        text = (folder / "params.yaml").read_text()
        truth = Pose.from_values([float(value) for value in text.partition("\n")[0].partition(":")[2].split()])
        result = calibrate([folder / "a.txt", folder / "b.txt"], yaml.safe_load(text)["/**"]["ros__parameters"])
        return [(result.sensors["b"], truth)]
    return [
        (
            calibrate([f"a={run}/T_S1_W1.txt", f"b={run}/T_S2_W2.txt"]).sensors["b"],
            Pose.from_values(np.loadtxt(run / "T_S2_S1.txt")[1:]),
        )
        for run in sorted(folder.iterdir())
    ]


def figures(folder: Path) -> tuple[list[float], float, int]:
    """The median errors, the most sigmas on any axis, and how many runs hold a direction."""
    found = runs(folder)
    return (
        np.median([distance(result.pose, truth) for result, truth in found], axis=0).tolist(),
        max(float(np.abs(result.pose.minus(truth) / result.sigmas).max()) for result, truth in found),
        sum(bool(result.unobservable) for result, _ in found),
    )


def main() -> None:
    if (data := data_folder()) is None:
        return
    rows = (
        [name, error_text(errors), published, f"{sigmas:.1f}", held]
        for name, published in zip(LIMITS, PUBLISHED, strict=True)
        for errors, sigmas, held in [figures(data / name)]
    )
    print_table("Jitter", ["Set", "Median error", "Best published", "Most sigmas", "Runs with a held direction"], rows)


if __name__ == "__main__":
    main()
