"""A video file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.tracker import opencv
from fastcal_ros.messages.images import DamagedImageError
from fastcal_ros.notices import warning
from fastcal_ros.recordings.camera.footage import ImageFootage

VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".m2ts", ".wmv", ".flv"),
    *(".ogv", ".3gp", ".mjpg", ".mjpeg", ".h264", ".h265", ".hevc", ".y4m"),
)
# OpenCV reports a damaged frame as it does the end, so only a run of failures is the end.
_FAILURES_AT_END = 100
# Some containers only estimate their count of frames.
_WHOLE_SHARE = 0.95


class Video(ImageFootage):
    def __init__(self, path: Path) -> None:
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # Its chatter would break into the progress bar.
        super().__init__(path)
        self._cv2 = opencv()
        self._capture = self._cv2.VideoCapture(str(path.absolute()))  # A relative name could be taken for a URL.
        if not self._capture.isOpened():
            raise InputError(
                f"'{path}' is no video that OpenCV can open: check that it was closed and copied whole, "
                "or unpack it into a folder of images with ffmpeg"
            )
        self._capture.set(self._cv2.CAP_PROP_ORIENTATION_AUTO, 0)  # The lens belongs to the sensor's own rows.

    def images(self) -> Iterator[tuple[str, Array]]:
        listed, count, failures = int(self._capture.get(self._cv2.CAP_PROP_FRAME_COUNT)), 0, 0
        while failures < _FAILURES_AT_END:
            decoded, image = self._capture.read()
            if not decoded:
                failures += 1
                continue
            for lost in range(failures):
                self.skip(f"frame {count + lost + 1} of '{self.path}'", DamagedImageError("it cannot be decoded"))
            count, failures = count + failures + 1, 0
            self.progress = min(count / listed, 1.0) if listed > 0 else 0.0
            yield f"frame {count} of '{self.path}'", self._cv2.cvtColor(image, self._cv2.COLOR_BGR2GRAY)
        if count < _WHOLE_SHARE * listed:
            self.notices.append(
                warning(
                    "cut_video", f"'{self.path}' lists {listed} frames but holds {count}: it may be cut off or damaged"
                )
            )

    def close(self) -> None:
        super().close()
        self._capture.release()
