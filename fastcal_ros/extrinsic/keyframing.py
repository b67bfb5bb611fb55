"""Two streams become motions with an age."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.extrinsic.clock import Clock
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.scoring import score
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.extrinsic.span import fit_span, outlast, start_span
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import Keyframer
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.streams.stream import Stream

# One motion counts for at most this many seconds, so that a pause within it ages nothing.
_MOTION_SECONDS = 5.0
# Chunks that both streams may deliver with no instant in common, before that needs explaining.
_STARVED_CHUNKS = 8


class Keyframing:
    """Gives motions from `resume` until `pause`."""

    def __init__(self, config: Config, reference: Stream, sensor: Stream) -> None:
        self.began = math.inf  # The reference time of the first motion since `resume`.
        self.count = 0
        self.minutes = 0.0
        self.turning = np.zeros(3)
        self.config, self._reference, self._sensor = config, reference, sensor
        self._keyframer: Keyframer | None = None
        self._paused_at = -math.inf
        self._backlog = Motions.blank()
        self._chunks_at_overlap = (0, 0)
        self._counted = 0, -math.inf

    @property
    def cursor(self) -> float:
        """The reference time from which the next motion starts."""
        return self._keyframer.rule.cursor if self._keyframer else self._paused_at

    @property
    def starved(self) -> bool:
        reference_chunks, sensor_chunks = self._chunks_at_overlap
        return min(self._reference.chunks - reference_chunks, self._sensor.chunks - sensor_chunks) > _STARVED_CHUNKS

    def covers(self, start: float, end: float) -> bool:
        """Whether motions came from before `start` until after `end`."""
        return self._keyframer is not None and self.began < start and end < self._keyframer.rule.overlap_end

    def pause(self, resume_from: float) -> None:
        self._keyframer, self._paused_at = None, resume_from

    def resume(self, fit: Fit, clock: Clock) -> None:
        """Sample as `fit` has found. The history may begin with the trouble that has just ended, which is left out."""
        self._keyframer = fit.model.keyframer(self.config, self.cursor)
        self._keyframer.follow(fit.latest)
        if self.config.free_span and not self.count:
            start_span(self._keyframer.rule, fit, max(self._reference.cleaner.period, self._sensor.cleaner.period))
        self._chunks_at_overlap = self._reference.chunks, self._sensor.chunks
        backlog = self.motions(clock)
        if len(backlog):
            self._backlog = backlog[int(np.argmax(np.cumsum([0.0, *(score(backlog, fit).outliers - 0.5)]))) :]
        self.began = float(self._backlog.start[0]) if len(self._backlog) else self.cursor

    def follow(self, estimate: Estimate) -> None:
        if self._keyframer:
            self._keyframer.follow({name: block.values for name, block in estimate.blocks.items()})

    def fit_span(self, fit: Fit, estimate: Estimate) -> None:
        if self._keyframer and self.config.free_span:
            fit_span(self._keyframer.rule, fit, estimate)

    def motions(self, clock: Clock) -> Motions:
        """Those since the last call."""
        if len(self._backlog) or self._keyframer is None:
            backlog, self._backlog = self._backlog, Motions.blank()
            return backlog
        clock.advance(self.cursor)
        if self.config.free_span:
            outlast(self._keyframer.rule, max(self._reference.cleaner.stamp_error, self._sensor.cleaner.stamp_error))
        before = self._keyframer.rule.overlap_end
        motions = self._keyframer.motions(self._reference.trajectory, self._sensor.trajectory, clock.offset)
        motions.clock = clock.epoch
        if self._keyframer.rule.overlap_end > before:
            self._chunks_at_overlap = self._reference.chunks, self._sensor.chunks
        return motions

    def aged(self, motions: Motions) -> Motions:
        """Those that come again after a new alignment are not counted twice."""
        rewinds, until = self._counted
        new = (motions.start + motions.end > 2.0 * until) | (rewinds != self._reference.rewinds)
        motions.age = self.minutes + np.cumsum(np.minimum(motions.end - motions.start, _MOTION_SECONDS) * new) / 60.0
        self.minutes, self.count = float(motions.age[-1]), self.count + int(np.count_nonzero(new))
        self.turning += new @ np.abs(motions.rotation_vectors())
        if new.any():
            self._counted = self._reference.rewinds, float(motions.end[-1])
        return motions
