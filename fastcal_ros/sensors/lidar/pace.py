"""The time between a lidar's sweeps, whose stamps may be those of their arrival."""

from __future__ import annotations

import math
from collections import deque

from fastcal_ros.streams.sampling_clock import QUEUED

_WAITS = 40
_LONGEST_WAIT = 2.0  # Seconds, after which the last pose is no start.


class Pace:
    def __init__(self) -> None:
        self.now = 0.0  # When the latest sweep was made, on a clock of its own.
        self.period = 0.0
        self.is_broken = False  # Whether the latest sweep has nothing to do with the one before.
        self._waits: deque[float] = deque(maxlen=_WAITS)
        self._stamp = -math.inf

    def fault(self, stamp: float) -> str:
        """Takes the next sweep's stamp, or says why not."""
        wait = stamp - self._stamp
        if not math.isfinite(stamp) or wait == 0.0:
            return "repeated_stamp" if math.isfinite(stamp) else "invalid_stamp"
        self._stamp, self.is_broken = stamp, not 0.0 < wait < _LONGEST_WAIT
        if not self.is_broken:
            self._waits.append(wait)
            mean, shortest = sum(self._waits) / len(self._waits), sorted(self._waits)[len(self._waits) // 10]
            # Sweeps may be skipped, but only a queue brings them faster than they turn.
            self.period, wait = (mean, mean) if shortest < QUEUED * mean else (shortest, wait)
            self.now += wait
        return ""
