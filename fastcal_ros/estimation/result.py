"""What a calibration gives."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, TypedDict

from fastcal_ros.estimation.status import USABLE, Status
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice

RESULT_FORMAT = 1
# True distance = the first x reported distance. True turn = the second x reported turn + the third x reported distance.
WHEEL_FACTORS = ("distance_scale", "turn_scale", "turn_per_metre")
BIASES = ("gyro_bias", "gyro_bias_sigma", "accel_bias", "accel_bias_sigma")
AXES = ("x", "y", "z", "rx", "ry", "rz")


class StaticEdge(TypedDict):
    """One of /tf_static's: `T_parent_child`."""

    parent_frame: str
    child_frame: str
    translation: list[float]
    rotation_xyzw: list[float]


@dataclass(frozen=True)
class SensorResult:
    """One sensor's pose in the reference's frame, in plain types.

    Six-vectors and the covariance are ordered as `AXES`, with both errors in the parent frame.
    The pose and the covariance are None while the status is `waiting`.
    """

    status: Status
    parent_frame: str
    child_frame: str
    translation: list[float] | None = None
    rotation_xyzw: list[float] | None = None
    covariance: list[list[float]] | None = None
    unobservable: list[list[float]] = field(default_factory=list)
    time_offset: float = 0.0
    scale: float = 1.0
    keyframes: int = 0
    queue_solves: int = 0
    changes: list[float] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    advice: str = ""
    # Each row of `unobservable` in plain words.
    held: list[str] = field(default_factory=list)
    # Per axis, from 0 to 1, on the scale of `svd_threshold`.
    observability: list[float] | None = None
    # The guess in use, as x y z qx qy qz qw.
    guess: list[float] | None = None
    # None while the offset or the scale is not estimated.
    time_offset_sigma: float | None = None
    scale_sigma: float | None = None
    queue_segments: int = 0
    entropy: float | None = None
    # For each of `changes`, the sensor that moved; None where the rig cannot tell.
    moved: list[str | None] = field(default_factory=list)
    # Radians that the reference has turned about each of its axes, either way, since the engine started.
    turning: list[float] = field(default_factory=lambda: [0.0] * 3, compare=False)
    # The sensor of this pair that is an IMU, and its biases in rad/s and m/s², in its own axes.
    imu: str | None = None
    gyro_bias: list[float] | None = None
    gyro_bias_sigma: list[float] | None = None
    accel_bias: list[float] | None = None
    accel_bias_sigma: list[float] | None = None
    # Each of `warnings`, with its code and its level.
    notices: list[Notice] = field(default_factory=list)
    # What was to be estimated beside the mount, but did not show in the motion: `time_offset`, for one.
    held_parameters: list[str] = field(default_factory=list)
    # Both odometries are flat by construction, as wheels' and a 2D lidar's are, so the tilt was not measured.
    assumed_level: bool = False

    @property
    def pose(self) -> Pose | None:
        """`T_parent_child`."""
        if self.translation is None or self.rotation_xyzw is None:
            return None
        return Pose.from_values([*self.translation, *self.rotation_xyzw])

    @property
    def sigmas(self) -> list[float] | None:
        if self.covariance is None:
            return None
        return [row[axis] ** 0.5 for axis, row in enumerate(self.covariance)]

    @property
    def usable(self) -> bool:
        return self.status in USABLE


def gives_positions_only(sensor: SensorResult) -> bool:
    return any(notice["code"] == "no_orientation" for notice in sensor.notices)


@dataclass(frozen=True)
class Result:
    """`sensors` has every sensor but the reference, by name. The rest is what was learned of a sensor alone."""

    reference: str
    sensors: dict[str, SensorResult]
    # For wheels, each of `WHEEL_FACTORS` and its `_sigma`. Both are None where the motion did not show it.
    odometry: dict[str, dict[str, float | None]] = field(default_factory=dict)
    # For each 3D lidar, its `height` above the floor and `height_sigma`. Both are None where no floor is sure.
    floor: dict[str, dict[str, float | None]] = field(default_factory=dict)
    # The edges above the sensors' frames, by which an export reaches a URDF that lacks those frames.
    static_tf: list[StaticEdge] = field(default_factory=list)

    @property
    def frames(self) -> list[str]:
        """The reference's, and each sensor's."""
        return [*dict.fromkeys(f for each in self.sensors.values() for f in (each.parent_frame, each.child_frame))]

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT, **asdict(self)}
