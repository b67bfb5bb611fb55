"""The simulated rig that the benchmarks share."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastcal_ros.coplanar.se2 import accumulate
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import motions
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedImu, SimulatedSensor, random_mount, simulate


def mount_of(seed: int) -> Pose:
    return random_mount(np.random.default_rng(1000 + seed))


def two_streams(
    seed: int = 0, motion: str | Path = "free", duration: float = 90.0, front: dict[str, Any] | None = None, **rear: Any
) -> dict[str, Odometry]:
    """`front` at 30 Hz and `rear` at 20 Hz on a random mount, each drifting 3 mm and 2 mrad per root second."""
    sensors = [
        SimulatedSensor("front", **{"rate": 30.0, **(front or {})}),
        SimulatedSensor("rear", **{"mount": mount_of(seed), **rear}),
    ]
    return simulate(sensors, motion, duration, seed)


def with_imu(
    seed: int = 0,
    motion: str | Path = "free",
    duration: float = 90.0,
    imu_first: bool = True,
    imu: dict[str, Any] | None = None,
    **camera: Any,
) -> dict[str, Odometry]:
    """`imu` at 200 Hz and `camera` at 20 Hz. Whichever is second sits on `mount_of(seed)`."""
    mounts = (Pose.identity(), mount_of(seed))[:: 1 if imu_first else -1]
    sensors = [
        SimulatedImu("imu", **{"mount": mounts[0], **(imu or {})}),
        SimulatedSensor("camera", **{"mount": mounts[1], **camera}),
    ]
    return simulate(sensors if imu_first else sensors[::-1], motion, duration, seed)


def knock(seed: int, planar: bool = False) -> np.ndarray:
    """Three centimetres and two degrees, in random directions."""
    shift, turn = np.random.default_rng(seed).normal(size=(2, 3))
    shift[2] *= not planar
    return np.concatenate([0.03 * shift / np.linalg.norm(shift), np.radians(2.0) * turn / np.linalg.norm(turn)])


def rough_wheels(seed: int, duration: float) -> Odometry:
    """On the `planar` motion of this seed. They are noisy in distance and heading alone."""
    rng, times = np.random.default_rng(seed), np.arange(0.0, duration, 1.0 / 30.0)
    poses = motions.planar(rng)(times)
    noise = rng.normal(0.0, 0.004, (len(times) - 1, 6)) * [1, 0, 0, 0, 0, 1]
    steps = poses[:-1].motion_to(poses[1:]).minus(Pose.identity()) + noise
    return Odometry(times, START_STAMP + times, motions.on_floor(*accumulate(steps[:, [0, 1, 5]]).T).values())
