"""One sensor's messages on their way into its history."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter

import numpy as np

from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.cleaning import Cleaner, PoseCleaner
from fastcal_ros.streams.history import COLUMNS, HISTORY_SECONDS, NO_TRAJECTORY, STATION_PERIOD, History, Trajectory
from fastcal_ros.streams.stamps import STEADY_SECONDS, ReplayDetector, Row, StampGuard

_REORDER_SECONDS = 0.25  # For which a sample waits for stragglers.
_MAX_PENDING = 5000  # Samples, which bounds the memory when stamps stand still.
LOST_VARIANCE = 9999.0  # RTAB-Map's mark for lost tracking.
_MAX_VARIANCE = 1e3  # Larger ones mark an unused axis.
_STATIONS_KEPT = 40  # More than an alignment needs to judge two streams,
_LONGEST_HISTORY = 7200.0  # within this many seconds.
_RIVAL_GONE = 60.0  # Seconds without a second sender after which that is over.
NO_POSE = (math.nan,) * 7
_stamp_of = itemgetter(0)


def _mean_variance(variances: Sequence[float]) -> float:
    usable = [variance for variance in variances if 0.0 < variance < _MAX_VARIANCE]
    return sum(usable) / len(usable) if usable else 0.0


class Stream:
    """Collects messages at almost no cost, and cleans them a chunk at a time."""

    def __init__(self, config: SensorConfig, cleaner: type[Cleaner] = PoseCleaner, width: int = 7) -> None:
        """`width` is the number of values in a sample."""
        self.config = config
        self._blanks = (0.0,) * (COLUMNS - 1 - width)
        self.dropped: Counter[str] = Counter()
        self.latest = -math.inf  # The last stamp that was believed.
        self.chunks = 0
        self.rewinds = 0
        self.before_rewind = NO_TRAJECTORY
        self._guard = StampGuard(self.dropped)
        self._replays = ReplayDetector()
        self._cleaner = cleaner(config, self.dropped, 0)
        self._history = History()
        self._pending: list[Row] = []
        self._after_rewind: list[Row] = []
        self._due = -math.inf

    @property
    def trajectory(self) -> Trajectory:
        return self._history.trajectory(self._cleaner.period)

    @property
    def cleaner(self) -> Cleaner:
        return self._cleaner

    def outlast(self, other: Stream) -> None:
        """Keep enough history to be compared with `other`, however seldom its samples come."""
        if (period := max(self._cleaner.period, other.cleaner.period)) >= STATION_PERIOD:
            needed = min(HISTORY_SECONDS + _STATIONS_KEPT * period, _LONGEST_HISTORY)
            self._history.seconds = max(self._history.seconds, needed)

    def forget_until(self, stamp: float) -> None:
        self._history.forget_until(stamp)

    def faults(self) -> list[Notice]:
        """The warnings of what may leave no usable motion."""
        name, faults = self.config.name, []
        if self.latest - self._rival_seen < _RIVAL_GONE:
            text = (
                f"Two senders publish {name}. One was set aside, so the result may be of the wrong one: "
                "stop one, or give each a topic or child frame of its own."
            )
            faults.append(warning("two_sources", text))
        if self._cleaner.holes.lost_share(self.latest) > self._cleaner.TOLERABLE_LOSS:
            text = f"Holes in {name} cost much of its motion: check its link, its queue sizes and its tracking."
            faults.append(warning("gaps", text))
        return faults

    @property
    def _rival_seen(self) -> float:
        return max(self._guard.rival_seen, self._cleaner.senders.seen)

    def notices(self) -> list[Notice]:
        name, notices = self.config.name, self.faults()
        if math.inf > self.latest - self._rival_seen >= _RIVAL_GONE:
            notices.append(note("had_two_sources", f"Two senders published {name} for a while, and one was set aside."))
        if self.dropped["zero_stamp"] >= 3 and len(self.trajectory) < 2:
            notices.append(
                warning("zero_stamps", f"The stamps of {name} are all zero: its publisher must fill in header.stamp.")
            )
        if self.dropped["replayed"]:
            notices.append(
                note(
                    "rewound",
                    f"Time ran backwards on {name} and the same poses came again: they were not counted twice.",
                )
            )
        elif self.rewinds:
            notices.append(
                note("rewound", f"Time ran backwards on {name}: the stream was restarted, and the estimate kept.")
            )
        return notices + self._cleaner.notices()

    def add(self, stamp: float, values: Sequence[float], covariance: Sequence[float] | None) -> bool:
        """True when the stream is due for `release`, or has run backwards and is due for `rewind`.

        Only a pose has a `covariance`.
        """
        rest = self._blanks
        if covariance is not None:
            if covariance[0] == LOST_VARIANCE and all(value == LOST_VARIANCE for value in covariance[::7]):
                values = NO_POSE
            elif self.config.use_message_covariance:
                rest = _mean_variance(covariance[0:15:7]), _mean_variance(covariance[21::7]), 0.0
        row = (stamp, *values, *rest)
        if abs(stamp - self.latest) <= STEADY_SECONDS and stamp and not self._guard.strays:
            self._pending.append(row)
        elif rows := self._guard.confirm(row, self.latest):
            if rows[0][0] < self.latest - STEADY_SECONDS:
                self._after_rewind = rows
                return True
            self._pending += rows
        else:
            return False
        self.latest = stamp
        return stamp >= self._due or len(self._pending) >= _MAX_PENDING

    @property
    def ran_backwards(self) -> bool:
        return bool(self._after_rewind)

    def rewind(self) -> None:
        """Start afresh from the messages that ran backwards."""
        self._pending, self._after_rewind = self._after_rewind, []
        self.latest, self._due = self._pending[-1][0], -math.inf
        self.rewinds, self.before_rewind = self.rewinds + 1, self.trajectory
        self._history, self._guard = History(), StampGuard(self.dropped)
        self._cleaner = type(self._cleaner)(self.config, self.dropped, self._cleaner.chain + 1)
        self._replays.rewind()

    def release(self, next_in: float, final: bool = False) -> None:
        """Move the pending messages to the history. Unless `final`, the newest wait for stragglers."""
        if final and (strays := self._guard.release(self.latest)):
            self._pending += strays
            self.latest = strays[-1][0]
        self._pending.sort(key=_stamp_of)
        count = len(self._pending)
        if not final and count < _MAX_PENDING and self._cleaner.period < STATION_PERIOD:
            count = bisect.bisect(self._pending, self.latest - _REORDER_SECONDS, key=_stamp_of)
        rows, self._pending = self._replays.fresh(self._pending[:count]), self._pending[count:]
        if len(rows) < count:
            self.dropped["replayed"] += count - len(rows)
        table = np.fromiter(chain.from_iterable(rows), float, len(rows) * COLUMNS).reshape(-1, COLUMNS)
        clean = self._cleaner.clean(table, final)
        if 0.0 < self._cleaner.period < STEADY_SECONDS:
            self._guard.sparse_wait = 0.0
        if len(clean):
            self._history.extend(clean)
            self.chunks += 1
        self._due = self.latest + next_in
