"""An odometry and positions become windows."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.sensors.model import Keyframer
from fastcal_ros.sensors.position.motions import POINTS, STRIDE, Windows, aligned, centred
from fastcal_ros.streams.history import CHAIN, STAMP, Trajectory

_POINT_SECONDS = 2.0 / 3.0  # So a window has 6 s: enough for a car to enter a bend, and too little for much drift.
_REACH = 0.1  # Seconds each way, over which velocities are measured.
_LONGEST = 1.5  # Times its usual duration, that missing samples may stretch a window to.
# A jump is a kink of this many times the usual one, and at least these metres,
_JUMP_RATIO, _JUMP_FLOOR = 5.0, 0.05
_LONGEST_ARM = 3.0  # beyond what a lever arm of these metres would make of the rig's turning.
_LEAST_TURN_NOISE = 1e-3  # Radians per root second. Drift may be too smooth to show from sample to sample.


class WindowKeyframer(Keyframer):
    """Samples lie on the slower stream's stamps. A window needs as much motion as a keyframe."""

    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> Windows:
        if min(len(reference), len(sensor)) < 2:
            return Windows.blank()
        reference_is_slow = reference.period > sensor.period
        slow, fast = (reference, sensor) if reference_is_slow else (sensor, reference)
        to_fast, to_reference = (-offset, 0.0) if reference_is_slow else (offset, offset)
        rows, beside = self.rule.covered(slow, fast, to_fast, to_reference, _REACH)
        if not len(rows):
            return Windows.blank()
        times, chains = rows[:, STAMP] + to_reference, rows[:, CHAIN] + beside[:, CHAIN]
        each = max(round(_POINT_SECONDS / max(slow.period, 1e-3)), 1)
        first, count, found = 0, each * POINTS, []
        while first + count <= len(times):
            last = first + count - 1
            if chains[first] == chains[last] and times[last] - times[first] <= _LONGEST * count * slow.period:
                found.append(first)
            first += each * STRIDE
        self.rule.cursor, self.rule.overlap_end = float(times[first]), float(times[-1])
        if not found:
            return Windows.blank()
        return self._windows(reference, sensor, times[np.array(found)[:, None] + np.arange(count)], offset)

    def _windows(self, reference: Trajectory, sensor: Trajectory, times: Array, offset: float) -> Windows:
        """`times` has a row for each."""
        count = times.shape[1]
        middle = reference.at(times[:, count // 2, None])
        early, poses, late = (middle.motion_to(reference.at(times + shift)) for shift in (-_REACH, 0.0, _REACH))
        rates = late.minus(early) / (2.0 * _REACH)
        fixes = centred(sensor.at(times - offset).translation)
        steps = poses[:, 1:].minus(poses[:, :-1])[..., 3:]

        def means(values: Array) -> Array:
            return values.reshape(len(times), POINTS, count // POINTS, -1).mean(axis=2).reshape(len(times), -1)

        windows, before = Windows.blank(len(times)), count - 1 - count // POINTS * STRIDE
        windows.start, windows.end, windows.offset = times[:, before], times[:, -1], offset
        windows.chain = reference.rows[reference.index_before(times[:, count // 2]), CHAIN]
        windows.fixes, windows.path, windows.axes = means(fixes), means(poses.translation), means(poses.rotation)
        windows.velocities, windows.turn_rates = means(rates[..., :3]), means(rates[..., 3:])
        windows.turn = rotations.log(poses[:, before].motion_to(poses[:, -1]).quaternion)
        windows.turn_noise = _turn_noise(reference.between(times[0, 0], times[-1, -1])) * np.ptp(times, axis=1) / POINTS
        moved = (norm(poses.translation).max(axis=1) > self.rule.translation) | (
            norm(rotations.log(poses.quaternion)).max(axis=1) > self.rule.rotation
        )
        return windows[moved & ~_jumped(fixes, centred(poses.translation), steps)]


def _turn_noise(odometry: Trajectory) -> float:
    """Variance per second about each axis, from differences in which smooth motion vanishes."""
    poses = odometry.poses
    rough = np.diff(poses[1:].minus(poses[:-1])[:, 3:], 3, axis=0)
    per_step = float(np.median((rough**2).mean(axis=1))) / 16.0 if len(rough) else 0.0
    return max(per_step / odometry.period, _LEAST_TURN_NOISE**2)


def _jumped(fixes: Array, path: Array, turns: Array) -> Array:
    """Whether the fixes hop within each window, as between RTK and float. A shift that lasts is aligned away."""
    scales = np.sqrt((fixes**2).sum(axis=(1, 2)) / ((path**2).sum(axis=(1, 2)) + 1e-12))
    kinks = norm(np.diff(aligned(fixes, path) - scales[:, None, None] * path, 2, axis=1))
    usual = np.quantile(kinks, 0.6, axis=1)[:, None]
    limit = np.maximum(_JUMP_RATIO * usual, _JUMP_FLOOR) + _LONGEST_ARM * norm(np.diff(turns, axis=1))
    return np.asarray((kinks > limit).any(axis=1))
