"""What is wrong with a pair's streams themselves, before any fit."""

from __future__ import annotations

from fastcal_ros.notices import Notice
from fastcal_ros.sensors.kind import SensorStream


class StreamFaults:
    def __init__(self, reference: SensorStream, sensor: SensorStream) -> None:
        self._streams = reference, sensor
        # While there is one, the pair takes no motion. An error makes it `inconsistent`; with a note it waits.
        self.blocking: Notice | None = None

    def update(self) -> None:
        """Call it when the streams have new samples."""

    def notices(self) -> list[Notice]:
        return [*filter(None, [self.blocking]), *(notice for stream in self._streams for notice in stream.notices())]
