"""The coarse time offset, from how fast the two sensors turn or travel. It needs no mount."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.cleaning import MAX_POSITION
from fastcal_ros.streams.history import CHAIN, COLUMNS, POSE, STAMP, Trajectory
from fastcal_ros.streams.keyframes import SAME_STATION

# From times and samples to rows of x y z qx qy qz qw whose speeds have the right shape.
RoughPoses = Callable[[Array, Array], Array]

_STEP = 0.05  # Seconds between samples of the speeds.
_SPAN = 6  # Steps over which each speed is measured.
_MAX_STEPS = 500_000  # Seven hours.
_MIN_OVERLAP = 2.0  # Seconds.
_MIN_CORRELATION = 0.7  # Unrelated motion seldom reaches it.
NEAR = 1.0  # Seconds around an expected offset.
SAME_PEAK = _STEP  # Candidates within this of each other need only one fit.
SAME_CLOCK = 0.01  # Seconds. A smaller change of the offset is corrected to first order, with no new sampling.
_FAR = 60.0  # Seconds by which files must be apart for that to upset the order of their rows.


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
    """By turning, which is the same for every point of a rigid body, and then by travel. Stations show no speeds."""
    if reference.at_stations or sensor.at_stations:
        return []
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


def candidate_offsets(
    expected: Sequence[float], matches: Callable[[], list[Match]] | None
) -> Iterator[tuple[float, bool]]:
    """The offsets that are worth a fit, the likeliest first, and whether each would be a surprise.

    `expected` are those that there is reason for. The speeds are matched only if the first does not serve.
    With no `matches`, the offset is not to be estimated.
    """
    yield expected[0], False
    if matches is None:
        return
    found = matches()
    for near in expected:
        if not found and abs(near - expected[0]) <= SAME_STATION:
            continue  # It would pair the same stations.
        peaks = [offset for match in found if (offset := match.best(near)) is not None]
        yield (peaks or [near])[0], abs(near - expected[0]) > NEAR
    yield from ((offset, True) for match in found if (offset := match.best()) is not None)


def arrival_order(files: Sequence[tuple[Array, Array, RoughPoses]], sensors: Sequence[SensorConfig]) -> Array:
    """The order in which the rows of several files, one after the other, would have arrived live.

    Each file gives its stamps, its samples, and the way from those to rough poses.
    """
    times = [_onward_times(stamps) for stamps, _, _ in files]
    reference = _whole(times[0], *files[0][1:])
    for index in range(1, len(files)):
        offset, sensor = sensors[index].time_offset, _whole(times[index], *files[index][1:])
        if reference is not None and sensor is not None and sensors[index].estimate_time_offset:
            found = next((match.best() for match in match_speeds(reference, sensor)), None)
            apart = sensor.stamps[0] + offset > reference.stamps[-1] or sensor.stamps[-1] + offset < reference.stamps[0]
            if found is not None and abs(found - offset) > _FAR:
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


def _whole(times: Array, samples: Array, rough_poses: RoughPoses) -> Trajectory | None:
    if not len(times):
        return None
    poses = rough_poses(times, samples)
    with np.errstate(all="ignore"):
        sound = (np.abs(poses) < MAX_POSITION).all(axis=1) & (rotations.norm(poses[:, 3:]) > 0.5)
    sound &= np.diff(times, prepend=-np.inf) > 0.0
    if np.count_nonzero(sound) < 5:
        return None
    rows = np.zeros((np.count_nonzero(sound), COLUMNS))
    rows[:, STAMP], rows[:, POSE] = times[sound], Pose.from_values(poses[sound]).values()
    return Trajectory(rows, times[sound], float(np.median(np.diff(times[sound]))))
