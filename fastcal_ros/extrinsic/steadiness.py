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
        self._offsets: deque[tuple[float, float]] = deque(maxlen=_OFFSET_RUNS)  # With the time of each.
        self._turns: deque[Array] = deque(maxlen=_MOUNT_RUNS)
        self._products, self._sampled = np.empty((0, 5, 5)), np.empty(0)  # Of the motions that are in no run yet.

    @property
    def wander(self) -> float:
        """Seconds over which the offsets spread, apart from a steady drift and one leap of the clock."""
        times, offsets = np.reshape(self._offsets, (-1, 2)).T
        if (whole := float(np.ptp(offsets)) if len(offsets) else 0.0) <= _WANDERING:
            return whole
        leap = int(np.abs(np.diff(offsets)).argmax()) + 1
        return max(_spread(times[:leap], offsets[:leap]), _spread(times[leap:], offsets[leap:]))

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
        products = np.concatenate([self._products, scored.products[:, kept[:, None], kept]])
        sampled = np.concatenate([self._sampled, motions.offset])
        runs, ends = len(products) // RUN, motions.end[RUN - 1 - len(self._sampled) :: RUN]
        self._products, self._sampled = products[runs * RUN :], sampled[runs * RUN :]
        products = products[: runs * RUN].reshape(runs, RUN, 5, 5)
        sums, weighted = (
            products.sum(axis=1),
            (products[..., 3, 3] * sampled[: runs * RUN].reshape(runs, RUN)).sum(axis=1),
        )
        self._see_turns(sums)
        for run in np.column_stack([sums[:, 3, 3], sums[:, 3, -1], sums[:, -1, -1], weighted, ends]).tolist():
            self._see_offset(*run)

    def _see_turns(self, sums: Array) -> None:
        # In a short run, a late stamp looks like a turned mount.
        timely = sums - sums[:, 3, :, None] * sums[:, 3, None, :] / (sums[:, 3:4, 3:4] + _SHARP**-2)
        gradients = timely[:, :3, -1]
        turns = -np.linalg.solve(timely[:, :3, :3] + np.eye(3) / (5.0 * _WOBBLE) ** 2, gradients[..., None])[..., 0]
        is_turned = (norm(turns) > _WOBBLE) & (-(turns * gradients).sum(axis=1) > _TURNED * timely[:, -1, -1])
        self._turns.extend(turns * is_turned[:, None])

    def _see_offset(self, information: float, gradient: float, squares: float, sampled: float, time: float) -> None:
        """`sampled` is the offset at which the run was sampled, times its information."""
        step = -gradient / (information + 1e-300)
        if information >= _SHARP**-2 and (abs(step) <= 2.0 * _SHARP or -step * gradient >= _EXPLAINED * squares):
            self._offsets.append((time, sampled / information + step))


def _spread(times: Array, offsets: Array) -> float:
    """About their straight line, without the two extremes."""
    if len(times) < _FEWEST:
        return 0.0
    centred = times - times.mean()
    return float(np.ptp(np.sort(offsets - centred * (centred @ offsets) / (centred @ centred + 1.0))[1:-1]))
