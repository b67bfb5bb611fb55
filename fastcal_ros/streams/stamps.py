"""Which of a stream's stamps to believe."""

from __future__ import annotations

import itertools
import math
from collections import Counter

Row = tuple[float, ...]

# A stamp further than this from the one before needs others to confirm it.
STEADY_SECONDS = 1.0
_CONFIRMATIONS = 3
_MAX_STAMP = 1e11
# A stream whose samples are all further apart than that needs no confirming within this many of its usual waits.
_USUAL_WAITS = 30.0
# Discarded stamps that follow on from each other, of which so many make another sender's clock.
_RIVAL_STAMPS = 16
_RIVAL_PERIOD = 2.0  # Seconds within which they must follow on.
_RIVAL_PATIENCE = 3.0  # Seconds for which that clock must run alone before it is taken for the stream's.
_MAX_STRAYS = 5000  # Which bounds the memory when their stamps stand still.
_MAX_LANDMARKS = 2048


class StampGuard:
    """Tells a wild stamp from a real leap of the clock. Rows start with their stamp."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.strays: list[Row] = []  # Rows that wait for others to confirm them.
        self.rival_seen = -math.inf  # The last believed stamp at which another sender's clock ran beside it.
        self.sparse_wait = 0.0  # Seconds between samples, if they have lately all been over `STEADY_SECONDS`.
        self._rival, self._rival_lead, self._rival_stamps = -math.inf, math.inf, 0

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
            self._discard(previous)
            return [row]
        if 0.0 < stamp - previous <= _USUAL_WAITS * self.sparse_wait and not self.strays:
            return [row]
        if self.strays and stamp < self.strays[-1][0] - STEADY_SECONDS:
            self._discard(previous)
        self.strays.append(row)
        if len(self.strays) < _CONFIRMATIONS or self._is_rival(previous):
            return []
        waits = [after[0] - before[0] for before, after in itertools.pairwise(self.strays)]
        self.sparse_wait = min(waits) if min(waits) > STEADY_SECONDS else 0.0
        return self.release(-math.inf)

    def release(self, after: float) -> list[Row]:
        """The unconfirmed rows, if they lie after the given stamp."""
        if not self.strays or self.strays[0][0] < after or (after > -math.inf and self._is_rival(after)):
            return []
        rows, self.strays = self.strays, []
        return rows

    def _is_rival(self, previous: float) -> bool:
        """Whether the strays carry on a clock that has been running beside the believed one."""
        first, last = self.strays[0][0], self.strays[-1][0]
        beside = self._rival_stamps > 0 and abs(first - previous - self._rival_lead) <= _RIVAL_PERIOD
        return beside and last - first < _RIVAL_PATIENCE and len(self.strays) < _MAX_STRAYS

    def _discard(self, previous: float) -> None:
        if not self.strays:
            return
        follows = 0.0 < self.strays[0][0] - self._rival <= _RIVAL_PERIOD
        self._rival_stamps = self._rival_stamps + 1 if follows else 0
        self._rival, self._rival_lead = self.strays[-1][0], self.strays[-1][0] - previous
        if self._rival_stamps >= _RIVAL_STAMPS:
            self.rival_seen = previous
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
