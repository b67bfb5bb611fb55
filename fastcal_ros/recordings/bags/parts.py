"""The files that make up a bag."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from fastcal_ros.documents.yaml_files import load_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.recordings.bags import compression, mcap, ros1, sqlite
from fastcal_ros.recordings.bags.storage import Batch, Damaged, Storage, Topic

METADATA = "metadata.yaml"

_READERS: dict[bytes, Callable[[Path], Storage]] = {
    mcap.MAGIC: mcap.McapFile,
    sqlite.MAGIC: sqlite.SqliteFile,
    ros1.MAGIC: ros1.Ros1File,
}
_BAG_FILE_NAME = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)


def is_bag(path: Path) -> bool:
    """By its name or its first bytes. A pipe is never peeked at, since that would consume it."""
    if path.is_dir() or path.name == METADATA or _BAG_FILE_NAME.search(path.name):
        return True
    return path.is_file() and _first_bytes(path).startswith((*_READERS, compression.ZSTD_MAGIC))


def find_parts(path: Path, notices: list[Notice]) -> list[Path]:
    """The storage files of a bag's folder, or the lone file."""
    if path.name == METADATA:
        path = path.parent
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if _BAG_FILE_NAME.search(file.name) and not file.name.startswith(".")]
    # A recorder that dies while it compresses leaves the plain file beside a partial copy.
    files = [file for file in files if not (file.suffix.startswith(".zst") and file.with_suffix("") in files)]
    if not files:
        raise InputError(f"'{path}' is a folder with no .mcap, .db3 or .bag file: name a bag, or trajectory files")
    listed = _listed_parts(path)
    if listed is not None:
        present = {_plain_name(file.name) for file in files}
        if missing := [name for name in listed if name not in present]:
            notices.append(
                warning(
                    "missing_bag_part",
                    f"'{path}' lacks {', '.join(missing)}, which its {METADATA} lists: reading the rest",
                )
            )
    elif not all(".bag" in file.suffixes for file in files):
        notices.append(
            note("no_metadata", f"'{path}' has no readable {METADATA}: reading every bag file in it as one recording")
        )
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name))


class Part:
    """One storage file. If it is compressed as a whole, a plain copy lies in the temporary folder while in use."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._scratch = ExitStack()
        self._plain: Path | None = None
        self._cut = False
        try:
            head = _first_bytes(self._unpacked())
            self.storage = next(
                (read(self._unpacked()) for magic, read in _READERS.items() if head.startswith(magic)), None
            )
        except BaseException:
            self.release()
            raise

    @property
    def damaged(self) -> bool:
        return self._cut or self.storage is None or self.storage.damaged

    def batches(self, topics: Collection[Topic]) -> Iterator[Batch]:
        try:
            if self.storage is not None and any(self.storage.counts.get(topic) for topic in topics):
                yield from self.storage.batches(self._unpacked(), topics)
        finally:
            self.release()

    def release(self) -> None:
        self._scratch.close()
        self._plain = None

    def _unpacked(self) -> Path:
        if self._plain is None:
            is_packed = _first_bytes(self.path).startswith(compression.ZSTD_MAGIC)
            self._plain = self._plain_copy() if is_packed else self.path
        return self._plain

    def _plain_copy(self) -> Path:
        try:
            copy = Path(self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="fastcal-"))) / "plain"
            with self.path.open("rb") as source, copy.open("wb") as target:
                try:
                    target.writelines(compression.blocks(source, "zstd"))
                except Damaged:
                    self._cut = True
        except OSError as error:
            raise InputError(
                f"cannot unpack '{self.path}': {error.strerror}; set TMPDIR to a folder with room"
            ) from None
        return copy


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _plain_name(name: str) -> str:
    return re.sub(r"\.zstd?$", "", Path(name).name)


def _listed_parts(folder: Path) -> list[str] | None:
    with suppress(InputError, KeyError, TypeError):
        information = load_yaml(folder / METADATA).value["rosbag2_bagfile_information"]
        return [_plain_name(name) for name in information["relative_file_paths"]]
    return None
