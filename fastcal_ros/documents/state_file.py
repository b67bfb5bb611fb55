"""The state file: a line with the format and a checksum, then JSON."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fastcal_ros.documents.state_format import SavedSensor, UnknownKindError, from_document, to_document
from fastcal_ros.documents.state_migration import from_format_1
from fastcal_ros.errors import InputError

FORMAT = 2
MAX_BYTES = 128 * 2**20
# Parsed, a small JSON value takes many times its length.
MAX_VALUES = 2_000_000
_HEADER = re.compile(rb"fastcal-state (\d{1,9})\b ?(.*)")
_HEADER_BYTES = 200


class UnusableStateError(InputError):
    """The file was read, but is not to be used. The text completes the sentence 'The file ...'."""


def encode(sensors: Sequence[SavedSensor]) -> bytes:
    body = json.dumps(to_document(sensors), allow_nan=False, separators=(",", ":")).encode() + b"\n"
    return f"fastcal-state {FORMAT} sha256:{hashlib.sha256(body).hexdigest()}\n".encode() + body


def decode(content: bytes) -> list[SavedSensor]:
    first_line, _, body = content.partition(b"\n")
    header = _HEADER.fullmatch(first_line[:_HEADER_BYTES])
    if header is None or int(header[1]) < 1:
        raise UnusableStateError("is damaged, or is no state file")
    if int(header[1]) > FORMAT:
        raise UnusableStateError(f"has the newer format {int(header[1])}, and this release reads up to {FORMAT}")
    if _is_too_large(content):
        raise UnusableStateError(f"is damaged: it is over the limit of {MAX_BYTES >> 20} MiB or {MAX_VALUES} values")
    if header[2] != f"sha256:{hashlib.sha256(body).hexdigest()}".encode():
        raise UnusableStateError("is damaged: its checksum is wrong")
    try:
        document = json.loads(body)
        return from_document(from_format_1(document) if int(header[1]) == 1 else document)
    except UnknownKindError as error:
        raise UnusableStateError(f"is from a newer release: {error}") from None
    except KeyError as error:
        raise UnusableStateError(f"is damaged: {error} is missing") from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError) as error:
        raise UnusableStateError(f"is damaged: {' '.join(str(error).split()):.100}") from None


def _is_too_large(content: bytes) -> bool:
    return len(content) > MAX_BYTES or sum(map(content.count, (b",", b"[", b"{"))) > MAX_VALUES


class StateFile:
    """Replaces only a file that it has itself loaded or written."""

    def __init__(self, name: str) -> None:
        self.path = Path(os.path.realpath(os.path.expanduser(name)))
        self._own_header: bytes | None = None

    def load(self) -> list[SavedSensor] | None:
        """None if there is no file yet."""
        try:
            content = self._read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"cannot read the state file '{self.path}' ({error.strerror or error}), so the node starts afresh: "
                "correct that or 'state_file', and restart"
            ) from None
        if content is None:
            return None
        sensors = decode(content)
        self._own_header = content[:_HEADER_BYTES]
        return sensors

    def save(self, sensors: Sequence[SavedSensor]) -> None:
        self.write(self.content_of(sensors))

    def content_of(self, sensors: Sequence[SavedSensor]) -> bytes:
        try:
            return encode(sensors)
        except ValueError:
            raise self._refusal("the estimate is not finite", "call the reset service") from None

    def write(self, content: bytes) -> None:
        """After a crash or an error, the file holds all of the old state or all of the new."""
        try:
            if _is_too_large(content):
                raise self._refusal(f"it would be over {MAX_BYTES >> 20} MiB", "lower queue_size or segment_length")
            if self._read(_HEADER_BYTES) not in (None, self._own_header):
                raise self._refusal("the file there is not this node's", "move it away, or change 'state_file'")
            self._replace(content)
        except OSError as error:
            raise self._refusal(
                error.strerror or str(error), "make room or allow writing, or change 'state_file'"
            ) from None

    def set_aside(self) -> Path:
        """Moves the file to a name that nothing has. If that fails, `save` leaves the file alone."""
        self._own_header = None
        for number in itertools.count(1):
            aside = self.path.with_name(f"{self.path.name}.kept-{number}")
            with suppress(FileExistsError):
                aside.touch(exist_ok=False)  # Claims the name, also where there are no hard links.
                break
        try:
            self.path.replace(aside)
        except OSError:
            aside.unlink()
            raise
        return aside

    def _read(self, most: int) -> bytes | None:
        if not self.path.exists():
            return None
        if not self.path.is_file():  # A pipe would block, and a device must not be replaced.
            raise OSError("it is not a regular file")
        with self.path.open("rb") as file:
            return file.read(most)

    def _replace(self, content: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        # One fixed name, so that crashes leave no growing pile of drafts.
        draft = self.path.with_name(f".{self.path.name}.draft")
        draft.unlink(missing_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(self.path, draft)
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self._own_header = content[:_HEADER_BYTES]
        with suppress(OSError):  # Not every file system can sync a folder.
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(f"cannot save the state to '{self.path}' ({cause}): {remedy}")
