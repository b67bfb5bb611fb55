"""A folder of images."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.messages.images import DamagedImageError, decoded_image
from fastcal_ros.recordings.camera.footage import ImageFootage

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".pnm", ".tif", ".tiff", ".webp", ".jp2")


class ImageFolder(ImageFootage):
    def __init__(self, path: Path, files: list[Path]) -> None:
        super().__init__(path)
        self.files = in_natural_order(files)

    def images(self) -> Iterator[tuple[str, Array]]:
        for index, file in enumerate(self.files):
            self.progress = index / len(self.files)
            try:
                yield f"'{file}'", decoded_image(file.read_bytes())
            except OSError as error:
                self.skip(f"'{file}'", DamagedImageError(error.strerror))
            except DamagedImageError as damage:
                self.skip(f"'{file}'", damage)


def in_natural_order(files: list[Path]) -> list[Path]:
    """2 comes before 10. In a name that is a time in seconds, 17.25 comes before 17.5."""

    def key(file: Path) -> tuple[list[str | Decimal], str]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)" if timed else r"([0-9]+)", file.stem.casefold())
        return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], file.name

    timed = all(re.fullmatch(r"[0-9]+(\.[0-9]+)?", file.stem) for file in files)
    return sorted(files, key=key)
