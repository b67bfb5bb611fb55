"""What the readers of bag files have in common."""

from __future__ import annotations

import bisect
import heapq
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, Protocol

# A chunk is about 1 MB, or one message if that is larger.
MAX_CHUNK_BYTES = 1 << 29
# Messages outside any chunk are read in runs of this size.
RUN_BYTES = 1 << 20


class Damaged(Exception):
    """The bytes are not what the format says."""


class Topic(NamedTuple):
    name: str
    type: str  # As ROS 2 spells it: nav_msgs/msg/Odometry.
    encoding: str  # cdr or ros1, unless another program wrote the file.

    @staticmethod
    def normalised(name: str, type_name: str, encoding: str) -> Topic:
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return Topic("/" + name.removeprefix("/"), type_name, encoding)


class Record(NamedTuple):
    log_time: int  # Nanoseconds.
    topic: Topic
    data: bytes


# Records as plain tuples, which are quicker to make, and at most about a chunk's worth.
Batch = list[tuple[int, Topic, bytes]]
_TIME = itemgetter(0)


class Storage(Protocol):
    """The index of one file. `damaged` may also turn true while its records are read."""

    counts: dict[Topic, int]
    start_time: int
    damaged: bool

    def batches(self, path: Path, topics: Collection[Topic]) -> Iterator[Batch]:
        """In order of log time."""


def in_log_order(runs: Iterable[tuple[int, Callable[[], Iterable[Batch]]]]) -> Iterator[Batch]:
    """Merges sorted runs, each given by its start time and a loader, which is called only when it is due.

    Of records with the same time, that of the run which starts first comes first.
    """
    waiting = sorted(runs, key=_TIME)[::-1]
    waiting_order = itertools.count()
    # Of each open run: the next record's time, the run's place, its batch, that record's index, and the other batches.
    heads: list[tuple[int, int, Batch, int, Iterator[Batch]]] = []
    while waiting or heads:
        if waiting and (not heads or waiting[-1][0] < heads[0][0]):
            order = next(waiting_order)
            rest: Iterator[Batch] = filter(None, waiting.pop()[1]())
        else:
            _, order, batch, start, rest = heapq.heappop(heads)
            last = waiting[-1][0] if waiting else math.inf
            if heads:
                last = min(last, heads[0][0] - (heads[0][1] < order))
            # At least one, since the rows of a damaged file may be out of order.
            end = bisect.bisect(batch, last, start + 1, key=_TIME)
            yield batch[start:end]
            if end < len(batch):
                heapq.heappush(heads, (batch[end][0], order, batch, end, rest))
                continue
        if (following := next(rest, None)) is not None:
            heapq.heappush(heads, (following[0][0], order, following, 0, rest))
