"""The parameter file for the chosen sensors, and what would spoil their calibration."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import yaml

from fastcal_ros.documents.yaml_files import dump_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.parameters import Config
from fastcal_ros.recordings.survey.findings import LeftOut, Source

_ROS_TOPIC = re.compile(r"(/?[A-Za-z_][A-Za-z0-9_]*)(/[A-Za-z_][A-Za-z0-9_]*)*")
_CLOCKS_APART_SECONDS = 1.0

_HEADING = """\
# Written by `fastcal inspect`. The first of `sensors` is the reference.
# To leave a sensor out, remove it from that list and remove its own line.
# Add to a sensor, as needed:
#   initial_guess: [x, y, z, roll, pitch, yaw]   if TF does not connect it to the reference
#   estimate_scale: true                         for monocular odometry
#   frame: NAME                                  if its messages have no child_frame_id
"""


def rig_warnings(chosen: Mapping[str, Mapping[str, str]], sources: Sequence[Source]) -> list[str]:
    """What would spoil a calibration of these sensors against the first."""
    sensors = {name: _source_of(parameters, sources) for name, parameters in chosen.items()}
    warnings = [
        f"{sensor.topic} is no valid ROS 2 topic: only `calibrate` can read it."
        for sensor in sensors.values()
        if not _ROS_TOPIC.fullmatch(sensor.topic)
    ]
    for name, sensor in list(sensors.items())[1:]:
        first, reference = next(iter(sensors.items()))
        frame = chosen[name].get("frame", sensor.frame)
        if frame and frame == chosen[first].get("frame", reference.frame):
            warnings.append(f"{first} and {name} both describe '{frame}': have each sensor publish its own frame.")
        ours, theirs = reference.timing.delay, sensor.timing.delay
        if ours is not None and theirs is not None and abs(theirs - ours) > _CLOCKS_APART_SECONDS:
            warnings.append(
                f"The clocks of {first} and {name} differ: if the offset is not found, "
                f"set {name}.time_offset to about {theirs - ours:.2f}."
            )
    return warnings


def parameter_file(sensors: Mapping[str, Mapping[str, str]], left_out: Sequence[LeftOut] = ()) -> str:
    """The text of a file that the node and `calibrate` both take."""
    if len(sensors) < 2:
        raise InputError(
            f"no parameter file was written: it needs the odometry of two sensors, or one and an IMU, a lidar or GNSS, "
            f"and there is {'only ' + next(iter(sensors)) if sensors else 'none'}; start or record each sensor's topic"
            + (", or name what was left out to 'fastcal calibrate', as NAME=TOPIC" if left_out else "")
        )
    values = {"sensors": list(sensors), **{name: dict(parameters) for name, parameters in sensors.items()}}
    Config.from_parameters(values)
    return _HEADING + dump_yaml({"/**": {"ros__parameters": values}}) + _commented_out(left_out)


def _commented_out(left_out: Sequence[LeftOut]) -> str:
    """Everything is escaped, since a line break in a frame's name would end its comment."""
    lines = ["Left out. To use one, uncomment its line and add its name to `sensors`."] if left_out else []
    for each in left_out:
        entries = ", ".join(f"{key}: {_quoted(value)}" for key, value in each.parameters.items())
        reason = each.reason.encode("unicode_escape").decode()
        lines.append(f"{_quoted(each.name)}: {{{entries}}}  # {reason}")
    return "".join(f"    # {line}\n" for line in lines)


def _quoted(text: str) -> str:
    if re.fullmatch(r"[A-Za-z_/][A-Za-z0-9_/]*", text) and yaml.safe_load(text) == text:
        return text
    return str(yaml.safe_dump(text, default_style='"', width=2**30)).strip()


def _source_of(parameters: Mapping[str, str], sources: Sequence[Source]) -> Source:
    frames = {parameters.get("odom_frame"), parameters.get("frame")}
    heard = (each for each in sources if each.topic == parameters["topic"] and each.timing.messages)
    return next(each for each in heard if each.kind != "tf" or {each.world_frame, each.frame} == frames)
