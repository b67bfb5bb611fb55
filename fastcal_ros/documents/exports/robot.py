"""Corrects a robot's own URDF, by one joint per sensor."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence

from fastcal_ros.documents.exports.mounts import Mount, check_frames, origin_attributes
from fastcal_ros.documents.urdf import Joint, Urdf
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.geometry.pose import Pose


class RobotCorrection:
    """`calibrated` are the frames of all the result's sensors, exported or not."""

    def __init__(self, urdf: Urdf, calibrated: Sequence[str], keep_held: bool) -> None:
        self.notes: list[str] = []
        self._urdf, self._calibrated, self._keep_held = urdf, calibrated, keep_held
        self._above = {joint.child: joint for joint in urdf.joints}
        self._origins: dict[str, Pose] = {}

    def corrected(self, mounts: Sequence[Mount], joint_names: Sequence[str]) -> str:
        check_frames(mounts)
        unused = [self._named(name) for name in dict.fromkeys(joint_names)]
        # A sensor that hangs below another is corrected after it.
        for mount in sorted(mounts, key=lambda mount: len(self._lineage(mount.child))):
            path = self._path(mount)
            chosen = next((joint for joint in unused if joint in path), None)
            if chosen is not None:
                unused.remove(chosen)
            self._check_rigid(mount, path, insisted=chosen is not None)
            self._correct(mount, chosen or self._own_joint(mount, path), path)
        if unused:
            raise InputError(f"joint '{unused[0].name}' is not needed between the reference and a sensor: name another")
        for mount in mounts:
            if not self._keep_held and max(self._tree_pose(mount).distance_to(mount.pose)) > 1e-6:
                raise InputError(f"the chosen joints also move '{mount.name}': name one of its own with --joint")
        return self._urdf.with_origins({name: origin_attributes(pose) for name, pose in self._origins.items()})

    def _named(self, name: str) -> Joint:
        joints = {joint.name: joint for joint in self._urdf.joints}
        if name not in joints:
            raise InputError(f"'{self._urdf.path}' has no joint '{name}': {_nearest(name, list(joints))}")
        if joints[name].type != "fixed":
            raise InputError(f"joint '{name}' is {joints[name].type}: name a fixed one")
        return joints[name]

    def _lineage(self, link: str) -> list[Joint]:
        """The joints from a link up to the root."""
        links = [name for joint in self._urdf.joints for name in (joint.parent, joint.child)]
        if link not in links:
            remedy = "expand the file with xacro first" if self._urdf.uses_xacro else _nearest(link, links)
            raise InputError(f"no joint of '{self._urdf.path}' has the link '{link}' of the result: {remedy}")
        joints: dict[str, Joint] = {}
        while link in self._above:
            if link in joints:
                raise InputError(f"the joints of '{self._urdf.path}' form a loop at '{link}': a URDF must be a tree")
            joints[link] = self._above[link]
            link = joints[link].parent
        return list(joints.values())

    def _path(self, mount: Mount) -> list[Joint]:
        """The joints between the sensor and the reference, the sensor's side first and from the top."""
        ours, theirs = self._lineage(mount.child), self._lineage(mount.parent)
        if (ours[-1].parent if ours else mount.child) != (theirs[-1].parent if theirs else mount.parent):
            raise InputError(f"'{self._urdf.path}' does not connect '{mount.parent}' to '{mount.child}': add a joint")
        return [joint for joint in reversed(ours) if joint not in theirs] + [j for j in theirs if j not in ours]

    def _check_rigid(self, mount: Mount, path: list[Joint], insisted: bool) -> None:
        for joint in path:
            if joint.type != "fixed":
                cause = f"the {joint.type} joint '{joint.name}' lies between '{mount.parent}' and '{mount.child}'"
                if not insisted:
                    raise InputError(f"{cause}: if it stood at zero throughout, choose a fixed joint with --joint")
                self.notes.append(f"{mount.name}: {cause}, and is taken to have stood at zero.")

    def _own_joint(self, mount: Mount, path: list[Joint]) -> Joint:
        others = [frame for frame in self._calibrated if frame != mount.child and frame in self._above]
        shared = [joint for frame in others for joint in self._lineage(frame)]
        for joint in path:
            if joint in self._lineage(mount.child) and joint not in shared:
                return joint
        raise InputError(
            f"no joint moves '{mount.child}' without the reference or another calibrated sensor: "
            f"choose among {', '.join(joint.name for joint in path)} with --joint"
        )

    def _tree(self, path: list[Joint]) -> FrameTree:
        tree = FrameTree()
        for joint in path:
            tree.set(joint.parent, joint.child, self._origins.get(joint.name) or joint.T_parent_child)
        return tree

    def _tree_pose(self, mount: Mount) -> Pose:
        return _lookup(self._tree(self._path(mount)), mount.parent, mount.child)

    def _correct(self, mount: Mount, joint: Joint, path: list[Joint]) -> None:
        tree, target = self._tree(path), mount.pose
        if self._keep_held:
            target = target.plus(mount.held @ mount.held.T @ self._tree_pose(mount).minus(target))
        near, far = mount.parent, mount.child
        if joint not in self._lineage(mount.child):
            near, far, target = far, near, target.inverse()
        origin = _lookup(tree, joint.parent, near) @ target @ _lookup(tree, far, joint.child)
        self._origins[joint.name] = origin
        metres, radians = origin.distance_to(joint.T_parent_child)
        self.notes.append(
            f"{mount.name}: changed joint '{joint.name}' (parent '{joint.parent}', child '{joint.child}') "
            f"by {1e3 * metres:.1f} mm and {math.degrees(radians):.2f} degrees."
        )
        if mount.held.size and self._keep_held:
            self.notes.append(f"{mount.name}: the held directions keep the URDF's values.")
        elif mount.has_placeholders:
            self.notes.append(f"{mount.name}: placeholders replaced the URDF's own values. --keep-held keeps those.")


def _lookup(tree: FrameTree, parent: str, child: str) -> Pose:
    pose = tree.lookup(parent, child)
    assert pose is not None
    return pose


def _nearest(name: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.0)
    return f"the nearest is '{nearest[0]}'" if nearest else "it has no joints"
