"""What every estimator that compares two sensors takes for one rigid body."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry.rotations import Array, norm

Trial = TypeVar("Trial")

# The share of the motion that a rigid body's lasting residuals may reach.
MAX_MISMATCH = 0.22
# Under this share, no other time offset is worth trying.
CLEAN_MISMATCH = 0.03
# The factor on the mismatch by which an unlikelier offset or convention must fit better.
FAR_BETTER = 2.0
# Logs of the ratio of two metric sensors' distances: the first is 10 % either way, and the second moves a mount.
MAX_SCALE_ERROR, NOTABLE_SCALE_ERROR = 0.106, 0.025
_GROUP = 5  # Motions.
_CLEAR_TURN = 0.02  # Radians.


def best_fitting(trials: Sequence[Trial], judge: Callable[[Trial], tuple[float, bool]]) -> Trial:
    """`judge` gives a trial's mismatch, and whether that passes. The likeliest trial comes first."""
    best = trials[0]
    for trial in trials[1:]:
        (mismatch, fits), (least, best_fits) = judge(trial), judge(best)
        if fits and (not best_fits or FAR_BETTER * mismatch < least):
            best = trial
    return best


def lasting_share(residuals: Array, sizes: Array, turn: slice, least_size: float = 1e-6) -> float:
    """The lasting part of the residuals, as a share of the motion. A radian counts as a metre.

    `sizes` are the motions' squared lengths and squared angles, and `turn` the columns of rotation.
    Medians over a few motions in a row remove outliers and most jitter, and leave what a wrong model does.
    """
    count = len(residuals) // _GROUP * _GROUP
    lasting = median(residuals[-count:].reshape(count // _GROUP, _GROUP, -1).transpose(0, 2, 1))
    lengths, angles = median(sizes[:, -count:].reshape(2, -1, _GROUP))
    overall = float(median(norm(lasting) / np.sqrt(lengths + angles + least_size**2)))
    # On a road the turns are small beside the strides, so they are judged on their own too.
    turning = angles > _CLEAR_TURN**2
    if np.count_nonzero(turning) < 3:
        return overall
    return max(overall, 0.5 * float(median(norm(lasting[turning, turn]) / np.sqrt(angles[turning]))))
