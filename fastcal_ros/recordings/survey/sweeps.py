"""The size of a lidar's messages, and whether their points carry times."""

from __future__ import annotations

from typing import Any

from fastcal_ros.messages.lidar.intake import Intake
from fastcal_ros.messages.samples import to_sample
from fastcal_ros.recordings.survey.findings import Sweeps


class SweepWatch:
    def __init__(self, topic: str) -> None:
        self.intake = Intake(topic)
        self.found: Sweeps | None = None

    def add(self, message: Any) -> None:
        if not self.intake.admits(sample := to_sample(message)):
            return
        size = len(message.ranges) if hasattr(message, "ranges") else message.height * message.width
        timed = bool(sample.values.timed) and sample.values.times is not None
        before = self.found or Sweeps(size, size, timed)
        self.found = Sweeps(min(before.fewest_points, size), max(before.most_points, size), before.timed or timed)
