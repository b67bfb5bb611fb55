"""The rate, gaps and clock of a stream of stamps, in constant memory."""

from __future__ import annotations

import numpy as np

from fastcal_ros.recordings.survey.findings import Clock, Timing
from fastcal_ros.streams.history import longest_wait, usual_period
from fastcal_ros.streams.stamps import STEADY_SECONDS

_CHUNK = 512
_YEAR_2001 = 1e9  # No computer has been up for this many seconds.


class StampWatch:
    def __init__(self) -> None:
        self.messages = self.rewinds = 0
        self._first: float | None = None
        self._last: float | None = None
        self._waits: list[float] = []
        self._delays: list[float] = []
        self._delay: float | None = None
        self._usual = self._steady_seconds = self._longest_gap = 0.0
        self._steady_waits = self._gaps = 0

    def add(self, stamp: float, arrival: float) -> None:
        self.messages += 1
        if not stamp:
            return
        if self._last is None:
            self._first = self._last = stamp
        elif stamp > self._last:
            self._waits.append(stamp - self._last)
            self._last = stamp
        elif stamp < self._last - STEADY_SECONDS:
            self.rewinds += 1
            self._last = stamp
        self._delays.append(arrival - stamp)
        if len(self._delays) >= _CHUNK:
            self._digest()

    def timing(self) -> Timing:
        self._digest()
        rate = self._steady_waits / self._steady_seconds if self._steady_waits else None
        return Timing(
            self.messages, rate, self._first, self._last, self._gaps, self._longest_gap, self._clock(), self._delay
        )

    def _clock(self) -> Clock:
        if self._last is None:
            return "zero" if self.messages else "unknown"
        return "wall" if self._last > _YEAR_2001 else "relative"

    def _digest(self) -> None:
        if self._delays and self._delay is None:  # The first chunk's, so that all streams are compared at one time.
            self._delay = float(np.median(self._delays))
        if self._waits:
            waits = np.sort(self._waits)
            if len(waits) > _CHUNK // 8 or not self._usual:
                self._usual = usual_period(waits)
            steady = waits[waits <= longest_wait(self._usual)]
            self._steady_waits += len(steady)
            self._steady_seconds += float(steady.sum())
            if len(steady) < len(waits):
                self._gaps += len(waits) - len(steady)
                self._longest_gap = max(self._longest_gap, float(waits[-1]))
        self._waits, self._delays = [], []
