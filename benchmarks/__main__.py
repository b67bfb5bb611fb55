"""Runs the named benchmarks, or all of them, each in a process of its own."""

from __future__ import annotations

import os
import platform
import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "node_cpu",
    "replay",
    "release",
    "tightly_coupled",
    "hand_eye",
    "online",
    "accuracy",
    "imu",
    "lidar",
    "positions",
    "jitter",
    "whole_rig",
    "field",
    "queue_size",
    "paper_figures",
    "guide",
    "coplanar",
    "intrinsics",
    "colmap",
)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        print(f"there is no benchmark '{unknown[0]}': choose from {', '.join(BENCHMARKS)}", file=sys.stderr)
        return 2
    print(f"{_processor()}, {os.cpu_count()} logical cores, Python {platform.python_version()}")
    # One thread each, so that CPU times compare.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    failed = []
    for name in names or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=environment, check=False).returncode:
            failed.append(name)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
