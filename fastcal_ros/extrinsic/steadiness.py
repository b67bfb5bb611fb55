"""Each run of motions has a time offset and a mount of its own. On one rigid body those stay together."""

from __future__ import annotations

from collections import deque

import numpy as np

from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.covariance import RUN
from fastcal_ros.extrinsic.scoring import Scored
from fastcal_ros.geometry.pose import ROTATION
from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.sensors.model import TIME_OFFSET

# Seconds. A stack's latency varies by up to 0.15, and the gap between two robots on one route by 0.5 or more.
_WANDERING = 0.33
_SHARP = 0.04  # Seconds: the sigma under which a run has an offset of its own.
# The share of a run's squared residuals that its own offset must explain, or it is just noisy. A turned mount must
# explain less, since it cannot explain its own turning.
_EXPLAINED, _TURNED = 0.5, 0.2
_WOBBLE = 0.02  # Radians. Real odometry's own errors look like a third of that.
_WOBBLING = 0.35  # The share of runs that must be turned by that much, and not all one way.
_OFFSET_RUNS, _MOUNT_RUNS = 100, 20  # That are remembered.
_FEWEST = 5  # Runs from which a spread is taken.


class Steadiness:
    """Outliers count in full here, since a late or a turned stretch is just that."""

    def __init__(self) -> None:
        self.wander = 0.0  # Seconds over which the offsets spread, apart from a steady drift and one leap of the clock.
        self._offsets: deque[tuple[float, float]] = deque(maxlen=_OFFSET_RUNS)  # With the time of each.
        self._turns: deque[Array] = deque(maxlen=_MOUNT_RUNS)
        self._sums: Array | float = 0.0
        self._sampled, self._count = 0.0, 0

    @property
    def offset_wanders(self) -> bool:
        return self.wander > _WANDERING

    @property
    def mount_wobbles(self) -> bool:
        turns = np.array([turn for turn in self._turns if turn.any()])
        return len(turns) > _WOBBLING * _MOUNT_RUNS and bool(norm(turns.mean(axis=0)) < 0.5 * norm(turns).mean())

    def see(self, scored: Scored, layout: Layout) -> None:
        # Of the mount's rotation, the offset and the residual.
        kept, motions = np.r_[ROTATION, layout.columns(TIME_OFFSET.name), -1], scored.motions
        products = scored.products[:, kept[:, None], kept]
        for first in range(-self._count, len(motions), RUN):
            part = slice(max(first, 0), first + RUN)
            sums = self._sums + products[part].sum(axis=0)
            self._sampled += float(products[part, 3, 3] @ motions.offset[part])
            self._sums, self._count = sums, self._count + len(products[part])
            if self._count == RUN:
                # In a short run, a late stamp looks like a turned mount.
                timely = sums - np.outer(sums[3], sums[3]) / (sums[3, 3] + _SHARP**-2)
                self._see_turn(timely[:3, :3], timely[:3, -1], timely[-1, -1])
                self._see_offset(sums[3, 3], sums[3, -1], sums[-1, -1], float(motions.end[first + RUN - 1]))
                self._sums, self._sampled, self._count = 0.0, 0.0, 0

    def _see_turn(self, information: Array, gradient: Array, squares: float) -> None:
        turn = -np.linalg.solve(information + np.eye(3) / (5.0 * _WOBBLE) ** 2, gradient)
        self._turns.append(turn * (norm(turn) > _WOBBLE and -turn @ gradient > _TURNED * squares))

    def _see_offset(self, information: float, gradient: float, squares: float, time: float) -> None:
        step = -gradient / (information + 1e-300)
        if information < _SHARP**-2 or (abs(step) > 2.0 * _SHARP and -step * gradient < _EXPLAINED * squares):
            return
        self._offsets.append((time, self._sampled / information + step))
        times, offsets = np.array(self._offsets).T
        self.wander = float(np.ptp(offsets))
        if self.offset_wanders:
            leap = int(np.abs(np.diff(offsets)).argmax()) + 1
            self.wander = max(_spread(times[:leap], offsets[:leap]), _spread(times[leap:], offsets[leap:]))


def _spread(times: Array, offsets: Array) -> float:
    """About their straight line, without the two extremes."""
    if len(times) < _FEWEST:
        return 0.0
    centred = times - times.mean()
    return float(np.ptp(np.sort(offsets - centred * (centred @ offsets) / (centred @ centred + 1.0))[1:-1]))
