"""When the node's state is saved, and whether a saved one belongs to this rig."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor, Future

import numpy as np

from fastcal_ros.documents.state_file import StateFile, UnusableStateError
from fastcal_ros.documents.state_format import SavedSensor
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice, warning
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.kind import SensorKind


class StateKeeper:
    """Trouble with the file becomes a warning, and never stops the node. `follow` leaves the disk to `writer`."""

    def __init__(self, config: Config, topics: Mapping[str, str], writer: Executor | None = None) -> None:
        self._writer = writer
        self._writing: Future[None] | None = None
        self.file = StateFile(config.state_file) if config.state_file else None
        self.last_converged: dict[str, Pose] = {}
        self.restored_frames: dict[str, str] = {}
        self._kinds: dict[str, SensorKind] = {}  # As restored, or as heard since.
        self._heard_kinds: dict[str, SensorKind] = {}
        self._config, self._topics = config, topics
        self._load_warning = self._save_warning = ""
        self._saved_progress: list[tuple[str, int]] | None = None

    @property
    def notices(self) -> list[Notice]:
        texts = {"state_not_used": self._load_warning, "state_not_saved": self._save_warning}
        return [warning(code, text) for code, text in texts.items() if text]

    @property
    def is_saving(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def restore(self) -> Calibrator | None:
        """The engine as it was saved, if there is a state to use."""
        try:
            saved = self.file.load() if self.file else None
            return None if saved is None else self._restored(saved)
        except UnusableStateError as error:
            self._set_aside(str(error))
        except InputError as error:
            self._load_warning = str(error)
        return None

    def confirm_frame(self, sensor: str, frame: str) -> bool:
        """False if the sensor's first message shows that the restored state is another rig's."""
        difference = _frame_difference(sensor, self.restored_frames.get(sensor), frame)
        if difference:
            self._disown(difference)
        return not difference

    def confirm_kind(self, sensor: str, kind: SensorKind) -> bool:
        """False if the state, restored or gathered since, has another kind of sensor by this name."""
        before = self._kinds.get(sensor, kind)
        if before is not kind:
            self._disown(f"{sensor} was {before.noun}, and is {kind.noun}")
        self._kinds[sensor] = self._heard_kinds[sensor] = kind
        return before is kind

    def follow(self, calibrator: Calibrator, results: Mapping[str, SensorResult], framed: Collection[str]) -> None:
        """Saves if there has been a solve or a change of status."""
        for name, result in results.items():
            if result.status == "converged" and result.pose is not None:
                self.last_converged[name] = result.pose
        progress = calibrator.progress()
        before, self._saved_progress = self._saved_progress, progress
        if self.file and before is not None and progress != before:
            self._save(calibrator, framed, self._writer)

    def save(self, calibrator: Calibrator, framed: Collection[str]) -> str | None:
        """Returns why the state could not be saved, or None."""
        if self.file is None:
            return "there is nowhere to save the state: set the parameter 'state_file'"
        self._save(calibrator, framed, writer=None)
        return self._save_warning or None

    def forget(self) -> None:
        self.last_converged, self.restored_frames, self._saved_progress = {}, {}, None
        self._load_warning = ""

    def _disown(self, difference: str) -> None:
        self.last_converged, self.restored_frames, self._saved_progress = {}, {}, None
        self._kinds = dict(self._heard_kinds)
        self._finish_writing()
        if self.file and os.path.exists(self.file.path):
            self._set_aside(f"is from another rig: {difference}")
        else:
            self._load_warning = f"This is another rig: {difference}. The node starts afresh."

    def _save(self, calibrator: Calibrator, framed: Collection[str], writer: Executor | None) -> None:
        assert self.file is not None
        self._finish_writing()
        snapshots = calibrator.snapshot()
        sensors = [
            SavedSensor(
                sensor.name,
                self._topics[sensor.name],
                calibrator.frame(sensor.name) if sensor.name in framed else None,
                calibrator.kind(sensor.name),
                sensor.estimate_scale,
                snapshots.get(sensor.name),
                self.last_converged.get(sensor.name),
            )
            for sensor in self._config.sensors
        ]
        try:
            content = self.file.content_of(sensors)  # Here, because the engine moves on during the write.
        except InputError as error:
            self._save_warning = str(error)
            return
        if writer:
            self._writing = writer.submit(self._write, self.file, content)
        else:
            self._write(self.file, content)

    def _write(self, file: StateFile, content: bytes) -> None:
        try:
            file.write(content)
        except InputError as error:
            self._save_warning = str(error)
        else:
            self._save_warning = ""

    def _finish_writing(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def _restored(self, saved: Sequence[SavedSensor]) -> Calibrator:
        if difference := self._difference(saved):
            raise UnusableStateError(f"is from another rig: {difference}")
        calibrator = Calibrator(self._config)
        try:
            with np.errstate(over="raise", invalid="raise"):
                calibrator.restore({sensor.name: sensor.calibration for sensor in saved[1:] if sensor.calibration})
        except (ValueError, ArithmeticError, np.linalg.LinAlgError):
            raise UnusableStateError("is damaged: its segments cannot be solved") from None
        self.last_converged = {sensor.name: sensor.last_converged for sensor in saved if sensor.last_converged}
        self.restored_frames = {sensor.name: sensor.frame for sensor in saved if sensor.frame}
        self._kinds = {sensor.name: sensor.kind.refines or sensor.kind for sensor in saved if sensor.kind}
        for name, frame in self.restored_frames.items():
            calibrator.set_frame(name, frame)
        return calibrator

    def _difference(self, saved: Sequence[SavedSensor]) -> str | None:
        names = [sensor.name for sensor in saved]
        if names != [sensor.name for sensor in self._config.sensors]:
            return f"its sensors are {names!r:.200}"
        for then, now in zip(saved, self._config.sensors, strict=True):
            if then.topic != self._topics[now.name]:
                return f"the topic of {now.name} was {then.topic!r:.200}"
            if then.estimate_scale != now.estimate_scale:
                return f"{now.name}.estimate_scale was {str(then.estimate_scale).lower()}"
            if now.frame and (difference := _frame_difference(now.name, then.frame, now.frame)):
                return difference
        return None

    def _set_aside(self, reason: str) -> None:
        assert self.file is not None
        self._finish_writing()
        try:
            outcome = f"It is kept as '{self.file.set_aside()}', and the node starts afresh."
        except OSError as error:
            outcome = (
                f"It cannot be moved aside ({error.strerror or error}), so the node starts afresh and saves "
                "nothing: move it away, or change 'state_file'."
            )
        self._load_warning = f"The state file '{self.file.path}' {reason}. {outcome}"


def _frame_difference(sensor: str, saved: str | None, frame: str) -> str | None:
    if saved is None or saved.removeprefix("/") == frame.removeprefix("/"):
        return None
    return f"the frame of {sensor} was {saved!r:.200}, and is {frame!r:.200}"
