"""Runs a recording through the node's own engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.messages.samples import Edge
from fastcal_ros.recordings.sensors import Input
from fastcal_ros.recordings.sources import Recording, open_recording


def calibrate(inputs: Sequence[Input], parameters: Mapping[str, Any] | None = None, *, batch: bool = False) -> Result:
    """`fastcal calibrate` as a function: `calibrate(["run.mcap"], {"rear.estimate_scale": True})`."""
    with open_recording(inputs, parameters) as recording:
        return Replay(recording, batch=batch).run()


class Replay:
    """`warnings` are the caller's own, such as those about a parameter file; they join the result's.

    `watcher` is shown the engine after each message, and told whether it has a new result.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        batch: bool = False,
        warnings: Sequence[str] = (),
        watcher: Callable[[Calibrator, bool], None] | None = None,
    ) -> None:
        self.calibrator = Calibrator(recording.config, batch=batch)
        self.interrupted = False
        self._recording = recording
        self._warnings = list(warnings)
        self._watcher = watcher
        self._stopping = False
        self._tree = FrameTree()
        self._child_frames: dict[str, str | None] = {}
        self._guesses: dict[str, list[float]] = {}
        self._guesses_are_stale = False

    def run(self) -> Result:
        add, watcher, child_frames = self.calibrator.add, self._watcher, self._child_frames
        for event in self._recording.events():
            if self._stopping:
                self.interrupted = True
                self._warnings.append(
                    f"Interrupted: this is from the first {self._recording.progress:.0%} of the recording."
                )
                break
            if isinstance(event, Edge):
                self._tree.set(*event)
                self._guesses_are_stale = True
                continue
            sensor, (stamp, pose, covariance, child_frame) = event
            if sensor not in child_frames or child_frames[sensor] != child_frame:
                self._take_frame(sensor, child_frame)
            if self._guesses_are_stale:
                self._update_guesses()
            changed = add(sensor, stamp, pose, covariance)
            if watcher:
                watcher(self.calibrator, changed)
        self._update_guesses()
        self.calibrator.flush()
        if self._watcher:
            self._watcher(self.calibrator, True)
        return self.result()

    def stop(self) -> None:
        """Makes `run` finish before the next message. Safe in a signal handler, or from another thread."""
        self._stopping = True

    def result(self) -> Result:
        """So far, with the readers' warnings before the engine's."""
        result = self.calibrator.result()
        sensors = {}
        for name, sensor in result.sensors.items():
            warnings = [*self._warnings, *self._recording.warnings(name), *sensor.warnings]
            sensors[name] = replace(sensor, warnings=list(dict.fromkeys(warnings)))
        return replace(result, sensors=sensors)

    def _take_frame(self, sensor: str, child_frame: str | None) -> None:
        self._child_frames[sensor] = child_frame
        if child_frame is not None:
            self.calibrator.set_frame(sensor, child_frame)
        self._guesses_are_stale = True

    def _update_guesses(self) -> None:
        """A sensor's frame is known only once it has been heard."""
        self._guesses_are_stale = False
        reference = self._recording.config.reference.name
        if reference not in self._child_frames:
            return
        parent = self.calibrator.frame(reference).removeprefix("/")
        for sensor in self._child_frames:
            child = self.calibrator.frame(sensor).removeprefix("/")
            guess = self._tree.lookup(parent, child) if child != parent else None
            if guess is not None and guess.values().tolist() != self._guesses.get(sensor):
                self._guesses[sensor] = guess.values().tolist()
                self.calibrator.set_guess(sensor, guess)
