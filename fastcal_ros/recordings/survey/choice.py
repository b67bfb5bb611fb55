"""Which candidates are independent sensors, in which order, and why the others are not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.sensors import is_odometry, topic_sensor_names
from fastcal_ros.recordings.survey.candidates import Candidate, bag_candidates
from fastcal_ros.recordings.survey.findings import Choice, LeftOut, SourceKind
from fastcal_ros.recordings.survey.kinship import Kinship, is_stepwise, kinship, leads

# What joins where there are too few odometries, in this order. Kinds of one device share a noun, the best first.
JOINING: dict[SourceKind, str] = {"imu": "IMU", "cloud": "lidar", "scan": "lidar", "gnss": "antenna"}
# Those that give no poses, and so cannot be calibrated against each other.
_POSELESS: dict[SourceKind, str] = {"imu": "an IMU", "gnss": "an antenna"}

_WORLD_FRAME = re.compile(r"odom|(^|[/_])(map|world|earth)$")
_FUSED = re.compile(
    r"(^|[/_])(ekf\d*|ukf|amcl|fused|fusion)($|[/_])|odom(etry)?[/_]filtered|filtered[/_]odom|/odometry/(global|local)$"
    r"|odom_combined|/(local|global)_position/|/fmu/out/|/ap/pose/|/localization/kinematic_state",
    re.IGNORECASE,
)
_FUSED_FIX = re.compile(r"(^|[/_])(filtered|fused|ekf\d*)($|[/_])|/global_position/global$", re.IGNORECASE)
_COMMAND = re.compile(r"(^|[/_])(setpoints?|desired|cmd|commanded|waypoints?)($|[/_])", re.IGNORECASE)
# Correlations of noise: with a stream that it follows, with each of two that it blends, and between those two.
_FOLLOWS, _BLENDS, _UNRELATED = 0.9, 0.5, 0.12
# An edge that travels less is a joint, unless its parent is named like a world frame.
_LEAST_METRES = 1.0


@dataclass(frozen=True, eq=False)
class _Option:
    """A candidate as a sensor would read it."""

    candidate: Candidate
    is_upside_down: bool = False  # An edge published so, to leave the frame its real parent.

    @property
    def frames(self) -> tuple[str, str]:
        world, frame = self.candidate.world_frame, self.candidate.frame
        return (frame, world) if self.is_upside_down else (world, frame)

    @property
    def parameters(self) -> dict[str, str]:
        on_tf = {"odom_frame": self.frames[0], "frame": self.frames[1]} if self.candidate.kind == "tf" else {}
        return {"topic": self.candidate.topic, **on_tf}

    @property
    def argument(self) -> str:
        return ":".join(self.parameters.values())

    @cached_property
    def rows(self) -> Array:
        rows = self.candidate.excerpt.rows()
        if self.is_upside_down and len(rows):
            rows[:, 1:] = Pose.from_values(rows[:, 1:]).inverse().values()
        return rows


_Reasons = dict[_Option, str]
_Kinships = dict[tuple[_Option, _Option], Kinship]


def choose(candidates: Sequence[Candidate], fewest: int = 2) -> Choice:
    """Pose topics in order of name. While there are under `fewest`, odometry on TF joins, and then `JOINING`."""
    topics = list({each.topic: _Option(each) for each in candidates if each.kind == "pose"}.values())
    edges = _odometry_on_tf(candidates)
    others = [_Option(each) for kind in JOINING for each in candidates if each.kind == kind]
    with np.errstate(all="ignore"):
        reasons = _among_topics(topics)
        reasons.update(_among_edges(edges, sorted(topics, key=reasons.__contains__)))
    reasons.update(_among_joining(others))
    taken = [option for option in topics if option not in reasons]
    for group in (edges, others):
        usable = [option for option in group if option not in reasons]
        if len(taken) < fewest:
            taken += usable
        else:
            reasons.update(dict.fromkeys(usable, "there are enough odometries without it"))
    if all(option.candidate.kind in _POSELESS for option in taken):
        for option in taken:
            reasons[option] = f"{_POSELESS[option.candidate.kind]} needs an odometry or a lidar beside it"
        taken = []
    elif taken[0].candidate.kind in _POSELESS:  # With no odometry, a lidar stands for it.
        taken.sort(key=lambda option: option.candidate.kind in _POSELESS)
    return _named(taken, {option: reasons[option] for option in (*topics, *edges, *others) if option in reasons})


def choose_in_bag(bag: Bag, fewest: int = 2) -> Choice:
    """The same sensors as a whole survey gives, from no more of the bag than it takes."""
    poses = bag_candidates(bag, ["pose"])
    choice = choose(poses, fewest)
    if len(choice.sensors) >= fewest:
        return choice
    return choose(poses + bag_candidates(bag, ["tf", *JOINING]), fewest)


def _among_topics(topics: list[_Option]) -> _Reasons:
    reasons = {option: reason for option in topics if (reason := _by_name(option.candidate.topic))}
    for option in topics:
        if option not in reasons and (reason := _as_setpoint(option, topics)):
            reasons[option] = reason
    # Of two streams that give each other, the one that names its frame is the likelier original, then the denser.
    ranked = sorted((each for each in topics if each not in reasons), key=_rank)
    fused = [option for option in topics if _FUSED.search(option.candidate.topic)]
    kin = {(a, b): kinship(a.rows, b.rows) for a, b in permutations(ranked, 2)}
    for explain in (_as_copy, _as_computed):
        for option in reversed(ranked):
            sources = [each for each in ranked if each is not option and each not in reasons]
            if option not in reasons and (reason := explain(option, sources, kin)):
                reasons[option] = reason
    for option in ranked:
        # A filter may pass its only input through. A bare pose that repeats the filter is no such input.
        if option not in reasons and not option.frames[1] and (reason := _as_copy(option, fused, {})):
            reasons[option] = reason
    return reasons


def _rank(option: _Option) -> tuple[bool, int, int, str]:
    rows, topic = option.rows, option.candidate.topic
    period = np.median(np.diff(rows[:, 0])) if len(rows) > 1 else 1e9
    return not option.frames[1], round(2.0 * np.log2(period) + 0.25), topic.count("_") + topic.count("/"), topic


def _by_name(topic: str) -> str | None:
    if not is_odometry(topic) or _COMMAND.search(topic):
        return "by its name it is a goal, a setpoint or a result, and no measurement"
    return "by its name it is a filter's output, fused from other sensors" if _FUSED.search(topic) else None


def _as_setpoint(option: _Option, topics: list[_Option]) -> str | None:
    excerpt = option.candidate.excerpt
    for other in topics:
        theirs = other.candidate.excerpt
        if other is option or not theirs.has_moved or is_stepwise(other.rows, theirs.repeats):
            continue
        if is_stepwise(option.rows, excerpt.repeats):
            return f"it holds its pose while {other.argument} moves, as a setpoint does"
        (world, frame), (their_world, their_frame) = option.frames, other.frames
        if world == their_world and frame in ("", their_frame) and leads(option.rows, other.rows):
            return f"it is a setpoint: it has no noise, and {other.argument} follows it"
    return None


def _as_copy(option: _Option, sources: list[_Option], known: _Kinships) -> str | None:
    copied = (each for each in sources if (known.get((option, each)) or kinship(option.rows, each.rows)).is_copy)
    return next((f"it is a copy of {each.argument}" for each in copied), None)


def _as_computed(option: _Option, sources: list[_Option], known: _Kinships) -> str | None:
    """Precise sensors share the rig's vibration, so some shared roughness alone proves nothing."""
    shared = {each: known[option, each].shared_noise for each in sources if each.frames[1] == option.frames[1] != ""}
    for source, share in shared.items():
        if share > _FOLLOWS and source.frames == option.frames:
            return f"it is computed from {source.argument}, whose frames and noise it shares"
    for a, b in combinations([each for each, share in shared.items() if share > _BLENDS], 2):
        if known[a, b].shared_noise < _UNRELATED:
            return f"it is computed from {a.argument} and {b.argument}, whose noise it blends"
    return None


def _odometry_on_tf(candidates: Sequence[Candidate]) -> list[_Option]:
    found = []
    for each in candidates:
        if each.kind != "tf" or not each.world_frame or not each.frame or each.world_frame == each.frame:
            continue
        option = _Option(each, bool(_WORLD_FRAME.search(each.frame) and not _WORLD_FRAME.search(each.world_frame)))
        if _WORLD_FRAME.search(option.frames[0]) or each.excerpt.metres > _LEAST_METRES:
            found.append(option)
    return found


def _among_edges(edges: list[_Option], topics: list[_Option]) -> _Reasons:
    worlds = {option.frames[0] for option in (*edges, *topics)}
    reasons: _Reasons = {}
    for index, edge in enumerate(edges):
        twin = next((topic for topic in topics if set(topic.frames) == set(edge.frames)), None)
        earlier = [each for each in edges[:index] if each not in reasons]
        if edge.frames[1] in worlds and not twin:
            reasons[edge] = "it corrects an odometry's world, as a localiser does"
        elif reason := _as_copy(edge, topics + earlier, {}):
            reasons[edge] = reason
        elif twin:
            reasons[edge] = f"it joins the same two frames as {twin.argument}"
    return reasons


def _among_joining(options: list[_Option]) -> _Reasons:
    reasons: _Reasons = {}
    devices: dict[tuple[str, str], _Option] = {}
    for option in options:
        noun, frame = JOINING[option.candidate.kind], option.candidate.frame
        if noun == "lidar" and _WORLD_FRAME.search(frame):
            reasons[option] = f"its points are in the world frame '{frame}', not a sensor's"
        elif noun == "lidar" and "optical" in frame:
            reasons[option] = "its frame is a depth camera's, not a lidar's"
        elif noun == "antenna" and _FUSED_FIX.search(option.candidate.topic):
            reasons[option] = "by its name it is a filter's output, fused from other sensors"
        elif frame and (first := devices.setdefault((noun, frame), option)) is not option:
            reasons[option] = f"it has the frame of {first.argument}, so it is the same {noun}"
    return reasons


def _named(taken: list[_Option], reasons: _Reasons) -> Choice:
    names = topic_sensor_names([option.argument for option in taken])
    sensors = {name: option.parameters for name, option in zip(names, taken, strict=True)}
    spare = topic_sensor_names([option.argument for option in (*taken, *reasons)])[len(taken) :]
    left_out = []
    for name, (option, reason) in zip(spare, reasons.items(), strict=True):
        while name in names:
            name += "_"
        names.append(name)
        left_out.append(LeftOut(name, option.parameters, reason))
    return Choice(sensors, left_out)
