"""Measurements between keyframes, as a table. Each kind of sensor adds the columns that it needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from fastcal_ros.geometry.rotations import Array

Table = TypeVar("Table", bound="Motions")

# Radians in one motion that stand clear of any odometry's noise.
_CLEAR_TURN = 0.05


class Column:
    """Declares `width` values in each row, after those of the columns before it."""

    def __init__(self, width: int = 1) -> None:
        self._width = width

    def __set_name__(self, owner: type[Motions], name: str) -> None:
        first = owner.WIDTH
        self._where = first if self._width == 1 else slice(first, first + self._width)
        owner.WIDTH, owner.NAMES = first + self._width, (*owner.NAMES, name)

    def __get__(self, motions: Motions, owner: type) -> Array:
        return motions.table[:, self._where]

    def __set__(self, motions: Motions, values: Array | float) -> None:
        motions.table[:, self._where] = values


class Motions:
    """One row per motion, so that slicing, joining and saving are one operation each."""

    WIDTH: ClassVar[int] = 0
    NAMES: ClassVar[tuple[str, ...]] = ()  # Of the columns. The state file keeps them by these.

    start = Column()  # Reference time.
    end = Column()
    age = Column()  # Minutes of motion before its end.
    offset = Column()  # The time offset with which it was sampled.
    clock = Column()  # Changes where the time offset leapt.
    chain = Column()  # Changes where the sensor's odometry broke, and with it a monocular scale.

    def __init__(self, table: Array) -> None:
        self.table = table

    @classmethod
    def blank(cls: type[Table], count: int = 0) -> Table:
        return cls(np.zeros((count, cls.WIDTH)))

    @staticmethod
    def join(parts: Sequence[Table]) -> Table:
        """Empty parts may be of another kind."""
        parts = [part for part in parts if len(part.table)] or parts[:1]
        return type(parts[0])(np.concatenate([part.table for part in parts]))

    def rotation_vectors(self) -> Array:
        """How the reference turned in each motion."""
        raise NotImplementedError

    def angles(self) -> Array:
        """The angle of each motion by the reference's account and by the sensor's, with shape (2, motions)."""
        raise NotImplementedError

    def turns(self) -> Array:
        """The motions in which either sensor clearly turned."""
        return np.maximum(*self.angles()) > _CLEAR_TURN

    def copy(self: Table) -> Table:
        return type(self)(self.table.copy())

    def in_runs(self: Table, length: int) -> list[Table]:
        return [self[first : first + length] for first in range(0, len(self), length)]

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self: Table, rows: Any) -> Table:
        return type(self)(self.table[rows])
