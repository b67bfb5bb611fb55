"""The one table of parameters: the nodes' declarations, `-p`, validation and the docs come from it."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from fastcal_ros.errors import InputError

MAX_SENSORS = 32

Kind = Literal["bool", "int", "real", "text", "reals"]


@dataclass(frozen=True)
class Parameter:
    """One row of the table. `limits` are inclusive, and apply to each item of a list."""

    name: str
    kind: Kind
    default: Any
    description: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    lengths: tuple[int, ...] = ()

    def checked(self, value: Any, key: str) -> Any:
        """`value` in this parameter's type, or an error that names `key`."""
        if self.kind == "reals":
            if isinstance(value, (str, bytes, Mapping)) or not isinstance(value, Iterable):
                raise self._refusal(key, value)
            items = tuple(self._number(item, key) for item in value)
            if len(items) not in self.lengths and items != self.default:
                raise self._refusal(key, list(items))
            return items
        if self.kind in ("int", "real"):
            return self._number(value, key)
        if not isinstance(value, bool if self.kind == "bool" else str):
            raise self._refusal(key, value)
        if self.choices and value != self.default:
            value = str(value).strip().lower()
            if value not in self.choices:
                raise self._refusal(key, value)
        return value

    def expectation(self) -> str:
        """What a valid value looks like, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = {
            "bool": "true or false",
            "int": "a whole number",
            "real": "a number",
            "text": "text",
            "reals": f"a list of {' or '.join(map(str, self.lengths))} numbers",
        }[self.kind]
        return f"{words} from {self.limits[0]:g} to {self.limits[1]:g}" if self.limits else words

    def _number(self, value: Any, key: str) -> float:
        assert self.limits is not None
        is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
        if not is_number or not self.limits[0] <= value <= self.limits[1]:
            raise self._refusal(key, value)
        if self.kind == "real" or self.kind == "reals":
            return float(value)
        if value != int(value):
            raise self._refusal(key, value)
        return int(value)

    def _refusal(self, key: str, value: Any) -> InputError:
        return InputError(f"parameter '{key}' is {value!r:.80}: set it to {self.expectation()}")


def _row(kind: Kind, default: Any, description: str, **rules: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "description": description, **rules})


@dataclass(frozen=True)
class SensorConfig:
    """The parameters under one sensor's name. Empty text and empty lists mean unset."""

    name: str
    topic: str = _row("text", "", "Topic of the sensor's poses, Imu, scans, clouds or fixes. Unset: /NAME/odom.")
    frame: str = _row("text", "", "Frame that the poses describe. Unset: the messages' child_frame_id, else NAME.")
    odom_frame: str = _row(
        "text",
        "",
        "For odometry that exists only on TF: its world frame. The poses are those of `frame` in this one, "
        "and `topic` defaults to /tf.",
    )
    initial_guess: tuple[float, ...] = _row(
        "reals",
        (),
        "Pose of the sensor in the reference's frame, as x y z roll pitch yaw or x y z qx qy qz qw. "
        "Unset: from TF if the frames are connected, else no guess.",
        limits=(-1000.0, 1000.0),
        lengths=(6, 7),
    )
    initial_guess_sigma: tuple[float, ...] = _row(
        "reals",
        (0.05, 0.1),
        "How far the guess may be off: metres and radians, or one value per axis.",
        limits=(1e-6, 100.0),
        lengths=(2, 6),
    )
    kind: str = _row(
        "text",
        "auto",
        "What a stream of poses is. auto takes one that is exactly flat and never moves sideways for wheels, "
        "and one whose orientation is constant while the rig turns for a position.",
        choices=("auto", "odometry", "wheels", "position"),
    )
    invert: bool = _row(
        "bool", False, "The poses are the world's in the sensor, as a marker's in a camera. Then set frame too."
    )
    height: float = _row(
        "real",
        -1.0,
        "Metres of the sensor's frame above the floor. Negative: from base_footprint in TF, or else unknown.",
        limits=(-1.0, 1000.0),
    )
    estimate_scale: bool = _row("bool", False, "Estimate the scale of monocular odometry.")
    time_offset: float = _row(
        "real", 0.0, "Seconds to add to the sensor's stamps to get the reference's.", limits=(-1e10, 1e10)
    )
    estimate_time_offset: bool = _row("bool", True, "Estimate the time offset, starting from time_offset.")
    use_message_covariance: bool = _row(
        "bool", False, "Weigh motions by the messages' covariance instead of learned noise."
    )
    tf_parent_frame: str = _row("text", "", "Parent of the published edge. Unset: the reference's frame.")
    tf_child_frame: str = _row(
        "text",
        "",
        "Child of the published edge: the sensor's frame, or the root of its subtree. Unset: FRAME_calibrated.",
    )
    quaternion_order: str = _row(
        "text",
        "",
        "Order of the quaternion in a trajectory file. Unset: from the file's header, else xyzw.",
        choices=("xyzw", "wxyz"),
    )
    time_unit: str = _row(
        "text",
        "",
        "Unit of the stamps in a trajectory file. Unset: found from the file.",
        choices=("s", "ms", "us", "ns"),
    )
    times_file: str = _row("text", "", "File with one stamp per pose, for KITTI poses. Unset: found beside the file.")

    def frame_given(self, announced: str | None) -> str:
        """Its frame, if its messages name this one. Those of inverted poses name the marker's."""
        return self.frame or (None if self.invert else announced) or self.name

    @property
    def topic_name(self) -> str:
        return self.topic or ("/tf" if self.odom_frame else f"/{self.name}/odom")


@dataclass(frozen=True)
class Config:
    """Every parameter of one rig. The first sensor is the reference."""

    sensors: tuple[SensorConfig, ...]
    # Whether the span of a motion may follow the noise: not if the user has set a keyframe parameter.
    free_span: bool = field(default=True, kw_only=True, compare=False)
    queue_size: int = _row("int", 30, "Segments in the priority queue.", limits=(1, 1000))
    segment_length: int = _row("int", 20, "Keyframed motions in a segment.", limits=(2, 200))
    keyframe_translation: float = _row("real", 0.15, "Metres of travel that make a keyframe.", limits=(0.001, 100.0))
    keyframe_rotation: float = _row("real", 0.1745, "Radians of turning that make a keyframe.", limits=(0.001, 2.0))
    svd_threshold: float = _row(
        "real", 0.1, "Directions with a smaller scaled singular value are held.", limits=(0.0, 1.0)
    )
    max_entropy: float = _row(
        "real", 15.0, "Segments with a higher entropy are never admitted.", limits=(-1000.0, 1000.0)
    )
    decay_rate: float = _row(
        "real", 0.04, "Decay of a segment's weight per minute of motion. 0 turns it off.", limits=(0.0, 100.0)
    )
    stable_solves: int = _row("int", 3, "Converged after this many solves in a row under min_update.", limits=(1, 1000))
    min_update: float = _row(
        "real", 0.008, "Norm of an update, in metres and radians, that counts as stable.", limits=(0.0, 10.0)
    )
    swap_policy: str = _row(
        "text",
        "local_minimum",
        "Swap a candidate in at a local minimum of its entropy, or as soon as it is better.",
        choices=("local_minimum", "immediate"),
    )
    tf_publish: str = _row(
        "text",
        "",
        "When estimates go to TF. Unset: always for a _calibrated frame, converged for one that you named.",
        choices=("always", "converged", "never"),
    )
    tf_rate: float = _row(
        "real", 0.0, "0: /tf_static at each solve. Above 0: /tf at this rate in Hz.", limits=(0.0, 1000.0)
    )
    bump_alert_time: float = _row(
        "real",
        60.0,
        "Seconds for which the diagnostics still warn of a bump once the estimate has converged again.",
        limits=(0.0, 1e9),
    )
    state_file: str = _row("text", "", "File in which the node keeps its state. Unset: nowhere.")

    @property
    def reference(self) -> SensorConfig:
        return self.sensors[0]

    @staticmethod
    def from_parameters(values: Mapping[str, Any]) -> Config:
        """From ROS-style parameters, nested or with dotted keys such as `rear.topic`."""
        flat = flatten(values)
        names = checked_sensor_names(flat.pop("sensors", None))
        checked = _checked(flat, parameter_table(names), names)
        sensors = tuple(SensorConfig(name, **_under(f"{name}.", checked)) for name in names)
        _check_together(sensors)
        checked["free_span"] = not checked.keys() & {"keyframe_translation", "keyframe_rotation"}
        return Config(sensors, **{key: value for key, value in checked.items() if "." not in key})


@dataclass(frozen=True)
class IntrinsicsConfig:
    """What the calibration of one lens takes, from the command and from the node."""

    model: str = _row("text", "radtan", "The lens model.", choices=("pinhole", "fov", "radtan"))
    size: tuple[int, int] = (0, 0)  # Width and height in pixels. The node takes them from the first image.
    field_of_view: float = _row("real", 90.0, "Horizontal field of view at the start, in degrees.", limits=(5.0, 170.0))
    w: float = _row("real", 1.0, "Distortion of the fov model at the start.", limits=(0.01, 3.0))
    queue_size: int = _row("int", 10, "Segments in the priority queue.", limits=(2, 1000))
    segment_length: int = _row("int", 10, "Keyframes in a segment.", limits=(5, 100))
    keyframe_motion: float = _row(
        "real",
        0.025,
        "Motion of the features that makes a keyframe, as a share of the image's diagonal.",
        limits=(0.001, 0.5),
    )
    batch: bool = False


@dataclass(frozen=True)
class CameraConfig:
    """Every parameter of the `fastcal_intrinsics` node."""

    engine: IntrinsicsConfig
    topic: str = _row("text", "image_raw", "Topic of the camera's Image or CompressedImage.")
    camera_info_topic: str = _row("text", "", "The driver's CameraInfo. Unset: camera_info beside the image topic.")

    @staticmethod
    def from_parameters(values: Mapping[str, Any]) -> CameraConfig:
        checked = _checked(values, {row.name: row for row in (*CAMERA_PARAMETERS, *INTRINSICS_PARAMETERS)})
        own = {row.name: checked.pop(row.name, row.default) for row in CAMERA_PARAMETERS}
        return CameraConfig(IntrinsicsConfig(**checked), **own)


def _rows_of(config_type: type) -> tuple[Parameter, ...]:
    return tuple(Parameter(f.name, default=f.default, **f.metadata) for f in fields(config_type) if f.metadata)


GLOBAL_PARAMETERS = _rows_of(Config)
SENSOR_PARAMETERS = _rows_of(SensorConfig)
CAMERA_PARAMETERS = _rows_of(CameraConfig)
INTRINSICS_PARAMETERS = _rows_of(IntrinsicsConfig)
ROS_OWN_PARAMETERS = ("use_sim_time", "qos_overrides", "start_type_description_service")
RESERVED_NAMES = frozenset({"sensors", *ROS_OWN_PARAMETERS, *(row.name for row in GLOBAL_PARAMETERS)})


def parameter_table(sensor_names: Iterable[str]) -> dict[str, Parameter]:
    """Every parameter of a rig but `sensors`, by its dotted key."""
    table = {row.name: row for row in GLOBAL_PARAMETERS}
    table.update({f"{name}.{row.name}": row for name in sensor_names for row in SENSOR_PARAMETERS})
    return table


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as dotted keys, the way that ROS reads them."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def checked_sensor_names(names: Any) -> list[str]:
    if not isinstance(names, (list, tuple)) or not all(isinstance(name, str) for name in names):
        found = "not set" if names is None else f"{names!r:.80}"
        raise InputError(f"parameter 'sensors' is {found}: set it to a list of names, such as [front, rear]")
    if not 2 <= len(names) <= MAX_SENSORS:
        raise InputError(f"parameter 'sensors' has {len(names)} names: give 2 to {MAX_SENSORS}, the reference first")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"parameter 'sensors' names {name!r} twice: give each sensor its own name")
        if not name or name in RESERVED_NAMES or re.search(r"[.\x00-\x1f]", name):
            raise InputError(
                f"parameter 'sensors' has the name {name!r}: choose one that has no dot and is no parameter"
            )
    return list(names)


def _under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key[len(prefix) :]: value for key, value in values.items() if key.startswith(prefix)}


def _checked(values: Mapping[str, Any], table: Mapping[str, Parameter], names: Sequence[str] = ()) -> dict[str, Any]:
    """By dotted key, each in its row's type, less ROS's own. `names` are the sensors, if the table is a rig's."""
    checked = {}
    for key, value in values.items():
        if key in table:
            checked[key] = table[key].checked(value, key)
        elif key.split(".")[0] not in ROS_OWN_PARAMETERS:
            raise _unknown(key, table, names)
    return checked


def _unknown(key: str, table: Mapping[str, Parameter], names: Sequence[str]) -> InputError:
    owner, _, leaf = key[:200].rpartition(".")
    if names and any(leaf == row.name for row in SENSOR_PARAMETERS):
        nearest = difflib.get_close_matches(owner, names, n=1) or names[-1:]
        remedy = f"the sensors are {', '.join(names)}; did you mean '{nearest[0]}.{leaf}'?"
    else:
        by_lower_case = {known.lower(): known for known in (("sensors", *table) if names else table)}
        nearest = difflib.get_close_matches(key[:200].lower(), by_lower_case, n=1, cutoff=0.0)
        remedy = f"did you mean '{by_lower_case[nearest[0]]}'?"
    return InputError(f"unknown parameter {key!r:.80}: {remedy}")


def _check_together(sensors: tuple[SensorConfig, ...]) -> None:
    reference = sensors[0]
    if all(sensor.estimate_scale for sensor in sensors):
        raise InputError(
            f"parameter '{reference.name}.estimate_scale' is set on every sensor, and one must be metric: "
            "add an IMU or a metric odometry"
        )
    if reference.time_offset:
        raise InputError(
            f"parameter '{reference.name}.time_offset' is set on the reference, whose clock is the "
            "measure: set the opposite value on the other sensors"
        )
    for sensor in sensors:
        if sensor.odom_frame and sensor.frame in ("", sensor.odom_frame):
            raise InputError(
                f"parameter '{sensor.name}.odom_frame' is set: set '{sensor.name}.frame' to the frame that moves in it"
            )
        guess = sensor.initial_guess
        if len(guess) == 7 and abs(math.hypot(*guess[3:]) - 1.0) > 0.05:
            raise InputError(
                f"parameter '{sensor.name}.initial_guess' has a quaternion that is not of unit length: "
                "give x y z qx qy qz qw, or x y z roll pitch yaw"
            )
