"""The equation between an IMU and an odometry.

With velocities eliminated by taking bends, it has the form of the hand-eye equation. In the IMU's axes,

    translation residual = swing t + IMU's bend - per_force accel_bias + R per_gravity g - scale R odometry's bend
    rotation residual    = gyroscope's turn - duration gyro_bias - R odometry's turn

where (R, t) is the odometry's pose in the IMU's frame. The swing comes from the gyroscope, since the
odometry's own rotations are too noisy to regress on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.jitter import Jitter
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.blocks import ACCEL_BIAS, GAINS, GRAVITY_VECTOR, GYRO_BIAS
from fastcal_ros.sensors.imu.gains import per_error, speeding_of
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.model import SCALE, TIME_OFFSET
from fastcal_ros.sensors.odometry.hand_eye import HandEyeResiduals, Term, Threshold
from fastcal_ros.sensors.odometry.motions import RigidMotions

# The share of the residuals' variance that may be in each of the mount's columns too. The lever arm's come from the
# quiet gyroscope. The rotation's hold the estimated gravity's noise.
_JACOBIAN_NOISE = np.repeat([0.1, 1.0], 3)
# Squared sigmas of a bend from which noise shrinks a scale by 3 % at the most, if it is all in the IMU.
_BRISK = 100.0


@dataclass(frozen=True)
class InertialResiduals(HandEyeResiduals):
    # Steady motion has no bend.
    LEAST_SIZE = 0.05
    # Neighbouring bends share their keyframes.
    SHARED_ROWS = TRANSLATION
    # Gravity walks by the rotation residuals' own noise: once, and twice for their correlation.
    WALK_NOISE = 3.0

    def jacobian(self, precision: Array | None = None) -> Array:
        """The swing is the gyroscope's already, so no share of the residual is taken out of it."""
        return super().jacobian()

    def regressors(self) -> tuple[Array, Array]:
        """Speeding up a turn and keeping it up each show the lever arm, and must agree on it."""
        regressors, noise = super().regressors()
        speeding, turning = speeding_of(self.swing), np.trace(self.swing, axis1=1, axis2=2)
        return np.column_stack([regressors, speeding, turning]), np.pad(noise, ((0, 0), (0, 4)))

    def noise_information(self, precision: Array, jitters: Sequence[Jitter | None] = ()) -> Array:
        return _JACOBIAN_NOISE * super().noise_information(precision)


def inertial_residuals(
    motions: InertialMotions, mount: Pose, values: Array, layout: Layout, imu_first: bool
) -> InertialResiduals:
    rotation, scales = mount.rotation, np.exp(values[:, layout.index(SCALE.name)])
    # Each side's axes in the reference's, with the sign that the side has in the residual.
    imu_axes, odometry_axes = (np.eye(3), -rotation) if imu_first else (-rotation, np.eye(3))
    per_gyro_bias = -(motions.end - motions.start)[:, None, None] * imu_axes
    per_accel_bias = -imu_axes @ motions.per_force.reshape(-1, 3, 3)
    per_gravity = -odometry_axes @ motions.per_gravity.reshape(-1, 3, 3)
    weight = _times(per_gravity, values[:, layout.places[GRAVITY_VECTOR.name]])
    added = np.concatenate(
        [
            weight + _times(per_accel_bias, values[:, layout.places[ACCEL_BIAS.name]] - motions.biases[:, 3:]),
            _times(per_gyro_bias, values[:, layout.places[GYRO_BIAS.name]] - motions.biases[:, :3]),
        ],
        axis=1,
    )

    felt, arm = (motions.reference, mount.translation) if imu_first else (motions.sensor, mount.inverse().translation)
    gains = slice(layout.index(GAINS[0].name), layout.places[GAINS[-1].name].stop)

    @cache
    def per_gain() -> Array:
        in_imu = per_error(felt, motions.swing.reshape(-1, 3, 3), arm)
        return np.asarray(imu_axes @ in_imu.reshape(-1, 3, 12)).reshape(-1, 6, 12)

    if values[0, gains].any():
        added += per_gain() @ values[0, gains]

    # The corrections go to the IMU's side, after which both sides tell of the same bend.
    plain = RigidMotions(motions.table[:, : RigidMotions.WIDTH].copy())
    swing, swing_rate = motions.swing.reshape(-1, 3, 3), motions.swing_rate.reshape(-1, 3, 3)
    if imu_first:
        plain.reference = motions.reference + added
        per_rotation = -rotations.skew(weight)
    else:
        plain.sensor = motions.sensor - (added.reshape(-1, 3) @ rotation).reshape(-1, 6)
        swing, swing_rate = rotation @ swing @ rotation.T, rotation @ swing_rate @ rotation.T
        plain.swing = swing.reshape(-1, 9)
        per_rotation = rotations.skew(scales[:, None] * weight - swing @ mount.translation) + swing @ rotations.skew(
            mount.translation
        )
    offsets = values[:, layout.index(TIME_OFFSET.name)]
    base = HandEyeResiduals.at(plain, mount, offsets, scales, arm_rate=swing_rate @ mount.translation)

    def terms() -> list[Term]:
        # The IMU's account of the bend stands in for the odometry's, whose noise would shrink the scale.
        to_imu = (0.5 if imu_first else -0.5) * base.values[:, :3]
        # The sensor's side is scaled, with whatever was added to it.
        scaled = 1.0 if imu_first else scales[:, None, None]
        of_gains = np.concatenate([scaled * per_gain()[:, :3], per_gain()[:, 3:]], axis=1)
        return [
            Term(TRANSLATION, ROTATION, per_rotation + rotations.skew(to_imu)),
            Term(TRANSLATION, layout.columns(SCALE.name), -to_imu[:, :, None]),
            Term(ROTATION, layout.columns(GYRO_BIAS.name), per_gyro_bias),
            Term(TRANSLATION, layout.columns(ACCEL_BIAS.name), scaled * per_accel_bias),
            Term(TRANSLATION, layout.columns(GRAVITY_VECTOR.name), scaled * per_gravity),
            Term(slice(None), slice(layout.mount_size + gains.start, layout.mount_size + gains.stop), of_gains),
        ]

    # A metric odometry's scale shows only in brisk motion. A monocular one's is needed all the same.
    thresholds = () if layout.block_of_value[layout.index(SCALE.name)].walks else (Threshold(SCALE.name, 0, _BRISK),)
    return InertialResiduals(
        motions, base.values, layout, mount, scales, base.mean_motion, base.rate, swing, terms, thresholds=thresholds
    )


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
