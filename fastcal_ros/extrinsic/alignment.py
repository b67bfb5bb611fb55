"""The first look at two streams: speeds suggest time offsets, and a rigid-body fit decides between them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from fastcal_ros.estimation.rigidity import CLEAN_MISMATCH, MAX_MISMATCH, best_fitting
from fastcal_ros.extrinsic.consistency import Consistency
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.trial import ENOUGH_TO_JUDGE, Trial, attempt
from fastcal_ros.notices import Notice
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import Names, Reading
from fastcal_ros.streams.clock import NEAR, SAME_CLOCK, SAME_PEAK, candidate_offsets

_REFINEMENTS = 3
_WORSE = 1.2  # The factor on the mismatch beyond which a refined offset is given up.


@dataclass(frozen=True)
class Alignment:
    """The best trial, and the trouble with the streams if they do not fit."""

    trial: Trial
    trouble: Notice | None = None
    corrections: Sequence[Notice] = ()


def align(
    reading: Reading, names: Names, config: Config, prior: MountPrior, expected: list[float], final: bool
) -> Alignment | None:
    """None if there is too little motion to say. There is reason for the `expected` offsets, most for the first."""
    model, corrections = reading.model.prepared(reading.reference, reading.sensor, names)
    reading = reading._replace(model=model)
    matches = partial(model.speed_matches, reading.reference, reading.sensor) if model.offset else None
    if not (trials := _trials(candidate_offsets(expected, matches), partial(attempt, reading, config, prior))):
        return None
    best = best_fitting(trials, lambda trial: (trial.mismatch, trial.fits))
    undecided = len(best.motions) < ENOUGH_TO_JUDGE and not final
    if undecided and not best.fits:
        return None
    # A wrong convention also spoils the choice between offsets.
    consistency = Consistency(names, config, prior)
    trouble = next(filter(None, map(consistency.explanation, [best] if best.fits else trials)), None)
    if trouble is None and not best.fits:
        trouble = consistency.unexplained()
    if trouble and undecided:
        return None
    if errors := [notice for notice in corrections if notice["level"] == "error"]:
        return Alignment(best, errors[0])
    return Alignment(best, trouble, corrections)


def _trials(offsets: Iterable[tuple[float, bool]], try_at: Callable[[float, bool], Trial | None]) -> list[Trial]:
    trials: list[Trial] = []
    for offset, surprising in offsets:
        if all(abs(offset - earlier.offset) > SAME_PEAK for earlier in trials):
            trials += filter(None, [_refined(try_at, offset, surprising)])
        if trials and trials[-1].mismatch < CLEAN_MISMATCH and trials[-1].fit.shows_offset:
            break
    return trials


def _refined(try_at: Callable[[float, bool], Trial | None], offset: float, surprising: bool) -> Trial | None:
    """A fit corrects the offset only to first order, so the streams are sampled again where it points."""
    trial = try_at(offset, surprising)
    for _ in range(_REFINEMENTS):
        if trial is None or not SAME_CLOCK < abs(trial.fit.offset - trial.offset) < NEAR:
            break
        again = try_at(trial.fit.offset, surprising) if trial.mismatch < 2.0 * MAX_MISMATCH else None
        if again is None or again.mismatch > _WORSE * trial.mismatch:
            break
        trial = again
    return trial
