"""Where keyframes fall: FastCal's section 2.2, for every estimator that compares two streams."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import CHAIN, OLD_SPACING, STAMP, Trajectory, longest_wait

# Seconds after which a keyframe is given up, so that a parked robot's drift never becomes a motion.
_MAX_SECONDS = 30.0
_MAX_PERIODS = 10.0  # The same in periods of the slower stream, if that is longer.
# Seconds within which two stamps are of one station: under half the shortest wait between stations.
SAME_STATION = 2.0
# Shares of a keyframe's motion: that is still worth keeping when the chain breaks, and that serves after `patience`.
_PARTIAL, _PATIENT = 0.4, 0.2
# A motion is sampled early, on time and late, which shows what the time offset does to it.
SHIFTS = np.array([[-1.0], [0.0], [1.0]])


@dataclass
class KeyframeRule:
    """A keyframe falls where the rig has moved far enough, in metres or radians, and `shortest` seconds have passed."""

    translation: float
    rotation: float
    cursor: float = -math.inf  # The reference time from which the next motion starts.
    shortest: float = 0.0
    patience: float = math.inf  # Seconds.
    overlap_end: float = -math.inf  # The last reference time at which both streams had a sample.
    longest: float = _MAX_SECONDS
    stretch: float = 1.0  # A factor on the translation and the rotation.

    def covered(
        self, slow: Trajectory, fast: Trajectory, to_fast: float, to_reference: float, reach: float
    ) -> tuple[Array, Array]:
        """The slow stream's new samples that the fast one surrounds with no gap, and its sample before each."""
        since = max(self._resume(slow) - to_reference, fast.stamps[0] + reach - to_fast)
        rows = slow.between(since, fast.stamps[-1] - reach - to_fast).rows
        index = fast.index_before(rows[:, STAMP] + to_fast + reach * SHIFTS)
        longest = longest_wait(max(fast.period, OLD_SPACING) if slow.at_stations else fast.period)
        gaps = fast.stamps[index + 1] - fast.stamps[index] > longest
        usable = ~gaps.any(axis=0) & (fast.rows[index[0], CHAIN] == fast.rows[index[2] + 1, CHAIN])
        return rows[usable], fast.rows[index[1, usable]]

    def shared(
        self, ours: Trajectory, theirs: Trajectory, to_theirs: float, to_reference: float
    ) -> tuple[Array, Array]:
        """For two streams of stations: our new samples at which they have one too, and those."""
        rows = ours.between(self._resume(ours) - to_reference).rows
        stamps = rows[:, STAMP] + to_theirs
        index = theirs.index_before(stamps)
        index += theirs.stamps[index + 1] - stamps < stamps - theirs.stamps[index]
        together = np.abs(theirs.stamps[index] - stamps) <= SAME_STATION
        return rows[together], theirs.rows[index[together]]

    def _resume(self, slow: Trajectory) -> float:
        """The reference time from which to look. The slack finds the last keyframe again at a refined offset."""
        self.longest = max(_MAX_SECONDS, _MAX_PERIODS * slow.period)
        return self.cursor - min(0.5 * slow.period, SAME_STATION)

    def choose(self, times: Array, poses: Array, chains: Array) -> tuple[Array, Array]:
        """The first and the last sample of each motion. `poses` are rows of x y z qx qy qz qw."""
        samples = np.column_stack([times, chains, poses]).tolist()
        far, turned = (self.stretch * self.translation) ** 2, math.sin(self.stretch * self.rotation / 2.0) ** 2
        shortest, patience, patient = self.shortest, self.patience, _PATIENT**2
        found = []
        key, progress = 0, 0.0
        began, key_chain, x0, y0, z0, a0, b0, c0, d0 = samples[0]
        for index, (time, chain, x, y, z, a, b, c, d) in enumerate(samples):
            if chain != key_chain:
                if progress >= _PARTIAL**2 and samples[index - 1][0] - began >= shortest:
                    found.append((key, index - 1))
            else:
                cosine = a * a0 + b * b0 + c * c0 + d * d0
                progress = max(((x - x0) ** 2 + (y - y0) ** 2 + (z - z0) ** 2) / far, (1.0 - cosine * cosine) / turned)
                if progress >= (1.0 if time - began < patience else patient) and time - began >= shortest:
                    found.append((key, index))
                elif time - began < self.longest:
                    continue
            key, progress = index, 0.0
            began, key_chain, x0, y0, z0, a0, b0, c0, d0 = samples[key]
        self.cursor, self.overlap_end = began, samples[-1][0]
        first, last = np.array(found, dtype=int).reshape(-1, 2).T
        return first, last
