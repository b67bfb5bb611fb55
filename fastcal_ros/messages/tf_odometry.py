"""One sensor's odometry out of TF messages, for the node and for bags alike."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Sample, edge_frames, is_rigid, to_sample
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.stream import NO_POSE

# A pose waits this long for the chain's other moving edges, and then takes their last values.
_PATIENCE_SECONDS = 1.0
_HISTORY = 2048
_EDGES_LISTED = 40


class _Link:
    """The recent values of one edge."""

    def __init__(self, parent: str, static: bool) -> None:
        self.parent, self.static = parent, static
        self.samples: deque[Sample] = deque(maxlen=1)
        self.changes = 0

    def add(self, sample: Sample) -> None:
        if self.samples:
            self.changes += sample.values != self.samples[-1].values
            if self.samples.maxlen != 1 and sample.stamp < self.samples[-1].stamp:
                self.samples.clear()  # Interpolation needs them in order.
        self.samples.append(sample)

    def keep_history(self) -> None:
        self.samples = deque(self.samples, maxlen=_HISTORY)

    def at(self, stamp: float) -> Sequence[float]:
        """Interpolated, or the nearest value if there is none on both sides."""
        after = self.samples[-1]
        for before in reversed(self.samples):
            if before.stamp <= stamp:
                break
            after = before
        if not before.stamp < stamp < after.stamp:
            return before.values
        if not (is_rigid(before.values) and is_rigid(after.values)):
            return NO_POSE
        fraction = np.array((stamp - before.stamp) / (after.stamp - before.stamp))
        return tuple(Pose.from_values(before.values).interpolate(Pose.from_values(after.values), fraction).values())


class TfOdometry:
    """The poses of `sensor.frame` in `sensor.odom_frame`, through any chain of static and moving edges.

    The poses carry the stamps of the edge that changes most often. Other moving edges are interpolated.
    """

    def __init__(self, sensor: SensorConfig) -> None:
        self.sensor = sensor
        self._world, self._frame = sensor.odom_frame.removeprefix("/"), sensor.frame.removeprefix("/")
        self._links: dict[str, _Link] = {}  # By child.
        self._chain: list[tuple[_Link, bool]] = []  # From the world to the frame; True where it runs against an edge.
        self._moving: list[_Link] = []
        self._pacer: _Link | None = None
        self._waiting: deque[Sample] = deque()

    @property
    def connected(self) -> bool:
        """Whether a chain with a moving edge joins the two frames."""
        return bool(self._moving)

    def trouble(self) -> str:
        """Why there are no poses and what to do, in one line. Empty once `connected`."""
        if self.connected:
            return ""
        name, ends = self.sensor.name, f"'{self._world}' to '{self._frame}'"
        cause = f"only static transforms lead from {ends}" if self._chain else f"no transforms lead from {ends}"
        moving, static = (
            _listed((link.parent, child) for child, link in self._links.items() if link.static == kind)
            for kind in (False, True)
        )
        return (
            f"{cause} on {self.sensor.topic_name}: set '{name}.odom_frame' and '{name}.frame' to the ends of a "
            f"moving edge (moving edges: {moving}; static edges: {static})"
        )

    def can_skip(self, frames: Iterable[tuple[str, str]]) -> bool:
        """Whether these moving edges, as parent and child, are all known and all off the chain."""
        for parent, child in frames:
            link = self._links.get(child)
            if link is None or link.static or link.parent != parent or link in self._moving:
                return False
        return self.connected

    def add(self, message: Any, static: bool) -> list[Sample]:
        """The poses that this TFMessage completes. A broken transform gives a pose for the engine to drop."""
        heard, rewired = [], False
        for transform in message.transforms:
            parent, child = edge_frames(transform)
            sample = to_sample(transform)
            if not parent or not child or parent == child or (static and not is_rigid(sample.values)):
                continue
            link = self._links.get(child)
            if link is None or (link.parent, link.static) != (parent, static):
                link = self._links[child] = _Link(parent, static)
                rewired = True
            link.add(sample)
            heard.append((link, sample))
        if rewired:
            self._find_chain()
        if static or self._pacer is None:
            return []
        busiest = max(self._moving, key=lambda link: link.changes)
        if busiest.changes > 2 * self._pacer.changes + 2:  # A margin, so that equals do not take turns.
            self._pacer = busiest
            self._waiting.clear()
        self._waiting.extend(sample for link, sample in heard if link is self._pacer)
        ready = []
        while self._waiting and self._is_due(self._waiting[0].stamp):
            ready.append(self._composed(self._waiting.popleft()))
        return ready

    def _find_chain(self) -> None:
        above_world, above_frame = self._upwards(self._world), self._upwards(self._frame)
        top = next((frame for frame in above_frame if frame in above_world), None)
        self._chain = []
        if top is not None:
            self._chain += [(self._links[frame], True) for frame in above_world[: above_world.index(top)]]
            self._chain += [(self._links[frame], False) for frame in reversed(above_frame[: above_frame.index(top)])]
        self._moving = [link for link, _ in self._chain if not link.static]
        if len(self._moving) > 1:
            for link in self._moving:
                link.keep_history()
        if self._pacer not in self._moving:
            self._pacer = self._moving[-1] if self._moving else None
            self._waiting.clear()

    def _upwards(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:  # TF accepts a loop.
            frames.append(link.parent)
        return frames

    def _is_due(self, stamp: float) -> bool:
        if abs(self._waiting[-1].stamp - stamp) > _PATIENCE_SECONDS or len(self._waiting) >= _HISTORY:
            return True
        return all(link is self._pacer or link.samples[-1].stamp >= stamp for link in self._moving)

    def _composed(self, paced: Sample) -> Sample:
        values = [paced.values if link is self._pacer else link.at(paced.stamp) for link, _ in self._chain]
        if len(values) == 1 and not self._chain[0][1]:
            return Sample(paced.stamp, paced.values, None, self._frame)
        if not all(map(is_rigid, values)):
            return Sample(paced.stamp, NO_POSE, None, self._frame)
        edges = Pose.from_values(values)
        steps = [edges[index].inverse() if against else edges[index] for index, (_, against) in enumerate(self._chain)]
        pose = steps[0]
        for step in steps[1:]:
            pose = pose @ step
        return Sample(paced.stamp, pose.values().tolist(), None, self._frame)


def _listed(edges: Iterable[tuple[str, str]]) -> str:
    names = [f"{parent} -> {child}" for parent, child in sorted(edges)]
    rest = f" and {len(names) - _EDGES_LISTED} more" if len(names) > _EDGES_LISTED else ""
    return ", ".join(names[:_EDGES_LISTED]) + rest or "none"
