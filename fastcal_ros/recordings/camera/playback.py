"""Feeds footage to the engine as fast as it can be read."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import closing

from fastcal_ros.errors import InputError
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.notices import warning, with_notices
from fastcal_ros.parameters import IntrinsicsConfig
from fastcal_ros.recordings.camera.footage import Footage, size_text


class Playback:
    """`configure` is given the images' size. `watcher` sees the result of each solve."""

    calibrator: IntrinsicsCalibrator

    def __init__(
        self,
        footage: Footage,
        configure: Callable[[tuple[int, int]], IntrinsicsConfig],
        watcher: Callable[[IntrinsicsResult], None] | None = None,
    ) -> None:
        self._footage, self._configure, self._watcher = footage, configure, watcher
        self.interrupted = False

    def stop(self) -> None:
        self.interrupted = True

    def run(self) -> IntrinsicsResult:
        """Closes the footage."""
        with closing(self._footage) as footage:
            views = footage.views()
            first = next(views)
            config = self._configure(first.size)
            if config.size != first.size:
                raise InputError(
                    f"the images of '{footage.path}' are {size_text(first.size)}, not {size_text(config.size)}: "
                    "leave out --size"
                )
            self.calibrator = IntrinsicsCalibrator(config)
            for view in itertools.chain([first], views):
                self._watch(self.calibrator.add(view.tracks, view.pixels))
                if self.interrupted:
                    footage.notices.append(
                        warning(
                            "interrupted",
                            f"Interrupted: this result is from the first {self.calibrator.frames} frames.",
                        )
                    )
                    break
        self._watch(self.calibrator.flush())
        self.calibrator.dropped.update(footage.dropped)
        result = summarise(self.calibrator)
        return with_notices(result, [*footage.notices, *result.notices])

    def _watch(self, solved: bool) -> None:
        if solved and self._watcher:
            self._watcher(summarise(self.calibrator))
