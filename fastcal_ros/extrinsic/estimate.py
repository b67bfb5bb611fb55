"""One queue solve's answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from fastcal_ros.estimation.blocks import BlockEstimate
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import TIME_OFFSET

# Seconds over which a drifting clock's rate is measured, and for which it is trusted.
DRIFT_MEMORY = 300.0


@dataclass(frozen=True)
class Estimate:
    pose: Pose
    covariance: Array
    held: Array  # One direction per column.
    scores: Array
    entropy: float
    refutes_guess: bool
    creeps: bool
    blocks: Mapping[str, BlockEstimate]
    offset_time: float  # The reference time of the blocks' values, from where the offset changes at `offset_rate`.
    offset_rate: float

    @property
    def shows_offset(self) -> bool:
        return not self.blocks[TIME_OFFSET.name].held[0]

    def offset_at(self, time: float) -> float:
        since = min(max(time - self.offset_time, 0.0), DRIFT_MEMORY)
        return float(self.blocks[TIME_OFFSET.name].values[0]) + self.offset_rate * since
