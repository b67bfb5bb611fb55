"""What the engine asks of the equation between the reference and one sensor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastcal_ros.estimation.blocks import Block, BlockEstimate, Layout
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.residuals import Residuals
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.keyframes import KeyframeRule

# Every model has these two blocks. The slowest walk of each is as good as constant.
# Seconds: reference time = sensor time + this.
TIME_OFFSET = Block("time_offset", 1, walks=(1e-6, 1e-4, 5e-4, 2e-3), step=0.2)
# The log of the metres in one unit of the sensor.
SCALE = Block("scale", 1, walks=(1e-5, 1e-3, 4e-3, 2e-2), step=1.0, restarts_with="chain", follows_mount=True)


class Names(NamedTuple):
    reference: str
    sensor: str


class Keyframer(ABC):
    """Turns two histories into motions, from where its last call ended."""

    def __init__(self, rule: KeyframeRule) -> None:
        self.rule = rule

    @abstractmethod
    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> Motions: ...

    def follow(self, blocks: Mapping[str, Array]) -> None:  # noqa: B027
        """Take the latest values of the model's blocks, if sampling depends on them."""


@dataclass(frozen=True)
class Model(ABC):
    """The flags say whether the time offset and the scale are estimated."""

    offset: bool
    scale: bool

    # The share of the motion under which a mismatch cannot come from a wrong convention.
    INNOCENT_MISMATCH: ClassVar[float] = 0.06

    @cached_property
    def layout(self) -> Layout:
        return Layout((replace(TIME_OFFSET, estimated=self.offset), replace(SCALE, estimated=self.scale)))

    @abstractmethod
    def keyframer(self, config: Config, cursor: float = -np.inf) -> Keyframer:
        """`cursor` is the reference time from which its first motion may start."""

    @abstractmethod
    def start(self, motions: Motions, preferred: Pose) -> Pose:
        """A mount in closed form. What the motion does not show stays near `preferred`."""

    @abstractmethod
    def rough_values(self, motions: Motions, mount: Pose) -> Array:
        """The blocks' values for each motion, from these motions alone. The offset is that of their sampling."""

    @abstractmethod
    def residuals(self, motions: Motions, mount: Pose, values: Array) -> Residuals:
        """`values` has a row of the blocks' values for each motion."""

    def rough_residuals(self, motions: Motions, mount: Pose, offset: float | None = None) -> Residuals:
        values = self.rough_values(motions, mount)
        if offset is not None:
            values[:, self.layout.index(TIME_OFFSET.name)] = offset
        return self.residuals(motions, mount, values)

    def add_constraints(self, values: Array, information: Array, gradient: Array) -> None:  # noqa: B027
        """Add to each node's equations what is known of its values, beyond their blocks' priors."""

    def result_fields(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, Any]:
        """The keys of a result that this model fills. `blocks` is empty while there is no estimate."""
        if not blocks:
            return {}
        scale, sigma = float(np.exp(blocks[SCALE.name].values[0])), blocks[SCALE.name].shown_sigma()
        return {
            "time_offset_sigma": blocks[TIME_OFFSET.name].shown_sigma(),
            "scale": scale,
            "scale_sigma": None if sigma is None else scale * sigma,
        }

    # The rest serves the first look at two streams.

    @property
    def unscaled(self) -> tuple[bool, bool]:
        """Whether the reference, and the sensor, might not be in metres."""
        return True, True

    def swapped(self) -> Model:
        """With the sensor as the reference."""
        return self

    def prepared(self, reference: Trajectory, sensor: Trajectory, names: Names) -> tuple[Model, list[Notice]]:
        """With what the samples alone show to need correcting, and the notices of that. An error ends the attempt."""
        return self, []

    def speed_matches(self, reference: Trajectory, sensor: Trajectory) -> list[clock.Match]:
        return clock.match_speeds(reference, sensor)

    def conventions(self, reference: Trajectory, sensor: Trajectory, names: Names) -> Iterator[tuple[Reading, Notice]]:
        """The usual ways to get a stream wrong: each undone, with what to say if it then fits."""
        return iter(())


class Reading(NamedTuple):
    """One way to read two histories."""

    model: Model
    reference: Trajectory
    sensor: Trajectory
