"""The changes of one mount: each is kept until the old mount returns, and too many mean that it is not rigid."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from fastcal_ros.estimation.queue import Segment
from fastcal_ros.extrinsic.change_detection import Finding, is_same_mount
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.sensors.motions import Motions

MAX_CHANGES = 1000
# So many findings within so many minutes of motion are no accidents. It takes as long without one to be rigid again.
_RESTLESS, _RESTLESS_MINUTES = 3, 5.0


@dataclass(frozen=True)
class Change:
    """A knock: when it happened and when it was found, in reference time, and its metres and radians."""

    time: float
    found: float
    shift: tuple[float, float]


@dataclass(frozen=True)
class Superseded:
    """What a change has set aside."""

    segments: Sequence[Segment[Motions]]
    fit: Fit
    prior: MountPrior


class ChangeLog:
    def __init__(self) -> None:
        self.changes: deque[Change] = deque(maxlen=MAX_CHANGES)
        self._superseded: Superseded | None = None
        self._findings: deque[float] = deque(maxlen=_RESTLESS)  # Minutes of motion.
        self._restless_until = -math.inf

    def is_restless(self, minutes: float) -> bool:
        return minutes < self._restless_until

    def record(self, finding: Finding, present: Superseded) -> Superseded | None:
        """If the finding is the mount from before the last change, that change is withdrawn and its queue returned."""
        motions, old = finding.motions, self._superseded
        now = float(motions.age[-1])
        self._findings.append(now)
        if self.is_restless(now) or (len(self._findings) == _RESTLESS and now - self._findings[0] < _RESTLESS_MINUTES):
            self._restless_until = now + _RESTLESS_MINUTES
        if old is not None and is_same_mount(old.fit, finding):
            self.changes.pop()
            self._superseded = None
            return old
        self.changes.append(Change(float(motions.start[0]), float(motions.end[-1]), finding.shift))
        self._superseded = present
        return None
