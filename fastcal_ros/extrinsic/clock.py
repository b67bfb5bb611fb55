"""The time offset with which a pair's streams are sampled."""

from __future__ import annotations

from fastcal_ros.extrinsic.estimate import Estimate


class Clock:
    def __init__(self, offset: float) -> None:
        self.offset = offset
        self.epoch = 0.0  # Counts the leaps. Motions of two epochs share no offset.
        self._estimate: Estimate | None = None

    def leap(self, offset: float) -> None:
        self.offset, self.epoch, self._estimate = offset, self.epoch + 1.0, None

    def follow(self, estimate: Estimate | None) -> None:
        """Go by the offset and the drift of this estimate from now on. With None, stay."""
        self._estimate = estimate

    def advance(self, time: float) -> None:
        if self._estimate is not None:
            self.offset = self._estimate.offset_at(time)
