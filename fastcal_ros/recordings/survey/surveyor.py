"""Takes the messages of a bag or of the live graph, and keeps what there is to say of each source."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.result import AXES
from fastcal_ros.extrinsic import advice
from fastcal_ros.extrinsic.excitation import Excitation
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.messages.samples import (
    LIDAR_TYPES,
    TF_MESSAGE,
    edge_frames,
    to_edges,
    to_sample,
)
from fastcal_ros.notices import texts
from fastcal_ros.recordings.bags.library import ENCODINGS
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.survey.candidates import KINDS, MAX_EDGES, Candidate
from fastcal_ros.recordings.survey.choice import choose
from fastcal_ros.recordings.survey.findings import Findings, Motion, Source, SourceKind, TreeEdge
from fastcal_ros.recordings.survey.proposal import rig_warnings
from fastcal_ros.recordings.survey.timing import StampWatch

SURVEYED_TYPES = tuple(KINDS)
# An axis counts as shown while less than this share of it lies in the hidden directions.
_HIDDEN_SHARE = 0.1


class _Watched:
    def __init__(self, topic: str, type_name: str) -> None:
        self._topic, self._type = topic, type_name
        self.candidate: Candidate | None = None
        self._stamps = StampWatch()
        self._excitation = Excitation() if KINDS[type_name] in ("pose", "tf") else None
        self._sweeps = None
        if type_name in LIDAR_TYPES:
            from fastcal_ros.recordings.survey.sweeps import SweepWatch

            self._sweeps = SweepWatch(topic)
        self._frames: tuple[str, str] | None = None
        self._other_frames: tuple[str, str] | None = None

    def add(self, message: Any, arrival: float) -> None:
        self.candidate = self.candidate or Candidate.of(KINDS[self._type], self._topic, message)
        if self._excitation is None:
            stamp = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
            frames = ("", message.header.frame_id)
            if self._sweeps:
                self._sweeps.add(message)
        else:
            stamp, pose, covariance, child_frame, _ = to_sample(message)
            frames = (message.header.frame_id, child_frame or "")
            self._excitation.add(stamp, pose, covariance)
            self.candidate.excerpt.add(stamp, pose)
        self._stamps.add(stamp, arrival)
        frames = (frames[0].removeprefix("/"), frames[1].removeprefix("/"))
        self._frames = self._frames or frames
        if frames != self._frames:
            self._other_frames = frames

    def source(self) -> Source:
        timing, motion, dropped, rewinds = self._stamps.timing(), None, {}, self._stamps.rewinds
        if self._excitation is not None and timing.messages:
            self._excitation.flush()
            stream = self._excitation.stream
            motion, dropped, rewinds = _motion(self._excitation), dict(+stream.dropped), stream.rewinds
        warnings = []
        if timing.clock == "zero":
            warnings.append("The stamps are all zero: the publisher must fill in header.stamp.")
        if self._other_frames:
            other = " -> ".join(filter(None, self._other_frames))
            warnings.append(f"Some messages have other frames ({other}): give each publisher its own topic.")
        kind, sweeps = KINDS[self._type], None
        if self._sweeps:
            sweeps, dropped = self._sweeps.found, dict(self._sweeps.intake.dropped)
            warnings += texts(self._sweeps.intake.notices())
        world, frame = self._frames or ("", "")
        resets = dropped.pop("jump", 0)
        return Source(
            kind, self._topic, self._type, world, frame, timing, resets, rewinds, dropped, motion, warnings, sweeps
        )


class Surveyor:
    def __init__(self) -> None:
        self._watched: dict[tuple[str, str, str, str], _Watched] = {}
        self._static = FrameTree()
        self._overflowed = False

    def expect(self, topic: str, type_name: str) -> None:
        """Lists a topic even if it stays silent."""
        if type_name != TF_MESSAGE:
            self._watch(topic, type_name)

    def add(self, topic: str, type_name: str, message: Any, arrival: float) -> None:
        """`message` is of one of `SURVEYED_TYPES`, and `arrival` is when it was received or logged."""
        if type_name != TF_MESSAGE:
            if watched := self._watch(topic, type_name):
                watched.add(message, arrival)
        elif topic.endswith("/tf_static"):
            for edge in to_edges(message):
                self._static.set(*edge)
        else:
            for transform in message.transforms:
                if watched := self._watch(topic, type_name, *edge_frames(transform)):
                    watched.add(transform, arrival)

    def findings(self, warnings: Sequence[str] = ()) -> Findings:
        sources = [self._watched[key].source() for key in sorted(self._watched)]
        sources.sort(key=lambda source: get_args(SourceKind).index(source.kind))
        static = [
            TreeEdge(parent, child, pose.translation.tolist(), pose.quaternion.tolist())
            for child, (parent, pose) in sorted(self._static.edges.items())
        ]
        choice = choose([each for key in sorted(self._watched) if (each := self._watched[key].candidate)])
        overflow = [f"Only the first {MAX_EDGES} moving TF edges are listed."] if self._overflowed else []
        warnings = [*warnings, *overflow, *rig_warnings(choice.sensors, sources)]
        return Findings(sources, static, choice.sensors, warnings, choice.left_out)

    def _watch(self, topic: str, type_name: str, parent: str = "", child: str = "") -> _Watched | None:
        key = (topic, type_name, parent, child)
        if key not in self._watched:
            if type_name == TF_MESSAGE and sum(key[1] == TF_MESSAGE for key in self._watched) >= MAX_EDGES:
                self._overflowed = True
                return None
            self._watched[key] = _Watched(topic, type_name)
        return self._watched[key]


def survey_bag(bag: Bag) -> Findings:
    surveyor = Surveyor()
    topics = {topic for topic in bag.counts if topic.type in SURVEYED_TYPES and topic.encoding in ENCODINGS}
    for topic in topics:
        surveyor.expect(topic.name, topic.type)
    for log_time, topic, message in bag.logged_messages(topics):
        surveyor.add(topic.name, topic.type, message, log_time * 1e-9)
    return surveyor.findings(texts(bag.notices))


def _motion(excitation: Excitation) -> Motion:
    amount = (excitation.keyframes, excitation.metres, excitation.radians)
    assessment = excitation.assess()
    if assessment is None:
        return Motion(*amount, "Too little motion: move the rig a few metres, and turn it about at least two axes.")
    hidden, scores = assessment
    shown = [axis for axis, share in zip(AXES, (hidden**2).sum(axis=1), strict=True) if share < _HIDDEN_SHARE]
    directions = (hidden.T + 0.0).tolist()
    return Motion(*amount, advice.advise(hidden), shown, describe(hidden), directions, scores.tolist())
