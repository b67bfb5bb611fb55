"""How long a motion should be. Under drift it hardly matters, but jitter costs the same however short a motion is."""

from __future__ import annotations

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import norm
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.sensors.residuals import Residuals
from fastcal_ros.streams.keyframes import KeyframeRule

_FEW_SAMPLES = 4.0  # In one motion.
_DENSE = 0.15  # Of the usual travel and turn.
_LONGEST = 1.0  # Seconds. With longer motions a bump would take too long to find.
_BRIEF, _GENTLE = 0.25, 0.05  # Seconds and radians in one motion.
_CANCELLING = -0.3  # The sum of the correlations with the next two motions, which is -0.5 with only jitter.
_PATIENCE = 100  # Motions, before which directions may be hidden only because they are few.
_TIMING_SHARE = 0.06  # Of a motion's duration, by which its stamps may be off.
_ROUGH = 0.01  # Metres: the sigma from which a lever arm is worth longer motions.


def start_span(rule: KeyframeRule, fit: Fit, period: float) -> None:
    """While the queue has room, more poses average the jitter better: where they are few, or the rig is slow."""
    seconds = median(fit.problem.motions.end - fit.problem.motions.start)
    if fit.equations.jittery == [True, True] and not _FEW_SAMPLES * period < seconds < _LONGEST:
        rule.stretch = _DENSE


def outlast(rule: KeyframeRule, stamp_error: float) -> None:
    """An error in the stamps is a jitter that comes only with speed, and so does not show in all the residuals."""
    rule.shortest = max(rule.shortest, min(stamp_error / _TIMING_SHARE, 2.0 * _LONGEST))


def fit_span(rule: KeyframeRule, fit: Fit, estimate: Estimate) -> None:
    """A full queue sees more of a fast rig's turns with longer motions, which then displace the short ones."""
    rule.stretch = 1.0
    if any(fit.equations.jittery) and _is_rough(estimate):
        rule.shortest = max(rule.shortest, _LONGEST)


def stride_above_jitter(fit: Fit, estimate: Estimate) -> float | None:
    """The metres that a motion should travel, if the rig is so fast that jitter drowns its turns and its timing."""
    motions = fit.problem.motions
    if not isinstance(motions, RigidMotions) or not all(fit.model.unscaled) or len(motions) < _PATIENCE:
        return None
    if not is_brief(motions) or median(norm(motions.rotation_vectors())) >= _GENTLE:
        return None
    is_hidden = estimate.held.shape[1] > 1 or (fit.model.offset and not estimate.shows_offset)  # One is the height.
    if not (is_hidden or _is_rough(estimate)) or not _cancels(fit.equations.residuals):
        return None
    return float(median(norm(motions.reference[:, :3]) / (motions.end - motions.start)) * _LONGEST)


def is_brief(motions: Motions) -> bool:
    return bool(median(motions.end - motions.start) < _BRIEF)


def _is_rough(estimate: Estimate) -> bool:
    free = np.eye(3) - estimate.held[:3] @ estimate.held[:3].T
    return bool(np.linalg.eigvalsh(free @ estimate.covariance[:3, :3] @ free)[-1] > _ROUGH**2)


def _cancels(residuals: Residuals) -> bool:
    """Whether a group's noise is mostly jitter. Where each sample is a keyframe, interpolation spreads it over two."""
    values = residuals.values
    limits = 3.0 * np.median(np.abs(values), axis=0)
    tamed = np.clip(values, -limits, limits)
    lagged = residuals.by_group(tamed[2:] * (tamed[1:-1] + tamed[:-2])).sum(axis=1)
    return bool((lagged < _CANCELLING * residuals.by_group(tamed[2:] ** 2).sum(axis=1)).any())
