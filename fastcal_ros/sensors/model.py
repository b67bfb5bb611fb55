"""What the engine asks of the equation between the reference and one sensor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastcal_ros.estimation.blocks import Block, BlockEstimate, Layout
from fastcal_ros.geometry.pose import TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, note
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
SCALE = Block(
    "scale", 1, walks=(1e-5, 1e-3, 4e-3, 2e-2), step=1.0, leeway=1.0, restarts_with="chain", follows_mount=True
)
# The same for a sensor that is said to be metric, whose baseline may still be a few percent off.
SCALE_ERROR = Block(SCALE.name, 1, prior=0.05, leeway=0.005, follows_mount=True, presumed_zero=True, reported=False)
NOTABLE_SCALE = 0.003  # A smaller error moves a lever arm of a metre by under 3 mm.

Values = Mapping[str, Array]  # By block.
NO_VALUES: Values = MappingProxyType({})


class Names(NamedTuple):
    reference: str
    sensor: str


class Lapse(NamedTuple):
    """A way in which a sensor may be wrong for a while, and which looks like another mount."""

    undo: Callable[[Motions], Motions]
    notice: Notice


class Keyframer(ABC):
    """Turns two histories into motions, from where its last call ended."""

    def __init__(self, rule: KeyframeRule) -> None:
        self.rule = rule

    @abstractmethod
    def motions(self, reference: Trajectory, sensor: Trajectory, offset: float) -> Motions: ...

    def follow(self, blocks: Values) -> None:  # noqa: B027
        """Take the latest values of the model's blocks, if sampling depends on them."""


@dataclass(frozen=True)
class Model(ABC):
    """The flags say whether the time offset and the scale are estimated."""

    offset: bool
    scale: bool

    BLIND: ClassVar[int] = 0  # Directions of the mount that no motion can show.
    SCALES_REFERENCE: ClassVar[bool] = False  # Whether the scale is the reference's, and not the sensor's.

    # Whether a metric sensor's scale is estimated too, near 1.
    scale_may_err: bool = field(default=True, kw_only=True)
    # Whether an odometry is flat by construction, so that the other sensor feels a rocking that it leaves out.
    on_floor: bool = field(default=False, kw_only=True)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self._common_blocks())

    def _common_blocks(self) -> tuple[Block, Block]:
        scale = SCALE if self.scale else replace(SCALE_ERROR, estimated=self.scale_may_err)
        return replace(TIME_OFFSET, estimated=self.offset), scale

    @abstractmethod
    def keyframer(self, config: Config, cursor: float = -np.inf) -> Keyframer:
        """`cursor` is the reference time from which its first motion may start."""

    @abstractmethod
    def start(self, motions: Motions, preferred: Pose) -> Pose:
        """A mount in closed form. What the motion does not show stays near `preferred`."""

    @abstractmethod
    def rough_values(self, motions: Motions, mount: Pose, known: Values = NO_VALUES) -> Array:
        """The blocks' values for each motion: constants as they are `known`, and the rest from these motions alone."""

    def _sampled_values(self, motions: Motions, known: Values) -> Array:
        """The offset that the motions were sampled with, the known constants, and zeros."""
        values = np.zeros((len(motions), self.layout.value_count))
        values[:, self.layout.index(TIME_OFFSET.name)] = motions.offset
        for block in self.layout.blocks:
            if block.estimated and not block.walks and block.name in known:
                values[:, self.layout.places[block.name]] = known[block.name]
        return values

    @abstractmethod
    def residuals(self, motions: Motions, mount: Pose, values: Array) -> Residuals:
        """`values` has a row of the blocks' values for each motion."""

    def rough_residuals(
        self, motions: Motions, mount: Pose, known: Values = NO_VALUES, offset: float | None = None
    ) -> Residuals:
        values = self.rough_values(motions, mount, known)
        if offset is not None:
            values[:, self.layout.index(TIME_OFFSET.name)] = offset
        return self.residuals(motions, mount, values)

    def add_constraints(self, values: Array, information: Array, gradient: Array) -> None:  # noqa: B027
        """Add to each node's equations what is known of its walking values, beyond their blocks' priors."""

    def assumed_covariance(self, mount: Pose, blocks: Mapping[str, BlockEstimate]) -> Array:
        """What no residual can show. If two metres differ, the reference's is taken as true, but either may be."""
        covariance = np.zeros((self.layout.mount_size,) * 2)
        if not self.scale and all(self.unscaled) and SCALE.name in blocks:
            arm = 0.5 * blocks[SCALE.name].values[0] * mount.translation
            covariance[TRANSLATION, TRANSLATION] = np.outer(arm, arm)
        return covariance

    def lapses(self, names: Names) -> list[Lapse]:
        return []

    def result_fields(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, Any]:
        """The keys of a result that this model fills. `blocks` is empty while there is no estimate."""
        if not blocks:
            return {}
        scale, sigma = float(np.exp(blocks[SCALE.name].values[0])), blocks[SCALE.name].shown_sigma()
        if not self.scale and not blocks[SCALE.name].is_clear(NOTABLE_SCALE):
            scale, sigma = 1.0, None
        return {
            "time_offset_sigma": blocks[TIME_OFFSET.name].shown_sigma(),
            "scale": scale,
            "scale_sigma": None if sigma is None else scale * sigma,
        }

    def odometry(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, dict[str, float | None]]:
        """What was learned of one sensor alone, by its name."""
        return {}

    def notices(self, blocks: Mapping[str, BlockEstimate], names: Names) -> list[Notice]:
        if self.scale or not blocks[SCALE.name].is_clear(NOTABLE_SCALE):
            return []
        reference, sensor = names
        text = (
            f"{reference} reports {np.exp(blocks[SCALE.name].values[0]):.3f} times the distances that {sensor} does, "
            f"and that was corrected for, taking {reference} as true: check the baseline of the one that is off."
        )
        return [note("odometry_error", text)]

    def advice(self, held: Array) -> str | None:
        """The motion that would free these directions, unless the usual words serve."""
        return None

    # The rest serves the first look at two streams.

    @property
    def unscaled(self) -> tuple[bool, bool]:
        """Whether the reference, and the sensor, might not be in metres."""
        return True, True

    @property
    def innocent_mismatch(self) -> float:
        """The share of the motion under which a mismatch cannot come from a wrong convention."""
        return 0.06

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
