"""How fast a motion changes as it is sampled later, which is what shows the time offset.

Either stream can tell, over any reach. Noise in that rate passes for information, and keeps the offset near where it
started. So where the usual rate is noisy, it is taken from the stream and the reach that show it most clearly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import CHAIN, Trajectory, longest_wait
from fastcal_ros.streams.keyframes import SHIFTS

# Seconds before and after a keyframe over which its velocity is measured.
LEAST_REACH, _MOST_REACH = 0.05, 0.5
_WIDENINGS = (1.0, 3.0, 8.0)
_CLEAR = 30.0  # A rate's square over its roughness, from which no better one is sought.
_CLEARER = 2.0  # The factor by which another must win. Rates that are all noise differ by less.
_MEMORY = 200.0  # Motions.


class Rate(NamedTuple):
    """Of each motion, in the axes and units of one stream."""

    change: Array  # Per second.
    roughness: Array  # The squared noise of the translation's and of the rotation's.

    @staticmethod
    def of(early: Array, motion: Array, late: Array, reach: float) -> Rate:
        """From a motion sampled `reach` seconds early and late."""
        roughness = ((late + early - 2.0 * motion) / (2.0 * reach)) ** 2
        return Rate((late - early) / (2.0 * reach), roughness.reshape(-1, 2, 3).sum(axis=2))


class RateChoice:
    """By the recent motions, so that the choice follows the sensors' noise and not one sample of it."""

    def __init__(self) -> None:
        self.lead = 0.0  # Seconds that the streams should have run past a keyframe.
        self._squares: dict[tuple[int, float], Array] = {}  # Of rates and roughnesses, by stream and widening.

    def clearest(self, usual: Rate, streams: Sequence[Trajectory], stamps: Sequence[Array]) -> list[Rate]:
        """For each stream, its rate where that is the one to use, and zeros elsewhere.

        The `usual` rate is the first stream's. `stamps` has each stream's own, for both ends of each motion.
        """
        used = np.zeros(len(usual.change), dtype=bool)
        clarity = self._clarity((0, 1.0), usual, ~used)
        best, source, rate, self.lead = _CLEARER * np.prod(1.0 + clarity), 0, usual, 0.0
        for index, stream in enumerate(streams if clarity.max() < _CLEAR else ()):
            for widening in _WIDENINGS[index == 0 :]:
                if (reach := widening * max(stream.period, LEAST_REACH)) <= _MOST_REACH:
                    other, valid = _measured(stream, stamps[index], reach)
                    if (score := np.prod(1.0 + self._clarity((index, widening), other, valid))) > best:
                        best, source, rate, used, self.lead = score, index, other, valid, reach
        rates = [Rate(*(each * ~used[:, None] for each in usual)), Rate(*(0.0 * each for each in usual))]
        for column, chosen in zip(rates[source], rate, strict=True):
            column[used] = chosen[used]
        return rates

    def _clarity(self, key: tuple[int, float], rate: Rate, valid: Array) -> Array:
        """Of the translation and of the rotation."""
        new = np.array([(valid @ rate.change**2).reshape(2, 3).sum(axis=1), valid @ rate.roughness])
        squares = self._squares[key] = np.exp(-len(valid) / _MEMORY) * self._squares.get(key, 0.0) + new
        return np.asarray(squares[0] / (squares[1] + 1e-12))


def _measured(stream: Trajectory, stamps: Array, reach: float) -> tuple[Rate, Array]:
    """And which motions have an unbroken stream around both ends."""
    shifted = stamps[:, None] + reach * SHIFTS
    poses, index = stream.at(shifted), stream.index_before(shifted)
    moved = poses[0].motion_to(poses[1])
    early, motion, late = np.concatenate([moved.translation, rotations.log(moved.quaternion)], axis=-1)
    valid = (shifted[0, 0] >= stream.stamps[0]) & (shifted[1, 2] <= stream.stamps[-1])
    valid &= stream.rows[index[0, 0], CHAIN] == stream.rows[index[1, 2] + 1, CHAIN]
    valid &= (stream.stamps[index + 1] - stream.stamps[index] <= longest_wait(stream.period)).all(axis=(0, 1))
    return Rate.of(early, motion, late, reach), valid
