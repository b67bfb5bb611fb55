"""How long a motion should be. Under drift it hardly matters, but jitter costs the same however short a motion is."""

from __future__ import annotations

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import norm
from fastcal_ros.streams.keyframes import KeyframeRule

_FEW_SAMPLES = 4.0  # In one motion.
_DENSE = 0.15  # Of the usual travel and turn.
_LONGEST = 1.0  # Seconds. With longer motions a bump would take too long to find.
_BRIEF = 0.25  # Seconds.
_SHAKY = 0.01  # Radians.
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


def rise_above_jitter(rule: KeyframeRule, fit: Fit) -> None:
    """A fast rig turns so little in one motion that jitter hides it. Then more than a vehicle's height is hidden."""
    motions, residuals = fit.problem.motions, fit.equations.residuals
    if fit.system.held.shape[1] <= 1 or len(motions) < _PATIENCE or median(motions.end - motions.start) >= _BRIEF:
        return
    # Where every sample is a keyframe, interpolation blurs the sign of jitter, but drift is never this large so soon.
    if any(fit.equations.jittery) or median(norm(residuals.values[:, residuals.TURN_ROWS])) > _SHAKY:
        rule.shortest = max(rule.shortest, _LONGEST)


def fit_span(rule: KeyframeRule, fit: Fit, estimate: Estimate) -> None:
    """A full queue sees more of a fast rig's turns with longer motions, which then displace the short ones."""
    free = np.eye(3) - estimate.held[:3] @ estimate.held[:3].T
    is_rough = np.linalg.eigvalsh(free @ estimate.covariance[:3, :3] @ free)[-1] > _ROUGH**2
    rule.stretch = 1.0
    if any(fit.equations.jittery) and is_rough:
        rule.shortest = max(rule.shortest, _LONGEST)
