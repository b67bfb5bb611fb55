"""What a survey finds, in plain types. `fastcal inspect --json` prints these fields."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Clock = Literal["wall", "relative", "zero", "unknown"]
SourceKind = Literal["pose", "tf", "imu", "scan", "cloud", "gnss"]  # In the order in which they are listed.


@dataclass(frozen=True)
class Timing:
    messages: int
    rate: float | None  # Hz, between the gaps.
    first_stamp: float | None
    last_stamp: float | None
    gaps: int
    longest_gap: float
    clock: Clock  # `relative` counts from a boot or a simulation's start.
    delay: float | None  # Seconds from a message's stamp to its arrival.


@dataclass(frozen=True)
class Motion:
    """Directions are in the moving frame's axes. The last four are None while there is too little motion."""

    keyframes: int
    metres: float
    radians: float
    advice: str
    shown: list[str] | None = None
    held: list[str] | None = None
    unobservable: list[list[float]] | None = None
    observability: list[float] | None = None


@dataclass(frozen=True)
class Sweeps:
    """Of a lidar's messages that are well formed."""

    fewest_points: int  # Beams or points in a message, valid or not.
    most_points: int
    timed: bool  # Whether they carry times.


@dataclass(frozen=True)
class Source:
    """A pose, IMU, lidar or GNSS topic, or one moving edge of TF."""

    kind: SourceKind
    topic: str
    type: str
    world_frame: str
    frame: str
    timing: Timing
    resets: int  # Leaps of the pose.
    rewinds: int  # Times that the clock ran backwards.
    dropped: dict[str, int]
    motion: Motion | None
    warnings: list[str]
    sweeps: Sweeps | None = None

    @property
    def argument(self) -> str:
        """As `fastcal calibrate` takes it after `NAME=`."""
        return f"{self.topic}:{self.world_frame}:{self.frame}" if self.kind == "tf" else self.topic


@dataclass(frozen=True)
class TreeEdge:
    parent: str
    child: str
    translation: list[float]
    rotation_xyzw: list[float]


@dataclass(frozen=True)
class LeftOut:
    """A source that was not chosen, with the name and the parameters that it would have as a sensor."""

    name: str
    parameters: dict[str, str]
    reason: str

    @property
    def argument(self) -> str:
        return ":".join(self.parameters.values())


@dataclass(frozen=True)
class Choice:
    sensors: dict[str, dict[str, str]]  # As in `Findings`.
    left_out: list[LeftOut]


@dataclass(frozen=True)
class Findings:
    sources: list[Source]
    static_tf: list[TreeEdge]
    # The parameters of the sensors that could be calibrated, by name, the reference first.
    sensors: dict[str, dict[str, str]]
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
