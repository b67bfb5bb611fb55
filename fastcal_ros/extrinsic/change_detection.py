"""Looks in new motion for what the queue cannot follow: a knock, a leap of the clock, a stream gone wrong."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.rigidity import MAX_MISMATCH
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.scatter import reduced_jacobian, scatter_of
from fastcal_ros.extrinsic.scoring import Scored
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.sensors.model import TIME_OFFSET
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.residuals import Residuals

_KEPT_MOTIONS = 240  # Twice the most that are judged at once, so that there are as many before a change.
# New motion is summed in groups, and judged over this many of them at the least and at the most.
_GROUP, _FEWEST, _MOST = 5, 4, 24
# A change needs this many motions on each side of it, and this many seconds after it.
_MOTIONS, _SECONDS = 18, 8.0
# Streams are broken when two stretches of this many motions in a row fit no rigid body.
_STRETCH = 30
# They are aligned again, too, when this share of three stretches are outliers, or all but one of this many turns.
_MOSTLY, _TURNS = 0.6, 12
# Squared sigmas by which recent groups must pull at the mount, or at the offset, to get a closer look.
_SUSPICIOUS = 40.0
# Metres, radians or seconds. It keeps that test finite where the motion shows nothing.
_LIKELY_STEP = 0.1
# Nats that two mounts must gain over one: in all, and per motion since the change.
_TOTAL_GAIN, _GAIN_PER_MOTION = 40.0, 0.7
_CLEAR_SHIFT = 25.0  # Squared sigmas between the two, which chance reaches once in 3,000.
# A smaller shift, in metres and radians, is left to the decay.
_LEAST_SHIFT = (0.015, 0.008)
_LEAST_CLOCK_LEAP = 0.008  # Seconds, likewise. It must also be this many sigmas:
_LEAP_SIGMAS = 8.0
# After a leap of more seconds than this, the motions have to be sampled again.
_MOST_CLOCK_LEAP = 0.06
# The new motions agree with each other if their residuals are within this factor of the old ones.
_AGREEMENT = 2.0


@dataclass(frozen=True)
class Finding:
    """What has happened since `motions[0]`, and the fit of the motions since."""

    kind: Literal["moved", "clock", "broken"]
    motions: Motions
    fit: Fit
    shift: tuple[float, float] = (0.0, 0.0)


# It yields between its solves, and returns what it has found.
Search = Generator[None, None, Finding | None]


class ChangeDetector:
    """A cheap test on every group of motions, and full solves only when it fails."""

    def __init__(self) -> None:
        self._recent = Motions.blank()
        self._groups: deque[Array] = deque(maxlen=_MOST)
        self._outliers: deque[float] = deque(maxlen=_FEWEST)
        self._products = np.empty(0)  # Of the motions that are in no group yet.
        self._misfit = np.empty(0)
        self._lately = np.empty(0, dtype=bool)  # Which of the latest motions were outliers.
        self._turns: deque[tuple[float, bool]] = deque(maxlen=_TURNS)  # The start of each, and the same.
        self._rest = 0  # Groups until the next closer look.
        self._looks = 0

    @property
    def alert(self) -> bool:
        """Whether the motion has just begun to look suspicious."""
        return 0 < self._looks <= _FEWEST

    def see(self, scored: Scored, fit: Fit, queued: list[Motions], prior: MountPrior, dispersion: float) -> Search:
        self._recent = Motions.join([self._recent[-_KEPT_MOTIONS:], scored.motions])
        self._products = np.concatenate([self._products, scored.products]) if len(self._products) else scored.products
        self._misfit = np.concatenate([self._misfit, scored.misfit])
        self._close_groups(fit)
        self._note_outliers(scored)
        return (yield from self._change(fit, queued, prior, dispersion)) or self._lasting_outliers(fit)

    def _note_outliers(self, scored: Scored) -> None:
        motions, outliers = scored.motions, scored.outliers
        self._lately = np.concatenate([self._lately, outliers])[-3 * _STRETCH :]
        turns = motions.turns()
        self._turns.extend(zip(motions.start[turns].tolist(), outliers[turns].tolist(), strict=True))

    def _lasting_outliers(self, fit: Fit) -> Finding | None:
        """Robust weights would ignore them for ever, and leave a stale estimate looking sound."""
        if len(self._lately) == 3 * _STRETCH and self._lately.mean() > _MOSTLY:
            return Finding("broken", self._recent[-2 * _STRETCH :], fit)
        # Any two straight drives agree at any time offset. Only their few turns can object.
        if sum(outlier for _, outlier in self._turns) >= _TURNS - 1 and fit.doubtful:
            return Finding(
                "broken",
                self._recent[self._recent.start >= min(self._turns[0][0], self._recent.start[-_STRETCH:][0])],
                fit,
            )
        return None

    def _change(self, fit: Fit, queued: list[Motions], prior: MountPrior, dispersion: float) -> Search:
        if len(self._groups) < _FEWEST or self._rest > 0:
            return None
        self._rest = 1
        groups = self._suspects(dispersion)
        if not groups:
            self._looks = 0
            return None
        # Real odometry can stay suspicious for minutes, so each fruitless look waits longer.
        self._looks += 1
        self._rest = min(1 + self._looks // 3, 2 * _FEWEST)
        return (yield from self._look(groups * _GROUP + len(self._misfit), fit, queued, prior))

    def _close_groups(self, fit: Fit) -> None:
        groups = len(self._misfit) // _GROUP
        misfit, self._misfit = self._misfit[: groups * _GROUP], self._misfit[groups * _GROUP :]
        products, self._products = self._products[: len(misfit)], self._products[len(misfit) :]
        weights = noise.robust_weights(misfit, fit.equations.residuals.freedom) / np.sqrt(noise.outlier_gate(misfit))
        sums = (weights[:, None, None] * products).reshape(groups, _GROUP, *products.shape[1:]).sum(axis=1)
        self._groups.extend(_without_leeway(sums, fit.problem.layout))
        self._outliers.extend(noise.median(misfit.reshape(groups, _GROUP)).tolist())
        self._rest -= groups

    def _suspects(self, dispersion: float) -> int:
        """Over how many of the last groups the motion disagrees most with the fit, or 0."""
        sums = np.cumsum(np.array(self._groups)[::-1], axis=0)[_FEWEST - 1 :]
        information, pull = sums[:, :-1, :-1], sums[:, :-1, -1:]
        steps = np.linalg.solve(information + np.eye(information.shape[1]) / _LIKELY_STEP**2, pull)
        squares = (steps * pull).sum(axis=(1, 2)) / dispersion
        worst = int(squares.argmax())
        step = steps[worst, :, 0]
        sizes = np.array([*_sizes(step[:-1]), abs(step[-1])])
        if squares[worst] > _SUSPICIOUS and (sizes > 0.5 * np.array([*_LEAST_SHIFT, _LEAST_CLOCK_LEAP])).any():
            return worst + _FEWEST
        return _FEWEST if min(self._outliers) > noise.OUTLIER else 0

    def _look(self, count: int, fit: Fit, queued: list[Motions], prior: MountPrior) -> Search:
        recent, model = self._recent, fit.model

        def fitted(*parts: Motions) -> Fit:
            return solve(parts, model, prior, previous=fit.mount)

        new = fitted(recent[-count:])
        yield
        latest = recent[-_STRETCH:]
        if new.residuals_of(latest).mismatch() > MAX_MISMATCH:
            new = fitted(latest)
            if new.residuals().mismatch() > MAX_MISMATCH:
                earlier = recent[-2 * _STRETCH : -_STRETCH]
                lasting = len(earlier) == _STRETCH and fit.residuals_of(earlier).mismatch() > MAX_MISMATCH
                return Finding("broken", latest, new) if lasting else None

        first = _first_better(recent, fit, new)
        after = recent[first + 1 :].copy()
        older = [segment for segment in queued if segment.age[-1] < recent.age[0]]
        before = Motions.join([*older, recent[:first]])
        if len(after) < _MOTIONS or after.end[-1] - after.start[0] < _SECONDS or len(before) < _MOTIONS:
            return None
        after.clock += 1.0  # One mount may explain both sides with two offsets.
        if fit.doubtful:  # Beside so much motion that hides a direction, the new would not show it either.
            before = before[-2 * len(after) :]
        yield
        both = fitted(before, after)
        yield
        # What one side cannot see stays where both together put it, so that a new manoeuvre shifts nothing.
        old = solve([before], model, MountPrior(both.mount), previous=both.mount)
        yield
        new = solve([after], model, MountPrior(both.mount), previous=both.mount)
        yield
        if _moved(old, new, both):
            return Finding("moved", after, new, _seen_shift(old, new))
        leap = abs(both.offset - after.offset[-1])
        sigma = float(np.sqrt(both.equations.blocks.last_variance[model.layout.index(TIME_OFFSET.name)]))
        if both.shows_offset and leap > max(_LEAST_CLOCK_LEAP, _LEAP_SIGMAS * sigma):
            return Finding("clock" if leap < _MOST_CLOCK_LEAP else "broken", after, both)
        return None


def is_same_mount(old: Fit, finding: Finding) -> bool:
    """Whether a mount that has just moved is back where `old` had it."""
    if old.model.layout != finding.fit.model.layout:
        return False
    left, moved = (max(np.divide(shift, _LEAST_SHIFT)) for shift in (_seen_shift(old, finding.fit), finding.shift))
    both = solve([old.problem.motions, finding.motions], old.model, MountPrior(old.mount), previous=old.mount)
    return bool(left < 0.5 * moved) and not _moved(old, finding.fit, both)


@lru_cache(maxsize=64)
def _leeway(layout: Layout) -> tuple[Array, Array, Array]:
    """The columns that have some, its precision, and the columns that are kept."""
    offset, leeways = layout.index(TIME_OFFSET.name), np.array([block.leeway for block in layout.block_of_value])
    loose = np.flatnonzero(layout.estimated & (leeways > 0.0) & (np.arange(len(leeways)) != offset))
    kept = np.r_[: layout.mount_size, layout.mount_size + offset, -1]
    return layout.mount_size + loose, np.diag(leeways[loose] ** -2), kept


def _without_leeway(products: Array, layout: Layout) -> Array:
    """Reduced to the mounts, the offset and the residual. Other blocks may vary without anything having happened."""
    free, precision, kept = _leeway(layout)
    if len(free):
        across = products[:, free]
        products = products - across.transpose(0, 2, 1) @ np.linalg.solve(across[:, :, free] + precision, across)
    return products[:, kept[:, None], kept]


def _first_better(recent: Motions, old: Fit, new: Fit) -> int:
    """The index from which the new fit explains the motions best."""
    with_old = old.residuals_of(recent)
    variances = with_old.variances(old.equations.noise_coefficients)
    with_new = new.residuals_of(recent, new.offset if new.shows_offset else None)
    gains = with_old.losses(variances) - with_new.losses(variances)
    return len(recent) - 1 - int(np.cumsum(gains[::-1]).argmax())


def _gains(own: Fit, shared: Residuals, rows: slice) -> Array:
    """What each motion gains from a fit of its own side, in nats."""
    residuals = own.residuals()
    variances = residuals.variances(own.equations.noise_coefficients)
    return shared.losses(variances, rows) - residuals.losses(variances)


def _moved(old: Fit, new: Fit, both: Fit) -> bool:
    """Whether two mounts explain the motions far better than one, each side agreeing with itself."""
    shared, count = both.residuals(), len(old.problem.motions)
    old_gains, new_gains = _gains(old, shared, slice(0, count)), _gains(new, shared, slice(count, None))
    gain = float(old_gains.sum() + new_gains.sum())
    if gain < max(_TOTAL_GAIN, _GAIN_PER_MOTION * min(count, len(new_gains))):
        return False
    residuals = new.residuals()
    usual = residuals.variances(old.equations.noise_coefficients)
    if noise.median(residuals.misfit(usual)) > _AGREEMENT**2:
        return False
    # Every part of the new motion must take the new mount's side, or this was a passing fault.
    sides = old.residuals_of(new.problem.motions, new.offset).losses(usual) - residuals.losses(usual)
    if min(float(part.mean()) for part in np.array_split(sides, 3)) < 0.5 * _GAIN_PER_MOTION:
        return False
    if all(size <= least for size, least in zip(_seen_shift(old, new), _LEAST_SHIFT, strict=True)):
        return False
    # What a side cannot see is only held somewhere, and other directions may have followed it there.
    shift = old.mount.step_to(new.mount)
    return float(shift @ np.linalg.solve(_covariance(old) + _covariance(new), shift)) > _CLEAR_SHIFT


def _covariance(fit: Fit) -> Array:
    """With its runs' dispersion. The full widening would hide a mount that never stops moving."""
    return fit.formal_covariance * scatter_of(fit, reduced_jacobian(fit)).dispersion


def _seen_shift(old: Fit, new: Fit) -> tuple[float, float]:
    """Metres and radians between two fits, in the directions that both observe."""
    shift = old.mount.step_to(new.mount)
    for system in (old.system, new.system):
        shift = shift - system.from_prior @ shift
    return _sizes(shift)


def _sizes(step: Array) -> tuple[float, float]:
    """The most metres and radians by which a step moves any mount."""
    metres, radians = norm(step.reshape(-1, 2, 3)).max(axis=0).tolist()
    return metres, radians
