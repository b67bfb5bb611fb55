"""Two trajectories become motions between common keyframes."""

from __future__ import annotations

import math

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.streams.history import CHAIN, POSE, POSITION, QUATERNION, STAMP, VARIANCES, Trajectory, longest_wait

# A keyframe is given up after this long, so that a parked robot's drift never becomes a motion.
_MAX_SECONDS = 30.0
# The share of a keyframe's motion that is still worth keeping when the chain breaks.
_PARTIAL = 0.4
# Seconds before and after a keyframe over which its velocity is measured.
_MIN_REACH = 0.05
SHIFTS = np.array([[-1.0], [0.0], [1.0]])


def rate_and_roughness(early: Array, motion: Array, late: Array, reach: float) -> tuple[Array, Array]:
    """From a motion sampled `reach` seconds early and late: its change per second, and the squared noise of that."""
    roughness = ((late + early - 2.0 * motion) / (2.0 * reach)) ** 2
    return (late - early) / (2.0 * reach), roughness.reshape(-1, 2, 3).sum(axis=2)


class Keyframer:
    """Puts keyframes on the slower stream's stamps, whenever the reference has moved far enough.

    `cursor` is the reference time from which the next motion starts. A motion lasts at least `shortest`
    seconds, and after `patience` a fifth of the usual one is enough.
    """

    def __init__(
        self,
        translation: float,
        rotation: float,
        cursor: float = -math.inf,
        shortest: float = 0.0,
        patience: float = math.inf,
    ) -> None:
        self.cursor = cursor
        self.overlap_end = -math.inf  # The last reference time at which both streams had a pose.
        self._translation = translation
        self._rotation = rotation
        self._shortest, self._patience = shortest, patience

    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> Motions:
        """The motions since the last call."""
        if min(len(reference), len(sensor)) < 2:
            return Motions.blank()
        reference_is_slow = reference.period > 1.05 * sensor.period
        slow, fast = (reference, sensor) if reference_is_slow else (sensor, reference)
        to_fast, to_reference = (-offset, 0.0) if reference_is_slow else (offset, offset)
        reach = max(fast.period, _MIN_REACH)
        rows, beside = self._covered(slow, fast, to_fast, to_reference, reach)
        if not len(rows):
            return Motions.blank()
        times = rows[:, STAMP] + to_reference
        first, last = self._choose(times, (rows if reference_is_slow else beside), rows[:, CHAIN] + beside[:, CHAIN])
        if not len(first):
            return Motions.blank()

        ends = rows[np.array([first, last])]
        shifted = fast.at(ends[:, None, :, STAMP] + to_fast + reach * SHIFTS)
        poses = Pose(
            np.concatenate([shifted.translation, ends[:, None, :, POSITION]], axis=1),
            np.concatenate([shifted.quaternion, ends[:, None, :, QUATERNION]], axis=1),
        )
        moved = poses[0].motion_to(poses[1])
        early, fast_motion, late, slow_motion = np.concatenate([moved.translation, rotations.log(moved.quaternion)], -1)
        rate, roughness = rate_and_roughness(early, fast_motion, late, reach)
        slow_variance = ends[:, :, VARIANCES].sum(axis=0)
        fast_variance = beside[first, VARIANCES] + beside[last, VARIANCES]

        motions = Motions.blank(len(first))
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

    def follow(self, biases: Array) -> None:
        """Take the latest estimate of an IMU's biases."""

    def _covered(
        self, slow: Trajectory, fast: Trajectory, to_fast: float, to_reference: float, reach: float
    ) -> tuple[Array, Array]:
        """The slow stream's new samples that the fast one surrounds with no gap, and its sample before each."""
        # Half a period of slack finds the last keyframe again after the offset has been refined.
        since = max(self.cursor - to_reference - 0.5 * slow.period, fast.stamps[0] + reach - to_fast)
        rows = slow.between(since, fast.stamps[-1] - reach - to_fast).rows
        index = fast.index_before(rows[:, STAMP] + to_fast + reach * SHIFTS)
        gaps = fast.stamps[index + 1] - fast.stamps[index] > longest_wait(fast.period)
        usable = ~gaps.any(axis=0) & (fast.rows[index[0], CHAIN] == fast.rows[index[2] + 1, CHAIN])
        return rows[usable], fast.rows[index[1, usable]]

    def _choose(self, times: Array, reference_rows: Array, chains: Array) -> tuple[Array, Array]:
        """The first and the last sample of each motion."""
        samples = np.column_stack([times, chains, reference_rows[:, POSE]]).tolist()
        far, turned = self._translation**2, math.sin(self._rotation / 2.0) ** 2
        found = []
        key, progress = 0, 0.0
        began, key_chain, x0, y0, z0, a0, b0, c0, d0 = samples[0]
        for index, (time, chain, x, y, z, a, b, c, d) in enumerate(samples):
            if chain != key_chain:
                if progress >= _PARTIAL**2 and samples[index - 1][0] - began >= self._shortest:
                    found.append((key, index - 1))
            else:
                cosine = a * a0 + b * b0 + c * c0 + d * d0
                progress = max(((x - x0) ** 2 + (y - y0) ** 2 + (z - z0) ** 2) / far, (1.0 - cosine * cosine) / turned)
                if progress >= (1.0 if time - began < self._patience else 0.04) and time - began >= self._shortest:
                    found.append((key, index))
                elif time - began < _MAX_SECONDS:
                    continue
            key, progress = index, 0.0
            began, key_chain, x0, y0, z0, a0, b0, c0, d0 = samples[key]
        self.cursor, self.overlap_end = began, samples[-1][0]
        first, last = np.array(found, dtype=int).reshape(-1, 2).T
        return first, last
