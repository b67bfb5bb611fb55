"""MCAP files. A record is one byte of opcode, eight of length, and a body."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from fastcal_ros.recordings.bags.chunked import ChunkedFile, Message, Span
from fastcal_ros.recordings.bags.compression import decompress
from fastcal_ros.recordings.bags.storage import RUN_BYTES, Damaged, Topic

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 8, 11, 15
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<BQH4xQ8x")  # With the record's.
_FILE_END = struct.Struct("<B8xQ8xI8s")


class McapFile(ChunkedFile):
    def __init__(self, path: Path) -> None:
        self._type_names: dict[int, str] = {0: ""}
        super().__init__(path)

    def _read_index(self, file: BinaryIO) -> bool:
        footer = self._size - _FILE_END.size
        opcode, summary, checksum, magic = _FILE_END.unpack(self._read(file, footer, _FILE_END.size))
        if opcode != _FOOTER or magic != MAGIC:
            raise Damaged
        if not summary:
            return False
        data = self._read(file, summary, self._size - len(MAGIC) - 4 - summary)
        if checksum and zlib.crc32(data) != checksum:
            raise Damaged
        for opcode, body in _records(data[: footer - summary]):
            if opcode == _CHUNK_INDEX:
                start_time, offset, length = struct.unpack_from("<Q8xQQ", body)
                channels = frozenset(channel for channel, _ in struct.iter_unpack("<HQ", _sized(body, 32)[0]))
                self._spans.append(Span(offset, length, start_time, channels))
            elif opcode == _STATISTICS:
                self._channel_counts.update(dict(struct.iter_unpack("<HQ", _sized(body, 42)[0])))
            elif opcode == _CHANNEL and struct.unpack_from("<2xH", body)[0] not in self._type_names:
                return False  # Repeating the schemas in the summary is optional.
            else:
                self._note(opcode, body)
        return bool(self._spans and self._channels and self._channel_counts)

    def _stretches(self, file: BinaryIO) -> Iterator[tuple[int, int]]:
        start = offset = len(MAGIC)
        while offset + _RECORD_HEAD.size <= self._size:
            opcode, length = _RECORD_HEAD.unpack(self._read(file, offset, _RECORD_HEAD.size))
            if opcode in (0, _DATA_END, _FOOTER):  # Zeros are blocks that never reached the disk.
                break
            offset = min(offset + _RECORD_HEAD.size + length, self._size)
            if opcode == _CHUNK or offset - start >= RUN_BYTES:
                yield start, offset - start
                start = offset
        yield start, offset - start

    def _messages(self, data: bytes) -> Iterator[Message]:
        return chain.from_iterable(self._runs(data, inside_chunk=False))

    def _runs(self, data: bytes, inside_chunk: bool) -> Iterator[list[Message]]:
        view, offset, size = memoryview(data), 0, len(data)
        while offset < size:
            messages, offset = _leading_messages(data, offset)
            yield messages
            if offset == size:
                return
            opcode, length = _RECORD_HEAD.unpack_from(data, offset)
            start = offset + _RECORD_HEAD.size
            offset = start + length
            if opcode == _CHUNK and not inside_chunk:  # The start of a cut chunk still holds whole messages.
                yield from self._runs(self._unpacked(view[start:offset]), inside_chunk=True)
            elif opcode in (0, _MESSAGE) or offset > size:
                raise Damaged
            else:
                self._note(opcode, view[start:offset])

    def _unpacked(self, chunk: memoryview) -> bytes:
        (checksum,) = struct.unpack_from("<24xI", chunk)
        method, end = _text(chunk, 28)
        (length,) = struct.unpack_from("<Q", chunk, end)
        packed = bytes(chunk[end + 8 : end + 8 + length])
        plain, whole = decompress(packed, method)
        if not whole or len(packed) < length:
            self.damaged = True
        elif checksum and zlib.crc32(plain) != checksum:
            raise Damaged
        return plain

    def _note(self, opcode: int, body: memoryview) -> None:
        if opcode == _SCHEMA:
            self._type_names[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif opcode == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            name, end = _text(body, 4)
            self._channels[channel] = Topic.normalised(name, self._type_names.get(schema, ""), _text(body, end)[0])


def _leading_messages(data: bytes, offset: int) -> tuple[list[Message], int]:
    """The whole messages from `offset` up to any other record, and where they end."""
    messages, size = [], len(data)
    unpack, record_head, message_head = _MESSAGE_HEAD.unpack_from, _RECORD_HEAD.size, _MESSAGE_HEAD.size
    while (start := offset + message_head) <= size:
        opcode, length, channel, log_time = unpack(data, offset)
        end = offset + record_head + length
        if opcode != _MESSAGE or not start <= end <= size:
            break
        messages.append((log_time, channel, data[start:end]))
        offset = end
    return messages, offset


def _records(data: bytes) -> Iterator[tuple[int, memoryview]]:
    view, offset = memoryview(data), 0
    while offset < len(view):
        opcode, length = _RECORD_HEAD.unpack_from(view, offset)
        start = offset + _RECORD_HEAD.size
        offset = start + length
        if not opcode or offset > len(view):
            raise Damaged
        yield opcode, view[start:offset]


def _sized(body: memoryview, offset: int) -> tuple[memoryview, int]:
    """A field with its length in front, and the offset after it."""
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    if end > len(body):
        raise Damaged
    return body[offset + 4 : end], end


def _text(body: memoryview, offset: int) -> tuple[str, int]:
    field, end = _sized(body, offset)
    return str(field, "utf-8", "replace"), end
