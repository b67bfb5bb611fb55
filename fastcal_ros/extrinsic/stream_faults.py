"""What is wrong with a pair's streams themselves, before any fit."""

from __future__ import annotations

from fastcal_ros.extrinsic.missing_parts import MissingParts
from fastcal_ros.extrinsic.synchronisation import Synchroniser
from fastcal_ros.notices import Notice, error
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.streams.evidence import Moves

_NO_MOTION_LEFT = {
    "two_sources": "Two senders publish {name}, and what could be told apart does not fit the rig: "
    "stop one, or give each a topic or child frame of its own.",
    "gaps": "Holes in {name} leave no usable motion: check its link, its queue sizes and its tracking.",
}
_MOOT = ("gaps", "no_orientation")


class StreamFaults:
    def __init__(self, reference: SensorStream, sensor: SensorStream, is_flipped: bool) -> None:
        self._streams = reference, sensor
        self._parts = MissingParts(reference, sensor, not is_flipped), MissingParts(sensor, reference, is_flipped)
        # While there is one, the pair takes no motion. An error makes it `inconsistent`; with a note it waits.
        self.blocking: Notice | None = None
        self._replaced: Notice | None = None  # The stream's own warning, of which `blocking` is the graver form.

    def update(self, offset: float) -> None:
        """Call it when the streams have new samples, with the time offset."""
        reference, sensor = self._streams
        reference.outlast(sensor)
        sensor.outlast(reference)
        found = list(filter(None, [self._parts[0].update(-offset), self._parts[1].update(offset)]))
        self.blocking = min(found, key=lambda notice: notice["level"] != "error", default=None)
        self._replaced = None

    def explain(self, synchroniser: Synchroniser) -> None:
        """Takes the blame if the streams could not be aligned. That lasts until `update`, so attempts go on."""
        if self.blocking or synchroniser.locked or not synchroniser.possible:
            return
        faults = {notice["code"]: (stream, notice) for stream in self._streams for notice in stream.faults()}
        if "two_sources" in faults and (synchroniser.trouble or "gaps" in faults):
            stream, notice = faults["two_sources"]
        elif "gaps" in faults and not synchroniser.trouble and self._rig_moves():
            stream, notice = faults["gaps"]
        else:
            return
        self.blocking = error(notice["code"], _NO_MOTION_LEFT[notice["code"]].format(name=stream.config.name))
        self._replaced = notice

    def notices(self) -> list[Notice]:
        own = [notice for stream in self._streams for notice in stream.notices()]
        if self.blocking:  # Poses without an orientation repeat whenever the rig stops, which leaves holes.
            own = [notice for notice in own if notice != self._replaced and notice["code"] not in _MOOT]
        return [*filter(None, [self.blocking]), *own]

    def _rig_moves(self) -> bool:
        odometries = [stream for stream in self._streams if stream.acts_as.gives_poses]
        moves = [Moves(stream.trajectory, across_holes=True) for stream in odometries]
        return any(each.turned() or each.travelled() for each in moves)
