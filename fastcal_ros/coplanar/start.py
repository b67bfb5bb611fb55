"""A mount in closed form, so that no guess is needed.

In complex numbers, swing * lever + first = turn * second, where swing = exp(i yaw increment) - 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.estimation.noise import median, robust_weights
from fastcal_ros.geometry.rotations import Array

_ROUNDS = 8
_CLEAR_TURN = 0.02  # Radians.
_MIRROR_GAIN = 3.0


@dataclass(frozen=True)
class ClosedForm:
    """The best yaw, and the best lever for any yaw: `arm` turned by that yaw, about `centre`."""

    yaw: float
    centre: complex
    arm: complex

    @staticmethod
    def of(first: Array, second: Array) -> ClosedForm:
        slip = se2.wrap(second[:, 2] - first[:, 2])
        swing = np.exp(1j * (first[:, 2] + 0.5 * slip)) - 1.0
        ours, theirs = se2.position(first), se2.position(second)
        # Lengths are capped at first, or one jump would decide the start.
        lengths = np.abs(ours) ** 2 + np.abs(theirs) ** 2 + np.abs(swing) ** 2 + 1e-12
        weights = np.minimum(median(lengths) / lengths, 1.0) * robust_weights(_relative(slip**2) / 3.0, 3)
        for _ in range(_ROUNDS):
            onto_swing = weights * swing.conj() / (weights @ np.abs(swing) ** 2 + 1e-12)
            centre, arm = -onto_swing @ ours, onto_swing @ theirs
            ours_left, theirs_left = ours + swing * centre, theirs - swing * arm
            yaw = float(np.angle(weights @ (ours_left * theirs_left.conj())))
            squares = np.abs(ours_left - np.exp(1j * yaw) * theirs_left) ** 2
            weights = robust_weights((_relative(squares) + 0.5 * _relative(slip**2)) / 3.0, 3)
        return ClosedForm(yaw, centre, arm)

    @property
    def mount(self) -> Array:
        return self._with_yaw(np.array(self.yaw))

    def _with_yaw(self, yaw: Array) -> Array:
        return se2.join(self.centre + self.arm * np.exp(1j * yaw), yaw)

    def nearest(self, prior: Array) -> Array:
        """Of the mounts that fit a drive in one circle equally well, the one nearest to `prior`."""
        mounts = self._with_yaw(prior[2] + np.linspace(-np.pi, np.pi, 20_001))
        return mounts[((mounts - prior) ** 2).sum(axis=1).argmin()]


def _relative(squares: Array) -> Array:
    return squares / (median(squares) + 1e-12)


def is_mirrored(first: Array, second: Array) -> bool:
    """Whether the sensors clearly turn in opposite senses, as they do when one is upside down."""
    ours, theirs = np.clip([first[:, 2], second[:, 2]], -0.3, 0.3)
    opposed = np.count_nonzero(ours * theirs < -(_CLEAR_TURN**2))
    return bool(opposed >= 3 and _MIRROR_GAIN * ((ours + theirs) ** 2).sum() < ((ours - theirs) ** 2).sum() / 3.0)
