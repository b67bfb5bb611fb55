"""The state as named blocks of parameters: one or more mounts, and what walks beside them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fastcal_ros.estimation.guess import refutes
from fastcal_ros.geometry.rotations import Array


@dataclass(frozen=True)
class MountBlock:
    """A pose: three columns of translation and three of rotation. Its prior is the guess."""

    name: str = "mount"
    # Metres and radians. With no guess to compare with, a direction that is known no better is held.
    useless_sigmas: tuple[float, float] = (0.5, 0.5)
    # Whether `svd_threshold` applies to the rotation as well as to the translation.
    thresholds_rotation: bool = True


@dataclass(frozen=True)
class Block:
    """Parameters that are constant, or have a value at each node of the queue and a random walk between those.

    Sigmas are in the block's own unit.
    """

    name: str
    size: int
    # Sigmas per root second, of which the data choose. The first is the stiffest. With none, it is a constant.
    walks: tuple[float, ...] = ()
    # The sigma of its value about zero.
    prior: float = math.inf
    # How far one step may be trusted to move it. This damps, and does not pull.
    step: float = 10.0
    # How far it may be from its rough value in a few new motions, with nothing amiss.
    leeway: float = 0.0
    # The walk starts afresh where the clock leapt, or where the odometry's chain broke.
    restarts_with: Literal["clock", "chain"] = "clock"
    # The most motions that may share one value.
    node_motions: int = 10
    # How hard noise in its own columns may pull at it, in squared sigmas per motion.
    noise_pull: float = 0.0
    # Whether its reported value must suit the reported mount, whose held directions are not the fit's.
    follows_mount: bool = False
    estimated: bool = True
    # If not, a constant stays at zero, and its prior only widens the covariance: one of Schmidt's consider parameters.
    solved: bool = True
    # Whether a constant is as likely to be just zero as not. Its doubt widens the covariance all the same.
    presumed_zero: bool = False
    # Whether users expect its value, and so hear when it is held.
    reported: bool = True


@dataclass(frozen=True)
class BlockEstimate:
    """A block at the last node. A value that the motion did not show is `held`, and its sigma means nothing."""

    values: Array
    sigmas: Array
    held: Array

    def shown_sigma(self, index: int = 0) -> float | None:
        return None if self.held[index] else float(self.sigmas[index])

    def is_clear(self, least: float) -> bool:
        """Whether a value is beyond `least`, and beyond doubt not zero."""
        return bool((~self.held & (np.abs(self.values) > least) & refutes(self.values, self.sigmas**2, 0.0)).any())


@dataclass(frozen=True)
class Layout:
    """The order of a Jacobian's columns: the mounts, and then each block's values."""

    blocks: tuple[Block, ...]
    mounts: tuple[MountBlock, ...] = (MountBlock(),)

    @cached_property
    def mount_size(self) -> int:
        return 6 * len(self.mounts)

    @cached_property
    def value_count(self) -> int:
        return sum(block.size for block in self.blocks)

    @cached_property
    def mount_columns(self) -> slice:
        return slice(0, self.mount_size)

    @cached_property
    def block_columns(self) -> slice:
        return slice(self.mount_size, self.mount_size + self.value_count)

    @cached_property
    def triples(self) -> list[slice]:
        """Each mount's translation, and its rotation."""
        return [slice(first, first + 3) for first in range(0, self.mount_size, 3)]

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each block is in a row of values."""
        ends = np.cumsum([block.size for block in self.blocks]).tolist()
        return {block.name: slice(end - block.size, end) for block, end in zip(self.blocks, ends, strict=True)}

    def index(self, name: str) -> int:
        """Of a block's first value in a row of values."""
        return int(self.places[name].start)

    def columns(self, name: str) -> slice:
        place = self.places[name]
        return slice(self.mount_size + place.start, self.mount_size + place.stop)

    @cached_property
    def block_of_value(self) -> list[Block]:
        return [block for block in self.blocks for _ in range(block.size)]

    @cached_property
    def estimated(self) -> Array:
        return np.array([block.estimated for block in self.block_of_value])

    @cached_property
    def walking(self) -> Array:
        """The indices of the values that walk."""
        return np.flatnonzero([bool(block.walks) for block in self.block_of_value])

    @cached_property
    def constant(self) -> Array:
        """Likewise, of those that are estimated as constants."""
        return np.flatnonzero([block.estimated and block.solved and not block.walks for block in self.block_of_value])

    @cached_property
    def considered(self) -> Array:
        return np.flatnonzero([not block.solved for block in self.block_of_value])

    @cached_property
    def unwalking_columns(self) -> Array:
        """The mounts', the considered values' and the constants', in this order."""
        return np.r_[: self.mount_size, self.mount_size + self.considered, self.mount_size + self.constant]

    @cached_property
    def steps(self) -> Array:
        return np.array([block.step for block in self.block_of_value])

    @cached_property
    def priors(self) -> Array:
        return np.array([block.prior for block in self.block_of_value])
