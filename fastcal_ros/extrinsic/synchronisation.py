"""When two streams are aligned and checked, and what that has found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from fastcal_ros.extrinsic.alignment import align
from fastcal_ros.extrinsic.consistency import Consistency
from fastcal_ros.extrinsic.dependence import is_dependent
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.trial import MOST, Trial, attempt
from fastcal_ros.notices import Notice
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.sensors.kinds import model_of
from fastcal_ros.sensors.model import Names, Reading
from fastcal_ros.streams.clock import NEAR

# Seconds of message time between attempts to align, at first and at the longest: each costs several solves.
_FIRST_WAIT, _LONGEST_WAIT = 1.0, 20.0
# Factors on that wait: after any attempt, and once more after one that found trouble.
_BACK_OFF, _TROUBLE_BACK_OFF = 1.2, 2.0
# The streams are checked again at these counts of motions: a short stretch can hide a wrong convention.
_CHECKS = (40, MOST)
_FEWEST_SAMPLES = 5


class Synchroniser:
    """Unlocked at first, and again when time runs backwards, a clock leaps or the streams stop fitting."""

    def __init__(self, config: Config, reference: SensorStream, sensor: SensorStream) -> None:
        self.names = Names(reference.config.name, sensor.config.name)
        self.kinds = reference.acts_as, sensor.acts_as
        configs = [each.config for each in (reference, sensor) if each.config is not config.reference]
        self._settings = replace(sensor.config, estimate_time_offset=any(each.estimate_time_offset for each in configs))
        if self.kinds[1].is_point:
            self._settings = replace(self._settings, estimate_scale=reference.config.estimate_scale)
        self.model = model_of(*self.kinds, self._settings)
        self.possible = self.kinds[0].gives_poses or (self.kinds[1].gives_poses and not self.kinds[0].is_point)
        self.possible &= self.kinds[1].is_point or not (reference.config.estimate_scale and reference.kind.gives_poses)
        self.locked = False
        self.dependent = False
        self.trouble: Notice | None = None
        self.failed: Trial | None = None  # The best fit of streams that are in trouble.
        self.corrections: Sequence[Notice] = ()
        self.config, self._reference, self._sensor = config, reference, sensor
        self._passed = self._checked = 0  # Motions since the lock.
        self._next_attempt, self._wait = -math.inf, _FIRST_WAIT

    @property
    def arrival_offset(self) -> float:
        """Messages that arrive together were measured together, give or take their latencies."""
        return self._reference.latest - self._sensor.latest

    def remodel(self) -> bool:
        """True if a stream has turned out to be of another kind."""
        kinds, self.kinds = self.kinds, (self._reference.acts_as, self._sensor.acts_as)
        if kinds == self.kinds:
            return False
        reading = Reading(model_of(*self.kinds, self._settings), self._reference.trajectory, self._sensor.trajectory)
        self.model = reading.model.prepared(*reading[1:], self.names)[0] if self.locked else reading.model
        self._next_attempt = -math.inf
        return True

    def unlock(self) -> None:
        self.locked, self._next_attempt, self._wait = False, -math.inf, _FIRST_WAIT

    def try_to_lock(self, since: float, offset: float, prior: MountPrior, final: bool) -> Trial | None:
        """On what the reference has seen after `since`, if an attempt is due. Returns the trial that fits."""
        if not self.possible or (self._reference.latest < self._next_attempt and not final):
            return None
        reading = self._reading(since)
        if min(len(reading.reference), len(reading.sensor)) < _FEWEST_SAMPLES:
            return None
        self._next_attempt = self._reference.latest + self._wait
        self._wait = min(_BACK_OFF * self._wait, _LONGEST_WAIT)
        found = align(reading, self.names, self.config, prior, [offset, self.arrival_offset], final)
        # Streams that have fitted before are not condemned for failing at some other offset.
        if found is None or (found.trouble and self._passed and abs(found.trial.offset - offset) > NEAR):
            return None
        self.trouble, self.corrections = found.trouble, found.corrections
        self.failed = found.trial if found.trouble else None
        if self.trouble:
            self._wait = min(_TROUBLE_BACK_OFF * self._wait, _LONGEST_WAIT)
            return None
        self.model, self.locked, self._passed, self._checked = found.trial.reading.model, True, 0, 0
        return found.trial

    def still_fit(self, count: int, since: float, offset: float, prior: MountPrior, final: bool) -> bool:
        """Told of `count` more motions since the lock at `since`, it checks the streams again when that is due."""
        self._passed += count
        due = any(self._checked < at <= self._passed for at in _CHECKS)
        if not due and not (final and self._checked < min(self._passed, _CHECKS[-1])):
            return True
        self._checked = self._passed
        if (trial := attempt(self._reading(since), self.config, prior, offset)) is None:
            return True
        if trouble := Consistency(self.names, self.config, prior).explanation(trial):
            self.trouble, self.failed = trouble, trial
            return False
        self.dependent = self.kinds[0].gives_poses and self.kinds[1].gives_poses and is_dependent(trial)
        return True

    def _reading(self, since: float) -> Reading:
        return Reading(self.model, self._reference.trajectory.between(since), self._sensor.trajectory)
