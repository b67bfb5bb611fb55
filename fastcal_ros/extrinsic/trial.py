"""A fit of two histories at one time offset, before any queue."""

from __future__ import annotations

from dataclasses import dataclass

from fastcal_ros.estimation.rigidity import MAX_MISMATCH
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import Reading
from fastcal_ros.sensors.motions import Motions

ENOUGH = 10  # Motions for a first fit,
ENOUGH_TO_JUDGE = 25  # and to trust an unexpected offset or to call the streams inconsistent.
MOST = 120  # More would cost time, and show no more of a convention.


@dataclass(frozen=True)
class Trial:
    reading: Reading
    offset: float
    fit: Fit
    mismatch: float
    limit: float  # The most mismatch that still passes for a rigid body.

    @property
    def motions(self) -> Motions:
        return self.fit.problem.motions

    @property
    def fits(self) -> bool:
        return self.mismatch <= self.limit


def latest_motions(reading: Reading, config: Config, offset: float) -> Motions:
    return reading.model.keyframer(config).motions(reading.reference, reading.sensor, offset)[-MOST:]


def attempt(
    reading: Reading, config: Config, prior: MountPrior, offset: float, surprising: bool = False
) -> Trial | None:
    """None if there is too little motion."""
    motions = latest_motions(reading, config, offset)
    if len(motions) < (ENOUGH_TO_JUDGE if surprising else ENOUGH):
        return None
    fit = solve([motions], reading.model, prior)
    # Among many offsets, some short stretch always fits fairly well by chance.
    credit = len(motions) / MOST if surprising else max(len(motions) / ENOUGH_TO_JUDGE, 0.5)
    return Trial(reading, offset, fit, fit.residuals().mismatch(), MAX_MISMATCH * min(credit, 1.0))
