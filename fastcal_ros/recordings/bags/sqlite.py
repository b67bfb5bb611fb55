"""The sqlite3 files of rosbag2."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from fastcal_ros.recordings.bags.sqlite_pages import surviving_rows
from fastcal_ros.recordings.bags.storage import RUN_BYTES, Batch, Topic

MAGIC = b"SQLite format 3\x00"

# The second is what sqlite3 raises when its own error message quotes damaged bytes.
_MALFORMED = (sqlite3.Error, UnicodeDecodeError)
_IS_SOUND = "typeof(timestamp) = 'integer' AND typeof(data) = 'blob'"
_ROW_BYTES = 128  # What a record takes in memory beside its data.


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.damaged = False
        self.counts: dict[Topic, int] = {}
        self.start_time = 0
        self._topics: dict[int, Topic] = {}
        try:
            with _connect(path) as (database, file):
                self._read_index(database, file)
        except _MALFORMED:
            self.damaged = True

    def batches(self, path: Path, topics: Collection[Topic]) -> Iterator[Batch]:
        wanted = {key: topic for key, topic in self._topics.items() if topic in topics}
        query = (
            "SELECT id, timestamp, topic_id, data FROM messages "
            f"WHERE topic_id IN ({', '.join(map(str, wanted))}) AND {_IS_SOUND} ORDER BY timestamp, id"
        )
        reached = (-(2**63), 0)
        with _connect(path) as (database, file):
            batch: Batch = []
            size = 0
            try:
                for row, log_time, key, data in () if self.damaged else database.execute(query):
                    reached = (log_time, row)
                    batch.append((log_time, self._topics[key], data))
                    if (size := size + len(data) + _ROW_BYTES) >= RUN_BYTES:
                        yield batch
                        batch, size = [], 0
            except (*_MALFORMED, KeyError):
                self.damaged = True
            yield batch
            for row, log_time, key, data in surviving_rows(file, wanted) if self.damaged else ():
                if key in wanted and (log_time, row) > reached:
                    yield [(log_time, wanted[key], data)]

    def _read_index(self, database: sqlite3.Connection, file: Path) -> None:
        for key, *texts in database.execute("SELECT id, name, type, serialization_format FROM topics"):
            if isinstance(key, int):
                self._topics[key] = Topic.normalised(*map(str, texts))
        tally = f"SELECT topic_id, count(*), min(timestamp) FROM messages WHERE {_IS_SOUND} GROUP BY topic_id"
        try:
            self._count(database.execute(tally))
        except _MALFORMED:
            self.damaged = True
            self._count((key, 1, log_time) for _, log_time, key, _ in surviving_rows(file, ()))

    def _count(self, tallies: Iterable[tuple[int, int, int]]) -> None:
        """Each is a topic's id, a number of its messages, and the first log time among them."""
        self.counts, self.start_time = dict.fromkeys(self._topics.values(), 0), 2**63
        for key, count, log_time in tallies:
            if key in self._topics:
                self.counts[self._topics[key]] += count
                self.start_time = min(self.start_time, log_time)


@contextmanager
def _connect(path: Path) -> Iterator[tuple[sqlite3.Connection, Path]]:
    """The database and its file. Never writes to the user's folder, which a plain connection does even to read."""
    journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
    with ExitStack() as stack:
        options = "?immutable=1"
        if journals:  # They hold the last messages of a recording that was never closed. Recover on a copy.
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastcal-")))
            for file in (path, *journals):
                shutil.copyfile(file, scratch / file.name)
            path, options = scratch / path.name, ""
        database = stack.enter_context(closing(sqlite3.connect(path.resolve().as_uri() + options, uri=True)))
        database.text_factory = lambda text: text.decode(errors="replace")
        # Without this, SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        if journals:
            with suppress(*_MALFORMED):
                database.execute("PRAGMA wal_checkpoint")  # So that the file alone holds every page.
        yield database, path
