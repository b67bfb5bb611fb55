"""The equation between an IMU and an odometry.

With velocities eliminated by taking bends, it has the form of the hand-eye equation. In the IMU's axes,

    translation residual = swing t + IMU's bend - per_force accel_bias + R per_gravity g - scale R odometry's bend
    rotation residual    = gyroscope's turn - duration gyro_bias - R odometry's turn

where (R, t) is the odometry's pose in the IMU's frame. The swing comes from the gyroscope, since the
odometry's own rotations are too noisy to regress on.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.imu.preintegration import GRAVITY
from fastcal_ros.sensors.odometry.hand_eye import LOG_SCALE, ROTATION, TRANSLATION, Residuals
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions

# Tracks after the time offset and the log of the scale. Gravity is in the odometry's world.
GYRO_BIAS, ACCEL_BIAS, BIASES, GRAVITY_VECTOR, TRACKS = slice(2, 5), slice(5, 8), slice(2, 8), slice(8, 11), 11
_BIAS_SIGMAS = np.repeat([0.2, 0.3], 3)
_GRAVITY_SIGMA = 0.05
# Gravity's direction is found anew for every so many motions, since the odometry's world drifts.
_LOCAL = 10
_NEIGHBOURS = 5.0  # Seconds.
_YAWS = 8
# The log of the factor by which another start must fit better than the mount in hand.
_PREFERENCE = 0.4


@dataclass(frozen=True)
class InertialResiduals(Residuals):
    of_tracks: Array  # The Jacobian's columns from the scale on.
    of_rotation: Array  # What the hand-eye Jacobian lacks in its rotation columns.

    # Steady motion has no bend. It must not make noise look like a mismatch.
    LEAST_SIZE: ClassVar[float] = 0.05

    def jacobian(self, reference_share: float = 0.0) -> Array:
        """The swing is the gyroscope's already, so no share of the residual is taken out of it."""
        jacobian = np.concatenate([super().jacobian()[:, :, :LOG_SCALE], self.of_tracks], axis=2)
        jacobian[:, :3, ROTATION] += self.of_rotation
        return jacobian


@dataclass(frozen=True)
class InertialModel(Model):
    imu_first: bool

    WALKS = np.concatenate(
        [
            Model.WALKS,
            np.repeat([[3e-5, 1e-4, 3e-4, 1e-3], [3e-3, 1e-2, 2e-2, 5e-2], [2e-2, 5e-2, 0.1, 0.3]], 3, axis=0),
        ]
    )
    STEP_SIGMAS = np.concatenate([Model.STEP_SIGMAS, np.full(9, 10.0)])
    BLOCK_SIGMAS = np.concatenate([Model.BLOCK_SIGMAS, np.repeat([1e-3, 0.1, 1.0], 3)])
    SCALE_MAY_ERR = False
    PER_CHAIN = np.concatenate([Model.PER_CHAIN, np.repeat([False, False, True], 3)])
    USELESS_SIGMAS = np.repeat([0.15, 0.5], 3)
    NODE_MOTIONS = 2  # Gravity is so large that a drifting world tilts it within a second.
    # The lever arm's columns come from the quiet gyroscope. The rotation's hold the estimated gravity's noise.
    JACOBIAN_NOISE = np.repeat([0.1, 1.0], 3)
    SCALE_PULL = 0.75  # A quarter of the three residuals. It matters where gravity's walk hides gentle accelerations.
    THRESHOLDED = TRANSLATION  # Beside what gravity shows of the tilt, any heading would look weak.
    WALK_NOISE = 3.0  # Gravity walks by the rotation residuals' own noise: once, and twice for their correlation.
    SHARED_NOISE = True

    @property
    def estimated(self) -> Array:
        return np.concatenate([super().estimated, np.ones(9, dtype=bool)])

    def biases(self, track_values: Array) -> Array:
        return track_values[BIASES]

    def _sides(self, motions: Motions) -> tuple[Array, Array]:
        """The IMU's motions and the odometry's."""
        return (motions.reference, motions.sensor) if self.imu_first else (motions.sensor, motions.reference)

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        """Rates of turning, less their means and so the bias, give the rotation up to a turn about their main axis."""
        assert isinstance(motions, InertialMotions)
        imu, odometry = self._sides(motions)
        spans = (motions.end - motions.start)[:, None]
        rates = imu[:, 3:] / spans, odometry[:, 3:] / spans
        # The means count a little, since they are all that a steady turn has.
        ours, theirs = (_tamed(side) + 0.2 * np.median(side, axis=0) for side in rates)
        aligned = rotations.from_matrix(ours.T @ theirs)
        axis = np.linalg.eigh(ours.T @ ours)[1][:, -1]
        turns = rotations.multiply(rotations.exp(np.outer(2 * np.pi / _YAWS * np.arange(_YAWS), axis)), aligned)
        kept = self._in_imu(preferred)
        by_forces = _tamed(imu[:, :3] / spans**2).T @ _tamed(odometry[:, :3])
        straight = rotations.from_matrix(by_forces + 1e-2 * np.abs(by_forces).max() * kept.rotation)
        options = [self._completed(motions, turn, kept.translation) for turn in (kept.quaternion, straight, *turns)]
        costs = [self._rough_cost(motions, each) for each in options]
        costs[0] -= _PREFERENCE
        return options[int(np.argmin(costs))]

    def _rough_cost(self, motions: InertialMotions, mount: Pose) -> float:
        """In a steady turn an upside-down mount fits as well, but only with a bias of twice the turning rate."""
        tracks = self.rough_tracks(motions, mount)
        squares = median(self.residuals(motions, mount, tracks).squares)
        return float(np.log(squares + 1e-12).sum() + 0.2 * ((tracks[-1, GYRO_BIAS] / _BIAS_SIGMAS[:3]) ** 2).sum())

    def _in_imu(self, mount: Pose) -> Pose:
        """The odometry's pose in the IMU's frame from the mount, and so also the other way round."""
        return mount if self.imu_first else mount.inverse()

    def _accelerations(self, motions: InertialMotions, quaternion: Array) -> tuple[Array, Array]:
        """In the odometry's world: the IMU's force and swing as (motions, 3, 4), and the odometry's own."""
        imu, odometry = self._sides(motions)
        per_gravity = motions.per_gravity.reshape(-1, 3, 3)
        to_world = per_gravity.transpose(0, 2, 1) * 3.0 / (motions.per_gravity**2).sum(axis=1)[:, None, None]
        felt = np.concatenate([imu[:, :3, None], motions.swing.reshape(-1, 3, 3)], axis=2)
        return to_world @ rotations.to_matrix(quaternion).T @ felt, (to_world @ odometry[:, :3, None])[:, :, 0]

    def _completed(self, motions: InertialMotions, quaternion: Array, lever_arm: Array) -> Pose:
        """The mount with this rotation and the lever arm that fits it best, near the given one."""
        felt, seen = self._accelerations(motions, quaternion)
        columns = np.concatenate([felt, -seen[:, :, None]], axis=2)
        columns -= _local_medians(columns, motions)
        sizes = rotations.norm(columns[:, :, 4]) + 1e-12
        flat = (columns * np.minimum(3.0 * median(sizes) / sizes, 1.0)[:, None, None] ** 2).reshape(-1, 5)
        matrix = flat[:, 1:] if self.scale else flat[:, 1:4]
        target = -flat[:, 0] - flat[:, 1:4] @ lever_arm - (0.0 if self.scale else flat[:, 4])
        normal = matrix.T @ matrix
        ridge = np.diag([1e-3 * np.trace(normal[:3, :3]) + 0.1] * 3 + [1e-12] * self.scale)
        return self._in_imu(Pose(lever_arm + np.linalg.solve(normal + ridge, matrix.T @ target)[:3], quaternion))

    def rough_tracks(self, motions: Motions, mount: Pose) -> Array:
        assert isinstance(motions, InertialMotions)
        pose, (imu, odometry) = self._in_imu(mount), self._sides(motions)
        tracks = np.zeros((len(motions), TRACKS))
        tracks[:, 0], tracks[:, BIASES] = motions.offset, motions.biases
        if not motions.biases[:, :3].any(axis=1).all():  # Some were sampled before there was an estimate.
            left = (imu[:, 3:] - odometry[:, 3:] @ pose.rotation.T) / (motions.end - motions.start)[:, None]
            tracks[:, GYRO_BIAS] = median((left + motions.biases[:, :3]).T)
        columns, seen = self._accelerations(motions, pose.quaternion)
        felt = columns @ np.append(1.0, pose.translation)
        if self.scale:
            changes = np.array([rotations.norm(side - _local_medians(side, motions)) for side in (felt, seen)])
            for chain in np.split(np.arange(len(motions)), np.flatnonzero(np.diff(motions.chain)) + 1):
                ours, theirs = median(changes[:, chain]) + 1e-9
                tracks[chain, 1] = np.log(ours / theirs)
        tracks[:, GRAVITY_VECTOR] = _local_medians(np.exp(tracks[:, 1:2]) * seen - felt, motions)
        return tracks

    def residuals(self, motions: Motions, mount: Pose, tracks: Array) -> Residuals:
        assert isinstance(motions, InertialMotions)
        rotation, scales = mount.rotation, np.exp(tracks[:, 1])
        # Each side's axes in the reference's, with the sign that the side has in the residual.
        imu_axes, odometry_axes = (np.eye(3), -rotation) if self.imu_first else (-rotation, np.eye(3))
        of_tracks = np.zeros((len(motions), 6, TRACKS))
        of_tracks[:, 3:, GYRO_BIAS] = -(motions.end - motions.start)[:, None, None] * imu_axes
        of_tracks[:, :3, ACCEL_BIAS] = -imu_axes @ motions.per_force.reshape(-1, 3, 3)
        of_tracks[:, :3, GRAVITY_VECTOR] = -odometry_axes @ motions.per_gravity.reshape(-1, 3, 3)
        weight = (of_tracks[:, :3, GRAVITY_VECTOR] @ tracks[:, GRAVITY_VECTOR, None])[:, :, 0]
        added = (of_tracks[:, :, BIASES] @ (tracks[:, BIASES] - motions.biases)[:, :, None])[:, :, 0]
        added[:, :3] += weight

        # The corrections go to the IMU's side, after which both sides tell of the same bend.
        plain = Motions(motions.table[:, : Motions.COLUMNS].copy())
        swing, swing_rate = motions.swing.reshape(-1, 3, 3), motions.swing_rate.reshape(-1, 3, 3)
        if self.imu_first:
            plain.reference = motions.reference + added
            of_rotation = -rotations.skew(weight)
        else:
            plain.sensor = motions.sensor - (added.reshape(-1, 3) @ rotation).reshape(-1, 6)
            swing, swing_rate = rotation @ swing @ rotation.T, rotation @ swing_rate @ rotation.T
            plain.swing = swing.reshape(-1, 9)
            of_rotation = rotations.skew(weight - swing @ mount.translation) + swing @ rotations.skew(mount.translation)
        base = Residuals.at(plain, mount, tracks[:, 0], scales, arm_rate=swing_rate @ mount.translation)
        # The IMU's account of the bend stands in for the odometry's, whose noise would shrink the scale.
        to_imu = (0.5 if self.imu_first else -0.5) * base.values[:, :3]
        of_tracks[:, :3, 1] = -base.mean_motion[:, :3] - to_imu
        of_rotation += rotations.skew(to_imu)
        return InertialResiduals(
            motions, mount, scales, base.values, base.mean_motion, base.rate, swing, of_tracks[:, :, 1:], of_rotation
        )

    def add_priors(self, tracks: Array, information: Array, gradient: Array) -> None:
        """Biases are small, and gravity has its usual size. That is all that parts them on a level floor."""
        precision = _BIAS_SIGMAS**-2 / len(tracks)
        information[:, BIASES, BIASES] += np.diag(precision)
        gradient[:, BIASES] += precision * tracks[:, BIASES]
        size = rotations.norm(tracks[:, GRAVITY_VECTOR])[:, None] + 1e-9
        down = tracks[:, GRAVITY_VECTOR] / size / _GRAVITY_SIGMA
        information[:, GRAVITY_VECTOR, GRAVITY_VECTOR] += down[:, :, None] * down[:, None, :]
        gradient[:, GRAVITY_VECTOR] += down * (size - GRAVITY) / _GRAVITY_SIGMA


def _tamed(vectors: Array) -> Array:
    """Less their median, and with no single one able to outvote the rest."""
    centred = vectors - np.median(vectors, axis=0)
    sizes = rotations.norm(centred) + 1e-12
    return centred * np.minimum(2.0 * np.quantile(sizes, 0.9) / sizes, 1.0)[:, None] ** 2


def _local_medians(values: Array, motions: Motions) -> Array:
    """For each row, the median of its block of neighbours along its chain."""
    medians = np.empty_like(values)
    apart = (motions.chain[1:] != motions.chain[:-1]) | (np.abs(motions.start[1:] - motions.end[:-1]) > _NEIGHBOURS)
    for chain in np.split(np.arange(len(values)), np.flatnonzero(apart) + 1):
        whole = max(len(chain) // _LOCAL - 1, 0) * _LOCAL
        first, middle, end = chain[0], chain[0] + whole, chain[-1] + 1
        blocks = np.sort(values[first:middle].reshape(whole // _LOCAL, _LOCAL, *values.shape[1:]), axis=1)
        medians[first:middle] = np.repeat(blocks[:, _LOCAL // 2 - 1 : _LOCAL // 2 + 1].mean(axis=1), _LOCAL, axis=0)
        rest = np.sort(values[middle:end], axis=0)
        medians[middle:end] = 0.5 * (rest[(len(rest) - 1) // 2] + rest[len(rest) // 2])
    return medians
