"""The system's zstd and lz4, as used where Python has no module for them."""

import random
import sys

import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.recordings.bags import compression, system_codecs

PLAIN = bytes(random.Random(0).choices(b"abc", k=700_000)) + bytes(1_500_000)
MODULES = {"zstd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "lz4": "lz4.frame"}


@pytest.fixture(params=MODULES)
def codec(request, monkeypatch):
    """Its name, and `PLAIN` as packed by the Python module, which is then hidden."""
    packed = pytest.importorskip(MODULES[request.param]).compress(PLAIN)
    monkeypatch.setitem(sys.modules, MODULES[request.param].partition(".")[0], None)
    monkeypatch.setitem(sys.modules, MODULES[request.param], None)
    compression._codec.cache_clear()
    yield request.param, packed
    compression._codec.cache_clear()


def test_frames_come_whole_and_a_cut_one_in_part(codec):
    method, packed = codec
    assert compression.decompress(packed * 2, method) == (PLAIN * 2, True)
    assert compression._codec(method)[0].__module__ == system_codecs.__name__
    part, whole = compression.decompress(packed[: len(packed) * 2 // 3], method)
    assert not whole and len(part) > 300_000 and PLAIN.startswith(part)
    assert compression.decompress(b"no frame at all", method) == (b"", False)


def test_a_missing_codec_is_named_and_is_no_damage(codec, monkeypatch):
    method, packed = codec
    monkeypatch.setattr(system_codecs, "_function", lambda *_: system_codecs._library("fastcal-missing"))
    with pytest.raises(InputError, match=f"compressed with {method}.* pip install"):
        compression.decompress(packed, method)
