"""What a kind's equation tells the solver: its rows, their Jacobian and their noise."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.jitter import Jitter
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.motions import Motions


@dataclass(frozen=True)
class Residuals(ABC):
    """The equation at one state. Its rows come in groups, each with one variance per motion."""

    motions: Motions
    values: Array  # (motions, rows)

    GROUPS: ClassVar[tuple[int, ...]]  # Rows in each.
    # The rows that compare turning alone.
    TURN_ROWS: ClassVar[slice] = slice(0, 0)
    # The rows whose noise is in the next two motions' too, by construction.
    SHARED_ROWS: ClassVar[slice | None] = None
    # How many times the noise of the blocks' walks counts in the covariance.
    WALK_NOISE: ClassVar[float] = 1.0
    # A factor on the scatter that the residuals show, where a few motions decide and so absorb their own noise.
    ABSORBED: ClassVar[float] = 1.0

    @abstractmethod
    def jacobian(self, precision: Array | None = None) -> Array:
        """With shape (motions, rows, the layout's columns). A solve gives each group's `precision`."""

    @property
    @abstractmethod
    def sizes(self) -> Array:
        """The squared size of what each group compares, with shape (groups, motions)."""

    @property
    @abstractmethod
    def noise_terms(self) -> tuple[Array, Array]:
        """What each variance may grow with, (groups, features, motions), and the part that is known beforehand."""

    @abstractmethod
    def noise_information(self, precision: Array, jitters: Sequence[Jitter | None] = ()) -> Array:
        """The information on the mounts that the noise in the Jacobian would give alone."""

    @abstractmethod
    def regressors(self) -> tuple[Array, Array]:
        """What a systematic error would follow, and the noise in that. Both have shape (motions, regressors)."""

    @abstractmethod
    def mismatch(self) -> float:
        """The lasting part of the residuals, as a share of the motion."""

    def jitters(self, variances: Array) -> Sequence[Jitter | None]:
        """For each group, the noise that neighbouring motions are found to share."""
        return ()

    def evidence(self, precision: Array) -> dict[str, Array]:
        """For each block that only some motions show, the squared sigmas by which each of them does."""
        return {}

    def arc_covariance(self, covariance: Array) -> Array | float:
        """What is added to the mounts' covariance where the directions that hardly show are curved."""
        return 0.0

    def reach(self) -> Array:
        """The squared sizes of which a rough mount may miss a share."""
        return self.sizes

    def least_misfit(self, variances: Array) -> Array | float:
        """The misfit that no mount could take away."""
        return 0.0

    @property
    def has_stated_noise(self) -> bool:
        """Whether the messages' own variances are in use."""
        return False

    @property
    def freedoms(self) -> tuple[int, ...]:
        """How many of each group's rows have noise."""
        return self.GROUPS

    @property
    def freedom(self) -> int:
        return sum(self.freedoms)

    def by_group(self, of_rows: Array) -> Array:
        """Sums over each group, from shape (motions, rows) to (groups, motions)."""
        return (of_rows @ _group_sums(self.GROUPS)).T

    def by_row(self, of_groups: Array) -> Array:
        """From shape (groups, motions) to (motions, rows)."""
        return np.repeat(of_groups.T, self.GROUPS, axis=1)

    @cached_property
    def squares(self) -> Array:
        """Mean squared residual of each group."""
        return self.by_group(self.values * self.values) / np.array(self.freedoms)[:, None]

    def learn_noise(self) -> Array:
        return noise.learn_coefficients(self.squares, *self.noise_terms, size=self.freedom)

    def variances(self, noise_coefficients: Array) -> Array:
        return noise.variances(noise_coefficients, *self.noise_terms)

    def misfit(self, variances: Array, motions: slice = slice(None)) -> Array:
        """The mean squared residual in sigmas, of each of these motions."""
        return np.dot(self.freedoms, self.squares[:, motions] / variances) / self.freedom

    def losses(self, variances: Array, motions: slice = slice(None)) -> Array:
        """The negative log likelihood of each of these motions."""
        return noise.robust_loss(self.misfit(variances, motions), self.freedom)


@cache
def _group_sums(groups: tuple[int, ...]) -> Array:
    return np.repeat(np.eye(len(groups)), groups, axis=0)
