"""Watches new motion for what the queue cannot follow: a knock, a leap of the clock, a stream gone wrong."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.rigidity import MAX_MISMATCH
from fastcal_ros.extrinsic.consistency import mismatch
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.selection import Scored
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import OFFSET, Residuals
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions

_KEPT_MOTIONS = 240
# New motion is summed in blocks, and judged over this many of them at the least and at the most.
_BLOCK, _FEWEST, _MOST = 5, 4, 24
# A change needs this many motions on each side of it, and this many seconds after it.
_MOTIONS, _SECONDS = 18, 8.0
# Streams are broken when two stretches of this many motions in a row fit no rigid body.
_STRETCH = 30
# They are aligned again, too, when most of that many motions are outliers, or nearly all of this many turns.
_TURNS = 12
# Squared sigmas by which recent blocks must pull at the mount, or at the offset, to get a closer look.
_SUSPICIOUS = 40.0
# Nats that two mounts must gain over one: in all, and per motion since the change.
_TOTAL_GAIN, _GAIN_PER_MOTION = 40.0, 0.7
# A smaller shift, in metres and radians, is left to the decay.
_LEAST_SHIFT = (0.015, 0.008)
_LEAST_CLOCK_LEAP = 0.008
# After a larger leap of the clock, the motions have to be sampled again.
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


class Watch:
    """A cheap test on every block of motions, and full solves only when it fails."""

    def __init__(self) -> None:
        self._recent = Motions.blank()
        self._blocks: deque[Array] = deque(maxlen=_MOST)
        self._outliers: deque[float] = deque(maxlen=_FEWEST)
        self._products: list[Array] = []
        self._misfit = np.empty(0)
        self._lately = np.empty(0, dtype=bool)  # Which of the latest motions were outliers.
        self._turns: deque[tuple[float, bool]] = deque(maxlen=_TURNS)  # The start of each, and the same.
        self._rest = 0  # Blocks until the next closer look.
        self._looks = 0

    @property
    def alert(self) -> bool:
        """Whether the motion has just begun to look suspicious."""
        return 0 < self._looks <= _FEWEST

    def see(self, scored: Scored, fit: Fit, queued: list[Motions], anchor: Anchor, dispersion: float) -> Finding | None:
        self._recent = Motions.join([self._recent[-_KEPT_MOTIONS:], scored.motions])
        self._products += list(scored.products)
        self._misfit = np.concatenate([self._misfit, scored.misfit])
        while len(self._misfit) >= _BLOCK:
            self._close_block(fit)
        self._note_outliers(scored)
        return self._change(fit, queued, anchor, dispersion) or self._lasting_outliers(fit)

    def _note_outliers(self, scored: Scored) -> None:
        motions, outliers = scored.motions, scored.surprise > noise.OUTLIER
        self._lately = np.concatenate([self._lately, outliers])[-3 * _STRETCH :]
        turns = motions.turns()
        self._turns.extend(zip(motions.start[turns].tolist(), outliers[turns].tolist(), strict=True))

    def _lasting_outliers(self, fit: Fit) -> Finding | None:
        """Robust weights would ignore them for ever, and leave a stale estimate looking sound."""
        if len(self._lately) == 3 * _STRETCH and self._lately.mean() > 0.6:
            return Finding("broken", self._recent[-2 * _STRETCH :], fit)
        # Any two straight drives agree at any time offset. Only their few turns can object.
        if sum(outlier for _, outlier in self._turns) >= _TURNS - 1 and fit.doubtful:
            return Finding(
                "broken",
                self._recent[self._recent.start >= min(self._turns[0][0], self._recent.start[-_STRETCH:][0])],
                fit,
            )
        return None

    def _change(self, fit: Fit, queued: list[Motions], anchor: Anchor, dispersion: float) -> Finding | None:
        if len(self._blocks) < _FEWEST or self._rest > 0:
            return None
        self._rest = 1
        blocks = self._suspects(dispersion)
        if not blocks:
            self._looks = 0
            return None
        # Real odometry can stay suspicious for minutes, so each fruitless look waits longer.
        self._looks += 1
        self._rest = min(1 + self._looks // 3, 2 * _FEWEST)
        return self._look(blocks * _BLOCK + len(self._misfit), fit, queued, anchor)

    def _close_block(self, fit: Fit) -> None:
        misfit, self._misfit = self._misfit[:_BLOCK], self._misfit[_BLOCK:]
        products, self._products = self._products[:_BLOCK], self._products[_BLOCK:]
        weights = noise.robust_weights(misfit, 6) / np.sqrt(noise.outlier_gate(misfit))
        block = np.einsum("n,nij->ij", weights, np.array(products))
        # Every track but the offset may differ from block to block without anything having happened.
        if len(free := OFFSET + 1 + np.flatnonzero(fit.problem.model.estimated[1:])):
            own = block[free][:, free] + np.diag(fit.problem.model.BLOCK_SIGMAS[free - OFFSET] ** -2)
            block = block - block[:, free] @ np.linalg.solve(own, block[free])
        self._blocks.append(block)
        self._outliers.append(float(noise.median(misfit)))
        self._rest -= 1

    def _suspects(self, dispersion: float) -> int:
        """Over how many of the last blocks the motion disagrees most with the fit, or 0."""
        sums = np.cumsum(np.array(self._blocks)[::-1], axis=0)[_FEWEST - 1 :]
        information, pull = sums[:, : OFFSET + 1, : OFFSET + 1], sums[:, : OFFSET + 1, -1:]
        steps = np.linalg.solve(information + np.eye(OFFSET + 1) * 100.0, pull)
        squares = (steps * pull).sum(axis=(1, 2)) / dispersion
        worst = int(squares.argmax())
        step = steps[worst, :, 0]
        sizes = np.array([np.linalg.norm(step[:3]), np.linalg.norm(step[3:6]), abs(step[OFFSET])])
        if squares[worst] > _SUSPICIOUS and (sizes > 0.5 * np.array([*_LEAST_SHIFT, _LEAST_CLOCK_LEAP])).any():
            return worst + _FEWEST
        return _FEWEST if min(self._outliers) > noise.OUTLIER else 0

    def _look(self, count: int, fit: Fit, queued: list[Motions], anchor: Anchor) -> Finding | None:
        recent, model = self._recent, fit.problem.model

        def fitted(*parts: Motions, model: Model = model) -> Fit:
            return solve(parts, model, anchor, previous=fit.mount)

        new = fitted(recent[-count:])
        latest = recent[-_STRETCH:]
        if mismatch(new.residuals_of(latest)) > MAX_MISMATCH:
            new = fitted(latest)
            if mismatch(new.residuals()) > MAX_MISMATCH:
                earlier = recent[-2 * _STRETCH : -_STRETCH]
                lasting = len(earlier) == _STRETCH and mismatch(fit.residuals_of(earlier)) > MAX_MISMATCH
                return Finding("broken", latest, new) if lasting else None

        first = _first_better(recent, fit, new)
        after = recent[first + 1 :].copy()
        older = [segment for segment in queued if segment.age[-1] < recent.age[0]]
        before = Motions.join([*older, recent[:first]])
        if len(after) < _MOTIONS or after.end[-1] - after.start[0] < _SECONDS or len(before) < _MOTIONS:
            return None
        after.clock += 1.0  # One mount may explain both sides with two offsets.
        old, new, both = fitted(before), fitted(after), fitted(before, after)
        # An error of scale looks like another mount in each manoeuvre, so a change must hold with it free too.
        loose = replace(model, scale=model.scale or model.SCALE_MAY_ERR)
        if _moved(old, new, both) and (
            loose == model or _moved(*(fitted(*parts, model=loose) for parts in ([before], [after], [before, after])))
        ):
            return Finding("moved", recent[first + 1 :], new, _seen_shift(old, new))
        leap = abs(both.offset - after.offset[-1])
        sigma = float(np.sqrt(both.equations.tracks.last_variance[0]))
        if both.equations.shows_offset and leap > max(_LEAST_CLOCK_LEAP, 8.0 * sigma):
            return Finding("clock" if leap < _MOST_CLOCK_LEAP else "broken", after, both)
        return None


def _losses(residuals: Residuals, variances: Array) -> Array:
    return noise.robust_loss(residuals.misfit(variances), 6)


def _first_better(recent: Motions, old: Fit, new: Fit) -> int:
    """The index from which the new fit explains the motions best."""
    with_old = old.residuals_of(recent)
    variances = with_old.variances(old.equations.noise_coefficients)
    with_new = new.residuals_of(recent, new.offset if new.equations.shows_offset else None)
    gains = _losses(with_old, variances) - _losses(with_new, variances)
    return len(recent) - 1 - int(np.cumsum(gains[::-1]).argmax())


def _gains(own: Fit, shared: Residuals, rows: slice) -> Array:
    """What each motion gains from a fit of its own side, in nats."""
    residuals = own.residuals()
    variances = residuals.variances(own.equations.noise_coefficients)
    sigmas = shared.squares[:, rows] / variances
    return noise.robust_loss(sigmas.mean(axis=0), 6) - _losses(residuals, variances)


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
    sides = _losses(old.residuals_of(residuals.motions, new.offset), usual) - _losses(residuals, usual)
    if min(float(part.mean()) for part in np.array_split(sides, 3)) < 0.5 * _GAIN_PER_MOTION:
        return False
    return any(size > least for size, least in zip(_seen_shift(old, new), _LEAST_SHIFT, strict=True))


def _seen_shift(old: Fit, new: Fit) -> tuple[float, float]:
    """Metres and radians between two fits, in the directions that both observe."""
    shift = new.mount.minus(old.mount)
    for system in (old.system, new.system):
        shift = shift - system.from_anchor @ shift
    return float(np.linalg.norm(shift[:3])), float(np.linalg.norm(shift[3:]))
