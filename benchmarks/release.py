"""`fastcal calibrate` on half an hour of two odometries, side by side with another commit of this repository."""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 7


def cpu_seconds(tree: Path, *arguments: str) -> float:
    before = os.times()
    subprocess.run([sys.executable, "-m", "fastcal_ros", *arguments], cwd=tree, capture_output=True, check=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="fb6257f", help="by default, the first release")
    commit = parser.parse_args().commit
    archive = subprocess.run(["git", "archive", commit, "fastcal_ros"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"git cannot find {commit}: run this in a full clone")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        bag, trees = f"{folder}/bag", (Path(folder), ROOT)
        cpu_seconds(trees[0], "simulate", bag, "--duration", "1800")
        times = np.array([[cpu_seconds(tree, "calibrate", bag) for tree in trees] for _ in range(ROUNDS)])
    ratios = times[:, 1] / times[:, 0]
    row = [f"{value:.2f}" for value in (*np.median(times, axis=0), np.median(ratios), ratios.min(), ratios.max())]
    print_table(f"CPU seconds, as medians of {ROUNDS}", [commit, "Now", "Ratio", "Least", "Most"], [row])


if __name__ == "__main__":
    main()
