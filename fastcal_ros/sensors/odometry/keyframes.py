"""Two trajectories become motions between common keyframes."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import Keyframer
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.sensors.odometry.rates import LEAST_REACH, Rate, RateChoice
from fastcal_ros.streams.history import CHAIN, POSE, POSITION, QUATERNION, STAMP, VARIANCES, Trajectory
from fastcal_ros.streams.keyframes import SHIFTS, KeyframeRule

# At a station the rig stands if it moves less than these metres and radians, within these seconds each way.
_STANDING, _STANDING_REACH = 0.03, 0.25


def _stands(trajectory: Trajectory, stamps: Array) -> Array:
    step = trajectory.at(stamps + _STANDING_REACH).minus(trajectory.at(stamps - _STANDING_REACH))
    return np.asarray(np.abs(step).max(axis=-1) < _STANDING)


class OdometryKeyframer(Keyframer):
    """Puts keyframes on the slower stream's stamps, whenever the reference has moved far enough."""

    def __init__(self, rule: KeyframeRule) -> None:
        super().__init__(rule)
        self._rates = RateChoice()

    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> RigidMotions:
        if min(len(reference), len(sensor)) < 2:
            return RigidMotions.blank()
        stations = reference.at_stations and sensor.at_stations
        reference_is_slow = stations or reference.period > 1.05 * sensor.period
        slow, fast = (reference, sensor) if reference_is_slow else (sensor, reference)
        to_fast, to_reference = (-offset, 0.0) if reference_is_slow else (offset, offset)
        reach = max(fast.period, LEAST_REACH)
        if stations:
            rows, beside = self.rule.shared(slow, fast, to_fast, to_reference)
        else:
            rows, beside = self.rule.covered(slow, fast, to_fast, to_reference, reach)
            ripe = rows[:, STAMP] <= min(slow.stamps[-1], fast.stamps[-1] - to_fast) - self._rates.lead
            rows, beside = rows[ripe], beside[ripe]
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
        usual = Rate.of(early, fast_motion, late, reach)
        choices = () if slow.at_stations else (fast, slow)
        of_fast, of_slow = self._rates.clearest(usual, choices, (stamps, ends[..., STAMP]))
        slow_variance = ends[:, :, VARIANCES].sum(axis=0)
        fast_variance = beside[first, VARIANCES] + beside[last, VARIANCES]

        motions = RigidMotions.blank(len(first))
        motions.start, motions.end, motions.offset = times[first], times[last], offset
        motions.swing = (moved[3 if reference_is_slow else 1].rotation - np.eye(3)).reshape(-1, 9)
        if reference_is_slow:
            motions.reference, motions.reference_variance = slow_motion, slow_variance
            motions.sensor, motions.sensor_variance, motions.chain = fast_motion, fast_variance, beside[first, CHAIN]
        else:
            motions.sensor, motions.sensor_variance, motions.chain = slow_motion, slow_variance, rows[first, CHAIN]
            motions.reference, motions.reference_variance = fast_motion, fast_variance
        of_reference, of_sensor = (of_slow, of_fast) if reference_is_slow else (of_fast, of_slow)
        motions.reference_rate, motions.reference_roughness = of_reference
        motions.sensor_rate, motions.sensor_roughness = -of_sensor.change, of_sensor.roughness
        return motions
