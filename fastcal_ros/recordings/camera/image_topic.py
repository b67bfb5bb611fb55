"""An Image or CompressedImage topic in a bag."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.messages.images import IMAGE_TYPES, DamagedImageError, UnknownEncodingError, grey_image
from fastcal_ros.recordings.bags.library import ENCODINGS
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.bags.storage import Topic
from fastcal_ros.recordings.camera.footage import ImageFootage


class ImageTopic(ImageFootage):
    def __init__(self, path: Path, name: str | None) -> None:
        super().__init__(path)
        self._bag = Bag([path])
        self.files = self._bag.files
        try:
            self._topics = _chosen(self._bag, name)
        except InputError:
            self._bag.close()
            raise

    def images(self) -> Iterator[tuple[str, Array]]:
        taken = decoded = 0

        def count(_: bytes) -> None:
            """As a shortcut it also sees the messages that cannot be decoded."""
            nonlocal taken
            taken += 1

        for topic, message in self._bag.messages(self._topics, dict.fromkeys(self._topics, count)):
            self.progress, decoded, name = self._bag.progress, decoded + 1, f"message {taken} on {topic.name}"
            try:
                yield name, grey_image(message)
            except DamagedImageError as damage:
                self.skip(name, damage)
            except UnknownEncodingError as error:
                raise InputError(f"{topic.name}: {error}") from None
        if taken > decoded:
            self.dropped["damaged_image"] += taken - decoded

    def close(self) -> None:
        super().close()
        self.notices += self._bag.notices
        self._bag.close()


def _chosen(bag: Bag, name: str | None) -> list[Topic]:
    topics = [each for each, count in bag.counts.items() if count and each.type in IMAGE_TYPES]
    topics = [each for each in topics if each.encoding in ENCODINGS]
    names = sorted({topic.name for topic in topics})
    if not names:
        raise InputError(f"'{bag.name}' has no Image or CompressedImage messages: record the camera's topic too")
    if name is None and len(names) > 1:
        raise InputError(f"'{bag.name}' has several image topics: choose with --topic among {', '.join(names)}")
    wanted = names[0] if name is None else "/" + name.removeprefix("/")
    if wanted not in names:
        raise InputError(f"'{bag.name}' has no images on {wanted}: choose with --topic among {', '.join(names)}")
    return [topic for topic in topics if topic.name == wanted]
