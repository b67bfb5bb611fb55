"""Which of a survey's sources are sensors, and the parameter file for them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fastcal_ros.documents.yaml_files import dump_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.parameters import Config
from fastcal_ros.recordings.sensors import is_odometry, topic_sensor_names
from fastcal_ros.recordings.survey.findings import Source

_WORLD_FRAME = re.compile(r"odom|(^|[/_])(map|world|earth)$")
_ROS_TOPIC = re.compile(r"(/?[A-Za-z_][A-Za-z0-9_]*)(/[A-Za-z_][A-Za-z0-9_]*)*")
# An edge that travels less is a joint, unless its parent is named like a world frame.
_LEAST_METRES = 1.0
_CLOCKS_APART_SECONDS = 1.0

_HEADING = """\
# Written by `fastcal inspect`. The first of `sensors` is the reference.
# To leave a sensor out, remove it from that list and remove its own line.
# Add to a sensor, as needed:
#   initial_guess: [x, y, z, roll, pitch, yaw]   if TF does not connect it to the reference
#   estimate_scale: true                         for monocular odometry
#   frame: NAME                                  if its messages have no child_frame_id
"""


class Sensor(NamedTuple):
    source: Source
    frame: str
    odom_frame: str = ""

    @property
    def parameters(self) -> dict[str, str]:
        on_tf = {"odom_frame": self.odom_frame, "frame": self.frame} if self.odom_frame else {}
        return {"topic": self.source.topic, **on_tf}


def propose_sensors(sources: Sequence[Source]) -> dict[str, Sensor]:
    """The pose topics that `calibrate BAG` takes. If there are fewer than two, TF's odometry joins them."""
    heard = [source for source in sources if source.timing.messages]
    topics = {source.topic: source for source in heard if source.kind == "pose" and is_odometry(source.topic)}
    sensors = [Sensor(source, source.frame) for source in topics.values()]
    if len(sensors) < 2:
        taken = [{source.world_frame, source.frame} for source in topics.values()]
        sensors += [sensor for sensor in _odometry_on_tf(heard) if {sensor.odom_frame, sensor.frame} not in taken]
    arguments = [f"{s.source.topic}:{s.odom_frame}:{s.frame}" if s.odom_frame else s.source.topic for s in sensors]
    return dict(zip(topic_sensor_names(arguments), sensors, strict=True))


def rig_warnings(sensors: Mapping[str, Sensor]) -> list[str]:
    """What would spoil a calibration of these sensors against the first."""
    warnings = [
        f"{sensor.source.topic} is no valid ROS 2 topic: only `calibrate` can read it."
        for sensor in sensors.values()
        if not _ROS_TOPIC.fullmatch(sensor.source.topic)
    ]
    for name, sensor in list(sensors.items())[1:]:
        first, reference = next(iter(sensors.items()))
        if sensor.frame and sensor.frame == reference.frame:
            warnings.append(
                f"{first} and {name} both describe '{sensor.frame}': have each odometry publish its own sensor's frame."
            )
        ours, theirs = reference.source.timing.delay, sensor.source.timing.delay
        if ours is not None and theirs is not None and abs(theirs - ours) > _CLOCKS_APART_SECONDS:
            warnings.append(
                f"The clocks of {first} and {name} differ: if the offset is not found, "
                f"set {name}.time_offset to about {theirs - ours:.2f}."
            )
    return warnings


def parameter_file(sensors: Mapping[str, Mapping[str, str]]) -> str:
    """The text of a file that the node and `calibrate` both take."""
    if len(sensors) < 2:
        raise InputError(
            f"no parameter file was written: it needs the odometry of two sensors, and there is "
            f"{'only that of ' + next(iter(sensors)) if sensors else 'none'}; start or record each sensor's odometry"
        )
    values = {"sensors": list(sensors), **{name: dict(parameters) for name, parameters in sensors.items()}}
    Config.from_parameters(values)
    return _HEADING + dump_yaml({"/**": {"ros__parameters": values}})


def _odometry_on_tf(sources: Sequence[Source]) -> list[Sensor]:
    found = []
    for source in sources:
        world, frame = source.world_frame, source.frame
        if source.kind != "tf" or not world or not frame or world == frame:
            continue
        if _WORLD_FRAME.search(frame) and not _WORLD_FRAME.search(world):
            world, frame = frame, world  # Published upside down, to leave the frame its real parent.
        if _WORLD_FRAME.search(world) or (source.motion and source.motion.metres > _LEAST_METRES):
            found.append(Sensor(source, frame, world))
    worlds = {sensor.odom_frame for sensor in found}
    return [sensor for sensor in found if sensor.frame not in worlds]  # map -> odom is a correction, not a sensor.
