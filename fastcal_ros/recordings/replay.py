"""Runs a recording through the node's own engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.notices import Notice, with_notices
from fastcal_ros.recordings.playback import Playback, SweepWatcher
from fastcal_ros.recordings.sensors import Input
from fastcal_ros.recordings.sources import Recording, open_recording
from fastcal_ros.sensors.kind import SensorKind


def calibrate(inputs: Sequence[Input], parameters: Mapping[str, Any] | None = None, *, batch: bool = False) -> Result:
    """Released docs taught this import, so it keeps its place and its signature."""
    with open_recording(inputs, parameters) as recording:
        return Replay(recording, batch=batch).run()


class Replay(Playback):
    """`watcher` is shown the engine after each message, and told whether it has a new result.

    `on_sweep` is shown each of a lidar's sweeps, before its front end takes it.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        batch: bool = False,
        notices: Sequence[Notice] = (),
        watcher: Callable[[Calibrator, bool], None] | None = None,
        on_sweep: SweepWatcher | None = None,
    ) -> None:
        super().__init__(recording, notices, on_sweep)
        self.calibrator = Calibrator(recording.config, batch=batch, live=False)
        self._watcher = watcher

    def run(self) -> Result:
        add, watcher = self._add_any if self.recording.lidars else self.calibrator.add, self._watcher
        for sensor, (stamp, values, covariance, _, kind) in self.samples():
            changed = add(sensor, stamp, values, covariance, kind)
            if watcher:
                watcher(self.calibrator, changed)
        for sensor in self.recording.lidars:
            for reason, count in self.refused(sensor).items():
                self.calibrator.count_dropped(sensor, reason, count)
        self.calibrator.flush()
        if watcher:
            watcher(self.calibrator, True)
        return self.result()

    def result(self) -> Result:
        """So far, with the readers' notices before the engine's."""
        result = self.calibrator.result()
        sensors = {
            name: with_notices(each, [*self.notices(name), *each.notices]) for name, each in result.sensors.items()
        }
        return replace(result, sensors=sensors, static_tf=self.frames.static_edges(result.frames))

    def _add_any(
        self, sensor: str, stamp: float, values: Any, covariance: Sequence[float] | None, kind: SensorKind
    ) -> bool:
        if kind.front_end:
            return self.calibrator.add_tracked(sensor, values, kind)
        return self.calibrator.add(sensor, stamp, values, covariance, kind)

    def _on_new_frames(self) -> None:
        for sensor in self.recording.config.sensors:
            if (frame := self.announced.get(sensor.name)) is not None:
                self.calibrator.set_frame(sensor.name, frame)
            if (guess := self.guess_from_tf(sensor)) is not None:
                self.calibrator.set_guess(sensor.name, guess)
            if sensor.name in self.announced and (footprint := self.frames.footprint(self.frame(sensor))) is not None:
                self.calibrator.set_footprint(sensor.name, footprint)
