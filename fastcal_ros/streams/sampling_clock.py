"""When samples were taken by a steady clock, from stamps that were put on as they arrived.

A sample arrives no earlier than it was taken, so sample i was taken by `stamp[j] - (j - i) * period` for every later j.
The least of those bounds is the lower envelope of the arrivals. A lost sample only loosens the bounds across it.
"""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import COLUMNS, STAMP

_HORIZON = 0.5  # Seconds of later arrivals that bound a sample: some came promptly, and the period's error is small.
_HORIZON_SAMPLES = 6
_BLOCK = 0.2  # Seconds of arrivals, of which the promptest is one point of the envelope.
_FEWEST_BLOCKS = 4
_MEMORY = 2048  # Samples from which the period is found, and the most that wait for it.
QUEUED = 0.25  # Share of the mean wait under which a sample came on the heels of another.
_FEWEST_QUEUED = 3  # Such samples in memory that show a queue.
_RELAPSE = 60.0  # Seconds for which a link that has stalled is expected to again. Each switch shifts the time offset.


class SamplingClock:
    def __init__(self) -> None:
        self.used = False
        self._arrivals = np.empty(0)
        self._waiting = np.empty((0, COLUMNS))
        self._stalled = -math.inf

    def restamped(self, rows: Array, final: bool) -> Array:
        """`rows` are sorted by stamp. While the link stalls, the newest wait for those that bound them."""
        arrivals = np.append(self._arrivals[-_MEMORY:], rows[:, STAMP])
        self._arrivals = arrivals
        if len(self._waiting):
            rows, self._waiting = np.concatenate([self._waiting, rows]), rows[:0]
        if not len(rows) or len(arrivals) < 2:
            return rows
        waits = np.diff(arrivals)
        queued = waits <= QUEUED * np.minimum(waits, _HORIZON).mean()
        if np.count_nonzero(queued) >= _FEWEST_QUEUED:
            self._stalled = arrivals[-1]
        if arrivals[-1] - self._stalled > _RELAPSE:
            return rows
        stamps, period = rows[:, STAMP].copy(), _period(arrivals, np.flatnonzero(~queued))
        patient = not final and len(rows) < _MEMORY
        if period is not None:
            self.used = True
            count = len(rows) if final else int(stamps.searchsorted(stamps[-1] - _horizon(period)))
            count = max(count, len(rows) - _MEMORY)
            rows[:count, STAMP] = _envelope(stamps, period)[:count]
        else:
            count = 0 if patient else len(rows)
        self._waiting = rows[count:]
        return rows[:count]


def _horizon(period: float) -> float:
    return max(_HORIZON, _HORIZON_SAMPLES * period)


def _envelope(stamps: Array, period: float) -> Array:
    index = np.arange(len(stamps))
    lateness = np.append(stamps - stamps[0] - period * index, np.inf)
    spans = np.column_stack([index, stamps.searchsorted(stamps + _horizon(period), side="right")])
    return np.maximum.accumulate(stamps[0] + period * index + np.minimum.reduceat(lateness, spans.ravel())[::2])


def _period(arrivals: Array, fresh: Array) -> float | None:
    """The slope of the envelope, leaving out its steps at lost samples. `fresh` are those that ended a burst."""
    times = arrivals[fresh] - arrivals[0]
    blocks = times // _BLOCK
    firsts = np.flatnonzero(np.diff(blocks, prepend=-np.inf) > 0)
    if len(firsts) < _FEWEST_BLOCKS:
        return None
    period = float(np.median(np.diff(times[firsts]) / np.diff(fresh[firsts])))
    for _ in range(2):
        promptest = np.sort(np.lexsort((times - period * fresh, blocks))[firsts])
        seconds, counts = np.diff(times[promptest]), np.diff(fresh[promptest])
        slopes = np.repeat(seconds / counts, counts)
        # Losses only ever raise a slope, so the start is taken below the median.
        period = float(np.sort(slopes)[len(slopes) * 3 // 10])
        for _ in range(2):
            excess = np.abs(seconds - period * counts)
            whole = excess <= max(0.7 * period, excess.min(), 3.0 * np.quantile(excess, 0.3))
            period = float(seconds[whole].sum() / counts[whole].sum())
    return period if period > 0.0 else None
