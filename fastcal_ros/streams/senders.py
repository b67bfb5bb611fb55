"""Two senders on one topic: their samples lie on two smooth curves, of which one is kept.

Over a window, `x(t) = f(t) + s g(t)`: `f` is one sender's curve, `g` the slower difference to the other's, and `s` is
0 or 1 for each sample. As in k-means, fitting the curves alternates with choosing `s`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.streams.history import COLUMNS, STAMP

_WINDOW, _STRIDE = 64, 32  # Samples in one fit, and the most that it decides.
_EDGE = 6  # Samples at a window's end that wait for the next, since a curve bends to fit its last points.
_DEGREES, _DEGREES_PER_SECOND = (5, 14), 4.0  # Of `f`: enough for a hand's motion, too few to follow a zigzag.
_DIFFERENCE_DEGREE = 2
_ROUNDS = 5
# The curves' distance over the scatter about them: to be found, and to be followed once found.
# Splitting plain noise in two gives about 3.
_DISTINCT, _FOLLOWED = 6.0, 4.0
_STEADY = 0.6  # The least size of the mean of `g` over its mean size. A vibration's changes sign.
_OFTEN = 5  # Visits to the rarer curve in a window that are too many for spikes.
# With this many it may be a vibration near a fraction of the sampling rate, unless it lasts these seconds.
_RAPID, _LASTING = 12, 3.0
_MOST_WAITING = 16384  # Samples, which bounds the memory when stamps hardly move.
_CONVINCING = 16  # Visits, each within `_MEMORY` of the last, that make a second sender.
_MEMORY = 5.0  # Seconds.


@dataclass(frozen=True)
class _Split:
    rarer: Array  # Which samples are of the sender that has fewer.
    clarity: float  # As `_DISTINCT`.


class Senders:
    """`features` places rows in a space where a distance under 1 is too small to matter."""

    def __init__(self, features: Callable[[Array], Array]) -> None:
        self.seen = -math.inf  # The last stamp at which there surely were two.
        self._features = features
        self._past, self._kept = np.empty((0, COLUMNS)), np.empty(0, dtype=bool)
        self._waiting = np.empty((0, COLUMNS))
        self._suspected, self._visits = -math.inf, 0

    def sort_out(self, rows: Array, final: bool) -> tuple[Array, Array]:
        """The rows that are now decided, and which of them are surely of another sender."""
        first = len(self._past)
        rows = np.concatenate([self._past, self._waiting, rows])
        kept, end = np.append(self._kept, np.ones(len(rows) - first, dtype=bool)), len(rows)
        two = end > first and end >= _WINDOW
        if two and not self._suspects(rows[first]):
            two, unsure = self._look(rows)
            end = end if final else max(unsure, first)
        if two:
            end = max(end if final else end - _EDGE, first)
            for start in range(first, end, _STRIDE):
                stop = min(start + _STRIDE, end)
                window = max(min(stop + _EDGE, len(rows)) - _WINDOW, 0)
                part = slice(window, window + _WINDOW)
                self._decide(rows[part], kept[part], slice(start - window, stop - window))
        self._past, self._kept, self._waiting = rows[:end][-_WINDOW:], kept[:end][-_WINDOW:], rows[end:]
        sure = end > first and rows[first, STAMP] - self.seen < _MEMORY
        return rows[first:end].copy(), ~kept[first:end] & sure

    def _suspects(self, row: Array) -> bool:
        return bool(row[STAMP] - self._suspected < _MEMORY)

    def _look(self, rows: Array) -> tuple[bool, int]:
        """Whether the newest rows are of two senders, and the index from which it is too early to say."""
        unsure = len(rows)
        for start in [*range(len(rows) - _WINDOW, 0, -_STRIDE // 2), 0]:
            window = rows[start : start + _WINDOW]
            split = _split(window[:, STAMP], self._features(window))
            if split is None or not _is_sender(split, window[:, STAMP]):
                break
            if _visits(split.rarer) < _RAPID or rows[-1, STAMP] - window[0, STAMP] >= _LASTING:
                return True, len(rows)
            unsure = start - _STRIDE
        return False, max(unsure, len(rows) - _MOST_WAITING)

    def _decide(self, rows: Array, kept: Array, new: slice) -> None:
        """Fills in `kept[new]` of one window."""
        stamps, points = rows[:, STAMP], self._features(rows)
        if (split := _split(stamps, points)) is None:
            return
        if _is_sender(split, stamps):
            self._visits = self._visits * self._suspects(rows[new.start]) + _visits(split.rarer[new])
            self._suspected = stamps[new.stop - 1]
            if self._visits >= _CONVINCING or _visits(split.rarer) >= _RAPID:
                self.seen = self._suspected
        elif split.clarity < _FOLLOWED or stamps[new.start] - self.seen > _MEMORY:
            return
        kept[new] = _preferred(split.rarer, points, kept[: new.start])[new]


def _preferred(rarer: Array, points: Array, kept_before: Array) -> Array:
    """The samples of a sender that moves, and else of the one that has been kept so far."""
    sides = [~rarer, rarer]
    common, rare = (float(np.ptp(points[side], axis=0).max()) for side in sides)
    if np.count_nonzero(rarer) > 1 and min(common, rare) == 0.0 and max(common, rare) > 1.0:
        return sides[rare > common]
    return max(sides, key=lambda side: np.count_nonzero(side[: len(kept_before)] & kept_before))


def _visits(rarer: Array) -> int:
    return int(np.count_nonzero(rarer[1:] & ~rarer[:-1]))


def _is_sender(split: _Split, stamps: Array) -> bool:
    """A spike takes the place of a sample, whereas a slow second sender's come on top of the first's."""
    if split.clarity < _DISTINCT:
        return False
    if _visits(split.rarer) >= _OFTEN:
        return True
    own = np.flatnonzero(~split.rarer)
    waits, across = np.diff(stamps[own]), np.diff(own) > 1
    return bool(across.any() and waits[across].max() < 1.4 * np.median(waits))


def _split(stamps: Array, points: Array) -> _Split | None:
    """None unless the samples go to and fro between two curves."""
    span = stamps[-1] - stamps[0]
    if not (span > 0.0 and np.isfinite(points).all() and _zigzags(points)):
        return None
    points = points - points[0]
    degree = int(np.clip(_DEGREES_PER_SECOND * span, *_DEGREES))
    basis = chebvander(2.0 * (stamps - stamps[0]) / span - 1.0, degree)
    slow = basis[:, : _DIFFERENCE_DEGREE + 1]
    second = _first_sides(points)
    for _ in range(_ROUNDS):
        second = second if 2 * np.count_nonzero(second) <= len(second) else ~second
        terms = _fitted(np.hstack([basis, slow * second[:, None]]), points)
        off, apart = points - basis @ terms[: degree + 1], slow @ terms[degree + 1 :]
        before, second = second, norm(off - apart) < norm(off)
        if (second == before).all():
            break
    if not 0 < np.count_nonzero(second) < len(second):
        return None
    distance = float(np.median(norm(apart[second])))
    if distance < 1.0 or norm(apart.mean(axis=0)) < _STEADY * norm(apart).mean():
        return None
    scatter = math.sqrt(((off - apart * second[:, None]) ** 2).sum(axis=1).mean())
    return _Split(second if 2 * np.count_nonzero(second) <= len(second) else ~second, distance / (scatter + 1e-9))


def _first_sides(points: Array) -> Array:
    """A start: each sample is on the side to which the last long step along the zigzag led."""
    bends = np.diff(points, 2, axis=0)
    steps = np.diff(points, axis=0) @ np.linalg.eigh(bends.T @ bends)[1][:, -1]
    steps -= np.clip(steps, *np.quantile(steps, [0.3, 0.7])).mean()
    long = np.flatnonzero(np.abs(steps) >= 0.4 * np.sort(np.abs(steps))[-2])
    last = long.searchsorted(np.arange(len(points))) - 1
    return np.where(last < 0, steps[long[0]] < 0.0, steps[long[last]] > 0.0)


def _zigzags(points: Array) -> bool:
    """Whether a sample lies off the way between its neighbours. Late stamps and held values stay on it."""
    steps = norm(points[1:] - points[:-1])
    detours = steps[1:] + steps[:-1] - norm(points[2:] - points[:-2])
    return bool(detours.max() > max(1.0, 0.3 * np.median(steps)))


def _fitted(basis: Array, points: Array) -> Array:
    """Least squares. The ridge prefers low orders where a sender has only a sample or two."""
    ridge = np.full(basis.shape[1], 1e-6)
    ridge[-_DIFFERENCE_DEGREE:] = 1e-2
    return np.linalg.solve(basis.T @ basis + np.diag(ridge), basis.T @ points)
