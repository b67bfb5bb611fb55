"""An IMU's history and an odometry become preintegrated motions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.blocks import ACCEL_BIAS, GYRO_BIAS
from fastcal_ros.sensors.imu.conventions import Correction
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.imu.preintegration import Integrals, bend
from fastcal_ros.sensors.model import Keyframer
from fastcal_ros.sensors.odometry.rates import Rate
from fastcal_ros.streams.history import CHAIN, POSE, POSITION, QUATERNION, STAMP, Trajectory
from fastcal_ros.streams.keyframes import SHIFTS, KeyframeRule

# Seconds. Over a shorter span the odometry's noise swamps the acceleration, and over a longer one the IMU's does.
_SHORTEST, _LONGEST = 0.39, 3.0
# Seconds after which a small motion makes a keyframe, so that slow rigs stay under the longest span.
_PATIENCE = 0.8
# Seconds by which a motion is sampled early and late.
_REACH = 0.02


class InertialKeyframer(Keyframer):
    """Keyframes lie on the odometry's stamps, whichever side it is on."""

    def __init__(self, rule: KeyframeRule, imu_first: bool, correction: Correction) -> None:
        super().__init__(replace(rule, shortest=_SHORTEST, patience=_PATIENCE))
        self.correction = correction
        self._imu_first = imu_first

    def follow(self, blocks: Mapping[str, Array]) -> None:
        self.correction = replace(self.correction, biases=np.append(blocks[GYRO_BIAS.name], blocks[ACCEL_BIAS.name]))

    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> InertialMotions:
        if min(len(reference), len(sensor)) < 2:
            return InertialMotions.blank()
        imu, odometry = (reference, sensor) if self._imu_first else (sensor, reference)
        to_imu, to_reference = (offset, offset) if self._imu_first else (-offset, 0.0)
        rows, beside = self.rule.covered(odometry, imu, to_imu, to_reference, _REACH)
        if not len(rows):
            return InertialMotions.blank()
        times = rows[:, STAMP] + to_reference
        first, last = self.rule.choose(times, rows[:, POSE], rows[:, CHAIN] + beside[:, CHAIN])
        if len(last) and times[last[-1]] == self.rule.cursor:
            self.rule.cursor = times[first[-1]]  # The next motion needs this one before it.
        keys = np.array([first[:-1], first[1:], last[1:]])
        keys = keys[:, (last[:-1] == first[1:]) & (np.diff(times[keys], axis=0) <= _LONGEST).all(axis=0)]
        if not keys.size:
            return InertialMotions.blank()

        stamps = rows[keys, STAMP]
        margin = _REACH + 8.0 * imu.period
        samples = imu.between(stamps[0, 0] + to_imu - margin, stamps[2, -1] + to_imu + margin)
        integrals = Integrals(samples.stamps - samples.stamps[0], *self.correction.applied(samples.rows))
        felt = integrals.over((stamps + to_imu - samples.stamps[0])[:, None] + _REACH * SHIFTS)
        early, imu_motion, late = np.concatenate([felt.bend, felt.turn], axis=-1)
        rate, roughness = Rate.of(early, imu_motion, late, _REACH)

        spans = np.diff(stamps, axis=0)
        back = rotations.conjugate(rows[keys[1], QUATERNION])
        bent = rotations.rotate(back, bend(*rows[keys, POSITION], *spans))
        turn = rotations.log(rotations.multiply(back, rows[keys[2], QUATERNION]))

        motions = InertialMotions.blank(keys.shape[1])
        motions.start, motions.end, motions.offset = times[keys[1]], times[keys[2]], offset
        motions.travel = 0.5 * rotations.rotate(back, rows[keys[2], POSITION] - rows[keys[0], POSITION])[:, 0]
        motions.chain, motions.biases = rows[keys[1], CHAIN], self.correction.biases
        motions.swing, motions.per_force = felt.swing[1].reshape(-1, 9), felt.per_force[1].reshape(-1, 9)
        motions.swing_rate = (felt.swing[2] - felt.swing[0]).reshape(-1, 9) / (
            2.0 * _REACH if self._imu_first else -2.0 * _REACH
        )
        motions.per_gravity = rotations.to_matrix(back).reshape(-1, 9) * spans.mean(axis=0)[:, None] ** 2
        if self._imu_first:
            motions.reference, motions.sensor = imu_motion, np.concatenate([bent, turn], axis=1)
            motions.reference_rate, motions.reference_roughness = rate, roughness
        else:
            motions.sensor, motions.reference = imu_motion, np.concatenate([bent, turn], axis=1)
            motions.sensor_rate, motions.sensor_roughness = -rate, roughness
        return motions
