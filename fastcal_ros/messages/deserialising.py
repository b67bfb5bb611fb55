"""Whole ROS 2 messages from plain CDR, with no ROS and no bag library. Fields are named as rclpy names them."""

from __future__ import annotations

import struct
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fastcal_ros.messages.cdr import BYTE_ORDERS, MAX_PADDING, PREAMBLE
from fastcal_ros.messages.definitions import FIELDS, SHORT_NAMES

_CODES = {
    "bool": "?", "int8": "b", "uint8": "B", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d",
}  # fmt: skip

# From the bytes and an offset, a value and the offset after it.
_Read = Callable[[bytes, int], tuple[Any, int]]


def deserialise(data: bytes, type_name: str) -> Any:
    """Raises ValueError unless `data` is a message of this type, which is one of `SHORT_NAMES`."""
    if (order := BYTE_ORDERS.get(data[:2])) is None:
        raise ValueError("not plain CDR")
    try:
        message, end = _reader(SHORT_NAMES[type_name], order)(data, PREAMBLE)
    except struct.error as error:
        raise ValueError("cut") from error
    if len(data) - end > MAX_PADDING:
        raise ValueError("another type")
    return message


@cache
def _reader(kind: str, order: str) -> _Read:
    if kind.endswith("]"):
        item, _, count = kind[:-1].partition("[")
        if item not in _CODES:
            return _list(_reader(item, order), _reader("uint32", order))
        return _array(np.dtype(order + _CODES[item]), int(count) if count else _reader("uint32", order))
    if kind in _CODES:
        return _number(struct.Struct(order + _CODES[kind]))
    return _string(struct.Struct(f"{order}I")) if kind == "string" else _message(kind, order)


def _message(name: str, order: str) -> _Read:
    kinds, names = zip(*(field.split() for field in FIELDS[name].split(",")), strict=True)
    message_type, new = namedtuple(name, names), tuple.__new__  # type: ignore[misc]
    readers = [_reader(kind, order) for kind in kinds]

    def read_fields(data: bytes, at: int) -> tuple[Any, int]:
        values = []
        for read in readers:
            value, at = read(data, at)
            values.append(value)
        return new(message_type, values), at

    sizes = {struct.calcsize(_CODES[kind]) if kind in _CODES else 0 for kind in kinds}
    if len(sizes) > 1 or not (size := sizes.pop()):
        return read_fields
    layout = struct.Struct(order + "".join(_CODES[kind] for kind in kinds))

    def read_at_once(data: bytes, at: int) -> tuple[Any, int]:
        """Numbers of one size have no padding between them."""
        at += (PREAMBLE - at) % size
        return new(message_type, layout.unpack_from(data, at)), at + layout.size

    return read_at_once


def _number(layout: struct.Struct) -> _Read:
    def read(data: bytes, at: int) -> tuple[Any, int]:
        at += (PREAMBLE - at) % layout.size
        return layout.unpack_from(data, at)[0], at + layout.size

    return read


def _string(length: struct.Struct) -> _Read:
    def read(data: bytes, at: int) -> tuple[str, int]:
        start = at + -at % 4 + length.size
        end = start + length.unpack_from(data, start - length.size)[0]
        if not start < end <= len(data) or data[end - 1]:
            raise ValueError("no string")
        return data[start : end - 1].decode(), end

    return read


def _array(dtype: np.dtype[Any], length: int | _Read) -> _Read:
    native = dtype.newbyteorder("=")

    def read(data: bytes, at: int) -> tuple[Any, int]:
        count, at = (length, at) if isinstance(length, int) else length(data, at)
        at += (PREAMBLE - at) % dtype.itemsize
        values = np.frombuffer(data, dtype, count, at)
        return values if dtype.isnative else values.astype(native), at + values.nbytes

    return read


def _list(read_item: _Read, read_length: _Read) -> _Read:
    def read(data: bytes, at: int) -> tuple[list[Any], int]:
        count, at = read_length(data, at)
        items = []
        for _ in range(count):  # A wrong count runs into the end of the bytes.
            item, at = read_item(data, at)
            items.append(item)
        return items, at

    return read
