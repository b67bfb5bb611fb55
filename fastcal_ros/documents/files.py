"""Reading text in any encoding, and writing so that a failure leaves the old file whole."""

from __future__ import annotations

import codecs
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from fastcal_ros.errors import InputError

# UTF-32 comes first, since its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"\x1f\x8b": "compressed: unpack it with gunzip",
    b"MATLAB ": "a binary MAT-file: save it with -ascii -double",
    b"version https://git-lfs": "only a Git LFS pointer: fetch the file with 'git lfs pull'",
}


@contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Turns the system's errors into ours."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read '{error.filename or name}': {error.strerror or error}") from None


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Any line ending reads as a newline, and a byte of an unmarked code page as U+FFFD."""
    with reading(path), path.open("rb") as file:
        head = file.peek(1024)[:1024]
        for magic, remedy in _NOT_TEXT.items():
            if head.startswith(magic):
                raise InputError(f"'{path}' is {remedy}")
        mark, encoding = next((pair for pair in _BYTE_ORDER_MARKS if head.startswith(pair[0])), (b"", _unmarked(head)))
        file.read(len(mark))
        yield io.TextIOWrapper(file, encoding, errors="replace")


def _unmarked(head: bytes) -> str:
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses an output that is an input, or that has no folder to go in. Call it before long work."""
    with _writing(path):
        if path.is_dir():
            raise InputError(f"cannot write '{path}': it is a folder; name a file")
        if not path.parent.is_dir():
            raise InputError(f"cannot write '{path}': there is no folder '{path.parent}'; create it first")
        if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"'{path}' is an input, and is never overwritten: choose another name for the output")


def write_atomically(path: Path, text: str, inputs: Iterable[Path] = ()) -> None:
    """After a crash or an error, `path` holds all of the old text or all of the new."""
    check_output(path, inputs)
    with _writing(path):
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced by a file.
            path.write_text(text, encoding="utf-8")
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".fastcal-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("x", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def creating(path: Path) -> Iterator[Path]:
    """Gives the place in which to build a new file or folder, and moves it to `path` once it is whole."""
    with _writing(path):
        if os.path.lexists(path):
            raise InputError(f"'{path}' exists already: remove it, or choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fastcal-", dir=path.parent) as scratch:
            yield Path(scratch) / path.name
            (Path(scratch) / path.name).rename(path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror or error}") from None
