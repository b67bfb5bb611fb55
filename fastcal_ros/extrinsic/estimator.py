"""The solves over one queue, and what carries over from each to the next."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.noise import OUTLIER
from fastcal_ros.estimation.queue import SegmentQueue
from fastcal_ros.extrinsic.assessment import Assessment
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.scoring import Scored, segment_spectra
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import NO_VALUES, Model
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.streams.clock import NEAR, SAME_CLOCK

# A batch solves again when it has grown by this factor, which keeps its cost linear.
_BATCH_GROWTH = 1.5
# Once it has settled, a full queue is solved again when this share of it is new. Less hardly moves the estimate.
_QUIET_SHARE = 0.125
_FADED = 0.25  # A weight under which the older segments count for so little that a new one does.
# Every so many solves, what was learned is renewed, and a doubtful fit of a full queue starts afresh. Both cost time.
_SOLVES_PER_MEMORY, _SOLVES_PER_RESTART = 3, 5
# From this many motions on, an update within its sigma counts as none. Earlier, every update is within it.
_MATURE = 100


class Estimator:
    def __init__(self, config: Config, prior: MountPrior, batch: bool) -> None:
        self.prior = prior
        self.fit: Fit | None = None  # By which new motion is judged.
        self.estimate: Estimate | None = None
        self.solves = self.stable_solves = 0
        self.dispersion = 1.0
        self.behind = False  # Whether the queue has segments that no solve has seen.
        self._config, self._batch = config, batch
        self._afresh = True
        self._solved_segments = self._admitted = 0

    @property
    def settled(self) -> bool:
        return self.stable_solves >= self._config.stable_solves

    @property
    def converged(self) -> bool:
        """With nothing to hold them at, the held numbers of a straight drive are no result to rely on."""
        assert self.estimate is not None
        size, held = self.estimate.held.shape
        known = max(size - held, self.prior.learned.rank if self.prior.learned else 0)
        blind = self.fit.model.BLIND if self.fit else 0
        return self.settled and (self.prior.guess is not None or known >= size - blind - 1)

    def expect(self, scored: Scored) -> None:
        """Motions that only a held direction explains may need a mount far from the present one."""
        self._afresh |= bool(((scored.misfit > OUTLIER) & (scored.surprise < OUTLIER)).any())

    def is_due(self, queue: SegmentQueue[Motions]) -> bool:
        """Whether an admission calls for a solve now."""
        self._admitted += 1
        if self._batch:
            self.behind = len(queue.segments) < _BATCH_GROWTH * self._solved_segments
        else:
            is_quiet = self.settled and self.estimate and not self.estimate.creeps and not self.estimate.offset_rate
            self.behind = bool(is_quiet) and queue.full and self._admitted < _QUIET_SHARE * len(queue.segments)
            self.behind &= bool(queue.weights().min() > _FADED)
        return not self.behind

    def solve(self, queue: SegmentQueue[Motions], model: Model) -> Fit:
        previous, known = (self.fit.mount, self.fit.latest) if self.fit else (None, NO_VALUES)
        self.fit = solve(queue.data, model, self.prior, queue.weights(), previous, self._afresh, known)
        # Directions may look hidden, and turns like outliers, only because the mount is wrong.
        self._afresh = self.fit.doubtful and (not queue.full or self.solves % _SOLVES_PER_RESTART == 0)
        # Under jitter a few short motions show so little that they may have led to another minimum.
        self._afresh |= any(self.fit.equations.jittery) and len(self.fit.problem.motions) < _MATURE
        queue.rescore(segment_spectra(self.fit))
        return self.fit

    def assess(self, fit: Fit, minutes: float) -> Estimate:
        assessment, before, segments = Assessment(fit), self.estimate, len(fit.problem.segment_starts)
        self._remember(assessment, minutes)
        self.estimate = assessment.estimate(self.prior, self._config.svd_threshold, minutes)
        # Whoever asks for smaller updates than usual means it.
        sigmas = min(len(fit.problem.motions) / _MATURE, 1.0) * min(self._config.min_update / Config.min_update, 1.0)
        update = _telling_update(before, self.estimate, sigmas) if before else math.inf
        # One solve of a batch stands for all the admissions since the last.
        admissions = max(segments - self._solved_segments, 1) if self._batch else 1
        stable = update < self._config.min_update * admissions**0.5
        self.solves, self.stable_solves = self.solves + 1, self.stable_solves + admissions if stable else 0
        self.dispersion, self._solved_segments, self.behind = assessment.scatter.dispersion, segments, False
        self._admitted = 0
        return self.estimate

    def realigned(self, fit: Fit, leap: float) -> bool:
        """Take the fit of a new alignment, unless the one in hand is sound. True if the queue is spoilt.

        A doubtful queue may have fitted at a wrong offset, with all its turns taken for outliers.
        """
        old, self._afresh = self.fit, True
        if old is not None and not old.doubtful:
            return False
        spoilt = old is None or leap > NEAR or (leap > SAME_CLOCK and old.rejects_turns)
        self.fit, self.stable_solves = fit, 0 if spoilt else self.stable_solves
        return spoilt

    def remodel(self) -> None:
        """Another equation makes other sense of the same motion."""
        self.prior, self.stable_solves, self._afresh = replace(self.prior, learned=None), 0, True

    def knocked(self, returned_to: MountPrior | None) -> None:
        """If the mount is back where it was, so is what had been learned of it."""
        self.prior, self.stable_solves, self._solved_segments = self.prior.knocked(), 0, 0
        if returned_to is not None and self.prior.has_guess(returned_to.guess):
            self.prior = returned_to

    def set_guess(self, guess: Pose | None) -> None:
        """What was learned without it had nothing to hold its weak directions at."""
        self.prior = replace(self.prior, guess=guess, learned=None)

    def refit(self, queue: SegmentQueue[Motions], model: Model) -> None:
        """After a restart. New motion is judged by the old queue's fit, which reveals a mount that moved in between."""
        if queue.segments and self.estimate is not None:
            known = {name: block.values for name, block in self.estimate.blocks.items()}
            self.fit = solve(queue.data, model, self.prior, queue.weights(), self.estimate.pose, False, known)
            self.dispersion, self._solved_segments = Assessment(self.fit).scatter.dispersion, len(queue.segments)

    def _remember(self, assessment: Assessment, minutes: float) -> None:
        learned, threshold = self.prior.learned, self._config.svd_threshold
        # What was learned is in use only where it says more than this solve. Otherwise it may lag a little.
        in_use = learned is not None and learned.rank > assessment.rank(self.prior, threshold)
        if in_use or (self.settled and (learned is None or self.solves % _SOLVES_PER_MEMORY == 0)):
            self.prior = self.prior.after(assessment.clearly_seen(self.prior, threshold, minutes), self.settled)


def _telling_update(before: Estimate, after: Estimate, sigmas: float) -> float:
    """The norm of an update, without the axes on which it is under so many sigmas."""
    update = before.pose.step_to(after.pose)
    lost = np.abs(update) < sigmas * np.sqrt(np.minimum(before.covariance, after.covariance).diagonal())
    return float(np.linalg.norm(update[~lost]))
