"""The engine: stamped samples in, estimates out. It knows no clock, thread, file or ROS."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.guess import guess_sigmas
from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.links import Links
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.rig import rig_result
from fastcal_ros.extrinsic.snapshot import Snapshot
from fastcal_ros.extrinsic.unoriented import recast
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.sensors.front_end import Tracked, View
from fastcal_ros.sensors.kind import SensorKind, SensorStream
from fastcal_ros.sensors.kinds import ODOMETRY, as_configured
from fastcal_ros.sensors.wheels.detection import Footing, find_wheels
from fastcal_ros.streams.stream import NO_POSE

# Seconds of message time in a chunk: short while a sensor has news to expect, else cheaper.
_EAGER_SECONDS, _CALM_SECONDS = 1.0, 6.0
_UNHURRIED_SECONDS = 18.0


class Calibrator:
    """Calibrates every sensor of a rig against the first. `batch` solves over all motion, not a queue.

    Unless it is `live`, nobody waits to hear of a bump, and a converged rig of odometries is looked at less often.
    """

    def __init__(self, config: Config, *, batch: bool = False, live: bool = True) -> None:
        self.config = config
        self._batch, self._live = batch, live
        self._announced: dict[str, str] = {}
        self._footprints: dict[str, Pose] = {}
        self._kinds: dict[str, SensorKind] = {}  # Of the sensors that have been heard.
        self._priors = {sensor.name: _prior(sensor) for sensor in config.sensors[1:]}
        self.reset()

    def reset(self) -> None:
        """Forget all motion and every estimate. Frames and guesses stay."""
        self._streams = {each.name: self._new_stream(each) for each in self.config.sensors}
        self._footings = {name: Footing(stream) for name, stream in self._streams.items()}
        self.pairs = {name: self._new_pair(name) for name in self._priors}
        self._links = Links(self._new_link)
        self._work: Iterator[bool | None] | None = None  # What is left of the latest chunk.

    def add(
        self,
        sensor: str,
        stamp: float,
        values: Sequence[float],
        covariance: Sequence[float] | None = None,
        kind: SensorKind = ODOMETRY,
    ) -> bool:
        """Take one sample, in order of arrival. True when there is a new result.

        Bad samples and stamps are dropped and counted. `covariance` is the 36 values that come with a pose.
        """
        if len(values) != kind.width or (covariance is not None and len(covariance) != 36):
            raise InputError(f"a sample of {sensor!r} must be {kind.sample}, and its covariance 36 values in a row")
        stream = self._streams.get(sensor)
        if stream is None or stream.kind is not kind or not stream.heard:
            stream = self._meet(sensor, kind)
        if not stream.add(stamp, values, covariance):
            return self._work is not None and self._step()
        if not stream.ran_backwards:
            changed = self._finish()
            self._work = self._chunk(final=False)
            return self._step() or changed
        changed = self.flush()
        stream.rewind()
        for pair in self._all_pairs():
            pair.rewound(stream)
        return changed

    def add_tracked(self, sensor: str, tracked: Tracked, kind: SensorKind) -> bool:
        """As `add`, for what the front end of `kind` made of a sweep."""
        changed = self.add(sensor, tracked.stamp, tracked.pose or NO_POSE, None, kind)
        if tracked.pose and tracked.planes is not None:
            from fastcal_ros.extrinsic.heights import latest_change

            stream = self._streams[sensor]
            stream.views.append(
                View(latest_change(stream, list(self.pairs.values())), tracked.pose[3:], tracked.planes)
            )
        if tracked.reason:
            self.count_dropped(sensor, tracked.reason)
        return changed

    def count_dropped(self, sensor: str, reason: str, count: int = 1) -> None:
        """Also for messages that never reach the engine."""
        self._stream(sensor).dropped[reason] += count

    def flush(self) -> bool:
        """Use all that is pending, as at the end of a recording. More may follow. True when there is a new result."""
        changed = self._finish()
        self._work = self._chunk(final=True)
        return self._finish() or changed

    def result(self) -> Result:
        return rig_result(self._streams, self.pairs, self._links, self._announced)

    def progress(self) -> list[tuple[str, int]]:
        """It changes with every solve and every change of a status."""
        return [(pair.status, pair.estimator.solves) for pair in self._all_pairs()]

    def snapshot(self) -> dict[str, Snapshot]:
        """By sensor, what `restore` needs."""
        return {name: replace(pair.snapshot(), link=self._links.snapshot(name)) for name, pair in self.pairs.items()}

    def restore(self, snapshots: Mapping[str, Snapshot]) -> None:
        """Forget all motion, and go on from the snapshots of an engine with the same sensors."""
        for name, saved in snapshots.items():
            pair = zip((self.config.reference.name, name), saved.kinds, strict=True)
            self._kinds.update({sensor: kind for sensor, kind in pair if kind is not None})
        self.reset()
        for name, saved in snapshots.items():
            # Otherwise the same guess, on coming from TF again, would wipe what was learned.
            if saved.guess_from_tf and saved.guess is not None and self._priors[name].guess is None:
                self.set_guess(name, self.pairs[name].oriented(saved.guess))
            self.pairs[name].restore(saved)
        self._links.restore({name: saved.link for name, saved in snapshots.items() if saved.link}, self.pairs)

    def set_frame(self, sensor: str, frame: str) -> None:
        """Take the frame that the sensor's messages name. The `frame` parameter wins over it."""
        self._announced[self._stream(sensor).config.name] = frame

    def frame(self, sensor: str) -> str:
        return self._stream(sensor).config.frame_given(self._announced.get(sensor))

    def set_guess(self, sensor: str, T_reference_sensor: Pose) -> None:
        """Take a guess from TF. The `initial_guess` parameter wins over it."""
        config = self._stream(sensor).config
        if config.initial_guess or sensor not in self.pairs:
            return
        if not self._priors[sensor].has_guess(T_reference_sensor):
            self._finish()
            self._priors[sensor] = MountPrior(T_reference_sensor, self._priors[sensor].guess_sigmas)
            self.pairs[sensor].set_guess(self.pairs[sensor].oriented(T_reference_sensor))
            self._links.forget(sensor)

    def set_footprint(self, sensor: str, T_footprint_sensor: Pose) -> None:
        """Take from TF where the sensor's frame is over the floor. The `height` parameter wins over it."""
        self._footprints[sensor] = self._stream(sensor).footprint = T_footprint_sensor

    def kind(self, sensor: str) -> SensorKind | None:
        """What it acts as. None until the sensor has been heard."""
        stream = self._stream(sensor)
        return stream.acts_as if stream.heard else None

    def dropped(self, sensor: str) -> dict[str, int]:
        return dict(self._stream(sensor).dropped)

    def _stream(self, sensor: str) -> SensorStream:
        if sensor not in self._streams:
            raise InputError(f"there is no sensor {sensor!r}: the sensors are {', '.join(self._streams)}")
        return self._streams[sensor]

    def _new_pair(self, name: str) -> Pair:
        reference, sensor, prior = self._streams[self.config.reference.name], self._streams[name], self._priors[name]
        # A pair's first must be metric, so a monocular reference comes second. A point's equation has its own scale.
        if reference.config.estimate_scale and not sensor.config.estimate_scale and not sensor.acts_as.is_point:
            reference, sensor, prior = sensor, reference, replace(prior, guess=prior.guess and prior.guess.inverse())
        return Pair(self.config, reference, sensor, prior, self._batch)

    def _new_link(self, hub: SensorStream, sensor: SensorStream) -> Pair:
        first, second = (self._priors[each.config.name] for each in (hub, sensor))
        guess = first.guess and second.guess and first.guess.motion_to(second.guess)
        return Pair(
            self.config, hub, sensor, MountPrior(guess, np.hypot(first.sigmas(6), second.sigmas(6))), self._batch
        )

    def _new_stream(self, sensor: SensorConfig) -> SensorStream:
        kind = as_configured(self._kinds.get(sensor.name, ODOMETRY), sensor)
        stream = SensorStream(sensor, kind, heard=sensor.name in self._kinds)
        stream.footprint = self._footprints.get(sensor.name)
        return stream

    def _meet(self, sensor: str, kind: SensorKind) -> SensorStream:
        """A sensor's first sample tells its kind, before any pair of it can have seen motion."""
        stream = self._stream(sensor)
        if stream.heard:
            raise InputError(f"{sensor!r} is {stream.kind.noun}, not {kind.noun}: list each as a sensor of its own")
        self._finish()
        self._kinds[sensor], stream.heard = kind, True
        if kind is not stream.kind:
            self._streams[sensor] = self._new_stream(stream.config)
            self._footings[sensor] = Footing(self._streams[sensor])
            for name in self.pairs:
                if sensor in (name, self.config.reference.name):
                    self.pairs[name] = self._new_pair(name)
        return self._streams[sensor]

    def _step(self) -> bool:
        """One stage for each message, so that none waits for all of a rig's solves. True if the last brings news."""
        assert self._work is not None
        if (changed := next(self._work, False)) is not None:
            self._work = None
        return bool(changed)

    def _finish(self) -> bool:
        changed = False
        while self._work is not None:
            changed = self._step()
        return changed

    def _chunk(self, final: bool) -> Iterator[bool | None]:
        """Yields None between its stages, and at last whether there is a new result."""
        before = self.progress()
        calm = all(pair.calm for pair in self._all_pairs() if pair.synchroniser.possible)
        # Other kinds gain little by it, and an IMU's next motions are integrated with the biases of the last solve.
        is_unhurried = not self._live and all(stream.kind is ODOMETRY for stream in self._streams.values())
        for stream in self._streams.values():
            stream.release((_UNHURRIED_SECONDS if is_unhurried else _CALM_SECONDS) if calm else _EAGER_SECONDS, final)
        find_wheels(list(self._footings.values()))
        for name, pair in self.pairs.items():
            yield from pair.advance(final)
            if recast(pair):
                self.pairs[name] = self._new_pair(name)
                self._links.forget(name)
                yield from self.pairs[name].advance(final)
            yield None
        yield from self._links.advance(self.pairs, final)
        yield self.progress() != before

    def _all_pairs(self) -> list[Pair]:
        return [*self.pairs.values(), *self._links.pairs.values()]


def _prior(sensor: SensorConfig) -> MountPrior:
    return MountPrior(Pose.from_values(sensor.initial_guess) if sensor.initial_guess else None, guess_sigmas(sensor))
