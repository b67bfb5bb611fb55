"""What a kind of sensor declares."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.front_end import FrontEnd, View
from fastcal_ros.sensors.model import Model
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.streams.cleaning import Cleaner
from fastcal_ros.streams.clock import RoughPoses
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.stream import Stream

_VIEWS = 120  # A minute or more of driving.


@dataclass(frozen=True, eq=False)
class SensorKind:
    name: str  # As the state file has it.
    noun: str  # With its article.
    # Its samples.
    sample: str  # The values of one, in words.
    width: int  # Their number.
    frame_field: str  # Where its messages name its frame.
    cleaner: type[Cleaner]
    rough_poses: RoughPoses  # By which files are interleaved.
    # Whether its samples are poses. One sensor of each pair must give those.
    gives_poses: bool
    # Its equation against such a sensor, from the parameters of the pair's second and whether it is the first itself.
    model: Callable[[SensorConfig, bool], Model]
    # The table that the model's keyframer fills, and that the state file keeps.
    motions: type[Motions]
    # A kind may be another's samples, read with more knowledge. Then it adapts the pair's model, told its side: 0 or 1.
    refines: SensorKind | None = None
    adapt: Callable[[Model, int], Model] = lambda model, side: model
    # If its messages are sweeps: makes what turns them into the poses that the engine takes.
    front_end: Callable[[], FrontEnd] | None = None
    # Metres and radians by which all its poses may be off alike, which no residual shows.
    bias: tuple[float, float] = (0.0, 0.0)
    sees_planes: bool = False
    is_point: bool = False  # Whether it gives positions only. Then it cannot be the reference.
    # Which way is up in its frame, if its nature or its recent samples tell.
    up: Callable[[Trajectory], Array | None] = lambda trajectory: None


class SensorStream(Stream):
    def __init__(self, config: SensorConfig, kind: SensorKind, heard: bool) -> None:
        """Until it has been `heard`, its kind is only presumed."""
        super().__init__(config, kind.cleaner, kind.width)
        self.kind, self.heard = kind.refines or kind, heard
        self.views: deque[View] = deque(maxlen=_VIEWS)
        self.footprint: Pose | None = None  # Its frame in the one that TF has on the floor.
        self.acts_as = kind  # Its motion may show it to be a refinement of the kind of its samples.

    def act_as(self, kind: SensorKind) -> None:
        """From now on, with that kind's cleaner."""
        old, self.acts_as = self._cleaner, kind
        self._cleaner = kind.cleaner(self.config, self.dropped, old.chain + 1)
        self._cleaner.parts, self._cleaner.period = old.parts, old.period
