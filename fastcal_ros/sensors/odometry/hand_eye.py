"""The hand-eye equation A X = X B: its residuals, their Jacobian and their noise.

A is the reference's motion, B the sensor's, and X = (R, t) the mount. With rotation vectors a and b,

    translation residual = (R_A - I) t + t_A - scale R t_B
    rotation residual    = a - R b
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.jitter import Jitter
from fastcal_ros.estimation.rigidity import lasting_share
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import SCALE, TIME_OFFSET
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.sensors.residuals import Residuals

# Where there are no residuals to learn from, a keyframe is taken to be off by these metres and radians.
NOMINAL_SIGMA = 0.003
# No motion is taken to be known better than this, in metres or radians.
_LEAST_SIGMA = 1e-5
# A motion shows the time offset when its squared change of speed is this many times the noise in that.
_RATE_MARGIN = 4.0
_PLAIN = Layout((TIME_OFFSET, SCALE))


def _part_squares(vectors: Array) -> Array:
    """The squared lengths of the translation and rotation parts, with shape (2, motions)."""
    parts = vectors.reshape(-1, 2, 3)
    return np.einsum("nbi,nbi->bn", parts, parts)


def _into_reference(vectors: Array, rotation: Array, scales: Array) -> Array:
    turned = (vectors.reshape(-1, 3) @ rotation.T).reshape(-1, 6)
    turned[:, :3] *= scales[:, None]
    return turned


def expected_motion(motions: RigidMotions, lever_arm: Array) -> Array:
    """How the reference says that the sensor moved, in the reference's axes."""
    expected = motions.reference.copy()
    expected[:, :3] += (motions.swing.reshape(-1, 3) @ lever_arm).reshape(-1, 3)
    return expected


def rough_scales(motions: RigidMotions, lever_arm: Array) -> Array:
    """A monocular scale for each motion: the median ratio of lengths along its chain."""
    ratios = (rotations.norm(expected_motion(motions, lever_arm)[:, :3]) + 1e-9) / (
        rotations.norm(motions.sensor[:, :3]) + 1e-9
    )
    chains = np.split(ratios, np.flatnonzero(np.diff(motions.chain)) + 1)
    return np.concatenate([np.full(len(chain), noise.median(chain)) for chain in chains])


def self_jacobian(motions: RigidMotions) -> Array:
    """The rows of the mount's columns for a second sensor at the reference's own place."""
    residuals = HandEyeResiduals.at(motions, Pose.identity(), 0.0, np.ones(len(motions)))
    return residuals.jacobian()[:, :, _PLAIN.mount_columns].reshape(-1, 6)


class Threshold(NamedTuple):
    """A scale is solved for only where a group's motion is `margin` squared sigmas large, since noise shrinks it."""

    block: str
    group: int
    margin: float


class Term(NamedTuple):
    """What a model that builds on this equation adds to a part of its Jacobian."""

    rows: slice
    columns: slice
    values: Array


@dataclass(frozen=True)
class HandEyeResiduals(Residuals):
    """The equation at one mount, with a time offset and a scale for each motion."""

    motions: RigidMotions
    layout: Layout
    mount: Pose
    scales: Array
    mean_motion: Array  # Of the two sensors' accounts, in the reference's axes.
    rate: Array  # Of the residuals, per second of time offset.
    swing: Array  # (motions, 3, 3), in the reference's axes.
    terms: Callable[[], list[Term]] = list  # Made only when the Jacobian is asked for.
    # The floor's normal, if a side is flat by construction. Any rocking then says nothing of the lever arm.
    up: Array | None = None
    both_flat: bool = False
    thresholds: tuple[Threshold, ...] = ()

    GROUPS = (3, 3)
    TURN_ROWS = ROTATION
    # Metres or radians of motion under which noise must not look like a mismatch.
    LEAST_SIZE: ClassVar[float] = 1e-6

    @staticmethod
    def at(
        motions: RigidMotions,
        mount: Pose,
        offsets: Array | float,
        scales: Array,
        layout: Layout = _PLAIN,
        arm_rate: Array | None = None,
    ) -> HandEyeResiduals:
        """`arm_rate` is the lever arm's part of `rate`, where it does not follow from the reference's rotation."""
        rotation = mount.rotation
        expected = expected_motion(motions, mount.translation)
        seen = _into_reference(motions.sensor, rotation, scales)
        rate = motions.reference_rate - _into_reference(motions.sensor_rate, rotation, scales)
        if arm_rate is None:
            midway_arm = mount.translation + 0.5 * (expected[:, :3] - motions.reference[:, :3])
            arm_rate = rotations.cross(motions.reference_rate[:, 3:], midway_arm)
        rate[:, :3] += arm_rate
        values = expected - seen + rate * (offsets - motions.offset)[:, None]
        swing = motions.swing.reshape(-1, 3, 3)
        return HandEyeResiduals(motions, values, layout, mount, scales, 0.5 * (expected + seen), rate, swing)

    @property
    def freedoms(self) -> tuple[int, ...]:
        return (2, 1) if self.both_flat else self.GROUPS

    @cached_property
    def sizes(self) -> Array:
        """Squared length and squared angle of each motion."""
        return _part_squares(self.mean_motion)

    def _reference_share(self, weights: Array) -> float:
        """How much of the rotation residuals' variance is the reference's noise, from 0 to 1.

        Differences between neighbours leave less of the motion in which to find that noise.
        """
        residual_steps, reference_steps = (
            np.diff(self.values[:, 3:], axis=0),
            np.diff(self.motions.reference[:, 3:], axis=0),
        )
        weighted = residual_steps * np.minimum(weights[1:], weights[:-1])[:, None]
        return min(
            max(float(np.vdot(weighted, reference_steps) / (np.vdot(weighted, residual_steps) + 1e-30)), 0.0), 1.0
        )

    def jacobian(self, precision: Array | None = None) -> Array:
        """Taken between the two sensors' accounts of the motion.

        Noise that is in both the Jacobian and the residual biases the lever arm, so the rotation
        in its columns leans on the quieter sensor.
        """
        jacobian = np.zeros((len(self.values), 6, self.layout.block_columns.stop))
        jacobian[:, :3, TRANSLATION] = self.swing
        if precision is not None:
            jacobian[:, :3, TRANSLATION] -= rotations.skew(self._reference_share(precision[1]) * self.values[:, 3:])
        jacobian[:, :, ROTATION] = rotations.skew(self.mean_motion.reshape(-1, 3)).reshape(-1, 6, 3)
        jacobian[:, :, self.layout.columns(TIME_OFFSET.name)] = self.rate[:, :, None]
        jacobian[:, :3, self.layout.columns(SCALE.name)] = -self.mean_motion[:, :3, None]
        for rows, columns, values in self.terms():
            jacobian[:, rows, columns] += values
        if self.up is not None:
            level = np.eye(3) - np.outer(self.up, self.up)
            jacobian[:, :3, TRANSLATION] = level @ jacobian[:, :3, TRANSLATION] @ level
        return jacobian

    def _combined(self, of_reference: Array, of_sensor: Array) -> Array:
        """Squared errors of the two sensors' motions, as they show in the residuals."""
        combined = (of_reference + of_sensor).T.copy()
        arm = self.mount.translation @ self.mount.translation
        combined[0] += (self.scales**2 - 1.0) * of_sensor[:, 0] + 2.0 / 3.0 * arm * of_reference[:, 1]
        return combined

    def evidence(self, precision: Array) -> dict[str, Array]:
        """Only changes of speed that stand out from noise show the time offset."""
        rate_noise = self._combined(self.motions.reference_roughness, self.motions.sensor_roughness)
        margin = (_part_squares(self.rate) - _RATE_MARGIN * rate_noise) * precision
        scales = {name: self.sizes[group] * precision[group] - margin for name, group, margin in self.thresholds}
        return {TIME_OFFSET.name: margin[0] + margin[1], **scales}

    @cached_property
    def noise_terms(self) -> tuple[Array, Array]:
        """What a motion's variance may grow with, and the part of it that is known beforehand.

        The features are a constant (jitter), the duration (drift), the motion's size (systematic
        error) and the messages' own variance.
        """
        stated = self._combined(self.motions.reference_variance, self.motions.sensor_variance)
        features = np.ones((2, 4, len(self.values)))
        features[:, 1], features[:, 2], features[:, 3] = self.motions.end - self.motions.start, self.sizes, stated
        return features, stated + _LEAST_SIGMA**2

    @property
    def has_stated_noise(self) -> bool:
        return bool(self.motions.reference_variance.any() or self.motions.sensor_variance.any())

    def jitters(self, variances: Array) -> Sequence[Jitter | None]:
        if self.SHARED_ROWS is not None:
            return ()
        frames, linked = self.motions.frames
        return [
            Jitter.of(self.values[:, rows], variances[group], frames[group], linked, self.freedoms[group])
            for group, rows in enumerate((TRANSLATION, ROTATION))
        ]

    def noise_information(self, precision: Array, jitters: Sequence[Jitter | None] = ()) -> Array:
        """The information of motions that are nothing but the residuals."""

        def of_cross_products(vectors: Array, weights: Array) -> Array:
            moments = vectors.T * weights @ vectors
            return np.trace(moments) * np.eye(3) - moments

        information = np.zeros((6, 6))
        shifts, turns = self.values[:, TRANSLATION], self.values[:, ROTATION]
        swings = turns
        if jitters and jitters[0]:
            shifts, swings = jitters[0].innovations(np.stack([shifts, turns], axis=2)).transpose(2, 0, 1)
        if jitters and jitters[1]:
            turns = jitters[1].innovations(turns[:, :, None])[:, :, 0]
        information[TRANSLATION, TRANSLATION] = of_cross_products(swings, precision[0])
        information[ROTATION, ROTATION] = of_cross_products(np.concatenate([shifts, turns]), precision.ravel())
        return information

    def regressors(self) -> tuple[Array, Array]:
        """The motion and its duration, which a scale error, a skew or a steady drift would follow."""
        durations = self.motions.end - self.motions.start
        # From one motion to the next, so that the very error that is looked for does not count as noise.
        noise = np.diff(self.values, axis=0, prepend=self.values[-1:]) / np.sqrt(2.0)
        return np.column_stack([self.mean_motion, durations]), np.column_stack([noise, 0.0 * durations])

    def mismatch(self) -> float:
        return lasting_share(self.values, self.sizes, ROTATION, self.LEAST_SIZE)

    def reach(self) -> Array:
        """A lever arm turns an angle into a distance."""
        return np.array([self.sizes.sum(axis=0), self.sizes[1]])

    def least_misfit(self, variances: Array) -> Array:
        """No mount excuses two sensors that turn by different angles."""
        ours, theirs = self.motions.angles()
        return np.asarray((ours - theirs) ** 2 / (self.freedom * variances[1]))
