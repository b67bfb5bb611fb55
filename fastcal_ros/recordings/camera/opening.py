"""Tells the kinds of camera recording apart."""

from __future__ import annotations

from pathlib import Path

from fastcal_ros.documents.files import reading
from fastcal_ros.errors import InputError
from fastcal_ros.recordings.bags.parts import is_bag
from fastcal_ros.recordings.camera.folder import IMAGE_SUFFIXES, ImageFolder
from fastcal_ros.recordings.camera.footage import Footage
from fastcal_ros.recordings.camera.image_topic import ImageTopic
from fastcal_ros.recordings.camera.track_file import TrackFile
from fastcal_ros.recordings.camera.video import VIDEO_SUFFIXES, Video
from fastcal_ros.recordings.tables.tracks import read_observations


def open_footage(path: Path, size: tuple[int, int] | None = None, topic: str | None = None) -> Footage:
    """A file of tracks needs `size`, and a bag with several image topics needs `topic`."""
    with reading(path):
        path.stat()
        images = _images_in(path) if path.is_dir() else []
        if not images and is_bag(path):
            return ImageTopic(path, topic)
    if topic is not None:
        raise InputError(f"'{path}' is not a bag, so it has no topics: leave out --topic")
    if images:
        return ImageFolder(path, images)
    if path.suffix.lower() in VIDEO_SUFFIXES:
        return Video(path)
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"'{path}' is one image: name the folder that holds the whole sequence")
    if size is None:
        read_observations(path, [])  # If it holds no tracks, --size is not the remedy.
        raise InputError(f"'{path}' holds tracks, which do not tell the image's size: give it, as in --size 1280x720")
    return TrackFile(path, size)


def _images_in(folder: Path) -> list[Path]:
    """Empty if the folder is a bag."""
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    others = [entry for entry in entries if entry.suffix.lower() not in IMAGE_SUFFIXES]
    if any(entry.is_file() and is_bag(entry) for entry in others):
        return []
    if len(others) == len(entries):
        example = f", such as '{others[0]}'" if others else ""
        raise InputError(f"'{folder}' holds no images and no bag: name the images' own folder, or a file{example}")
    return [entry for entry in entries if entry.suffix.lower() in IMAGE_SUFFIXES]
