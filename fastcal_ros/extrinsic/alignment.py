"""The first look at two streams: their time offset, and whether they fit one rigid body."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from fastcal_ros.estimation.noise import median
from fastcal_ros.estimation.rigidity import MAX_MISMATCH
from fastcal_ros.extrinsic import consistency
from fastcal_ros.extrinsic.consistency import mismatch
from fastcal_ros.extrinsic.estimate import Assessment
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.sensors.odometry.keyframes import Keyframer
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory

_ENOUGH = 10  # Motions for a first fit,
_ENOUGH_TO_JUDGE = 25  # and to trust an unexpected offset or to call the streams inconsistent.
_MOST = 120
# An offset is refined by sampling again when the fit moves it by more seconds than this.
_RESAMPLE = 0.01
# Under this mismatch nothing else is worth trying.
_CLEAN = 0.03
# By what factor another offset or convention must fit better.
BETTER = 2.0
# Metric odometry, such as that of worn wheels, may be off by this much in its scale.
_SCALE_TOLERANCE = 0.1
_SCALE_WORTH_A_WARNING = 0.025


Kind = TypeVar("Kind", bound="Aligner")


@dataclass(frozen=True)
class Trial:
    offset: float
    fit: Fit
    mismatch: float
    limit: float  # The most mismatch that still passes for a rigid body.

    @property
    def motions(self) -> Motions:
        return self.fit.problem.motions

    @property
    def fits(self) -> bool:
        return self.mismatch <= self.limit


@dataclass(frozen=True)
class Alignment:
    """A trial that fits, or the trouble with the streams. With neither, there is too little motion to say."""

    trial: Trial | None = None
    trouble: str = ""
    aligner: Aligner | None = None  # With whatever it has corrected,
    notes: tuple[str, ...] = ()  # and what the user must hear of that.


@dataclass(frozen=True)
class Aligner:
    """Speeds suggest time offsets, and a rigid-body fit decides between them."""

    config: Config
    sensor_config: SensorConfig
    anchor: Anchor
    reference: Trajectory
    sensor: Trajectory
    model: Model

    def align(self, expected: list[float], final: bool) -> Alignment:
        """`expected` are the offsets that there is reason for, the likeliest first."""
        trials = self._trials(expected)
        if not trials:
            return Alignment()
        best = trials[0]
        for trial in trials[1:]:
            if trial.fits and (not best.fits or BETTER * trial.mismatch < best.mismatch):
                best = trial
        undecided = len(best.motions) < _ENOUGH_TO_JUDGE and not final
        if undecided and not best.fits:
            return Alignment()
        # A wrong convention also spoils the choice between offsets.
        trouble = next(filter(None, map(self.explanation, [best] if best.fits else trials)), "")
        if not trouble and not best.fits:
            trouble = consistency.unexplained_message(self.config.reference.name, self.sensor_config.name)
        return Alignment() if trouble and undecided else Alignment(best, trouble, self)

    def trial(self, offset: float, surprising: bool = False) -> Trial | None:
        motions = self._motions(offset)
        if len(motions) < (_ENOUGH_TO_JUDGE if surprising else _ENOUGH):
            return None
        fit = solve([motions], self.model, self.anchor)
        # Among many offsets, some short stretch always fits fairly well by chance.
        trust = len(motions) / _MOST if surprising else max(len(motions) / _ENOUGH_TO_JUDGE, 0.5)
        return Trial(offset, fit, mismatch(fit.residuals()), MAX_MISMATCH * min(trust, 1.0))

    def explanation(self, trial: Trial) -> str:
        """The mistake in a stream's convention that would make the streams fit much better, if there is one."""
        reference, sensor = self.config.reference.name, self.sensor_config.name
        if not self.model.scale and (scale := self._hidden_scale(trial)):
            return consistency.scale_message(reference, sensor, scale)
        if trial.mismatch < 2.0 * _CLEAN:
            return ""
        # A stream may be monocular and wrong in another way too.
        recent = replace(self._recent(trial), model=replace(self.model, scale=self.model.scale or not trial.fits))
        options = []
        for slip in consistency.SLIPS:
            ours, theirs = (each.with_poses(slip.undo(each.poses)) for each in (recent.reference, recent.sensor))
            of_sensor, of_reference = (
                slip.message.format(name=a, other=b) for a, b in ((sensor, reference), (reference, sensor))
            )
            options += [
                (replace(recent, sensor=theirs), of_sensor),
                (replace(recent, reference=ours), of_reference),
                (replace(recent, reference=ours, sensor=theirs), f"{of_reference} {of_sensor}"),
            ]
        return self._best_of(options, min(trial.mismatch / BETTER, trial.limit), trial.offset)

    def remarks(self, trial: Trial) -> tuple[str, ...]:
        """What is slightly wrong with streams that fit."""
        if self.model.scale or not self.model.SCALE_MAY_ERR:
            return ()
        scale = self._hidden_scale(trial, _SCALE_WORTH_A_WARNING)
        return (
            (consistency.slight_scale_message(self.config.reference.name, self.sensor_config.name, scale),)
            if scale
            else ()
        )

    def keyframer(self, cursor: float = -math.inf) -> Keyframer:
        return Keyframer(self.config.keyframe_translation, self.config.keyframe_rotation, cursor)

    def _recent(self: Kind, trial: Trial) -> Kind:
        since = trial.motions.start[-2 * _ENOUGH_TO_JUDGE :][0] - clock.NEAR
        return replace(self, reference=self.reference.between(since), sensor=self.sensor.between(since - trial.offset))

    @staticmethod
    def _best_of(options: Sequence[tuple[Aligner, str]], limit: float, offset: float) -> str:
        """The words of the option that fits best in closed form. A later one has to win clearly."""
        message = ""
        for aligner, words in options:
            motions, model = aligner._motions(offset), aligner.model
            if len(motions) >= _ENOUGH:
                found = mismatch(model.rough_residuals(motions, model.start(motions, Pose.identity())))
                if found < limit:
                    limit, message = found / 1.5, words
        return message

    def _motions(self, offset: float) -> Motions:
        return self.keyframer().motions(self.reference, self.sensor, offset)[-_MOST:]

    def _matches(self) -> list[clock.Match]:
        return clock.match_speeds(self.reference, self.sensor)

    def _offsets(self, expected: list[float]) -> Iterator[tuple[float, bool]]:
        """Offsets to try, and whether each would be a surprise."""
        yield expected[0], False
        if not self.model.offset:
            return
        matches = self._matches()
        for near in expected:
            found = [offset for match in matches if (offset := match.best(near)) is not None]
            yield (found or [near])[0], abs(near - expected[0]) > clock.NEAR
        for match in matches:
            if (offset := match.best()) is not None:
                yield offset, True

    def _trials(self, expected: list[float]) -> list[Trial]:
        trials: list[Trial] = []
        for offset, surprising in self._offsets(expected):
            if all(abs(offset - earlier.offset) > 0.05 for earlier in trials):
                trials += filter(None, [self._refined(offset, surprising)])
            if trials and trials[-1].mismatch < _CLEAN and trials[-1].fit.equations.shows_offset:
                break
        return trials

    def _refined(self, offset: float, surprising: bool) -> Trial | None:
        trial = self.trial(offset, surprising)
        for _ in range(3):
            if trial is None or not _RESAMPLE < abs(trial.fit.offset - trial.offset) < clock.NEAR:
                break
            again = self.trial(trial.fit.offset, surprising) if trial.mismatch < 2.0 * MAX_MISMATCH else None
            if again is None or again.mismatch > 1.2 * trial.mismatch:
                break
            trial = again
        return trial

    def _hidden_scale(self, trial: Trial, tolerance: float = _SCALE_TOLERANCE) -> float | None:
        """The sensor's scale, if it clearly is not 1 and the streams fit with it."""
        fit = solve([trial.motions], replace(self.model, scale=True), self.anchor)
        residuals = fit.residuals()
        scale = float(median(residuals.scales))
        left = mismatch(residuals)
        if abs(math.log(scale)) < tolerance or left > trial.limit:
            return None
        # With no guess, since a lever arm that is held would make the scale look better known than it is.
        estimate = Assessment(fit).estimate(Anchor(), 0.0, 0.0)
        sigmas = abs(math.log(scale)) * estimate.scale / (estimate.scale_sigma or math.inf)
        # Where turns make up most of the motion, even a plain error of scale hardly shows in the mismatch.
        return scale if sigmas > 5.0 or (left < trial.mismatch / 1.5 and (sigmas > 3.0 or not trial.fits)) else None
