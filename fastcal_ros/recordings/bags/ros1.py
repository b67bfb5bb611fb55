"""ROS 1 bags of format 2.0. A record is a header of `name=value` fields and a body, each with its length."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO

from fastcal_ros.recordings.bags.chunked import ChunkedFile, Message, Span
from fastcal_ros.recordings.bags.compression import decompress
from fastcal_ros.recordings.bags.storage import Damaged, Topic

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_MAX_HEADER_BYTES = 1 << 16
_UINT32, _UINT64, _TWO_UINT32 = struct.Struct("<I"), struct.Struct("<Q"), struct.Struct("<II")

Fields = dict[bytes, bytes]


class Ros1File(ChunkedFile):
    def _read_index(self, file: BinaryIO) -> bool:
        bag_header, _ = self._head(file, len(MAGIC))
        (index,) = _UINT64.unpack(bag_header[b"index_pos"])
        if not index:
            raise Damaged
        for fields, body in _records(self._read(file, index, self._size - index)):
            if fields[b"op"] == _CONNECTION:
                self._note_connection(fields, body)
            elif fields[b"op"] == _CHUNK_INFO:
                (offset,) = _UINT64.unpack(fields[b"chunk_pos"])
                counts = dict(_TWO_UINT32.iter_unpack(body))
                self._channel_counts.update(counts)
                length = self._head(file, offset)[1]
                self._spans.append(Span(offset, length, _nanoseconds(fields[b"start_time"]), frozenset(counts)))
        if len(self._spans) != _UINT32.unpack(bag_header[b"chunk_count"])[0]:
            raise Damaged
        return True

    def _stretches(self, file: BinaryIO) -> Iterator[tuple[int, int]]:
        offset = len(MAGIC)
        while offset < self._size:
            fields, length = self._head(file, offset)
            if fields[b"op"] == _CHUNK:
                length = self._size - offset if _is_open_chunk(fields) else min(length, self._size - offset)
                yield offset, length
            offset += length

    def _messages(self, data: bytes, inside_chunk: bool = False) -> Iterator[Message]:
        for fields, body in _records(data):
            kind = fields[b"op"]
            if kind == _MESSAGE:
                yield _nanoseconds(fields[b"time"]), _UINT32.unpack(fields[b"conn"])[0], bytes(body)
            elif kind == _CONNECTION:
                self._note_connection(fields, body)
            elif kind == _CHUNK and not inside_chunk:
                plain, whole = decompress(bytes(body), fields[b"compression"].decode("latin-1"))
                self.damaged |= not whole
                yield from self._messages(plain, inside_chunk=True)

    def _head(self, file: BinaryIO, offset: int) -> tuple[Fields, int]:
        """A record's header, and its whole length."""
        (header_length,) = _UINT32.unpack(self._read(file, offset, 4))
        if header_length > _MAX_HEADER_BYTES:
            raise Damaged
        data = self._read(file, offset + 4, header_length + 4)
        (body_length,) = _UINT32.unpack_from(data, header_length)
        return _fields(data[:header_length]), 8 + header_length + body_length

    def _note_connection(self, fields: Fields, body: memoryview) -> None:
        name, type_name = (text.decode(errors="replace") for text in (fields[b"topic"], _fields(bytes(body))[b"type"]))
        # Before tf2 the same layout had another name.
        type_name = "tf2_msgs/TFMessage" if type_name == "tf/tfMessage" else type_name
        self._channels[_UINT32.unpack(fields[b"conn"])[0]] = Topic.normalised(name, type_name, "ros1")


def _records(data: bytes) -> Iterator[tuple[Fields, memoryview]]:
    view, offset = memoryview(data), 0
    while offset < len(data):
        header_end = offset + 4 + _UINT32.unpack_from(data, offset)[0]
        end = header_end + 4 + _UINT32.unpack_from(data, header_end)[0]
        fields = _fields(data[offset + 4 : header_end])
        if _is_open_chunk(fields):
            end = len(data)
        elif end > len(data) and fields[b"op"] != _CHUNK:  # The start of a cut chunk still holds whole messages.
            raise Damaged
        yield fields, view[header_end + 4 : end]
        offset = end


def _is_open_chunk(fields: Fields) -> bool:
    """The recorder fills in a chunk's sizes when it closes it. Until then it runs to the end of the file."""
    return fields[b"op"] == _CHUNK and fields[b"size"] == bytes(4)


def _fields(header: bytes) -> Fields:
    fields, offset = {}, 0
    while offset < len(header):
        end = offset + 4 + _UINT32.unpack_from(header, offset)[0]
        name, equals, value = header[offset + 4 : end].partition(b"=")
        if not equals:
            raise Damaged
        fields[name], offset = value, end
    return fields


def _nanoseconds(time: bytes) -> int:
    seconds, nanoseconds = _TWO_UINT32.unpack(time)
    return int(seconds * 1_000_000_000 + nanoseconds)
