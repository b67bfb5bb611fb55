"""The intrinsics engine for images that do not wait: one thread tracks, and another calibrates."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.intrinsic.tracker import Tracker
from fastcal_ros.parameters import IntrinsicsConfig

WAITING_IMAGES = 8
WAITING_TRACKS = 64  # Frames of about 7 kB each.


class Picture(NamedTuple):
    frame_id: str
    grey: Array


PictureReader = Callable[[], Picture]


class Progress(NamedTuple):
    result: IntrinsicsResult
    frame_id: str
    unreadable: str  # Why the latest image could not be read, if it could not.
    resized: str  # The latest change of size, if there was one.


class _Tracked(NamedTuple):
    number: int
    tracks: Array
    pixels: Array


class _Attempt:
    """All that belongs to images of one size. A thread may finish its step on one that has been abandoned."""

    def __init__(self, config: IntrinsicsConfig) -> None:
        self.tracker, self.calibrator = Tracker(), IntrinsicsCalibrator(config)
        self.result = summarise(self.calibrator)
        self.waiting: list[_Tracked] = []
        self.tracked = 0


class LiveIntrinsics:
    """No call but `close` waits for a thread's work.

    Optical flow needs neighbouring images, while the calibrator needs only some of the frames of a track. So a long
    solve thins the tracked frames, and images are skipped only if the tracker itself falls behind.
    """

    def __init__(self, config: IntrinsicsConfig) -> None:
        self._config = config
        self._changed = threading.Condition()  # Guards all that both threads touch.
        self._images: deque[PictureReader] = deque(maxlen=WAITING_IMAGES)
        self._is_closed = self._is_tracking = False
        self.reset()
        self._threads = ThreadPoolExecutor(max_workers=2)
        self._jobs = [self._threads.submit(job) for job in (self._keep_tracking, self._keep_calibrating)]

    def add(self, read: PictureReader) -> None:
        with self._changed:
            self._dropped["skipped_image"] += len(self._images) == WAITING_IMAGES
            self._images.append(read)
            self._wants_flush = False
            self._changed.notify_all()

    def flush(self) -> None:
        """Solves with the motion still pending, once the images given so far are done."""
        with self._changed:
            self._wants_flush = True
            self._changed.notify_all()

    def reset(self) -> None:
        with self._changed:
            self._images.clear()
            self._attempt: _Attempt | None = None
            self._dropped: Counter[str] = Counter()
            self._frame_id = self._unreadable = self._resized = ""
            self._wants_flush = False

    def progress(self) -> Progress:
        for job in self._jobs:
            if job.done():  # A thread must not die unseen.
                job.result()
        with self._changed:
            empty = IntrinsicsResult("waiting", self._config.model, 0, 0, advice="No image has been read yet.")
            result = self._attempt.result if self._attempt else empty
            result = replace(result, dropped={**result.dropped, **+self._dropped})
            return Progress(result, self._frame_id, self._unreadable, self._resized)

    def close(self) -> None:
        """Waits for the solve that is under way."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._threads.shutdown()

    def _keep_tracking(self) -> None:
        while True:
            with self._changed:
                self._is_tracking = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._is_closed or self._images)
                if self._is_closed:
                    return
                read, self._is_tracking = self._images.popleft(), True
            try:
                picture = read()
            except InputError as error:
                with self._changed:
                    self._dropped["damaged_image"] += 1
                    self._unreadable = str(error)
            else:
                self._track(picture)

    def _track(self, picture: Picture) -> None:
        height, width = picture.grey.shape
        with self._changed:
            if self._attempt and (size := self._attempt.calibrator.config.size) != (width, height):
                self._resized = f"the image size changed from {size[0]}x{size[1]} to {width}x{height}"
                self._attempt = None
            attempt = self._attempt = self._attempt or _Attempt(replace(self._config, size=(width, height)))
            self._frame_id, self._unreadable = picture.frame_id, ""
        tracks, pixels = attempt.tracker.track(picture.grey)
        with self._changed:
            attempt.tracked += 1
            attempt.waiting.append(_Tracked(attempt.tracked, tracks, pixels))
            if len(attempt.waiting) > WAITING_TRACKS:
                del attempt.waiting[least_missed([frame.number for frame in attempt.waiting])]
                self._dropped["thinned_frame"] += 1

    def _keep_calibrating(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or self._has_work())
                if self._is_closed or (attempt := self._attempt) is None:
                    return
                frame = attempt.waiting.pop(0) if attempt.waiting else None
                self._wants_flush &= frame is not None
            if frame is None:
                attempt.calibrator.flush()
            else:
                attempt.calibrator.add(frame.tracks, frame.pixels)
            attempt.result = summarise(attempt.calibrator)

    def _has_work(self) -> bool:
        may_flush = self._wants_flush and not self._images and not self._is_tracking
        return self._attempt is not None and (bool(self._attempt.waiting) or may_flush)


def least_missed(numbers: list[int]) -> int:
    """The index of the frame that leaves the smallest gap. It is never the first or the last."""
    return min(range(1, len(numbers) - 1), key=lambda index: numbers[index + 1] - numbers[index - 1])
