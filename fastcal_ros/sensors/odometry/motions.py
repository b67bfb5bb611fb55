"""Keyframed motions of the reference and one sensor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from fastcal_ros.geometry.rotations import Array, norm

_TURN_ANGLE = 0.05

Kind = TypeVar("Kind", bound="Motions")


class Column:
    def __init__(self, where: int | slice) -> None:
        self._where = where

    def __get__(self, motions: Motions, owner: type) -> Array:
        return motions.table[:, self._where]

    def __set__(self, motions: Motions, values: Array | float) -> None:
        motions.table[:, self._where] = values


class Motions:
    """A table with one row per motion, so that slicing, joining and saving are one operation each.

    A motion is a translation and a rotation vector, in the frame that the sensor had at its start.
    Pairs of values are for the translation and the rotation.
    """

    start = Column(0)  # Reference time.
    end = Column(1)
    age = Column(2)  # Minutes of motion before its end.
    offset = Column(3)  # The time offset with which it was sampled.
    clock = Column(4)  # Changes where the time offset leapt.
    chain = Column(5)  # Changes where the sensor's odometry broke, and with it a monocular scale.
    reference = Column(slice(6, 12))
    sensor = Column(slice(12, 18))
    reference_rate = Column(slice(18, 24))  # Change per second of time offset.
    sensor_rate = Column(slice(24, 30))
    reference_roughness = Column(slice(30, 32))  # The squared noise of those rates.
    sensor_roughness = Column(slice(32, 34))
    reference_variance = Column(slice(34, 36))  # As the messages state it, else zero.
    sensor_variance = Column(slice(36, 38))
    swing = Column(slice(38, 47))  # The reference's rotation matrix less the identity, by rows.
    COLUMNS = 47

    def __init__(self, table: Array) -> None:
        self.table = table

    @classmethod
    def blank(cls: type[Kind], count: int = 0) -> Kind:
        return cls(np.zeros((count, cls.COLUMNS)))

    @staticmethod
    def join(parts: Sequence[Motions]) -> Motions:
        """Empty parts may be of another kind."""
        parts = [part for part in parts if len(part.table)] or parts[:1]
        return type(parts[0])(np.concatenate([part.table for part in parts]))

    def copy(self: Kind) -> Kind:
        return type(self)(self.table.copy())

    def turns(self) -> Array:
        """The motions in which either sensor clearly turned."""
        return np.maximum(norm(self.reference[:, 3:]), norm(self.sensor[:, 3:])) > _TURN_ANGLE

    def in_blocks(self: Kind, length: int) -> list[Kind]:
        return [self[first : first + length] for first in range(0, len(self), length)]

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self: Kind, rows: Any) -> Kind:
        return type(self)(self.table[rows])
