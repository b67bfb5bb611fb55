"""Where a direction is held while the motion does not show it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

# Metres and radians per root minute of motion, by which a mount that nobody watches may creep.
_CREEP_SIGMA = 1e-3
# Metres and radians by which a knock may have moved it.
_KNOCK_SIGMAS = np.repeat([0.05, 0.1], 3)
# New data replace the old if they have this share of its information, or their variances are within this factor.
_COVERING, _WORSENING = 0.5, 1.1


@dataclass(frozen=True)
class Knowledge:
    """A mount of which `rank` directions were clearly observed, at `born` minutes of motion."""

    pose: Pose
    covariance: Array
    rank: int
    born: float
    information: Array
    yardstick: Array  # Directions, each scaled so that the data had unit information along it.

    def ratios(self, other: Knowledge) -> Array:
        return self.yardstick.T @ other.information @ self.yardstick

    def covered_by(self, other: Knowledge) -> bool:
        """Whether the other's data say about as much in every direction. Then its verdict on them stands."""
        return bool((np.linalg.eigvalsh(self.ratios(other)) > _COVERING).all())

    def covariance_at(self, now: float) -> Array:
        return self.covariance + _CREEP_SIGMA**2 * np.eye(len(self.covariance)) * max(now - self.born, 0.0)


@dataclass(frozen=True)
class MountPrior:
    """The guess, and the best that has been learned since.

    What was learned has its own held directions at the guess, never at an earlier estimate, so a
    held direction cannot creep however many solves there are.
    """

    guess: Pose | None = None
    guess_sigmas: Array | None = None
    learned: Knowledge | None = None

    def sigmas(self, size: int) -> Array:
        """For mounts of so many directions in all."""
        return np.resize(UNKNOWN_SIGMAS if self.guess is None or self.guess_sigmas is None else self.guess_sigmas, size)

    def has_guess(self, guess: Pose | None) -> bool:
        if self.guess is None or guess is None:
            return self.guess is guess
        return max(self.guess.distance_to(guess)) <= 1e-9

    def at_guess(self, estimate: Pose) -> tuple[Pose, Array]:
        """With no guess, no rotation is better than another, so the estimate's own stays."""
        pose = self.guess or Pose(np.zeros_like(estimate.translation), estimate.quaternion)
        return pose, np.diag(self.sigmas(2 * pose.translation.size) ** 2)

    def best(self, estimate: Pose, rank: int, now: float) -> tuple[Pose, Array]:
        """The pose and covariance for a solve that observes `rank` directions."""
        if self.learned is None or self.learned.rank <= rank:
            return self.at_guess(estimate)
        return self.learned.pose, self.learned.covariance_at(now)

    def after(self, seen: Knowledge, settled: bool) -> MountPrior:
        """Remember `seen` if its data cover the old data, or if it has settled and says more."""
        old = self.learned
        if old is None:
            return replace(self, learned=seen) if settled else self
        covered = old.covered_by(seen)
        worsening = np.linalg.eigvals(np.linalg.solve(old.covariance_at(seen.born), seen.covariance)).real.max()
        if not covered and not (
            settled and (seen.rank > old.rank or (seen.rank == old.rank and worsening < _WORSENING))
        ):
            return self
        # The yardstick keeps its peak, or information could leak away a little at a time.
        rank = old.yardstick.shape[1]
        grown = seen.rank > rank or (covered and seen.rank == rank and np.trace(old.ratios(seen)) >= rank)
        return replace(self, learned=seen if grown else replace(seen, yardstick=old.yardstick))

    def knocked(self) -> MountPrior:
        if self.learned is None:
            return self
        covariance = self.learned.covariance + np.diag(np.resize(_KNOCK_SIGMAS, len(self.learned.covariance)) ** 2)
        return replace(self, learned=replace(self.learned, covariance=covariance))
