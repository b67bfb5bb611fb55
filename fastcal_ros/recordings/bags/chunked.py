"""The way to read a file of chunks, which MCAP and ROS 1 bags both are."""

from __future__ import annotations

import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from fastcal_ros.recordings.bags.storage import MAX_CHUNK_BYTES, Batch, Damaged, Topic, in_log_order

MALFORMED = (Damaged, struct.error, KeyError)
Message = tuple[int, int, bytes]  # Log time, channel and payload.


@dataclass(frozen=True)
class Span:
    """A stretch of the file that is read in one go."""

    offset: int
    length: int
    start_time: int
    channels: frozenset[int]  # Empty if the index does not say.


class ChunkedFile(ABC):
    """Takes the index from the end of the file, or rebuilds it from the data if it is not there."""

    def __init__(self, path: Path) -> None:
        self.damaged = False
        self._size = path.stat().st_size
        self._channels: dict[int, Topic] = {}
        self._channel_counts: Counter[int] = Counter()
        self._spans: list[Span] = []
        with path.open("rb") as file:
            try:
                indexed = self._read_index(file)
            except MALFORMED:
                indexed, self.damaged = False, True
            if not indexed:
                self._rebuild_index(file)
        self.counts: dict[Topic, int] = {}
        for channel, topic in self._channels.items():
            self.counts[topic] = self.counts.get(topic, 0) + self._channel_counts[channel]
        self.start_time = min((span.start_time for span in self._spans), default=0)

    def batches(self, path: Path, topics: Collection[Topic]) -> Iterator[Batch]:
        wanted = {channel: topic for channel, topic in self._channels.items() if topic in topics}
        spans = [span for span in self._spans if not span.channels or not span.channels.isdisjoint(wanted)]
        with path.open("rb") as file:
            yield from in_log_order((span.start_time, partial(self._load, file, span, wanted)) for span in spans)

    @abstractmethod
    def _read_index(self, file: BinaryIO) -> bool:
        """Fills in the channels, their counts and the spans. False if the writer chose to leave no index."""

    @abstractmethod
    def _stretches(self, file: BinaryIO) -> Iterator[tuple[int, int]]:
        """Offset and length of runs of whole records that cover the data, but for a last one that is cut."""

    @abstractmethod
    def _messages(self, data: bytes) -> Iterator[Message]:
        """The messages in a run of records. Notes the channels that it meets."""

    def _read(self, file: BinaryIO, offset: int, length: int) -> bytes:
        if not 0 <= offset <= self._size or not 0 <= length <= MAX_CHUNK_BYTES:
            raise Damaged
        file.seek(offset)
        return file.read(min(length, self._size - offset))

    def _intact_messages(self, file: BinaryIO, offset: int, length: int) -> list[Message]:
        messages: list[Message] = []
        try:
            messages.extend(self._messages(self._read(file, offset, length)))  # Keeps what came before an error.
        except MALFORMED:
            self.damaged = True
        return messages

    def _rebuild_index(self, file: BinaryIO) -> None:
        self._spans.clear()
        self._channel_counts.clear()
        try:
            for offset, length in self._stretches(file):
                found = [message[:2] for message in self._intact_messages(file, offset, length)]
                if found:
                    counts = Counter(channel for _, channel in found)
                    self._channel_counts.update(counts)
                    self._spans.append(Span(offset, length, min(found)[0], frozenset(counts)))
        except MALFORMED:
            self.damaged = True

    def _load(self, file: BinaryIO, span: Span, wanted: dict[int, Topic]) -> list[Batch]:
        messages = self._intact_messages(file, span.offset, span.length)
        batch = [(at, wanted[channel], data) for at, channel, data in messages if channel in wanted]
        batch.sort(key=itemgetter(0))
        return [batch]
