"""How the time offset changes."""

from __future__ import annotations

from collections import deque

import numpy as np

from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.covariance import RUN
from fastcal_ros.extrinsic.estimate import DRIFT_MEMORY
from fastcal_ros.extrinsic.scoring import Scored
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import TIME_OFFSET

# Seconds. A stack's latency varies by up to 0.15, and the gap between two robots on one route by 0.5 or more.
_WANDERING = 0.33
_REMEMBERED_RUNS = 100
_FEWEST = 5  # Nodes or runs from which a rate, or a spread, is taken.
_SHARP = 0.04  # Seconds: the sigma under which a run has an offset of its own.
_EXPLAINED = 0.5  # The share of a run's squared residuals that a far offset must explain, or it is just an outlier.


def offset_rate(fit: Fit) -> float:
    """Seconds per second, lately."""
    problem, index = fit.problem, fit.problem.layout.index(TIME_OFFSET.name)
    clocks = problem.motions.clock[problem.node_starts]
    ages = problem.node_times - problem.node_times[-1]
    recent = (clocks == clocks[-1]) & (np.abs(ages) < DRIFT_MEMORY)
    if not fit.equations.wandering[index] or np.count_nonzero(recent) < _FEWEST:
        return 0.0
    centred = ages[recent] - ages[recent].mean()
    return float(centred @ (fit.values[recent, index] - fit.offset) / (centred @ centred + 1.0))


class OffsetWander:
    """Each run of motions has a time offset of its own. Those of one rig stay together."""

    def __init__(self) -> None:
        self.seconds = 0.0  # Over which they spread, apart from a steady drift and one leap of the clock.
        self._runs: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_RUNS)  # The time and the offset of each.
        self._sums, self._count = np.zeros(4), 0

    @property
    def is_excessive(self) -> bool:
        return self.seconds > _WANDERING

    def see(self, scored: Scored, layout: Layout) -> None:
        """Outliers count in full, since a late stretch is just that."""
        column, motions = layout.columns(TIME_OFFSET.name).start, scored.motions
        information, gradient = scored.products[:, column, column], scored.products[:, column, -1]
        terms = np.column_stack([information, gradient, scored.products[:, -1, -1], information * motions.offset])
        for first in range(-self._count, len(motions), RUN):
            part = terms[max(first, 0) : first + RUN]
            self._sums, self._count = self._sums + part.sum(axis=0), self._count + len(part)
            if self._count == RUN:
                self._close_run(float(motions.end[first + RUN - 1]))

    def _close_run(self, time: float) -> None:
        (information, gradient, squares, sampled), self._sums, self._count = self._sums.tolist(), np.zeros(4), 0
        step = -gradient / (information + 1e-300)
        if information < _SHARP**-2 or (abs(step) > 2.0 * _SHARP and -step * gradient < _EXPLAINED * squares):
            return
        self._runs.append((time, sampled / information + step))
        times, offsets = np.array(self._runs).T
        self.seconds = float(np.ptp(offsets))
        if self.is_excessive:
            leap = int(np.abs(np.diff(offsets)).argmax()) + 1
            self.seconds = max(_spread(times[:leap], offsets[:leap]), _spread(times[leap:], offsets[leap:]))


def _spread(times: Array, offsets: Array) -> float:
    """About their straight line, without the two extremes."""
    if len(times) < _FEWEST:
        return 0.0
    centred = times - times.mean()
    return float(np.ptp(np.sort(offsets - centred * (centred @ offsets) / (centred @ centred + 1.0))[1:-1]))
