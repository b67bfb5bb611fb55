"""What every kind of camera recording gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.tracker import Tracker
from fastcal_ros.messages.images import DamagedImageError
from fastcal_ros.notices import Notice, warning

LEAST_SIDE, MAX_SIDE = 32, 16_384


class Features(NamedTuple):
    """One frame's features."""

    size: tuple[int, int]
    tracks: Array
    pixels: Array


class Footage(ABC):
    """It is read once. `notices` and `dropped` are complete after `close`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = [path]
        self.progress = 0.0
        self.notices: list[Notice] = []
        self.dropped: Counter[str] = Counter()

    @abstractmethod
    def views(self) -> Iterator[Features]:
        """At least one, and all of one size."""

    @abstractmethod
    def close(self) -> None: ...


class ImageFootage(Footage):
    """Holds one image at a time."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._tracker = Tracker()
        self._first_damage = ""

    @abstractmethod
    def images(self) -> Iterator[tuple[str, Array]]:
        """Each whole image in grey, after the words that name it."""

    def views(self) -> Iterator[Features]:
        first: tuple[int, int] | None = None
        for name, image in self.images():
            size = image.shape[1], image.shape[0]
            if first not in (None, size):
                raise InputError(
                    f"{name} is {size_text(size)}, but the images before it are {size_text(first or size)}: "
                    "a calibration holds for one size, so give each size a run of its own"
                )
            if min(size) < LEAST_SIDE or max(size) > MAX_SIDE:
                raise InputError(
                    f"{name} is {size_text(size)}: give images of {LEAST_SIDE} to {MAX_SIDE} pixels a side"
                )
            first = size
            yield Features(size, *self._tracker.track(image))
        if first is None:
            cause = f" ({self._first_damage})" if self._first_damage else ""
            raise InputError(f"'{self.path}' has no whole image{cause}: copy or record it again")

    def skip(self, name: str, damage: DamagedImageError) -> None:
        self._first_damage = self._first_damage or f"{name}: {damage}"
        self.dropped["damaged_image"] += 1

    def close(self) -> None:
        if self._first_damage:
            self.notices.append(
                warning(
                    "damaged_images", f"{self._first_damage}; damaged images skipped: {self.dropped['damaged_image']}"
                )
            )


def size_text(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"
