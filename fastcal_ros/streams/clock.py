"""The coarse time offset, from how fast the two sensors turn or travel. It needs no mount."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu.preintegration import orientations
from fastcal_ros.streams.history import CHAIN, COLUMNS, POSE, STAMP, Trajectory

_STEP = 0.05  # Seconds between samples of the speeds.
_SPAN = 6  # Steps over which each speed is measured.
_MAX_STEPS = 500_000
_MIN_OVERLAP = 2.0  # Seconds.
_MIN_CORRELATION = 0.7
NEAR = 1.0  # Seconds around an expected offset.


def _speeds(trajectory: Trajectory) -> tuple[Array, Array]:
    """Rates of turning and of travel on a regular grid, and where they are known."""
    steps = min(int((trajectory.stamps[-1] - trajectory.stamps[0]) / _STEP), _MAX_STEPS)
    times = trajectory.stamps[0] + _STEP * np.arange(max(steps, _SPAN + 1))
    poses, index = trajectory.at(times), trajectory.index_before(times)
    known = trajectory.rows[index[:-_SPAN], CHAIN] == trajectory.rows[index[_SPAN:] + 1, CHAIN]
    turning = rotations.angle_between(poses.quaternion[_SPAN:], poses.quaternion[:-_SPAN])
    speeds = np.array([turning, rotations.norm(poses.translation[_SPAN:] - poses.translation[:-_SPAN])])
    if known.any():
        speeds = np.minimum(speeds, 1.5 * np.quantile(speeds[:, known], 0.95, axis=1)[:, None])
    return speeds * known, known * 1.0


@dataclass(frozen=True)
class Match:
    """The correlation of one kind of speed at every offset, and how convincing each is."""

    offsets: Array
    correlation: Array
    evidence: Array

    def best(self, near: float | None = None) -> float | None:
        """The most convincing offset, or None if there is no good one."""
        evidence = self.evidence if near is None else self.evidence * (np.abs(self.offsets - near) <= NEAR)
        peak = int(evidence.argmax())
        if evidence[peak] <= 0.0 or not 0 < peak < len(evidence) - 1:
            return None
        before, top, after = self.correlation[peak - 1 : peak + 2]
        bend = before - 2.0 * top + after
        return float(self.offsets[peak] + (np.clip(0.5 * (before - after) / bend, -1, 1) * _STEP if bend < 0 else 0.0))


def match_speeds(reference: Trajectory, sensor: Trajectory) -> list[Match]:
    """By turning, which is the same for every point of a rigid body, and then by travel."""
    (ours, our_known), (theirs, their_known) = _speeds(reference), _speeds(sensor)
    count = len(our_known) + len(their_known) - 1
    size = 1 << count.bit_length()
    a, aa, has_a = (np.fft.rfft(signal, size) for signal in (ours, ours**2, our_known))
    b, bb, has_b = (np.fft.rfft(signal[..., ::-1], size) for signal in (theirs, theirs**2, their_known))

    def summed(product: Array) -> Array:
        return np.fft.irfft(product, size)[..., :count]

    overlap = np.maximum(np.round(summed(has_a * has_b)), 1.0)
    sum_a, sum_b = summed(a * has_b), summed(has_a * b)
    floor = 1e-8 * overlap
    spread = np.maximum(summed(aa * has_b) - sum_a**2 / overlap, floor) * np.maximum(
        summed(has_a * bb) - sum_b**2 / overlap, floor
    )
    correlation = np.minimum((summed(a * b) - sum_a * sum_b / overlap) / np.sqrt(spread), 1.0)
    good = (correlation > _MIN_CORRELATION) & (overlap * _STEP >= _MIN_OVERLAP)
    # Any two short stretches of smooth motion look alike, so a match counts by its length.
    evidence = good * np.sqrt(overlap) * -np.log(1.001 - correlation)
    offsets = reference.stamps[0] - sensor.stamps[0] + _STEP * (np.arange(count) - len(their_known) + 1)
    return [Match(offsets, *rows) for rows in zip(correlation, evidence, strict=True)]


def arrival_order(tracks: Sequence[tuple[Array, Array]], sensors: Sequence[SensorConfig]) -> Array:
    """The order in which the rows of several files, one after the other, would have arrived live."""
    times = [_onward_times(stamps) for stamps, _ in tracks]
    reference = _whole(times[0], tracks[0][1])
    for index in range(1, len(tracks)):
        offset, sensor = sensors[index].time_offset, _whole(times[index], tracks[index][1])
        if reference is not None and sensor is not None and sensors[index].estimate_time_offset:
            found = match_speeds(reference, sensor)[0].best()
            apart = sensor.stamps[0] + offset > reference.stamps[-1] or sensor.stamps[-1] + offset < reference.stamps[0]
            if found is not None and abs(found - offset) > 60.0:
                offset = found
            elif apart:
                offset = reference.stamps[0] - sensor.stamps[0] if found is None else found
        times[index] = times[index] + offset
    return np.argsort(np.concatenate(times), kind="stable")


def _onward_times(stamps: Array) -> Array:
    """The stamps as times that never fall: wild ones are passed over, and a rewind carries on."""
    sound = np.isfinite(stamps) & (stamps != 0.0)
    if np.count_nonzero(sound) < 5:
        return np.zeros(len(stamps))
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(stamps[sound], 2, "edge"), 5), axis=1)
    steps = np.diff(smooth, prepend=smooth[0])
    onward = np.maximum.accumulate(smooth - np.cumsum(steps * (steps < -NEAR)))
    return onward[np.maximum(np.cumsum(sound) - 1, 0)]


def _whole(times: Array, poses: Array) -> Trajectory | None:
    if poses.shape[1] == 6 and len(times):
        # An IMU, whose unit is not known yet. Slowed down, any unit integrates to speeds of the right shape.
        rates = np.where(np.abs(poses[:, :3]) < 1e6, poses[:, :3], 0.0)
        turns = orientations(times, 0.5 * rates / (np.quantile(rotations.norm(rates), 0.95) + 1e-9))
        poses = np.concatenate([np.zeros((len(times), 3)), turns], axis=1)
    with np.errstate(all="ignore"):
        sound = (np.abs(poses) < 1e8).all(axis=1) & (rotations.norm(poses[:, 3:]) > 0.5)
    sound &= np.diff(times, prepend=-np.inf) > 0.0
    if np.count_nonzero(sound) < 5:
        return None
    rows = np.zeros((np.count_nonzero(sound), COLUMNS))
    rows[:, STAMP], rows[:, POSE] = times[sound], Pose.from_values(poses[sound]).values()
    return Trajectory(rows, times[sound], float(np.median(np.diff(times[sound]))))
