"""Lets two streams' motions through once their clocks are aligned and they fit one rigid body."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.extrinsic.alignment import Aligner, Trial
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.selection import Scored
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.imu.alignment import InertialAligner
from fastcal_ros.sensors.imu.model import InertialModel
from fastcal_ros.sensors.imu.stream import ImuStream
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.streams.history import NO_TRAJECTORY
from fastcal_ros.streams.stream import Stream

# Seconds of message time between attempts to align: at first, and at the longest.
_FIRST_WAIT, _LONGEST_WAIT = 1.0, 20.0
# Chunks that both streams may deliver with no instant in common, before the clocks are searched again.
_STARVED_CHUNKS = 8
_APART = 1.0  # Seconds.
# The streams are judged again at these counts of motions: a short stretch can hide a wrong convention.
_AUDITS = (40, 120)
# A new offset within this many seconds of the old one is the same clock.
_SAME_CLOCK = 0.01


class Gate:
    """Closed at first, and again when time runs backwards, a clock leaps or the streams stop fitting."""

    def __init__(self, config: Config, reference: Stream, sensor: Stream) -> None:
        self.reference, self.sensor = reference, sensor
        self.open = False
        self.trouble = ""
        self.failed: Trial | None = None  # The best fit of streams that are in trouble.
        self.offset = sensor.config.time_offset
        self.clock = 0.0
        self.notes: tuple[str, ...] = ()  # On what was corrected.
        self.remarks: tuple[str, ...] = ()  # On what was not.
        self.imus = [stream for stream in (reference, sensor) if isinstance(stream, ImuStream)]
        self._idle_aligner = _aligner_for(config, reference, sensor)
        self.model = self._idle_aligner.model
        self._keyframer = self._idle_aligner.keyframer(-math.inf)
        self._estimate: Estimate | None = None
        self._backlog = Motions.blank()
        self._passed = self._audited = 0
        self._opened_at = math.inf
        self._chunks_at_overlap = (0, 0)
        self._next_attempt, self._wait = -math.inf, _FIRST_WAIT

    @property
    def _arrival_offset(self) -> float:
        """Messages that arrive together were measured together, give or take their latencies."""
        return self.reference.latest - self.sensor.latest

    def watched(self, start: float, end: float) -> bool:
        """Whether motions came through from before `start` until after `end`."""
        return self._opened_at < start and end < self._keyframer.overlap_end

    def close(self, since: float) -> None:
        """Align again, on what the reference has seen after `since`."""
        self.open, self._estimate = False, None
        self._keyframer = self._idle_aligner.keyframer(since)
        self._next_attempt, self._wait = -math.inf, _FIRST_WAIT

    def rewound(self, stream: Stream) -> None:
        if stream is self.reference:
            self.close(-math.inf)
        elif stream is self.sensor:
            self.close(self._keyframer.cursor)

    def leap(self, offset: float) -> None:
        self.offset, self.clock, self._estimate = offset, self.clock + 1.0, None

    def follow(self, estimate: Estimate) -> None:
        """Sample the streams at the offset, and with the biases, that the queue has found."""
        self._keyframer.follow(estimate.biases)
        if estimate.offset_sigma is not None:
            self._estimate, self.offset = estimate, estimate.offset_at(self._keyframer.cursor)

    def try_to_open(self, anchor: Anchor, final: bool) -> Trial | None:
        if len(self.imus) == 2 or (self.reference.latest < self._next_attempt and not final):
            return None
        aligner = self._aligner(anchor, self._keyframer.cursor)
        if min(len(aligner.reference), len(aligner.sensor)) < 5:
            return None
        self._next_attempt = self.reference.latest + self._wait
        self._wait = min(1.2 * self._wait, _LONGEST_WAIT)
        alignment = aligner.align([self.offset, self._arrival_offset], final)
        trial = alignment.trial
        # Streams that have fitted before are not condemned for failing at some other offset.
        if trial is None or (alignment.trouble and self._passed and abs(trial.offset - self.offset) > _APART):
            return None
        self.trouble, self.failed = alignment.trouble, trial if alignment.trouble else None
        self.notes = alignment.notes
        if self.trouble:
            self._wait = min(2.0 * self._wait, _LONGEST_WAIT)
            return None
        if abs(trial.offset - self.offset) > _SAME_CLOCK:
            self.leap(trial.offset)
        assert alignment.aligner is not None
        self._idle_aligner = replace(alignment.aligner, reference=NO_TRAJECTORY, sensor=NO_TRAJECTORY)
        self._keyframer = self._idle_aligner.keyframer(self._keyframer.cursor)
        self._keyframer.follow(self.model.biases(trial.fit.tracks[-1]))
        self.open, self._chunks_at_overlap = True, (self.reference.chunks, self.sensor.chunks)
        self._audited = self._passed = 0
        backlog = self._sample()
        if len(backlog):
            # The history may begin with the trouble that has just ended.
            unfit = Scored.by(trial.fit, backlog).surprise > noise.OUTLIER
            self._backlog = backlog[int(np.argmax(np.concatenate([[0.0], np.cumsum(unfit - 0.5)]))) :]
        self._opened_at = float(self._backlog.start[0]) if len(self._backlog) else self._keyframer.cursor
        return trial

    def motions(self, anchor: Anchor, final: bool) -> Motions:
        if not self.open:
            return Motions.blank()
        motions, self._backlog = self._backlog if len(self._backlog) else self._sample(), Motions.blank()
        self._passed += len(motions)
        if any(self._audited < count <= self._passed for count in _AUDITS) or (
            final and self._audited < min(self._passed, _AUDITS[-1])
        ):
            self._audit(anchor)
        reference_chunks, sensor_chunks = self._chunks_at_overlap
        starved = min(self.reference.chunks - reference_chunks, self.sensor.chunks - sensor_chunks) > _STARVED_CHUNKS
        if starved and abs(self._arrival_offset - self.offset) > _APART:
            self.close(self._keyframer.cursor)
        return motions if self.open else Motions.blank()

    def _audit(self, anchor: Anchor) -> None:
        self._audited = self._passed
        aligner = self._aligner(anchor, self._opened_at)
        trial = aligner.trial(self.offset)
        if trial is not None and (trouble := aligner.explanation(trial)):
            self.close(self._opened_at)
            self.trouble, self.failed = trouble, trial
        elif trial is not None:
            self.remarks = aligner.remarks(trial)

    def _sample(self) -> Motions:
        if self._estimate is not None:
            self.offset = self._estimate.offset_at(self._keyframer.cursor)
        before = self._keyframer.overlap_end
        motions = self._keyframer.motions(self.reference.trajectory, self.sensor.trajectory, self.offset)
        motions.clock = self.clock
        if self._keyframer.overlap_end > before:
            self._chunks_at_overlap = self.reference.chunks, self.sensor.chunks
        return motions

    def _aligner(self, anchor: Anchor, since: float) -> Aligner:
        reference = self.reference.trajectory.between(since)
        return replace(self._idle_aligner, anchor=anchor, reference=reference, sensor=self.sensor.trajectory)


def _aligner_for(config: Config, reference: Stream, sensor: Stream) -> Aligner:
    offset, scale = sensor.config.estimate_time_offset, sensor.config.estimate_scale
    common = config, sensor.config, Anchor(), NO_TRAJECTORY, NO_TRAJECTORY
    if isinstance(sensor, ImuStream):
        return InertialAligner(*common, InertialModel(offset, scale=False, imu_first=False))
    if isinstance(reference, ImuStream):
        return InertialAligner(*common, InertialModel(offset, scale, imu_first=True))
    return Aligner(*common, Model(offset, scale))
