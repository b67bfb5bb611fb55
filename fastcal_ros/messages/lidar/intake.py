"""What became of a lidar's messages before its front end."""

from __future__ import annotations

from collections import Counter

from fastcal_ros.messages.lidar.decoding import Refusal
from fastcal_ros.messages.samples import Sample
from fastcal_ros.notices import Notice, error, warning


class Intake:
    def __init__(self, sensor: str) -> None:
        self.dropped: Counter[str] = Counter()
        self._sensor = sensor
        self._cause = ""  # The first only, so that the notice stays one.
        self._has_sweeps = False

    def admits(self, sample: Sample) -> bool:
        if isinstance(sample.values, Refusal):
            self.dropped["malformed"] += 1
            self._cause = self._cause or sample.values.cause
            return False
        self._has_sweeps = True
        return True

    def notices(self) -> list[Notice]:
        if not self._cause:
            return []
        why = f"malformed and left out, since {self._cause}: check its driver, and any filter after that."
        if self._has_sweeps:
            return [warning("malformed_messages", f"Some messages of {self._sensor} are {why}")]
        return [error("malformed_messages", f"All messages of {self._sensor} are {why}")]
