"""The sliding candidate window of FastCal's section 2.2, and what it offers to the queue."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastcal_ros.estimation.covariance import RUN
from fastcal_ros.estimation.queue import Segment, SegmentQueue
from fastcal_ros.estimation.window import Admission
from fastcal_ros.extrinsic.scoring import Scored, mount_entropies, mount_spectra
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.motions import Motions

_SHORTEST_TAIL = 2  # Motions. One alone has no residual to show its noise.
_SPARSE_SECONDS = 4.0  # For one motion. A robot that drives takes a tenth of that.


class _Window(NamedTuple):
    """Some `rows` of the motions. Few windows are offered, so they are cut out only then."""

    motions: Motions
    rows: slice
    information: Array
    entropy: float = 0.0


class Candidates:
    def __init__(self, config: Config) -> None:
        self._length = config.segment_length
        patience = 0 if config.swap_policy == "immediate" else config.segment_length // 2
        self._admission: Admission[_Window] = Admission(self._length, _SHORTEST_TAIL, patience)
        self._motions = Motions.blank()
        self._information = np.empty(0)

    def admit(self, scored: Scored, queue: SegmentQueue[Motions], eager: bool) -> Iterator[None]:
        """Slide the window over new motions. Yields each time that a segment has entered the queue.

        If `eager`, a window that is still filling enters run by run, each time in its own place.
        """
        length, admission = self._length, self._admission
        kept = self._extend(scored)
        sums = np.cumsum(np.concatenate([0.0 * self._information[:1], self._information]), axis=0)
        windows = sums[length:] - sums[:-length]
        entropies = mount_entropies(windows).tolist()
        sparse = (self._motions.end - self._motions.start > _SPARSE_SECONDS).tolist()
        queue.advance(float(scored.motions.age[-1]))
        for end in range(kept + 1, len(self._motions) + 1):
            first = end - length
            window = _Window(self._motions, slice(first, end), windows[first], entropies[first]) if first >= 0 else None
            # An arm that stops at stations makes few motions, and each is worth a solve.
            ripe = (admission.unused + 1) % RUN == 0 or (sparse[end - 1] and admission.unused + 1 >= _SHORTEST_TAIL)
            early = eager and ripe and not queue.full and admission.unused + 1 < length
            if (due := admission.slide(window, lambda each: each.entropy, queue.full)) is not None:
                if segment := _offer(due, queue):
                    admission.unused = int(np.count_nonzero(self._motions.start[:end] >= segment.end))
                    yield
            elif early and _offer(self._tail(end, admission.unused), queue):
                yield

    def flush(self, queue: SegmentQueue[Motions]) -> bool:
        """Offer the candidate that is held back, or the motions since the last segment. True if it entered."""
        window = self._admission.flush(partial(self._tail, len(self._motions)), queue.full)
        return window is not None and _offer(window, queue) is not None

    def _extend(self, scored: Scored) -> int:
        """Returns how many of the earlier motions a window can still reach."""
        kept = min(len(self._motions), self._length - 1)
        self._motions = Motions.join([self._motions[len(self._motions) - kept :], scored.motions])
        self._information = (
            np.concatenate([self._information[-kept:], scored.information]) if kept else scored.information
        )
        return kept

    def _tail(self, end: int, count: int) -> _Window:
        rows = slice(end - min(count, self._length, end), end)
        return _Window(self._motions, rows, self._information[rows].sum(axis=0))


def _offer(window: _Window, queue: SegmentQueue[Motions]) -> Segment[Motions] | None:
    motions = window.motions[window.rows]
    # The ends are pulled in because a keyframe's time moves a little as the offset is refined.
    start, first_end, last_start, end = motions.start[0], motions.end[0], motions.start[-1], motions.end[-1]
    inner = float(0.75 * start + 0.25 * first_end), float(0.75 * end + 0.25 * last_start)
    segment = Segment(*inner, float(motions.age[-1]), mount_spectra(window.information), motions)
    if not queue.offer(segment):
        return None
    segment.data = motions.copy()  # A view would keep the whole chunk alive.
    return segment
