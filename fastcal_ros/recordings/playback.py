"""A recording's samples, and what it says of the sensors' frames on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge, Sample
from fastcal_ros.notices import Notice, warning
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.sources import Recording
from fastcal_ros.sensors.front_end import Sweep

if TYPE_CHECKING:
    from fastcal_ros.recordings.tracking import Tracking

SweepWatcher = Callable[[str, float, Sweep], None]  # Takes the sensor and the stamp too.


class Playback:
    """`notices` are the caller's own, such as those about a parameter file. They join the recording's."""

    def __init__(
        self, recording: Recording, notices: Sequence[Notice] = (), on_sweep: SweepWatcher | None = None
    ) -> None:
        self.recording = recording
        self.interrupted = False
        self.announced: dict[str, str | None] = {}  # By each sensor that has been heard: the frame that it names.
        self.frames = KnownFrames()
        self._notices = list(notices)
        self._stopping = False
        self._tracking: Tracking | None = None
        if recording.lidars:
            from fastcal_ros.recordings import tracking

            self._tracking = tracking.Tracking(sorted(recording.lidars), on_sweep)

    def samples(self) -> Iterator[tuple[str, Sample]]:
        """A lidar's `values` are what its front end has `Tracked`."""
        return self._tracking.samples(self._recorded()) if self._tracking else self._recorded()

    def refused(self, sensor: str) -> dict[str, int]:
        """By reason, the messages that `samples` has left out."""
        intake = self._tracking and self._tracking.intakes.get(sensor)
        return dict(intake.dropped) if intake else {}

    def _recorded(self) -> Iterator[tuple[str, Sample]]:
        announced, stale = self.announced, False
        for event in self.recording.events():
            if self._stopping:
                self.interrupted = True
                text = f"Interrupted: this is from the first {self.recording.progress:.0%} of the recording."
                self._notices.append(warning("interrupted", text))
                break
            if isinstance(event, Edge):
                self.frames.add(event, static=True)
                stale = True
                continue
            sensor, sample = event
            if stale or announced.get(sensor, False) != sample.child_frame:
                announced[sensor], stale = sample.child_frame, False
                self._on_new_frames()
            yield event
        self._on_new_frames()

    def stop(self) -> None:
        """Ends `samples` before the next message. Safe in a signal handler, or from another thread."""
        self._stopping = True

    def notices(self, sensor: str) -> list[Notice]:
        intakes = self._tracking.intakes if self._tracking else {}
        pair = [intakes[name] for name in intakes if name in (self.recording.config.reference.name, sensor)]
        return [*self._notices, *self.recording.notices(sensor), *(each for one in pair for each in one.notices())]

    def frame(self, sensor: SensorConfig) -> str:
        return sensor.frame_given(self.announced.get(sensor.name))

    def guess_from_tf(self, sensor: SensorConfig) -> Pose | None:
        """A sensor's frame is known only once it has been heard."""
        reference = self.recording.config.reference
        if not self.announced.keys() >= {reference.name, sensor.name}:
            return None
        return self.frames.guess(self.frame(reference), self.frame(sensor))

    def _on_new_frames(self) -> None:
        """A sensor has named another frame, or TF has new edges."""
