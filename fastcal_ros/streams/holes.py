"""How much of a stream's recent time its holes have cost."""

from __future__ import annotations

from collections import deque

import numpy as np

from fastcal_ros.geometry.rotations import Array

_RECENT = 60.0  # Seconds.
_HABIT = 5  # Holes in that time. Fewer are mishaps, after which the stream carries on.
_MOST = 4096  # That are remembered.


class Holes:
    """`overhead` is the seconds that a stretch between two holes needs before it yields a motion."""

    def __init__(self, overhead: float) -> None:
        self._overhead = overhead
        self._holes: deque[tuple[float, float]] = deque(maxlen=_MOST)

    def add(self, starts: Array, ends: Array) -> None:
        self._holes.extend(zip(starts.tolist(), ends.tolist(), strict=True))

    def lost_share(self, now: float) -> float:
        """Of the time from the first recent hole until `now`."""
        while self._holes and self._holes[0][1] < now - _RECENT:
            self._holes.popleft()
        if len(self._holes) < _HABIT:
            return 0.0
        starts, ends = np.array(self._holes).T
        usable = np.maximum(np.append(starts[1:], now) - ends - self._overhead, 0.0).sum()
        # A cluster of holes is a mishap too, so the time counts as half a memory at least.
        span = now - ends[0]
        return float((span - usable) / max(span, 0.5 * _RECENT))
