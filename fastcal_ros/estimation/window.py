"""When the sliding candidate window is offered to the queue, for any kind of segment."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, TypeVar

Data = TypeVar("Data")


class LocalMinimum(Generic[Data]):
    """Holds a sliding window back until its entropy has stopped falling: FastCal's Fig. 3.

    With a patience of zero every window passes at once, which is the older, immediate rule.
    """

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._best: Data | None = None
        self._lowest = self._previous = math.inf
        self._waited = 0

    def push(self, window: Data, score: float) -> Data | None:
        """Take the next window and its entropy. Returns a window that is ready for the queue."""
        falling, self._previous = score < self._previous, score
        if score < self._lowest and (falling or not self._patience):
            self._best, self._lowest, self._waited = window, score, 0
        else:
            self._waited += 1
        return self.flush() if self._waited >= self._patience else None

    def flush(self) -> Data | None:
        best, self._best, self._lowest = self._best, None, math.inf
        return best


class Admission(Generic[Data]):
    """While the queue has room it takes window after window, so that a short run wastes no motion.

    Once it is full, the window slides by one keyframe and only a local minimum of its entropy is offered.
    `length`, `shortest` and `unused` count the steps between keyframes.
    """

    def __init__(self, length: int, shortest: int, patience: int) -> None:
        self.unused = 0  # Since the last step in a segment. The caller sets it when a segment is taken.
        self._length, self._shortest = length, shortest
        self._minimum: LocalMinimum[Data] = LocalMinimum(patience)

    def slide(self, window: Data | None, score: Callable[[Data], float], queue_is_full: bool) -> Data | None:
        """Take the window one keyframe on, or None while it is too short. Returns the one to offer now."""
        self.unused += 1
        if window is None:
            return None
        if queue_is_full:
            return self._minimum.push(window, score(window))
        return window if self.unused >= self._length else None

    def flush(self, tail: Callable[[int], Data], queue_is_full: bool) -> Data | None:
        """At an end: the window that is held back, or else the `tail` of so many unused steps."""
        if (held_back := self._minimum.flush()) is not None:
            return held_back
        return tail(self.unused) if not queue_is_full and self.unused >= self._shortest else None
