"""The sources that might be sensors, with just what it takes to choose among them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.samples import (
    IMU,
    LASER_SCAN,
    NAV_SAT_FIX,
    POINT_CLOUD,
    POSE_TYPES,
    TF_MESSAGE,
    Sample,
    edge_frames,
    to_sample,
)
from fastcal_ros.recordings.bags.library import ENCODINGS
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.bags.storage import Topic
from fastcal_ros.recordings.sensors import is_static_tf
from fastcal_ros.recordings.survey.excerpt import Excerpt
from fastcal_ros.recordings.survey.findings import SourceKind

KINDS: dict[str, SourceKind] = {
    **dict.fromkeys(POSE_TYPES, "pose"),
    TF_MESSAGE: "tf",
    IMU: "imu",
    LASER_SCAN: "scan",
    POINT_CLOUD: "cloud",
    NAV_SAT_FIX: "gnss",
}
# A tracker that names a new frame for every object would otherwise fill the memory.
MAX_EDGES = 256
_SKIPPED = object()


@dataclass(frozen=True, eq=False)
class Candidate:
    """A topic that was heard, or a moving edge of TF. Only poses fill the excerpt."""

    kind: SourceKind
    topic: str
    world_frame: str
    frame: str
    excerpt: Excerpt = field(default_factory=Excerpt)

    @staticmethod
    def of(kind: SourceKind, topic: str, message: Any) -> Candidate:
        """From its first message, or its first transform."""
        parent = message.header.frame_id.removeprefix("/")
        if kind not in ("pose", "tf"):
            return Candidate(kind, topic, "", parent)
        return Candidate(kind, topic, parent, getattr(message, "child_frame_id", "").removeprefix("/"))


def bag_candidates(bag: Bag, kinds: Sequence[SourceKind]) -> list[Candidate]:
    """Reads only until every one of them has shown enough."""
    topics = {
        topic
        for topic, count in bag.counts.items()
        if count and KINDS.get(topic.type) in kinds and topic.encoding in ENCODINGS and not is_static_tf(topic)
    }
    found: dict[tuple[str, str, str], Candidate] = {}
    wanted = set(topics)

    def shortcut(topic: Topic) -> Callable[[bytes], Any]:
        is_quick = topic.encoding == "cdr" and topic.type in POSE_TYPES
        decode = sample_decoder(topic.type, with_covariance=False).decode if is_quick else lambda data: None
        return lambda data: _SKIPPED if topic not in wanted else decode(data) if (topic.name, "", "") in found else None

    for topic, message in bag.messages(topics, {topic: shortcut(topic) for topic in topics}) if topics else ():
        if message is _SKIPPED:
            continue
        kind = KINDS[topic.type]
        for key, part in _parts(topic, message):
            if key not in found and (kind != "tf" or sum(each.kind == "tf" for each in found.values()) < MAX_EDGES):
                found[key] = Candidate.of(kind, topic.name, part)
            if key in found and kind in ("pose", "tf"):
                found[key].excerpt.add(*(part if type(part) is Sample else to_sample(part))[:2])
        if kind != "tf" and (kind != "pose" or found[topic.name, "", ""].excerpt.is_full):
            wanted.discard(topic)
            if not wanted:
                break
    return [found[key] for key in sorted(found)]


def _parts(topic: Topic, message: Any) -> Iterator[tuple[tuple[str, str, str], Any]]:
    if topic.type == TF_MESSAGE:
        yield from (((topic.name, *edge_frames(transform)), transform) for transform in message.transforms)
    else:
        yield (topic.name, "", ""), message
