"""The priority queue of informative segments, for any kind of segment."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fastcal_ros.geometry.rotations import Array

Data = TypeVar("Data")

# The prior's sigma, in the units that normalise the entropy. It keeps a singular window finite.
PRIOR_SIGMA = 5.0
# Nats by which a candidate must win: 5 % in each of six sigmas. A difference, as entropies can be negative.
SWAP_MARGIN = 0.3
# A segment that has decayed to this weight is dropped. It is the paper's 0.001 over its rate of 0.04.
MIN_WEIGHT = 0.025


def spectrum(information: Array, units: Array) -> Array:
    """Eigenvalues of information matrices, once each parameter is measured in its unit."""
    return np.maximum(np.linalg.eigvalsh(information * units[:, None] * units), 0.0)


def entropy(eigenvalues: Array) -> Array:
    """FastCal's h of section 2.2: half the log determinant of 2 pi e times the normalised posterior covariance."""
    return 0.5 * np.log(2 * math.pi * math.e / (eigenvalues + PRIOR_SIGMA**-2)).sum(axis=-1)


def entropy_of(information: Array) -> Array:
    """The same from normalised information matrices, at a fifth of the cost of their spectra."""
    size = information.shape[-1]
    log_determinant = np.linalg.slogdet(information + np.eye(size) / PRIOR_SIGMA**2)[1]
    return np.asarray(0.5 * (size * math.log(2 * math.pi * math.e) - log_determinant))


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
        self._segments: list[Segment[Data]] = []
        self.now = 0.0  # Minutes of motion.

    @property
    def segments(self) -> Sequence[Segment[Data]]:
        """Oldest first."""
        return self._segments

    @property
    def data(self) -> list[Data]:
        return [segment.data for segment in self._segments]

    @property
    def full(self) -> bool:
        return len(self._segments) >= self.capacity

    def weights(self) -> Array:
        """FastCal's Eq. (9), scaled to 1 for a new segment."""
        ages = self.now - np.array([segment.born for segment in self._segments])
        return np.exp(-self.decay_rate * np.maximum(ages, 0.0))

    def entropies(self) -> Array:
        return entropy(np.array([segment.spectrum for segment in self._segments]) * self.weights()[:, None])

    def advance(self, now: float) -> None:
        """Move on to `now` minutes of motion, and drop what has decayed away."""
        self.now = now
        if self._segments and self.decay_rate * (now - self._segments[0].born) > -math.log(MIN_WEIGHT):
            self._segments = [
                s for s, weight in zip(self._segments, self.weights(), strict=True) if weight >= MIN_WEIGHT
            ]

    def rescore(self, spectra: Array) -> None:
        for segment, eigenvalues in zip(self._segments, spectra, strict=True):
            segment.spectrum = eigenvalues

    def drop_since(self, born: float) -> None:
        self._segments = [segment for segment in self._segments if segment.born < born]

    def clear(self) -> None:
        self._segments = []

    def restore(self, segments: Sequence[Segment[Data]], now: float) -> None:
        """Go on with these, or with the best of them that there is room for."""
        self._segments, self.now = list(segments), now
        while len(self._segments) > self.capacity:
            del self._segments[int(self.entropies().argmax())]

    def would_take(self, candidate: Segment[Data]) -> bool:
        return self._displaced(candidate) is not None

    def offer(self, candidate: Segment[Data]) -> bool:
        """Admit the candidate if it beats what it overlaps or, in a full queue, the worst segment."""
        rivals = self._displaced(candidate)
        if rivals is not None:
            self._segments = [segment for index, segment in enumerate(self._segments) if index not in rivals] + [
                candidate
            ]
        return rivals is not None

    @staticmethod
    def _is_extended_by(segment: Segment[Data], candidate: Segment[Data]) -> bool:
        return candidate.start == segment.start and candidate.end > segment.end

    def _displaced(self, candidate: Segment[Data]) -> list[int] | None:
        """The segments whose place the candidate would take, or None if it loses."""
        score = float(entropy(candidate.spectrum))
        if not score <= self.max_entropy:
            return None
        rivals = [i for i, s in enumerate(self._segments) if s.start < candidate.end and candidate.start < s.end]
        if not rivals and not self.full:
            return []
        if not self.full and all(self._is_extended_by(self._segments[index], candidate) for index in rivals):
            return rivals
        entropies = self.entropies()
        rivals = rivals or [int(entropies.argmax())]
        return rivals if score + SWAP_MARGIN < entropies[rivals].min() else None
