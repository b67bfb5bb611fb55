"""Running integrals of IMU samples, from which any window's motion is a few subtractions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array

GRAVITY = 9.81


def orientations(stamps: Array, rates: Array) -> Array:
    """Quaternions from the identity on, by the midpoint rule."""
    return rotations.running_product(rotations.exp(0.5 * (rates[1:] + rates[:-1]) * np.diff(stamps)[:, None]))


def bend(before: Array, middle: Array, after: Array, first_span: Array, second_span: Array) -> Array:
    """How far the motion departs from a constant velocity: about the acceleration times the span squared.

    It does not depend on the velocity at any keyframe, so that none has to be estimated.
    """
    mean_span = 0.5 * (first_span + second_span)
    return (after - middle) * (mean_span / second_span)[..., None] - (middle - before) * (mean_span / first_span)[
        ..., None
    ]


@dataclass(frozen=True)
class Preintegrated:
    """Over three keyframes, in the IMU's frame at the middle one."""

    turn: Array  # The rotation vector from the middle keyframe to the last.
    bend: Array  # Of the IMU's position, if there were no gravity.
    per_force: Array  # (3, 3): what a constant specific force in the IMU's frame adds to `bend`.
    swing: Array  # (3, 3): what a lever arm adds to it.


class Integrals:
    """The orientation, and the second integrals of the specific force and of the rotation matrix."""

    def __init__(self, stamps: Array, rates: Array, forces: Array) -> None:
        self._stamps, self._rates = stamps, rates
        self._orientations = orientations(stamps, rates)
        matrices = rotations.to_matrix(self._orientations)
        self._values = np.concatenate([np.einsum("nij,nj->ni", matrices, forces), matrices.reshape(-1, 9)], axis=1)
        steps = np.diff(stamps)[:, None]
        self._first, self._second = np.zeros((2, *self._values.shape))
        np.cumsum(0.5 * steps * (self._values[1:] + self._values[:-1]), axis=0, out=self._first[1:])
        np.cumsum(0.5 * steps * (self._first[1:] + self._first[:-1]), axis=0, out=self._second[1:])

    def over(self, times: Array) -> Preintegrated:
        """`times` has the three keyframes on its first axis."""
        index = self._stamps[1:-1].searchsorted(times, side="right")
        since = (times - self._stamps[index])[..., None]
        rates = 0.5 * (self._rates[index] + self._rates[index + 1])
        turned = rotations.multiply(self._orientations[index], rotations.exp(rates * since))
        matrices = rotations.to_matrix(turned)
        second = self._second[index] + since * (self._first[index] + 0.5 * since * self._values[index])
        before, middle, after = np.concatenate([second, matrices.reshape(*times.shape, 9)], axis=-1)
        bends = bend(before, middle, after, times[1] - times[0], times[2] - times[1])
        back, shape = np.swapaxes(matrices[1], -1, -2), (*times.shape[1:], 3, 3)
        return Preintegrated(
            turn=rotations.log(rotations.multiply(rotations.conjugate(turned[1]), turned[2])),
            bend=(back @ bends[..., :3, None])[..., 0],
            per_force=back @ bends[..., 3:12].reshape(shape),
            swing=back @ bends[..., 12:].reshape(shape),
        )
