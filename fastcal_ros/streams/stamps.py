"""Which of a stream's stamps to believe."""

from __future__ import annotations

import math
from collections import Counter

Row = tuple[float, ...]

# A stamp further than this from the one before needs others to confirm it.
STEADY_SECONDS = 1.0
_CONFIRMATIONS = 3
_MAX_STAMP = 1e11
_MAX_LANDMARKS = 2048


class StampGuard:
    """Tells a wild stamp from a real leap of the clock. Rows start with their stamp."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.strays: list[Row] = []  # Rows that wait for others to confirm them.

    def confirm(self, row: Row, previous: float) -> list[Row]:
        """Take a row whose stamp does not follow on from `previous`. Returns the rows that now count."""
        stamp = row[0]
        if not abs(stamp) < _MAX_STAMP:
            self._dropped["invalid_stamp"] += 1
            return []
        if stamp == 0.0 and previous >= 0.0:
            self._dropped["zero_stamp"] += 1
            return []
        if previous == -math.inf or abs(stamp - previous) <= STEADY_SECONDS:
            self._discard()
            return [row]
        if self.strays and stamp < self.strays[-1][0] - STEADY_SECONDS:
            self._discard()
        self.strays.append(row)
        return self.release(-math.inf) if len(self.strays) >= _CONFIRMATIONS else []

    def release(self, after: float) -> list[Row]:
        """The unconfirmed rows, if they lie after the given stamp."""
        if not self.strays or self.strays[0][0] < after:
            return []
        rows, self.strays = self.strays, []
        return rows

    def _discard(self) -> None:
        if self.strays:
            self._dropped["invalid_stamp"] += len(self.strays)
            self.strays = []


class ReplayDetector:
    """Knows a looping bag from a simulator's reset: after time ran backwards, the very same poses return."""

    def __init__(self) -> None:
        self._landmarks: dict[float, float] = {}
        self._spacing = 0.25
        self._first, self._last = math.inf, -math.inf
        self._replayed_until = -math.inf
        self._rewound = False

    def rewind(self) -> None:
        self._rewound, self._replayed_until = True, -math.inf

    def fresh(self, rows: list[Row]) -> list[Row]:
        """Those of the rows, sorted by stamp, that have not been seen before."""
        if self._rewound:
            known = [row for row in rows if row[0] in self._landmarks and math.isfinite(sum(row[1:8]))]
            if known:
                same = all(self._landmarks[row[0]] == sum(row[1:8]) for row in known)
                self._replayed_until = self._last if same else -math.inf
                if not same:
                    self._landmarks, self._first, self._last, self._rewound = {}, math.inf, -math.inf, False
            rows = [row for row in rows if not self._first <= row[0] <= self._replayed_until]
        if rows:
            self._remember(rows)
        return rows

    def _remember(self, rows: list[Row]) -> None:
        for row in (rows[0], rows[-1]):
            if row[0] < self._first or row[0] // self._spacing > self._last // self._spacing or not self._landmarks:
                self._landmarks[row[0]] = sum(row[1:8])
            self._first, self._last = min(self._first, row[0]), max(self._last, row[0])
        if len(self._landmarks) > _MAX_LANDMARKS:
            self._landmarks = dict(list(self._landmarks.items())[::2])
            self._spacing *= 2.0
