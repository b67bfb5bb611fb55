"""Decompression that keeps whatever came before a cut."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, BinaryIO

from fastcal_ros.errors import InputError
from fastcal_ros.extras import pip_command
from fastcal_ros.recordings.bags.storage import MAX_CHUNK_BYTES, Damaged

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK_BYTES = 1 << 18


def blocks(source: BinaryIO, method: str) -> Iterator[bytes]:
    """The plain bytes, piece by piece. Raises `Damaged` after the last good piece."""
    pending = source.read(_BLOCK_BYTES)
    while pending:
        decompressor, errors = _decompressor(method)
        while not decompressor.eof:
            if decompressor.needs_input and not pending and not (pending := source.read(_BLOCK_BYTES)):
                raise Damaged
            try:
                block = decompressor.decompress(pending, max_length=_BLOCK_BYTES)
            except errors as error:
                raise Damaged from error
            pending = b""
            yield block
        pending = decompressor.unused_data or source.read(_BLOCK_BYTES)


def decompress(data: bytes, method: str) -> tuple[bytes, bool]:
    """The plain bytes of a chunk or a message, and whether they are whole."""
    if method in ("", "none"):
        return data, True
    plain = io.BytesIO()
    try:
        for block in blocks(io.BytesIO(data), method):
            plain.write(block)
            if plain.tell() > MAX_CHUNK_BYTES:
                return b"", False
    except Damaged:
        return plain.getvalue(), False
    return plain.getvalue(), True


def _decompressor(method: str) -> tuple[Any, type[Exception]]:
    """A new one, and what it raises for bad bytes."""
    if method not in ("zstd", "lz4", "bz2"):
        raise Damaged
    new, errors = _codec(method)
    return new(), errors


@cache
def _codec(method: str) -> tuple[Callable[[], Any], type[Exception]]:
    with suppress(ImportError):
        return _python_codec(method)
    from fastcal_ros.recordings.bags import system_codecs

    if new := {"zstd": system_codecs.Zstd, "lz4": system_codecs.Lz4}.get(method):
        with suppress(OSError):
            new()
            return new, Damaged
        package = "backports.zstd" if method == "zstd" else method
        raise InputError(f"this bag is compressed with {method}, which is not installed: run {pip_command(package)}")
    raise InputError("this bag is compressed with bz2, which this Python was built without: use another")


def _python_codec(method: str) -> tuple[Callable[[], Any], type[Exception]]:
    if method == "zstd":
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
        return zstd.ZstdDecompressor, zstd.ZstdError
    if method == "lz4":
        import lz4.frame  # type: ignore[import-untyped, unused-ignore]

        return lz4.frame.LZ4FrameDecompressor, RuntimeError
    import bz2

    return bz2.BZ2Decompressor, OSError
