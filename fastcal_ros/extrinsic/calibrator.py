"""The engine: stamped poses in, estimates out. It knows no clock, thread, file or ROS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.snapshot import Snapshot
from fastcal_ros.extrinsic.summary import summarise
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.sensors.imu.stream import ImuStream
from fastcal_ros.streams.stream import Stream

# Seconds of message time in a chunk: short while a sensor has news to expect, else cheaper.
_EAGER_SECONDS, _CALM_SECONDS = 1.0, 6.0


class Calibrator:
    """Calibrates every sensor of a rig against the first. `batch` solves over all motion, not a queue."""

    def __init__(self, config: Config, *, batch: bool = False) -> None:
        self.config = config
        self._batch = batch
        self._announced: dict[str, str] = {}
        self._imus: set[str] = set()
        self._anchors = {sensor.name: _anchor(sensor) for sensor in config.sensors[1:]}
        self.reset()

    def reset(self) -> None:
        """Forget all motion and every estimate. Frames and guesses stay."""
        self._streams = {
            each.name: (ImuStream if each.name in self._imus else Stream)(each) for each in self.config.sensors
        }
        self.pairs = {name: self._new_pair(name) for name in self._anchors}

    def add(self, sensor: str, stamp: float, pose: Sequence[float], covariance: Sequence[float] | None = None) -> bool:
        """Take `T_world_sensor` as x y z qx qy qz qw, in order of arrival. True when there is a new result.

        Bad poses and stamps are dropped and counted. `covariance` is the message's 36 values.
        An IMU gives six values in the place of a pose: its angular velocity and its linear acceleration.
        """
        stream = self._streams.get(sensor) or self._stream(sensor)
        if len(pose) == 6:
            stream, pose, covariance = stream if sensor in self._imus else self._make_imu(sensor), (*pose, 0.0), None
        elif len(pose) != 7 or sensor in self._imus or (covariance is not None and len(covariance) != 36):
            raise InputError(f"a pose of {sensor!r} must be x y z qx qy qz qw, and its covariance 36 values in a row")
        if not stream.add(stamp, pose, covariance):
            return False
        if not stream.ran_backwards:
            return self._advance(final=False)
        changed = self._advance(final=True)
        stream.rewind()
        for pair in self.pairs.values():
            pair.gate.rewound(stream)
        return changed

    def flush(self) -> bool:
        """Use all that is pending, as at the end of a recording. More may follow. True when there is a new result."""
        return self._advance(final=True)

    def result(self) -> Result:
        frames = {name: self.frame(name) for name in self._streams}
        pairs = self.pairs.values()
        return Result(
            self.config.reference.name,
            {
                name: summarise(pair, [other for other in pairs if other is not pair], frames, self._announced)
                for name, pair in self.pairs.items()
            },
        )

    def snapshot(self) -> dict[str, Snapshot]:
        """By sensor, what `restore` needs."""
        return {name: pair.snapshot() for name, pair in self.pairs.items()}

    def restore(self, snapshots: Mapping[str, Snapshot]) -> None:
        """Forget all motion, and go on from the snapshots of an engine with the same sensors."""
        self._imus |= {saved.imu for saved in snapshots.values() if saved.imu is not None}
        self.reset()
        for name, saved in snapshots.items():
            # Otherwise the same guess, on coming from TF again, would wipe what was learned.
            if saved.guess_from_tf and saved.guess is not None and self._anchors[name].guess is None:
                self.set_guess(name, saved.guess)
            self.pairs[name].restore(saved)

    def set_frame(self, sensor: str, frame: str) -> None:
        """Take the frame that the sensor's messages name. The `frame` parameter wins over it."""
        self._announced[self._stream(sensor).config.name] = frame

    def frame(self, sensor: str) -> str:
        return self._stream(sensor).config.frame or self._announced.get(sensor) or sensor

    def set_guess(self, sensor: str, T_reference_sensor: Pose) -> None:
        """Take a guess from TF. The `initial_guess` parameter wins over it."""
        config = self._stream(sensor).config
        if config.initial_guess or sensor not in self.pairs:
            return
        if not self._anchors[sensor].has_guess(T_reference_sensor):
            self._anchors[sensor] = Anchor(T_reference_sensor, self._anchors[sensor].guess_sigmas)
            self.pairs[sensor].set_guess(T_reference_sensor)

    def dropped(self, sensor: str) -> dict[str, int]:
        return dict(self._stream(sensor).dropped)

    def _stream(self, sensor: str) -> Stream:
        if sensor not in self._streams:
            raise InputError(f"there is no sensor {sensor!r}: the sensors are {', '.join(self._streams)}")
        return self._streams[sensor]

    def _new_pair(self, name: str) -> Pair:
        reference = self._streams[self.config.reference.name]
        return Pair(self.config, reference, self._streams[name], self._anchors[name], self._batch)

    def _make_imu(self, sensor: str) -> Stream:
        """A sensor's first sample tells its kind, before any pair of it can have seen motion."""
        self._imus.add(sensor)
        self._streams[sensor] = ImuStream(self._streams[sensor].config)
        for name in self.pairs:
            if sensor in (name, self.config.reference.name):
                self.pairs[name] = self._new_pair(name)
        return self._streams[sensor]

    def _advance(self, final: bool) -> bool:
        before = self._progress()
        calm = all(pair.calm for pair in self.pairs.values())
        for stream in self._streams.values():
            stream.release(_CALM_SECONDS if calm else _EAGER_SECONDS, final)
        for pair in self.pairs.values():
            pair.advance(final)
        return self._progress() != before

    def _progress(self) -> list[tuple[str, int]]:
        return [(pair.status, pair.solves) for pair in self.pairs.values()]


def _anchor(sensor: SensorConfig) -> Anchor:
    sigmas = np.repeat(sensor.initial_guess_sigma, 6 // len(sensor.initial_guess_sigma))
    return Anchor(Pose.from_values(sensor.initial_guess) if sensor.initial_guess else None, sigmas)
