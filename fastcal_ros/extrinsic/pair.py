"""The calibration of one sensor against another, mostly the reference. Start reading at `advance`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.covariance import RUN
from fastcal_ros.estimation.queue import SegmentQueue, entropy
from fastcal_ros.estimation.status import USABLE, Status
from fastcal_ros.extrinsic.candidates import Candidates
from fastcal_ros.extrinsic.change_detection import ChangeDetector, Finding, Search
from fastcal_ros.extrinsic.change_log import ChangeLog, Superseded
from fastcal_ros.extrinsic.clock import Clock
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.estimator import Estimator
from fastcal_ros.extrinsic.keyframing import Keyframing
from fastcal_ros.extrinsic.lapses import Lapses
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.scoring import Scored, score
from fastcal_ros.extrinsic.snapshot import Snapshot, set_apart
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.extrinsic.span import is_brief, stride_above_jitter
from fastcal_ros.extrinsic.steadiness import Steadiness
from fastcal_ros.extrinsic.stream_faults import StreamFaults
from fastcal_ros.extrinsic.synchronisation import Synchroniser
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, error
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.streams.clock import NEAR, SAME_CLOCK
from fastcal_ros.streams.stream import Stream

# Motions that are scored at one fit. A long backlog would otherwise be judged by a stale one.
_SCORED_TOGETHER = 3 * RUN


class Pair:
    def __init__(
        self, config: Config, reference: SensorStream, sensor: SensorStream, prior: MountPrior, batch: bool
    ) -> None:
        self.config, self.reference, self.sensor = config, reference, sensor
        self.is_flipped = sensor.config is config.reference
        self.parent, self.own = (sensor, reference) if self.is_flipped else (reference, sensor)
        self.clock = Clock(sensor.config.time_offset - reference.config.time_offset)
        self.faults = StreamFaults(reference, sensor, self.is_flipped)
        self.synchroniser = Synchroniser(config, reference, sensor)
        self.keyframing = Keyframing(config, reference, sensor)
        max_entropy = config.max_entropy + float(entropy(np.zeros(self.synchroniser.model.BLIND)))
        self.queue: SegmentQueue[Motions] = SegmentQueue(
            math.inf if batch else config.queue_size, max_entropy, 0.0 if batch else config.decay_rate
        )
        self.estimator = Estimator(config, prior, batch)
        self.lapses = Lapses(self.synchroniser.names)
        self.log = ChangeLog()
        self.steadiness = Steadiness()
        self._candidates = Candidates(config)
        self._detector = ChangeDetector()
        self._batch = batch
        self._stride: float | None = None  # Metres, when the motions have turned out to be too short.

    def advance(self, final: bool) -> Iterator[None]:
        """FastCal's Algorithm 1, on what the two streams have received since the last call.

        It yields between its costly stages, so that the caller can take messages meanwhile.
        """
        self._synchronise(final)
        for motions in self._keyframe(final):  # Section 2.2: motions between keyframes.
            yield
            scored = self._score(motions)  # What each says of the mount, by Eq. (3).
            if finding := (yield from self._detect_change(scored)):
                scored = self._recover(finding)
            for _ in self._admit(scored):  # At a local minimum of the entropy, with the decay of Eq. (9).
                fit = self._solve()  # Eq. (8), over the queue.
                self._assess(fit)  # Held directions, the covariance and convergence.
                yield
        if final and self._admit_rest():
            self._assess(self._solve())
        self.faults.explain(self.synchroniser)

    def _synchronise(self, final: bool) -> None:
        self.faults.update(self.clock.offset)
        if self.synchroniser.remodel():
            self._remodel()
        if self._stride:
            self._lengthen(self._stride)
        if self.faults.blocking:
            self._unlock(self.keyframing.cursor)
        if self.synchroniser.locked or self.faults.blocking:
            return
        trial = self.synchroniser.try_to_lock(self.keyframing.cursor, self.clock.offset, self.estimator.prior, final)
        if trial is None:
            return
        if (leap := abs(trial.offset - self.clock.offset)) > SAME_CLOCK:
            self.clock.leap(trial.offset)
        self.keyframing.resume(trial.fit, self.clock)
        self._candidates = Candidates(self.config)
        if self.estimator.realigned(trial.fit, leap):
            self.queue.clear()

    def _remodel(self) -> None:
        """The queue's motions serve any model of their kind of samples."""
        self._detector = ChangeDetector()
        self.estimator.remodel()
        if self.queue.segments:
            self._assess(self._solve())
        else:
            self.estimator.fit = None
            self._unlock(min(self.keyframing.began, self.keyframing.cursor))

    def _lengthen(self, stride: float) -> None:
        """Cuts the history into longer motions. The short ones have misled the fit and the alignment alike."""
        self.keyframing.config = self.synchroniser.config = replace(self.config, keyframe_translation=stride)
        self.queue.restore([each for each in self.queue.segments if not is_brief(each.data)], self.queue.now)
        cursor, changes = self.keyframing.cursor, [change.time for change in self.log.changes]
        since = max([min(self.keyframing.began, cursor), *(time for time in changes if time < cursor)])
        self._stride, self.steadiness = None, Steadiness()
        self._remodel()
        self._unlock(since)

    def _keyframe(self, final: bool) -> Iterator[Motions]:
        synchroniser, keyframing = self.synchroniser, self.keyframing
        if not synchroniser.locked:
            return
        motions = keyframing.motions(self.clock)
        if not synchroniser.still_fit(len(motions), keyframing.began, self.clock.offset, self.estimator.prior, final):
            self._unlock(keyframing.began)
        elif keyframing.starved and abs(synchroniser.arrival_offset - self.clock.offset) > NEAR:
            self._unlock(keyframing.cursor)
        for run in motions.in_runs(_SCORED_TOGETHER):
            if synchroniser.locked:
                yield keyframing.aged(run)

    def _score(self, motions: Motions) -> Scored:
        assert self.estimator.fit is not None
        return self.lapses.sound(score(motions, self.estimator.fit), self.estimator.fit)

    def _detect_change(self, scored: Scored) -> Search:
        estimator = self.estimator
        assert estimator.fit is not None
        if not len(scored.motions):
            return None
        self.steadiness.see(scored, estimator.fit.model.layout)
        return (
            yield from self._detector.see(scored, estimator.fit, self.queue.data, estimator.prior, estimator.dispersion)
        )

    def _recover(self, finding: Finding) -> Scored:
        """Drops what the finding outdates. Returns the motions since, as the new fit sees them."""
        self._detector, self._candidates, motions = ChangeDetector(), Candidates(self.config), finding.motions.copy()
        fit = finding.fit
        if finding.kind == "broken":
            self._unlock(float(motions.start[0]))
            return score(motions, fit)
        if finding.kind == "clock":
            self.queue.drop_since(float(motions.age[0]))
            self.clock.leap(fit.offset)
        else:
            self._change_mount(finding)
        self.estimator.fit, motions.clock = fit, self.clock.epoch
        return score(motions, fit, fit.offset)

    def _change_mount(self, finding: Finding) -> None:
        assert self.estimator.fit is not None
        older = [segment for segment in self.queue.segments if segment.born < finding.motions.age[0]]
        present = Superseded(older, self.estimator.fit, self.estimator.prior)
        returned = None if self.lapses.overruled() else self.log.record(finding, present)
        self.queue.restore(returned.segments if returned else [], self.queue.now)
        self.estimator.knocked(returned.prior if returned else None)

    def _admit(self, scored: Scored) -> Iterator[None]:
        """Yields when the queue calls for a solve."""
        if not self.synchroniser.locked or not len(scored.motions):
            return
        self.estimator.expect(scored)
        for _ in self._candidates.admit(scored, self.queue, eager=self.status != "converged" and not self._batch):
            if self.estimator.is_due(self.queue):
                yield

    def _admit_rest(self) -> bool:
        return self.synchroniser.locked and (self._candidates.flush(self.queue) or self.estimator.behind)

    def _solve(self) -> Fit:
        return self.estimator.solve(self.queue, self.synchroniser.model)

    def _assess(self, fit: Fit) -> None:
        estimate = self.estimator.assess(fit, self.keyframing.minutes)
        if self.queue.full:
            self.keyframing.fit_span(fit, estimate)
        if self.config.free_span and self.keyframing.config is self.config:
            self._stride = stride_above_jitter(fit, estimate)
        if fit.problem.motions.clock[-1] == self.clock.epoch:  # Sample on with what the queue has found.
            self.keyframing.follow(estimate)
            if estimate.shows_offset:
                self.clock.follow(estimate)
                self.clock.advance(self.keyframing.cursor)

    def _unlock(self, since: float) -> None:
        """Align again, on what the reference has seen after `since`."""
        self.synchroniser.unlock()
        self.keyframing.pause(since)
        self.clock.follow(None)

    @property
    def estimate(self) -> Estimate | None:
        return self.estimator.estimate

    @property
    def trouble(self) -> Notice | None:
        """Why the streams are no rigid body."""
        if not self.log.is_restless(self.keyframing.minutes):
            return self.synchroniser.trouble
        reference, sensor = self.synchroniser.names
        return error(
            "not_rigid",
            f"{sensor} keeps moving against {reference}: tighten its mount, or lock the joint between them. "
            "If the joint has an encoder, have the odometry describe the frame before it.",
        )

    @property
    def status(self) -> Status:
        if self.faults.blocking:
            return "inconsistent" if self.faults.blocking["level"] == "error" else "waiting"
        if self.trouble:
            return "inconsistent"
        if self.estimate is None:
            return "waiting"
        return "converged" if self.estimator.converged else "estimating"

    @property
    def is_usable(self) -> bool:
        return self.status in USABLE

    @property
    def time_offset(self) -> float:
        """Of its own sensor."""
        return -self.clock.offset if self.is_flipped else self.clock.offset

    def parent_time(self, time: float) -> float:
        """From the clock of the pair's first stream, by which its motions are stamped."""
        return time + self.time_offset * self.is_flipped

    @property
    def change_times(self) -> list[float]:
        return [self.parent_time(change.time) for change in self.log.changes]

    def watched(self, start: float, end: float) -> bool:
        """Whether it took motions throughout, by the parent's clock."""
        return self.keyframing.covers(start - self.parent_time(0.0), end - self.parent_time(0.0))

    @property
    def bias_covariance(self) -> Array:
        """By which all of either sensor's poses may be off alike."""
        return np.diag(np.repeat(np.hypot(self.reference.kind.bias, self.sensor.acts_as.bias), 3) ** 2)

    def oriented(self, pose: Pose) -> Pose:
        """From `T_reference_sensor` to the pair's own order, and so also the other way round."""
        return pose.inverse() if self.is_flipped else pose

    @property
    def fit(self) -> Fit | None:
        """The fit behind the result: the queue's, or the best that streams in trouble allow."""
        if self.synchroniser.failed is not None:
            return self.synchroniser.failed.fit
        return self.estimator.fit if self.estimate is not None else None

    @property
    def calm(self) -> bool:
        return self.status == "converged" and not self._detector.alert

    def rewound(self, stream: Stream) -> None:
        if stream in (self.reference, self.sensor):
            self._unlock(-math.inf if stream is self.reference else self.keyframing.cursor)

    def set_guess(self, guess: Pose | None) -> None:
        """A guess may come late."""
        self.estimator.set_guess(guess)
        if self.queue.segments:
            self._assess(self._solve())

    def snapshot(self) -> Snapshot:
        estimator = self.estimator
        return Snapshot(
            kinds=(
                self.parent.acts_as if self.parent.heard else None,
                self.own.acts_as if self.own.heard else None,
            ),
            segments=[replace(segment) for segment in self.queue.segments],
            estimate=estimator.estimate,
            learned=estimator.prior.learned,
            guess=estimator.prior.guess,
            guess_from_tf=not self.own.config.initial_guess,
            changes=list(self.log.changes),
            keyframes=self.keyframing.count,
            solves=estimator.solves,
            stable_solves=estimator.stable_solves,
            minutes=self.keyframing.minutes,
            offset=self.clock.offset,
            trouble=self.trouble if estimator.estimate else None,
            views=[list(stream.views) for stream in self.streams],
        )

    @property
    def streams(self) -> tuple[SensorStream, SensorStream]:
        return self.reference, self.sensor

    def restore(self, saved: Snapshot) -> None:
        """Into a pair that has seen no motion. The estimate is the saved one, unless the guess has changed."""
        if saved.kinds[0] not in (None, self.parent.acts_as) or saved.kinds[1] not in (None, self.own.acts_as):
            return  # The parameter `kind` has changed, and the motions are of another.
        estimator, model = self.estimator, self.synchroniser.model
        estimator.estimate, estimator.prior = saved.estimate, replace(estimator.prior, learned=saved.learned)
        estimator.solves, estimator.stable_solves = saved.solves, saved.stable_solves
        self.keyframing.count, self.keyframing.minutes = saved.keyframes, saved.minutes
        self.log.changes.extend(saved.changes)
        for stream, views in zip(self.streams, saved.views, strict=True):
            stream.views.clear()
            stream.views.extend(views)
        self.lapses = Lapses(self.synchroniser.names, saved.keyframes)
        self.synchroniser.trouble = saved.trouble
        if model.offset and saved.estimate is not None:
            self.clock.offset = saved.offset
        self.queue.restore(set_apart(saved.segments), saved.minutes)
        self.keyframing.turning += sum(np.abs(each.rotation_vectors()).sum(axis=0) for each in self.queue.data)
        estimator.refit(self.queue, model)
        if not estimator.prior.has_guess(saved.guess):
            self.set_guess(estimator.prior.guess)
