"""Which sensors a recording has, what they are called, and where each one's poses are."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fastcal_ros.documents.files import reading
from fastcal_ros.errors import InputError
from fastcal_ros.messages.samples import IMU, LIDAR_TYPES, NAV_SAT_FIX, POSE_TYPES, SENSOR_TYPES, TF_MESSAGE
from fastcal_ros.notices import Notice, note, texts, warning
from fastcal_ros.parameters import RESERVED_NAMES, Config, SensorConfig, checked_sensor_names
from fastcal_ros.recordings.bags.library import ENCODINGS
from fastcal_ros.recordings.bags.parts import is_bag
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.bags.storage import Topic
from fastcal_ros.recordings.survey.findings import Choice

Input = str | os.PathLike[str]

# Poses that are no sensor's motion: navigation goals, and what our own node publishes.
_NOT_ODOMETRY = re.compile(r"/(initialpose|goal_pose|goal|extrinsic)$")


@dataclass(frozen=True)
class Inputs:
    bags: list[Path]
    # By sensor, in the order given: topics if there is a bag, else files.
    sources: dict[str, str]


def parse_inputs(inputs: Sequence[Input]) -> Inputs:
    """From a bag with any `NAME=TOPIC`, `NAME=/tf:PARENT:CHILD` or `TOPIC`, or from `NAME=FILE` and `FILE`."""
    pairs = [_split(each) for each in inputs]
    with reading("the input"):
        bags = [source for name, source in pairs if not name and os.path.exists(source) and is_bag(Path(source))]
        pairs = [(name, source) for name, source in pairs if name or source not in bags]
        for name, source in pairs:
            if bags and os.path.isfile(source):
                raise InputError(
                    f"'{source}' is a file, and '{bags[0]}' a bag: give a bag and its topics, or only files"
                )
            if not bags and not os.path.exists(source):
                raise InputError(f"there is no file or folder '{source}': give a bag, or two or more trajectory files")
            if not bags and is_bag(Path(source)):
                raise InputError(f"'{name}={source}' names a bag or a folder: give a bag on its own, then {name}=TOPIC")
    bare = [source for name, source in pairs if not name]
    found = iter(topic_sensor_names(bare) if bags else _file_sensor_names(bare))
    sources: dict[str, str] = {}
    for name, source in pairs:
        name = name or next(found)
        if name in sources:
            raise InputError(f"two sensors are named '{name}': give each its own name, as NAME={source}")
        sources[name] = source
    return Inputs([Path(bag) for bag in bags], sources)


def topic_sensor_names(topics: Sequence[str]) -> list[str]:
    """`/NAME/odom` gives NAME. Any other topic gives its whole name, as does one whose short name is taken.

    `/tf:PARENT:CHILD` gives CHILD.
    """
    short = [_short_name(topic) for topic in topics]
    names: list[str] = []
    for name, topic in zip(short, topics, strict=True):
        name = name if short.count(name) == 1 else _whole_name(topic)
        while name in names:  # /a/b and /a_b
            name += "_"
        names.append(name)
    return names


def is_odometry(topic_name: str) -> bool:
    """Whether a pose topic may be a sensor's at all."""
    return not _NOT_ODOMETRY.search(topic_name)


def is_tf(topic: Topic) -> bool:
    return topic.type == TF_MESSAGE and topic.encoding in ENCODINGS


def is_static_tf(topic: Topic) -> bool:
    return is_tf(topic) and topic.name.endswith("/tf_static")


def pose_topics(bag: Bag) -> list[Topic]:
    """Those with messages, in order of name."""
    return [topic for topic in _sensor_topics(bag) if topic.type in POSE_TYPES]


def _sensor_topics(bag: Bag) -> list[Topic]:
    found = [topic for topic, count in bag.counts.items() if count and _is_sensor(topic)]
    return sorted(found, key=lambda topic: topic.name)


def configure_files(
    files: Mapping[str, str], values: Mapping[str, Any], notices: list[Notice], fewest: int = 2
) -> Config:
    if len(files) < fewest:
        raise InputError("one trajectory is not enough: give a file for each sensor, the reference first, or a bag")
    return _config(_for_sensors(list(files), values, notices), fewest)


def configure_bag(
    bag: Bag,
    named: Mapping[str, str],
    values: Mapping[str, Any],
    notices: list[Notice],
    choose: Callable[[], Choice],
    fewest: int = 2,
) -> Config:
    """The sensors that were named, else those that the parameters list, else those that `choose` finds."""
    if 0 < len(named) < fewest:
        raise InputError(f"one topic is not enough: name two or more, the reference first; {_offer(bag)}")
    if named:
        values = _for_sensors(list(named), values, notices)
        for name, source in named.items():
            values.update(_source_parameters(name, source, bag))
    elif "sensors" not in values:
        values = {**_chosen(bag, choose(), notices, fewest), **values}
    sensors = values["sensors"] if _is_lone(values, fewest) else checked_sensor_names(values["sensors"])
    unplaced = [name for name in sensors if not values.get(f"{name}.odom_frame") and f"{name}.topic" not in values]
    odometry = list(dict.fromkeys(topic.name for topic in pose_topics(bag) if is_odometry(topic.name)))
    found = {name: {"topic": topic} for name, topic in zip(topic_sensor_names(odometry), odometry, strict=True)}
    if not set(unplaced) <= set(found):
        choice = choose()
        found = {**{each.name: each.parameters for each in choice.left_out}, **choice.sensors, **found}
    defaults = {f"{name}.{key}": value for name in unplaced for key, value in found.get(name, {}).items()}
    return _config({**defaults, **values}, fewest)


def _chosen(bag: Bag, choice: Choice, notices: list[Notice], fewest: int) -> dict[str, Any]:
    reasons = [f"{each.argument} ({each.reason})" for each in choice.left_out]
    left_out = [f"left out: {_few(reasons)}; to use one, name the sensors as NAME=TOPIC"] if reasons else []
    if len(choice.sensors) < fewest:
        need = "calibration needs the odometry of two sensors, or one and an IMU, a lidar or GNSS"
        raise InputError("; ".join([need, *left_out, _offer(bag)]))
    notices += [note("topics_left_out", text) for text in left_out]
    values = {f"{name}.{key}": value for name, each in choice.sensors.items() for key, value in each.items()}
    return {**values, "sensors": list(choice.sensors)}


def _is_lone(values: Mapping[str, Any], fewest: int) -> bool:
    return fewest == 1 and isinstance(values["sensors"], list) and len(values["sensors"]) == 1


def _config(values: Mapping[str, Any], fewest: int) -> Config:
    if not _is_lone(values, fewest):
        return Config.from_parameters(values)
    # Parameters are checked as a rig's, so a lone sensor borrows a partner.
    (name,) = values["sensors"]
    rig = Config.from_parameters({**values, "sensors": [f"{name}_partner", name]})
    return replace(rig, sensors=rig.sensors[1:])


def find_topics(bag: Bag, sensor: SensorConfig) -> list[Topic]:
    """Usually one; several if the parts of the bag give the topic different types."""
    wanted = "/" + sensor.topic_name.strip("/")
    names = {topic.name for topic in bag.counts}
    if wanted not in names and not sensor.topic_name.startswith("/"):
        in_namespaces = [name for name in names if name.endswith(wanted)]
        wanted = in_namespaces[0] if len(in_namespaces) == 1 else wanted
    topics = [topic for topic in bag.counts if topic.name == wanted]
    suits = is_tf if sensor.odom_frame else _is_sensor
    if usable := [topic for topic in topics if suits(topic) and bag.counts[topic]]:
        return usable
    if not topics:
        nearest = difflib.get_close_matches(wanted[:200], [topic.name for topic in _sensor_topics(bag)], n=1)
        cause = "is not in the bag" + (f" (did you mean {nearest[0]}?)" if nearest else "")
    elif suits(topics[0]):
        cause = "has no messages"
    elif is_tf(topics[0]):
        cause = f"carries TF: name the edge, as {sensor.name}={wanted}:PARENT:CHILD ('fastcal inspect' lists them)"
    elif sensor.odom_frame:
        cause = f"does not carry TF: unset '{sensor.name}.odom_frame'"
    else:
        carried = f"{topics[0].type or 'no known type'} as {topics[0].encoding}"
        cause = f"carries {carried}, which is not a ROS pose, Imu, lidar or NavSatFix type"
    raise InputError(f"the topic {wanted} of sensor '{sensor.name}' {cause}; {_offer(bag)}")


def _source_parameters(name: str, source: str, bag: Bag) -> dict[str, str]:
    """What `TOPIC` or `TOPIC:PARENT:CHILD` stands for. A sensor's own topic overrides a parameter file's TF edge."""
    topic, *frames = source.split(":")
    if not frames:
        is_plain = any(each.name.endswith("/" + topic.strip("/")) for each in _sensor_topics(bag))
        return {f"{name}.topic": topic, **({f"{name}.odom_frame": ""} if is_plain else {})}
    if len(frames) != 2 or not all([topic, *frames]):
        raise InputError(f"'{name}={source}' is no TF edge: write {name}=/tf:PARENT:CHILD, such as /tf:odom:base_link")
    return {f"{name}.topic": topic, f"{name}.odom_frame": frames[0], f"{name}.frame": frames[1]}


def _is_sensor(topic: Topic) -> bool:
    return topic.type in SENSOR_TYPES and topic.encoding in ENCODINGS


def _offer(bag: Bag) -> str:
    poses = [topic.name for topic in pose_topics(bag)]
    others = sorted(f"{topic.name} ({topic.type}, {count} messages)" for topic, count in bag.counts.items())
    listing = f"the pose topics {_few(poses)}" if poses else f"no pose topics, only {_few(others)}"
    has_tf = any(is_tf(topic) and not is_static_tf(topic) for topic in bag.counts)
    on_tf = ["for odometry on TF, see 'fastcal inspect'"] if has_tf else []
    imus = [topic.name for topic in _sensor_topics(bag) if topic.type == IMU]
    joining = [f"its Imu topics are {_few(imus)}"] if imus else []
    if lidars := [topic.name for topic in _sensor_topics(bag) if topic.type in LIDAR_TYPES]:
        joining.append(f"its lidar topics are {_few(lidars)}")
    if fixes := [topic.name for topic in _sensor_topics(bag) if topic.type == NAV_SAT_FIX]:
        joining.append(f"its GNSS topics are {_few(fixes)}")
    return "; ".join([f"'{bag.name}' has {listing}", *joining, *on_tf, *texts(bag.notices)])


def _few(names: list[str], limit: int = 40) -> str:
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")


def _split(argument: Input) -> tuple[str, str]:
    text = os.fspath(argument)
    name, equals, source = text.partition("=")
    if not isinstance(argument, str) or not equals or "/" in name or os.path.exists(text):
        return "", text
    if name.endswith(":"):
        raise InputError(f"'{text}' looks like a parameter: put -p before it")
    if not name or not source:
        raise InputError(f"'{text}' is incomplete: write NAME=TOPIC or NAME=FILE")
    return name, os.path.expanduser(source)


def _as_name(text: str) -> str:
    name = re.sub(r"[./\x00-\x1f]", "_", text.strip("/")) or "sensor"
    return f"{name}_" if name in RESERVED_NAMES else name


def _short_name(topic: str) -> str:
    if ":" in topic:
        return _frames_as_name(topic.rpartition(":")[2])
    return _as_name(re.sub(r"(?<=.)/(odom|odometry|pose)$", "", topic))


def _whole_name(topic: str) -> str:
    return _frames_as_name(topic.partition(":")[2]) if ":" in topic else _as_name(topic)


def _frames_as_name(text: str) -> str:
    """Frames, unlike topics, may hold characters that the node cannot put into its own topics' names."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return _as_name(f"sensor_{name}" if name[:1].isdigit() else name)


def _file_sensor_names(files: Sequence[str]) -> list[str]:
    """The stem, with the folder's name in front where stems repeat."""
    paths = [Path(os.path.abspath(file)) for file in files]
    stems = [path.stem for path in paths]
    return [_as_name(path.stem if stems.count(path.stem) == 1 else f"{path.parent.name}_{path.stem}") for path in paths]


def _for_sensors(names: list[str], values: Mapping[str, Any], notices: list[Notice]) -> dict[str, Any]:
    """The parameters for just these sensors. A listed reference stays one, since the guesses are relative to it."""
    if "sensors" not in values:
        return {**values, "sensors": names}
    listed = checked_sensor_names(values["sensors"])
    relative = [key for name in names for key in (f"{name}.initial_guess", f"{name}.time_offset") if values.get(key)]
    if listed[0] not in names and relative:
        raise InputError(
            f"parameter '{relative[0]}' is relative to '{listed[0]}', which is not among the inputs: "
            "add that sensor, or set the parameter 'sensors' anew"
        )
    if listed[0] in names[1:]:
        notices.append(
            note("listed_reference", f"the reference is '{listed[0]}', which the parameter 'sensors' lists first")
        )
    if absent := [name for name in listed if name not in names]:
        notices.append(
            warning(
                "unused_parameters",
                f"no input is named {', '.join(absent)}: the parameters under that name are not used",
            )
        )
    kept = {key: value for key, value in values.items() if key.partition(".")[0] not in absent}
    return {**kept, "sensors": sorted(names, key=lambda name: name != listed[0])}
