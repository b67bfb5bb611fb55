"""The priority queue of informative segments, for any kind of segment."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fastcal_ros.geometry.rotations import Array

Data = TypeVar("Data")

# The prior's sigma, in the units that normalise the entropy. It keeps a singular window finite.
PRIOR_SIGMA = 5.0
# Nats by which a candidate must win: 5 % in each of six sigmas. A difference, as entropies can be negative.
SWAP_MARGIN = 0.3
MIN_WEIGHT = 0.025


def spectrum(information: Array, units: Array) -> Array:
    """Eigenvalues of information matrices, once each parameter is measured in its unit."""
    return np.maximum(np.linalg.eigvalsh(information * units[:, None] * units), 0.0)


def entropy(eigenvalues: Array) -> Array:
    """Half the log determinant of 2 pi e times the normalised posterior covariance."""
    return 0.5 * np.log(2 * math.pi * math.e / (eigenvalues + PRIOR_SIGMA**-2)).sum(axis=-1)


@dataclass(eq=False)
class Segment(Generic[Data]):
    """Measurements between two stamps. `born` is in minutes of motion."""

    start: float
    end: float
    born: float
    spectrum: Array
    data: Data


class SegmentQueue(Generic[Data]):
    """The best segments so far. They never overlap, and they lose weight with age."""

    def __init__(self, capacity: float, max_entropy: float, decay_rate: float) -> None:
        self.capacity = capacity
        self.max_entropy = max_entropy
        self.decay_rate = decay_rate
        self.segments: list[Segment[Data]] = []  # Oldest first.
        self.now = 0.0  # Minutes of motion.

    @property
    def full(self) -> bool:
        return len(self.segments) >= self.capacity

    def weights(self) -> Array:
        ages = self.now - np.array([segment.born for segment in self.segments])
        return np.exp(-self.decay_rate * np.maximum(ages, 0.0))

    def entropies(self) -> Array:
        return entropy(np.array([segment.spectrum for segment in self.segments]) * self.weights()[:, None])

    def advance(self, now: float) -> None:
        """Move on to `now` minutes of motion, and drop what has decayed away."""
        self.now = now
        if self.segments and self.decay_rate * (now - self.segments[0].born) > -math.log(MIN_WEIGHT):
            self.segments = [s for s, weight in zip(self.segments, self.weights(), strict=True) if weight >= MIN_WEIGHT]

    def would_take(self, candidate: Segment[Data]) -> bool:
        return self._displaced(candidate) is not None

    def offer(self, candidate: Segment[Data]) -> bool:
        """Admit the candidate if it beats what it overlaps or, in a full queue, the worst segment."""
        rivals = self._displaced(candidate)
        if rivals is not None:
            self.segments = [segment for index, segment in enumerate(self.segments) if index not in rivals] + [
                candidate
            ]
        return rivals is not None

    def _displaced(self, candidate: Segment[Data]) -> list[int] | None:
        """The segments whose place the candidate would take, or None if it loses."""
        score = float(entropy(candidate.spectrum))
        if not score <= self.max_entropy:
            return None
        rivals = [i for i, s in enumerate(self.segments) if s.start < candidate.end and candidate.start < s.end]
        if not rivals and not self.full:
            return []
        entropies = self.entropies()
        rivals = rivals or [int(entropies.argmax())]
        return rivals if score + SWAP_MARGIN < entropies[rivals].min() else None
