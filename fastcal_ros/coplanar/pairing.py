"""The intervals over which two paths are compared: between keyframes of the slower one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.resample import increments_at, locate
from fastcal_ros.coplanar.types import PlanarPath
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import longest_wait, usual_period
from fastcal_ros.streams.keyframes import KeyframeRule


def period(path: PlanarPath) -> float:
    return usual_period(np.diff(path.stamps))


@dataclass(frozen=True)
class Pairing:
    """Two paths with unwrapped yaws, each on its own clock, and the slower one's keyframes."""

    paths: tuple[PlanarPath, PlanarPath]
    slow: int
    keyframes: Array  # Indices into the slower path.
    offset: float

    @staticmethod
    def of(first: PlanarPath, second: PlanarPath, offset: float, translation: float, rotation: float) -> Pairing:
        paths = _unwrapped(first), _unwrapped(second)
        slow = int(period(second) >= period(first))
        every = Pairing(paths, slow, np.arange(len(paths[slow].stamps)), offset).at(offset)
        poses = paths[slow].poses[every.keyframes]
        chosen = _keyframes(KeyframeRule(translation, rotation), every.times(0), poses, every.chains())
        return replace(every, keyframes=every.keyframes[chosen])

    def at(self, offset: float) -> Pairing:
        """With another offset, less the keyframes at which the faster path then cannot be interpolated."""
        moved, fast = replace(self, offset=offset), self.paths[1 - self.slow]
        index, along = locate(fast.stamps, moved.times(1 - self.slow))
        unbroken = np.diff(fast.stamps) <= longest_wait(period(fast))
        unbroken &= np.diff(fast.chains) == 0
        usable = np.flatnonzero((along >= 0.0) & (along <= 1.0) & (unbroken[index] | (along == 0.0)))
        # Two keyframes in one interval would correlate increments that are not neighbours.
        alone = np.diff(index[usable] + (along[usable] == 1.0), prepend=-1) > 0
        return replace(moved, keyframes=self.keyframes[usable[alone]])

    def mirrored(self) -> Pairing:
        first, second = self.paths
        return replace(self, paths=(first, replace(second, poses=second.poses * se2.MIRROR)))

    def times(self, sensor: int) -> Array:
        """The keyframes on the clock of sensor 0 or 1."""
        return self.paths[self.slow].stamps[self.keyframes] + (self.slow - sensor) * self.offset

    def chains(self) -> Array:
        """For each keyframe, a number that rises whenever either path breaks."""
        counts = [
            np.append(0, np.cumsum(np.diff(path.chains) != 0))[
                np.searchsorted(path.stamps, self.times(sensor), side="right") - 1
            ]
            for sensor, path in enumerate(self.paths)
        ]
        return counts[0] + counts[1]

    def whole(self) -> Array:
        """The intervals between keyframes in which neither path breaks."""
        return np.flatnonzero(np.diff(self.chains()) == 0)

    def increments(self) -> tuple[Array, Array]:
        whole = self.whole()
        first, second = (increments_at(path, self.times(sensor))[whole] for sensor, path in enumerate(self.paths))
        return first, second


def _unwrapped(path: PlanarPath) -> PlanarPath:
    distinct = np.diff(path.stamps, prepend=-np.inf) > 0.0
    poses = path.poses[distinct]
    # Map coordinates are large enough to cost digits.
    place = se2.position(poses) - se2.position(poses[0])
    return PlanarPath(path.stamps[distinct], se2.join(place, np.unwrap(poses[:, 2])), path.chains[distinct])


def _keyframes(rule: KeyframeRule, times: Array, poses: Array, chains: Array) -> Array:
    if not len(times):
        return np.zeros(0, dtype=int)
    in_space = Pose.from_values(np.insert(poses, [2, 2, 2], 0.0, axis=1))
    return np.union1d(*rule.choose(times, in_space.values(), chains))
