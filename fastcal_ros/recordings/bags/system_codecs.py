"""zstd and lz4 through the system's C libraries. rosdep has keys for those, and none for their Python modules."""

from __future__ import annotations

import ctypes
import ctypes.util
import weakref
from abc import ABC, abstractmethod
from ctypes import POINTER, Structure, byref, c_size_t, c_uint, c_void_p
from functools import cache
from typing import Any

from fastcal_ros.recordings.bags.storage import Damaged

_LZ4F_VERSION = 100


class SystemDecompressor(ABC):
    """One frame's, with the interface of `bz2.BZ2Decompressor`. Raises OSError if the library is missing."""

    def __init__(self) -> None:
        self.eof, self.needs_input, self.unused_data = False, True, b""
        self._pending = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        source = self._pending + data
        target = (ctypes.c_char * max_length).from_buffer(plain := bytearray(max_length))
        taken, given, self.eof = self._step(source, target)
        self._pending = source[taken:]
        self.needs_input = not self._pending and given < max_length
        self.unused_data = self._pending if self.eof else b""
        return bytes(memoryview(plain)[:given])

    @abstractmethod
    def _step(self, source: bytes, target: Any) -> tuple[int, int, bool]:
        """The bytes taken and given, and whether the frame has ended. Raises `Damaged`."""


class _ZstdBuffer(Structure):
    _fields_ = (("data", c_void_p), ("size", c_size_t), ("position", c_size_t))


class Zstd(SystemDecompressor):
    def __init__(self) -> None:
        super().__init__()
        self._stream = _function("zstd", "ZSTD_createDStream", c_void_p)()
        weakref.finalize(self, _function("zstd", "ZSTD_freeDStream", c_size_t, c_void_p), self._stream)

    def _step(self, source: bytes, target: Any) -> tuple[int, int, bool]:
        packed = _ZstdBuffer(ctypes.cast(source, c_void_p), len(source), 0)  # type: ignore[arg-type]
        plain = _ZstdBuffer(ctypes.addressof(target), len(target), 0)
        step = _function("zstd", "ZSTD_decompressStream", c_size_t, c_void_p, c_void_p, c_void_p)
        status = step(self._stream, byref(plain), byref(packed))
        if _function("zstd", "ZSTD_isError", c_uint, c_size_t)(status):
            raise Damaged
        return packed.position, plain.position, status == 0


class Lz4(SystemDecompressor):
    def __init__(self) -> None:
        super().__init__()
        self._context = c_void_p()
        create = _function("lz4", "LZ4F_createDecompressionContext", c_size_t, POINTER(c_void_p), c_uint)
        if create(byref(self._context), _LZ4F_VERSION):
            raise MemoryError
        weakref.finalize(self, _function("lz4", "LZ4F_freeDecompressionContext", c_size_t, c_void_p), self._context)

    def _step(self, source: bytes, target: Any) -> tuple[int, int, bool]:
        taken, given = c_size_t(len(source)), c_size_t(len(target))
        step = _function("lz4", "LZ4F_decompress", c_size_t, *[c_void_p] * 6)
        status = step(self._context, target, byref(given), source, byref(taken), None)
        if _function("lz4", "LZ4F_isError", c_uint, c_size_t)(status):
            raise Damaged
        return taken.value, given.value, status == 0


@cache
def _function(library: str, name: str, result: Any, *arguments: Any) -> Any:
    function = _library(library)[name]
    function.restype, function.argtypes = result, arguments
    return function


@cache
def _library(name: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(f"lib{name}.so.1")
    except OSError:
        if (found := ctypes.util.find_library(name)) is None:
            raise
        return ctypes.CDLL(found)
