"""Finds the link of a URDF that a result's frame is fixed to."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from fastcal_ros.documents.urdf import Urdf
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import StaticEdge
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.geometry.pose import Pose


class Anchor(NamedTuple):
    link: str
    T_link_frame: Pose
    by_tf: bool


class Anchors:
    def __init__(self, urdf: Urdf, static_tf: Iterable[StaticEdge]) -> None:
        self._path = urdf.path
        self._links = dict.fromkeys(name for joint in urdf.joints for name in (joint.parent, joint.child))
        self._tf = FrameTree()
        for edge in static_tf:
            pose = Pose.from_values([*edge["translation"], *edge["rotation_xyzw"]])
            self._tf.set(edge["parent_frame"], edge["child_frame"], pose)

    def find(self, frame: str) -> Anchor | None:
        near = self._tf.ancestors(frame)
        below = {child: pose.inverse() for child, (parent, pose) in self._tf.edges.items() if parent == frame}
        near = {**near, **below}
        # The least of a prefix goes first: a driver's `oak/imu_link` is not the robot's `imu_link` if TF knows better.
        for dropped in range(max(name.count("/") for name in near) + 1):
            for name, T_name_frame in near.items():
                if (link := name.split("/", dropped)[-1]) in self._links:
                    return Anchor(link, T_name_frame, name != frame)
        for name, T_name_frame in near.items():
            if len(links := list(self._with_prefix(name))) == 1:
                return Anchor(links[0], T_name_frame, name != frame)
        return None

    def require(self, frame: str) -> Anchor:
        if anchor := self.find(frame):
            return anchor
        raise InputError(
            f"no joint of '{self._path}' has the link '{frame}' of the result, and {nearest(frame, self._links)}: "
            "if a driver publishes that frame, calibrate with /tf_static in the recording"
        )

    def _with_prefix(self, name: str) -> Iterator[str]:
        return (link for link in self._links if link.endswith(f"/{name}"))


def nearest(name: str, known: Collection[str]) -> str:
    matches = difflib.get_close_matches(name, known, n=1, cutoff=0.0)
    return f"the nearest is '{matches[0]}'" if matches else "it has no joints"
