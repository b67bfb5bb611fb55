"""A replay's CPU time and the node's longest callback, side by side with another commit of this repository."""

from __future__ import annotations

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.node_cpu import RIGS, measure
from benchmarks.processes import cpu_at_exit
from benchmarks.tables import print_table
from fastcal_ros.ros.environment import require_ros

ROOT = Path(__file__).resolve().parent.parent
ROUNDS, NODE_ROUNDS = 7, 3
NODE_SECONDS, NODE_SPEED = 240.0, 8.0  # Long enough for the queue to fill.


def cpu_seconds(trees: Sequence[Path], *arguments: str) -> list[float]:
    """Of one command in each tree. They share a core, so that a machine whose speed wavers slows them alike."""
    pin = partial(os.sched_setaffinity, 0, [max(os.sched_getaffinity(0))])
    command = [sys.executable, "-m", "fastcal_ros", *arguments]
    processes = [subprocess.Popen(command, cwd=tree, stdout=subprocess.DEVNULL, preexec_fn=pin) for tree in trees]
    return [cpu_at_exit(process) for process in processes]


def row(label: str, rounds: list[list[float]]) -> list[str]:
    values = np.array(rounds)
    ratios = values[:, 1] / values[:, 0]
    return [
        label,
        *(f"{each:.3g}" for each in (*np.median(values, axis=0), np.median(ratios), ratios.min(), ratios.max())),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="fb6257f", help="by default, the first release")
    commit = parser.parse_args().commit
    require_ros()
    archive = subprocess.run(["git", "archive", commit, "fastcal_ros"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"git cannot find {commit}: run this in a full clone")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        # A copy of today's too, so that neither side has compiled files that the other lacks.
        bag, trees = f"{folder}/bag", (Path(folder), Path(folder, "now"))
        shutil.copytree(ROOT / "fastcal_ros", trees[1] / "fastcal_ros", ignore=shutil.ignore_patterns("__pycache__"))
        cpu_seconds(trees[:1], "simulate", bag, "--duration", "1800")
        replays = [cpu_seconds(trees, "calibrate", bag) for _ in range(ROUNDS)]
        callbacks = [
            [measure(RIGS["imu"][1], NODE_SECONDS, NODE_SPEED, tree).longest_callback for tree in trees]
            for _ in range(NODE_ROUNDS)
        ]
    rows = [
        row(f"CPU seconds for half an hour of two odometries, of {ROUNDS} rounds", replays),
        row(f"Milliseconds of the longest callback with an IMU, of {NODE_ROUNDS}", callbacks),
    ]
    print_table("Medians", ["", commit, "Now", "Ratio", "Least", "Most"], rows)


if __name__ == "__main__":
    main()
