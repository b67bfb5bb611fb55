"""What one sensor's calibration needs to go on after a restart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.estimation.queue import Segment
from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.prior import Knowledge
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice
from fastcal_ros.sensors.front_end import View
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.motions import Motions


@dataclass(frozen=True)
class Snapshot:
    """The streams' histories and the candidate window are left out: a restart breaks them anyway."""

    kinds: tuple[SensorKind | None, SensorKind | None]  # The reference's and the sensor's, once they have been heard.
    segments: Sequence[Segment[Motions]]
    estimate: Estimate | None
    learned: Knowledge | None
    guess: Pose | None
    guess_from_tf: bool
    changes: Sequence[Change]
    keyframes: int
    solves: int
    stable_solves: int
    minutes: float
    offset: float
    trouble: Notice | None
    views: Sequence[Sequence[View]]  # What the reference and the sensor saw of the floor.
    link: tuple[str, Snapshot] | None = None  # The hub, and the sensor's calibration against that.


def set_apart(segments: Sequence[Segment[Motions]]) -> list[Segment[Motions]]:
    """Copies with negative clock and chain numbers, so that no new motion shares their offset or scale."""
    if not segments:
        return []
    motions = Motions.join([segment.data for segment in segments])
    motions.clock = -1.0 - np.unique(motions.clock, return_inverse=True)[1]
    motions.chain = -1.0 - np.unique(motions.chain, return_inverse=True)[1]
    ends = np.cumsum([len(segment.data) for segment in segments])
    return [
        replace(segment, data=motions[end - len(segment.data) : end].copy())
        for segment, end in zip(segments, ends, strict=True)
    ]
