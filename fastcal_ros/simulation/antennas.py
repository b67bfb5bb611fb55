"""A GNSS antenna on one of the simulated robots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.kinds import position
from fastcal_ros.simulation import instruments
from fastcal_ros.simulation.motions import Path, waves
from fastcal_ros.simulation.rig import START_STAMP, Odometry, random_mount
from fastcal_ros.simulation.robots import ROBOTS

_FLOAT_SIGMA = 0.4  # Metres.
_SPELL = 15.0  # Seconds that a receiver stays in RTK or in float, on average.


@dataclass(frozen=True)
class Antenna:
    rate: float = 10.0
    sigma: float = 0.02  # Metres, on each fix alone.
    wander: float = 0.0  # Metres, over seconds to minutes.
    float_share: float = 0.0  # Of the time.
    time_offset: float = 0.05

    def record(self, path: Path, duration: float, rng: np.random.Generator) -> Odometry:
        """In a world of its own, far away."""
        times = np.arange(rng.random() / self.rate, duration, 1.0 / self.rate)
        errors = self.sigma * rng.normal(size=(len(times), 3)) + waves(rng, [self.wander] * 3, (0.005, 0.1))(times)
        spell = np.cumsum(rng.random(len(times)) < 1.0 / (_SPELL * self.rate))
        floats = (rng.random(spell[-1] + 1) < self.float_share)[spell, None]
        errors += floats * rng.normal(0.0, _FLOAT_SIGMA, (spell[-1] + 1, 3))[spell]
        errors += floats * waves(rng, [0.5 * _FLOAT_SIGMA] * 3, (0.01, 0.1))(times)
        fixes = (random_mount(rng, 4e6) @ path(times)).translation + errors
        return Odometry(times, START_STAMP + times - self.time_offset, fixes, position())


def drive_with(
    antenna: Antenna, robot: str, seed: int = 0, duration: float | None = None, by_lidar: bool = False
) -> tuple[dict[str, Odometry], Array]:
    """The robot's own odometry, or a lidar's in its place, and `gnss`. With the true lever arm."""
    rng, design = np.random.default_rng(seed), ROBOTS[robot]
    built = design.build(rng, duration or design.duration, instruments.scanner(rng), None)
    odometer = instruments.lidar(rng) if by_lidar else built.base
    streams = {
        odometer.name: odometer.record(built.path, built.duration, rng),
        "gnss": antenna.record(built.sensor_path, built.duration, rng),
    }
    return streams, built.mount.translation
