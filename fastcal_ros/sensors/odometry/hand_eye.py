"""The hand-eye equation A X = X B: its residuals, their Jacobian and their noise.

A is the reference's motion, B the sensor's, and X = (R, t) the mount. With rotation vectors a and b,

    translation residual = (R_A - I) t + t_A - scale R t_B
    rotation residual    = a - R b
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.motions import Motions

# Columns of the Jacobian. In whitened rows, the residual follows as the last column.
TRANSLATION, ROTATION, MOUNT, OFFSET, LOG_SCALE = slice(0, 3), slice(3, 6), slice(0, 6), 6, 7
TRACKS = slice(6, -1)
BLOCKS = (TRANSLATION, ROTATION)
# Entropies are of covariances in these metres and radians.
ENTROPY_UNITS = np.full(6, 0.05)
# Where there are no residuals to learn from, a keyframe is taken to be off by these metres and radians.
NOMINAL_SIGMA = 0.003
# No motion is taken to be known better than this, in metres or radians.
_LEAST_SIGMA = 1e-5


def block_squares(vectors: Array) -> Array:
    """The squared lengths of the translation and rotation parts, with shape (2, motions)."""
    parts = vectors.reshape(-1, 2, 3)
    return np.einsum("nbi,nbi->bn", parts, parts)


def _into_reference(vectors: Array, rotation: Array, scales: Array) -> Array:
    turned = (vectors.reshape(-1, 3) @ rotation.T).reshape(-1, 6)
    turned[:, :3] *= scales[:, None]
    return turned


def expected_motion(motions: Motions, lever_arm: Array) -> Array:
    """How the reference says that the sensor moved, in the reference's axes."""
    expected = motions.reference.copy()
    expected[:, :3] += (motions.swing.reshape(-1, 3) @ lever_arm).reshape(-1, 3)
    return expected


def rough_scales(motions: Motions, lever_arm: Array) -> Array:
    """A monocular scale for each motion: the median ratio of lengths along its chain."""
    ratios = (rotations.norm(expected_motion(motions, lever_arm)[:, :3]) + 1e-9) / (
        rotations.norm(motions.sensor[:, :3]) + 1e-9
    )
    chains = np.split(ratios, np.flatnonzero(np.diff(motions.chain)) + 1)
    return np.concatenate([np.full(len(chain), noise.median(chain)) for chain in chains])


@dataclass(frozen=True)
class Residuals:
    """The equation at one mount, with a time offset and a scale for each motion."""

    motions: Motions
    mount: Pose
    scales: Array
    values: Array  # (motions, 6)
    mean_motion: Array  # Of the two sensors' accounts, in the reference's axes.
    rate: Array  # Of the residuals, per second of time offset.
    swing: Array  # (motions, 3, 3), in the reference's axes.

    LEAST_SIZE: ClassVar[float] = 1e-6

    @staticmethod
    def at(
        motions: Motions, mount: Pose, offsets: Array | float, scales: Array, arm_rate: Array | None = None
    ) -> Residuals:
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
        return Residuals(motions, mount, scales, values, 0.5 * (expected + seen), rate, motions.swing.reshape(-1, 3, 3))

    @cached_property
    def squares(self) -> Array:
        """Mean squared residual of each block."""
        return block_squares(self.values) / 3.0

    @cached_property
    def sizes(self) -> Array:
        """Squared length and squared angle of each motion."""
        return block_squares(self.mean_motion)

    def reference_share(self, weights: Array) -> float:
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

    def jacobian(self, reference_share: float = 0.0) -> Array:
        """With shape (motions, 6, 8), taken between the two sensors' accounts of the motion.

        Noise that is in both the Jacobian and the residual biases the lever arm, so the rotation
        in its columns leans on the quieter sensor.
        """
        jacobian = np.zeros((len(self.values), 6, 8))
        jacobian[:, :3, TRANSLATION] = self.swing
        jacobian[:, :3, TRANSLATION] -= rotations.skew(reference_share * self.values[:, 3:])
        jacobian[:, :, ROTATION] = rotations.skew(self.mean_motion.reshape(-1, 3)).reshape(-1, 6, 3)
        jacobian[:, :, OFFSET] = self.rate
        jacobian[:, :3, LOG_SCALE] = -self.mean_motion[:, :3]
        return jacobian

    def _combined(self, of_reference: Array, of_sensor: Array) -> Array:
        """Squared errors of the two sensors' motions, as they show in the residuals."""
        combined = (of_reference + of_sensor).T.copy()
        arm = self.mount.translation @ self.mount.translation
        combined[0] += (self.scales**2 - 1.0) * of_sensor[:, 0] + 2.0 / 3.0 * arm * of_reference[:, 1]
        return combined

    def rate_noise(self) -> Array:
        return self._combined(self.motions.reference_roughness, self.motions.sensor_roughness)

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

    def learn_noise(self) -> Array:
        return noise.learn_coefficients(self.squares, *self.noise_terms, size=6)

    def variances(self, noise_coefficients: Array) -> Array:
        return noise.variances(noise_coefficients, *self.noise_terms)

    def misfit(self, variances: Array) -> Array:
        """Each motion's mean squared residual in sigmas."""
        sigmas = self.squares / variances
        return 0.5 * (sigmas[0] + sigmas[1])
