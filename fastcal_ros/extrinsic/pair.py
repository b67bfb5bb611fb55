"""The calibration of one sensor against the reference."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.status import Status
from fastcal_ros.extrinsic.change_detection import Finding, Watch
from fastcal_ros.extrinsic.estimate import Assessment, Estimate
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.problem import BLOCK
from fastcal_ros.extrinsic.selection import Scored, Selection
from fastcal_ros.extrinsic.snapshot import Change, Snapshot, set_apart
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.extrinsic.synchronisation import Gate
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.streams.stream import Stream

MAX_CHANGES = 1000
# One motion counts for at most this many seconds, so that a pause within it ages nothing.
_MOTION_SECONDS = 5.0
# A batch solves again when it has grown by this factor.
_BATCH_GROWTH = 1.5
_SOLVES_PER_MEMORY = 3
_SOLVES_PER_RESTART = 5


class Pair:
    """FastCal's loop: motions, the candidate window, the queue, the solve."""

    def __init__(self, config: Config, reference: Stream, sensor: Stream, anchor: Anchor, batch: bool) -> None:
        self.config, self.anchor = config, anchor
        self.gate = Gate(config, reference, sensor)
        self.selection = Selection(config, batch)
        self.estimate: Estimate | None = None
        self.changes: deque[Change] = deque(maxlen=MAX_CHANGES)
        self.keyframes = self.solves = self.stable_solves = 0
        self.minutes = 0.0
        self.turning = np.zeros(3)
        self._batch = batch
        self._counted = 0, -math.inf
        self._watch = Watch()
        self._fit: Fit | None = None
        self._assessment: Assessment | None = None
        self._afresh = True
        self._unsolved = False
        self._solved_segments = 0

    @property
    def status(self) -> Status:
        if self.gate.trouble:
            return "inconsistent"
        if self.estimate is None:
            return "waiting"
        # With nothing to hold them at, the held numbers of a straight drive are no result to rely on.
        known = max(6 - self.estimate.held.shape[1], self.anchor.learned.rank if self.anchor.learned else 0)
        grounded = self.anchor.guess is not None or known >= 5
        return "converged" if grounded and self.stable_solves >= self.config.stable_solves else "estimating"

    @property
    def fit(self) -> Fit | None:
        """The fit behind the result: the queue's, or the best that streams in trouble allow."""
        if self.gate.failed is not None:
            return self.gate.failed.fit
        return self._fit if self.estimate is not None else None

    @property
    def calm(self) -> bool:
        return self.status == "converged" and not self._watch.alert

    @property
    def remembers_held(self) -> bool:
        """Whether every held direction was observed earlier."""
        return self.anchor.learned is not None and self.anchor.learned.rank == 6

    def advance(self, final: bool) -> None:
        """Use what the two streams have received since the last call."""
        clock = self.gate.clock
        if not self.gate.open and (trial := self.gate.try_to_open(self.anchor, final)):
            if self._fit is None or self._fit.doubtful:
                self._fit = trial.fit
                if self.gate.clock != clock:  # The queue may have fitted at a wrong offset, with all its turns spoilt.
                    self.selection.queue.segments, self.stable_solves = [], 0
            self.selection.forget_window()
            self._afresh = True
        for motions in self.gate.motions(self.anchor, final).in_blocks(3 * BLOCK):
            self._count(motions)
            if not self._take(motions):
                break
        if final and self.gate.open and (self.selection.flush() or self._unsolved):
            self.solve()

    def _count(self, motions: Motions) -> None:
        """Give the motions their age. Those that come again after a new alignment are not counted twice."""
        rewinds, until = self._counted
        new = (motions.start + motions.end > 2.0 * until) | (rewinds != self.gate.reference.rewinds)
        motions.age = self.minutes + np.cumsum(np.minimum(motions.end - motions.start, _MOTION_SECONDS) * new) / 60.0
        self.minutes, self.keyframes = float(motions.age[-1]), self.keyframes + int(np.count_nonzero(new))
        self.turning += new @ np.abs(motions.reference[:, 3:])
        if new.any():
            self._counted = self.gate.reference.rewinds, float(motions.end[-1])

    def _take(self, motions: Motions) -> bool:
        assert self._fit is not None
        scored = Scored.by(self._fit, motions)
        queued = [segment.data for segment in self.selection.queue.segments]
        dispersion = self._assessment.scatter.dispersion if self._assessment else 1.0
        if finding := self._watch.see(scored, self._fit, queued, self.anchor, dispersion):
            self._respond(finding)
            return self.gate.open
        self._select(scored)
        return True

    def _select(self, scored: Scored) -> None:
        # Motions that only a held direction explains may need a mount far from the present one.
        self._afresh |= bool(((scored.misfit > noise.OUTLIER) & (scored.surprise < noise.OUTLIER)).any())
        for _ in self.selection.admissions(scored, eager=self.status != "converged" and not self._batch):
            self._unsolved = self._batch and len(self.selection.queue.segments) < _BATCH_GROWTH * self._solved_segments
            if not self._unsolved:
                self.solve()

    def _respond(self, finding: Finding) -> None:
        self._watch = Watch()
        self.selection.forget_window()
        queue, since = self.selection.queue, finding.motions.age[0]
        if finding.kind == "broken":
            self.gate.close(float(finding.motions.start[0]))
            return
        if finding.kind == "moved":
            self.changes.append(Change(float(finding.motions.start[0]), float(finding.motions.end[-1]), finding.shift))
            self.anchor, self.stable_solves, queue.segments = self.anchor.knocked(), 0, []
            self._solved_segments = 0
        else:
            queue.segments = [segment for segment in queue.segments if segment.born < since]
            self.gate.leap(finding.fit.offset)
        self._fit = finding.fit
        motions = finding.motions.copy()
        motions.clock = self.gate.clock
        self._select(Scored.by(finding.fit, motions, finding.fit.offset))

    def solve(self) -> None:
        queue = self.selection.queue
        previous, solved = self._fit.mount if self._fit else None, self._solved_segments
        segments = [segment.data for segment in queue.segments]
        self._fit = solve(segments, self.gate.model, self.anchor, queue.weights(), previous, self._afresh)
        self._unsolved, self._solved_segments = False, len(segments)
        # Directions may look hidden, and turns like outliers, only because the mount is wrong.
        self._afresh = self._fit.doubtful and (not queue.full or self.solves % _SOLVES_PER_RESTART == 0)
        self.selection.rescore(self._fit)
        self._assessment = assessment = Assessment(self._fit)
        threshold, settled = self.config.svd_threshold, self.stable_solves >= self.config.stable_solves
        learned = self.anchor.learned
        # What was learned is in use only where it says more than this solve. Otherwise it may lag a little.
        in_use = learned is not None and learned.rank > assessment.rank(self.anchor, threshold)
        if in_use or (settled and (learned is None or self.solves % _SOLVES_PER_MEMORY == 0)):
            self.anchor = self.anchor.after(assessment.clearly_seen(self.anchor, threshold, self.minutes), settled)
        before, self.estimate = self.estimate, assessment.estimate(self.anchor, threshold, self.minutes)
        update = np.linalg.norm(self.estimate.pose.minus(before.pose)) if before else math.inf
        # One solve of a batch stands for all the admissions since the last.
        admissions = max(len(segments) - solved, 1) if self._batch else 1
        self.stable_solves = self.stable_solves + admissions if update < self.config.min_update * admissions**0.5 else 0
        self.solves += 1
        if segments[-1].clock[-1] == self.gate.clock:
            self.gate.follow(self.estimate)

    def snapshot(self) -> Snapshot:
        return Snapshot(
            segments=[replace(segment) for segment in self.selection.queue.segments],
            estimate=self.estimate,
            learned=self.anchor.learned,
            guess=self.anchor.guess,
            guess_from_tf=not self.gate.sensor.config.initial_guess,
            changes=list(self.changes),
            keyframes=self.keyframes,
            solves=self.solves,
            stable_solves=self.stable_solves,
            minutes=self.minutes,
            offset=self.gate.offset,
            trouble=self.gate.trouble if self.estimate else "",
            imu=self.gate.imus[0].config.name if self.gate.imus else None,
        )

    def restore(self, saved: Snapshot) -> None:
        """Into a pair that has seen no motion. The estimate is the saved one, unless the guess has changed."""
        self.estimate, self.anchor = saved.estimate, replace(self.anchor, learned=saved.learned)
        self.keyframes, self.solves, self.stable_solves = saved.keyframes, saved.solves, saved.stable_solves
        self.changes.extend(saved.changes)
        self.gate.trouble = saved.trouble
        if self.gate.model.offset and saved.estimate is not None:
            self.gate.offset = saved.offset
        queue = self.selection.queue
        queue.segments = set_apart(saved.segments)
        queue.now = self.minutes = saved.minutes
        while len(queue.segments) > queue.capacity:
            del queue.segments[int(queue.entropies().argmax())]
        if queue.segments and saved.estimate is not None:
            # New motion is judged by the old queue's fit, which reveals a mount that moved in between.
            segments = [segment.data for segment in queue.segments]
            self._fit = solve(
                segments, self.gate.model, self.anchor, queue.weights(), saved.estimate.pose, afresh=False
            )
            self._assessment, self._solved_segments = Assessment(self._fit), len(segments)
        if not self.anchor.has_guess(saved.guess):
            self.set_guess(self.anchor.guess)

    def set_guess(self, guess: Pose | None) -> None:
        """A guess may come late. What was learned without it had nothing to hold its weak directions at."""
        self.anchor = replace(self.anchor, guess=guess, learned=None)
        if self.selection.queue.segments:
            self.solve()
