"""Two trajectories become motions between common keyframes."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import Keyframer
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.streams.history import CHAIN, POSE, POSITION, QUATERNION, STAMP, VARIANCES, Trajectory
from fastcal_ros.streams.keyframes import SHIFTS

# Seconds before and after a keyframe over which its velocity is measured.
_MIN_REACH = 0.05
# At a station the rig stands if it moves less than these metres and radians, within these seconds each way.
_STANDING, _STANDING_REACH = 0.03, 0.25


def rate_and_roughness(early: Array, motion: Array, late: Array, reach: float) -> tuple[Array, Array]:
    """From a motion sampled `reach` seconds early and late: its change per second, and the squared noise of that."""
    roughness = ((late + early - 2.0 * motion) / (2.0 * reach)) ** 2
    return (late - early) / (2.0 * reach), roughness.reshape(-1, 2, 3).sum(axis=2)


def _stands(trajectory: Trajectory, stamps: Array) -> Array:
    step = trajectory.at(stamps + _STANDING_REACH).minus(trajectory.at(stamps - _STANDING_REACH))
    return np.asarray(np.abs(step).max(axis=-1) < _STANDING)


class OdometryKeyframer(Keyframer):
    """Puts keyframes on the slower stream's stamps, whenever the reference has moved far enough."""

    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> RigidMotions:
        if min(len(reference), len(sensor)) < 2:
            return RigidMotions.blank()
        stations = reference.at_stations and sensor.at_stations
        reference_is_slow = stations or reference.period > 1.05 * sensor.period
        slow, fast = (reference, sensor) if reference_is_slow else (sensor, reference)
        to_fast, to_reference = (-offset, 0.0) if reference_is_slow else (offset, offset)
        reach = max(fast.period, _MIN_REACH)
        if stations:
            rows, beside = self.rule.shared(slow, fast, to_fast, to_reference)
        else:
            rows, beside = self.rule.covered(slow, fast, to_fast, to_reference, reach)
        if not len(rows):
            return RigidMotions.blank()
        times = rows[:, STAMP] + to_reference
        poses = (rows if reference_is_slow else beside)[:, POSE]
        first, last = self.rule.choose(times, poses, rows[:, CHAIN] + beside[:, CHAIN])
        if not len(first):
            return RigidMotions.blank()

        ends = rows[np.array([first, last])]
        stamps = beside[np.array([first, last]), STAMP] if stations else ends[..., STAMP] + to_fast
        # Where the rig stands, a velocity would be all noise, and the time offset would be fitted to that.
        moving = ~(stations | _stands(fast, stamps)) if slow.at_stations else np.ones(stamps.shape, dtype=bool)
        shifted = fast.at(stamps[:, None] + reach * SHIFTS * moving[:, None])
        sampled = Pose(
            np.concatenate([shifted.translation, ends[:, None, :, POSITION]], axis=1),
            np.concatenate([shifted.quaternion, ends[:, None, :, QUATERNION]], axis=1),
        )
        moved = sampled[0].motion_to(sampled[1])
        early, fast_motion, late, slow_motion = np.concatenate([moved.translation, rotations.log(moved.quaternion)], -1)
        rate, roughness = rate_and_roughness(early, fast_motion, late, reach)
        slow_variance = ends[:, :, VARIANCES].sum(axis=0)
        fast_variance = beside[first, VARIANCES] + beside[last, VARIANCES]

        motions = RigidMotions.blank(len(first))
        motions.start, motions.end, motions.offset = times[first], times[last], offset
        motions.swing = (moved[3 if reference_is_slow else 1].rotation - np.eye(3)).reshape(-1, 9)
        if reference_is_slow:
            motions.reference, motions.reference_variance = slow_motion, slow_variance
            motions.sensor, motions.sensor_variance, motions.chain = fast_motion, fast_variance, beside[first, CHAIN]
            motions.sensor_rate, motions.sensor_roughness = -rate, roughness
        else:
            motions.sensor, motions.sensor_variance, motions.chain = slow_motion, slow_variance, rows[first, CHAIN]
            motions.reference, motions.reference_variance = fast_motion, fast_variance
            motions.reference_rate, motions.reference_roughness = rate, roughness
        return motions
