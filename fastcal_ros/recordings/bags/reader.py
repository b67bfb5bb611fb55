"""A bag of any kind as one stream of messages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from fastcal_ros.documents.files import reading
from fastcal_ros.errors import InputError
from fastcal_ros.messages.definitions import SHORT_NAMES
from fastcal_ros.messages.deserialising import deserialise
from fastcal_ros.notices import Notice, warning
from fastcal_ros.recordings.bags import compression, library
from fastcal_ros.recordings.bags.parts import METADATA, Part, find_parts
from fastcal_ros.recordings.bags.storage import Batch, Record, Topic, in_log_order


class Bag:
    """Folders or lone files, of ROS 2 or ROS 1, merged by log time. Close it after use."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.name = ", ".join(map(str, paths))
        self.counts: dict[Topic, int] = {}
        self._notices: list[Notice] = []
        self._undecodable: Counter[str] = Counter()
        self._parts: list[Part] = []
        self._taken = self._wanted = 0
        with reading(self.name):
            files = {file.resolve(): file for path in paths for file in find_parts(path, self._notices)}
            for file in files.values():
                self.close()  # At most one unpacked copy takes room at a time.
                self._parts.append(Part(file))
        for part in self._parts:
            for topic, count in part.storage.counts.items() if part.storage else ():
                self.counts[topic] = self.counts.get(topic, 0) + count
        if not any(self.counts.values()):
            self.close()
            raise InputError(f"'{self.name}' {self._why_empty()}")

    @property
    def files(self) -> list[Path]:
        return [file for part in self._parts for file in (part.path, part.path.with_name(METADATA))]

    @property
    def notices(self) -> list[Notice]:
        """Complete once the messages have been read."""
        damage = [
            warning("damaged_bag", f"'{part.path}' is cut off or damaged: using what is intact")
            for part in self._parts
            if part.damaged
        ]
        losses = [
            warning("undecodable_messages", f"{count} messages on {name} could not be decoded")
            for name, count in self._undecodable.items()
        ]
        return [*self._notices, *damage, *losses]

    @property
    def progress(self) -> float:
        """The share of the last call's `messages` that has been read."""
        return min(self._taken / max(self._wanted, 1), 1.0)

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Undecoded, in order of log time."""
        return map(Record._make, self._rows(topics))

    def messages(
        self, topics: Collection[Topic], shortcuts: Mapping[Topic, Callable[[bytes], Any]] | None = None
    ) -> Iterator[tuple[Topic, Any]]:
        """Decoded, in order of log time. No other topic is ever decoded.

        A topic's shortcut is tried first on its bytes. What it returns stands for the message, unless that is None.
        """
        self._taken, self._wanted = 0, sum(self.counts.get(topic, 0) for topic in topics)
        shortcut_of = (shortcuts or {}).get
        for _, topic, data in self._rows(topics):
            self._taken += 1
            shortcut = shortcut_of(topic)
            message = shortcut(data) if shortcut else None
            if message is not None or (message := self._decoded(topic, data)) is not None:
                yield topic, message

    def logged_messages(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, Any]]:
        """Fully decoded, each after its log time in nanoseconds."""
        for log_time, topic, data in self._rows(topics):
            self._taken += 1
            if (message := self._decoded(topic, data)) is not None:
                yield log_time, topic, message

    def close(self) -> None:
        for part in self._parts:
            part.release()

    def _rows(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, bytes]]:
        return chain.from_iterable(self._batches(topics))

    def _batches(self, topics: Collection[Topic]) -> Iterator[Batch]:
        runs = [(part.storage.start_time, partial(part.batches, topics)) for part in self._parts if part.storage]
        with reading(self.name):
            yield from in_log_order(runs) if len(runs) > 1 else runs[0][1]()

    def _decoded(self, topic: Topic, data: bytes) -> Any:
        """None if the bytes are no such message."""
        if topic.encoding == "cdr" and data.startswith(compression.ZSTD_MAGIC):
            data = compression.decompress(data, "zstd")[0]
        decode: Callable[[bytes, str], Any] = deserialise
        if topic.encoding == "ros1":
            decode = library.typestore("ros1").deserialize_ros1
        elif topic.type not in SHORT_NAMES:
            decode = library.typestore("cdr").deserialize_cdr
        try:
            return decode(data, topic.type)
        except Exception:  # The library's generated decoders raise whatever the bad bytes lead to.
            self._undecodable[topic.name] += 1
            return None

    def _why_empty(self) -> str:
        if all(part.storage is None for part in self._parts):
            return "is not an MCAP, sqlite3 or ROS 1 bag: check that the file was copied whole"
        if any(part.damaged for part in self._parts):
            return "is damaged, or cut off before its first message: copy or record it again"
        return "holds no messages: record it again while the odometry is running"
