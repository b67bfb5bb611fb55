"""Our decoder of whole messages against that of rosbags."""

import random
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from rosbags.interfaces import Nodetype

from fastcal_ros.messages.definitions import SHORT_NAMES
from fastcal_ros.messages.deserialising import deserialise
from fastcal_ros.recordings.bags.library import typestore


def random_value(description, rng):
    kind, detail = description
    if kind == Nodetype.NAME:
        store = typestore("cdr")
        return store.types[detail](*(random_value(each, rng) for _, each in store.fielddefs[detail][1]))
    if kind == Nodetype.BASE:
        return {"string": "é" * rng.randrange(2) + "a" * rng.randrange(9), "bool": True}.get(
            detail[0], rng.randrange(99)
        )
    items = [random_value(detail[0], rng) for _ in range(detail[1] if kind == Nodetype.ARRAY else rng.randrange(4))]
    return np.array(items, detail[0][1][0]) if detail[0][0] == Nodetype.BASE else items


def plain(value):
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.name.islower() and not each.name.startswith("_")]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, tuple):
        return {name: plain(each) for name, each in value._asdict().items()}
    return [plain(each) for each in value] if isinstance(value, list) else repr(value)


def outcome(decode, data, type_name, refusal):
    try:
        return plain(decode(data, type_name))
    except refusal:
        return None


@pytest.mark.parametrize("type_name", SHORT_NAMES)
def test_whole_and_damaged_messages_are_read_or_refused_as_by_rosbags(type_name):
    store, rng = typestore("cdr"), random.Random(type_name)
    for turn in range(120):
        message = random_value((Nodetype.NAME, type_name), rng)
        data = bytearray(store.serialize_cdr(message, type_name, little_endian=bool(turn % 2)))
        assert plain(deserialise(bytes(data), type_name)) == plain(store.deserialize_cdr(bytes(data), type_name))
        data[rng.randrange(min(len(data), 60))] = rng.choice([0, 1, 255])
        damaged = bytes(data[: rng.choice([len(data), rng.randrange(len(data))])]) + bytes(rng.choice([0, 0, 3, 4]))
        expected = outcome(store.deserialize_cdr, damaged, type_name, Exception)
        assert outcome(deserialise, damaged, type_name, ValueError) == expected
