"""The TF tree as other nodes publish it, and the guess that it gives."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from fastcal_ros.estimation.result import StaticEdge
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge


class KnownFrames:
    """Knows every frame's parent, and looks up poses through the static edges."""

    def __init__(self) -> None:
        self._everything = FrameTree()
        self._static = FrameTree()

    def add(self, edge: Edge, *, static: bool) -> None:
        self._everything.set(*edge)
        if static:
            self._static.set(*edge)

    def parent(self, frame: str) -> str | None:
        return self._everything.parent(frame)

    def lineage(self, frame: str) -> list[str]:
        """The frame itself and each frame above it, nearest first."""
        return list(self._everything.ancestors(frame))

    def mentions(self, frame: str) -> bool:
        return any(frame in (child, parent) for child, (parent, _) in self._everything.edges.items())

    def lookup(self, parent: str, child: str) -> Pose | None:
        """`T_parent_child`, or None if the frames are not connected."""
        return self._static.lookup(parent, child)

    def guess(
        self,
        parent: str,
        child: str,
        odometry_frames: Collection[str] = (),
        odometry_paths: Iterable[tuple[str, str]] = (),
    ) -> Pose | None:
        """`T_parent_child` as a mount: never by an edge that tells where a sensor drove.

        That is a moving edge below one of `odometry_frames`, or between the two ends of one of `odometry_paths`.
        """
        parent, child = parent.removeprefix("/"), child.removeprefix("/")
        if parent == child:  # More often a frame that is misnamed than two sensors in one place.
            return None
        driven = {frame for ends in odometry_paths for frame in self._path(*ends)}
        for frame in self._path(parent, child):
            if frame not in self._static.edges and (frame in driven or self.parent(frame) in odometry_frames):
                return None
        return self.lookup(parent, child)

    def footprint(self, frame: str) -> Pose | None:
        """The frame's pose in the `base_footprint` that fixed edges join it to, with or without a prefix."""
        frame = frame.removeprefix("/")
        names = {frame, *self._static.edges, *(parent for parent, _ in self._static.edges.values())}
        poses = (self._static.lookup(name, frame) for name in sorted(names) if name.endswith("base_footprint"))
        return next((pose for pose in poses if pose is not None), None)

    def static_edges(self, frames: Iterable[str]) -> list[StaticEdge]:
        """Those above each frame. For a frame that has none and leads to no other, those just below it."""
        edges, frames = self._static.edges, [frame.removeprefix("/") for frame in frames]
        children = {above for frame in frames for above in self._static.ancestors(frame) if above in edges}
        # A tracking camera's pose frame is the parent of its body's link.
        lone = set(frames) - children - {edges[child][0] for child in children}
        return [
            StaticEdge(
                parent_frame=parent,
                child_frame=child,
                translation=pose.translation.tolist(),
                rotation_xyzw=pose.quaternion.tolist(),
            )
            for child, (parent, pose) in sorted(edges.items())
            if child in children or parent in lone
        ]

    def _path(self, one: str, other: str) -> set[str]:
        """The child of each edge between two frames."""
        return set(self.lineage(one)) ^ set(self.lineage(other))
