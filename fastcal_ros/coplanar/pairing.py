"""The intervals over which two tracks are compared: between keyframes of the slower one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.resample import increments_at, locate
from fastcal_ros.coplanar.types import Track
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import longest_wait, usual_period


def period(track: Track) -> float:
    return usual_period(np.diff(track.stamps))


@dataclass(frozen=True)
class Pairing:
    """Two tracks with unwrapped yaws, each on its own clock, and the slower one's keyframes."""

    tracks: tuple[Track, Track]
    slow: int
    keyframes: Array  # Indices into the slower track.
    offset: float

    @staticmethod
    def of(first: Track, second: Track, offset: float, translation: float, rotation: float) -> Pairing:
        tracks = _unwrapped(first), _unwrapped(second)
        slow = int(period(second) >= period(first))
        every = Pairing(tracks, slow, np.arange(len(tracks[slow].stamps)), offset).at(offset)
        poses = tracks[slow].poses[every.keyframes]
        return replace(every, keyframes=every.keyframes[_keyframes(poses, every.chains(), translation, rotation)])

    def at(self, offset: float) -> Pairing:
        """With another offset, less the keyframes at which the faster track then cannot be interpolated."""
        moved, fast = replace(self, offset=offset), self.tracks[1 - self.slow]
        index, along = locate(fast.stamps, moved.times(1 - self.slow))
        unbroken = np.diff(fast.stamps) <= longest_wait(period(fast))
        unbroken &= np.diff(fast.chains) == 0
        usable = np.flatnonzero((along >= 0.0) & (along <= 1.0) & (unbroken[index] | (along == 0.0)))
        # Two keyframes in one interval would correlate increments that are not neighbours.
        alone = np.diff(index[usable] + (along[usable] == 1.0), prepend=-1) > 0
        return replace(moved, keyframes=self.keyframes[usable[alone]])

    def mirrored(self) -> Pairing:
        first, second = self.tracks
        return replace(self, tracks=(first, replace(second, poses=second.poses * se2.MIRROR)))

    def times(self, sensor: int) -> Array:
        """The keyframes on the clock of sensor 0 or 1."""
        return self.tracks[self.slow].stamps[self.keyframes] + (self.slow - sensor) * self.offset

    def chains(self) -> Array:
        """For each keyframe, a number that rises whenever either track breaks."""
        counts = [
            np.append(0, np.cumsum(np.diff(track.chains) != 0))[
                np.searchsorted(track.stamps, self.times(sensor), side="right") - 1
            ]
            for sensor, track in enumerate(self.tracks)
        ]
        return counts[0] + counts[1]

    def whole(self) -> Array:
        """The intervals between keyframes in which neither track breaks."""
        return np.flatnonzero(np.diff(self.chains()) == 0)

    def increments(self) -> tuple[Array, Array]:
        whole = self.whole()
        first, second = (increments_at(track, self.times(sensor))[whole] for sensor, track in enumerate(self.tracks))
        return first, second


def _unwrapped(track: Track) -> Track:
    distinct = np.diff(track.stamps, prepend=-np.inf) > 0.0
    poses = track.poses[distinct]
    # Map coordinates are large enough to cost digits.
    place = se2.position(poses) - se2.position(poses[0])
    return Track(track.stamps[distinct], se2.join(place, np.unwrap(poses[:, 2])), track.chains[distinct])


def _keyframes(poses: Array, chains: Array, translation: float, rotation: float) -> list[int]:
    chosen = []
    last_x, last_y, last_yaw, last_chain = 0.0, 0.0, 0.0, None
    for index, ((x, y, yaw), chain) in enumerate(zip(poses.tolist(), chains.tolist(), strict=True)):
        if chain != last_chain or math.hypot(x - last_x, y - last_y) >= translation or abs(yaw - last_yaw) >= rotation:
            chosen.append(index)
            last_x, last_y, last_yaw, last_chain = x, y, yaw, chain
    return chosen
