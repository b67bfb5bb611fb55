"""Corrects a robot's own URDF, by one joint per sensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcal_ros.documents.exports.anchors import Anchors, nearest
from fastcal_ros.documents.exports.joint_choice import own_joint
from fastcal_ros.documents.exports.mounts import Mount, check_frames, origin_attributes
from fastcal_ros.documents.urdf import Joint, Urdf
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.result import Result
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.frame_tree import FrameTree
from fastcal_ros.geometry.pose import Pose

_LEVEL = 1e-6  # Radians.
_PROJECTIONS = 30  # Rotations do not add, so one step leaves a part of a large held angle.


class Correction(NamedTuple):
    origins: dict[str, str]  # By joint, the attributes of its new <origin>.
    notes: list[str]


class RobotCorrection:
    """`keep_held` keeps the URDF's value in every held direction, or in none. None keeps it for placeholders."""

    def __init__(self, urdf: Urdf, result: Result, keep_held: bool | None) -> None:
        self._urdf, self._keep_held = urdf, keep_held
        self._anchors = Anchors(urdf, result.static_tf)
        self._calibrated = [sensor.child_frame.removeprefix("/") for sensor in result.sensors.values()]
        self._origins: dict[str, Pose] = {}
        self._notes: list[str] = []

    def corrected(self, mounts: Sequence[Mount], joint_names: Sequence[str]) -> Correction:
        check_frames(mounts)
        unused = [self._named(name) for name in dict.fromkeys(joint_names)]
        targets = []
        # A sensor that hangs below another is corrected after it.
        for mount in sorted(mounts, key=lambda mount: len(self._lineage(mount.child))):
            path = self._path(mount)
            chosen = next((joint for joint in unused if joint in path), None)
            if chosen is not None:
                unused.remove(chosen)
            self._check_rigid(mount, path, insisted=chosen is not None)
            self._note_anchors(mount)
            target = self._target(mount)
            self._correct(mount, target, chosen or self._own_joint(mount, path))
            targets.append((mount, target))
        if unused:
            raise InputError(f"joint '{unused[0].name}' is not needed between the reference and a sensor: name another")
        for mount, target in targets:
            if max(self._tree_pose(mount).distance_to(target)) > 1e-6:
                raise InputError(f"the chosen joints also move '{mount.name}': name one of its own with --joint")
        origins = {name: origin_attributes(pose) for name, pose in self._origins.items()}
        return Correction(origins, self._notes)

    def _named(self, name: str) -> Joint:
        joints = {joint.name: joint for joint in self._urdf.joints}
        if name not in joints:
            raise InputError(f"'{self._urdf.path}' has no joint '{name}': {nearest(name, joints)}")
        if joints[name].type != "fixed":
            raise InputError(f"joint '{name}' is {joints[name].type}: name a fixed one")
        return joints[name]

    def _link(self, frame: str) -> str:
        return self._anchors.require(frame).link

    def _lineage(self, frame: str) -> list[Joint]:
        return self._urdf.lineage(self._link(frame))

    def _path(self, mount: Mount) -> list[Joint]:
        """The joints between the sensor and the reference, the sensor's side first and from the top."""
        ours, theirs = self._lineage(mount.child), self._lineage(mount.parent)
        child, parent = self._link(mount.child), self._link(mount.parent)
        if (ours[-1].parent if ours else child) != (theirs[-1].parent if theirs else parent):
            raise InputError(f"'{self._urdf.path}' does not connect '{parent}' to '{child}': add a joint")
        return [joint for joint in reversed(ours) if joint not in theirs] + [j for j in theirs if j not in ours]

    def _check_rigid(self, mount: Mount, path: list[Joint], insisted: bool) -> None:
        for joint in path:
            if joint.type != "fixed":
                cause = f"the {joint.type} joint '{joint.name}' lies between '{mount.parent}' and '{mount.child}'"
                if not insisted:
                    raise InputError(f"{cause}: if it stood at zero throughout, choose a fixed joint with --joint")
                self._notes.append(f"{mount.name}: {cause}, and is taken to have stood at zero.")

    def _note_anchors(self, mount: Mount) -> None:
        for frame in (mount.parent, mount.child):
            link, _, by_tf = self._anchors.require(frame)
            how = "is not in the URDF: static TF fixes it to" if by_tf else "is taken to be"
            if link != frame and (note := f"The frame '{frame}' {how} the link '{link}'.") not in self._notes:
                self._notes.append(note)

    def _own_joint(self, mount: Mount, path: list[Joint]) -> Joint:
        others = [self._anchors.find(frame) for frame in (mount.parent, *self._calibrated) if frame != mount.child]
        link, _, by_tf = self._anchors.require(mount.child)
        if joint := own_joint(self._urdf, link, {other.link for other in others if other}):
            return joint
        remedies = [f"choose among {', '.join(joint.name for joint in path)} with --joint"] if path else []
        if by_tf or not path:
            remedies.insert(0, f"its mount on '{link}' is not in the URDF, so add a joint or use --to static-tf")
        raise InputError(
            f"no joint moves '{mount.child}' without base_link, a movable joint, the reference or another calibrated "
            f"sensor: {'; or '.join(remedies)}"
        )

    def _between(self, mount: Mount, link: str, frame: str) -> Pose:
        """`T_link_frame` with the origins so far, for a link on the mount's path."""
        tree, anchor = FrameTree(), self._anchors.require(frame)
        for joint in self._path(mount):
            tree.set(joint.parent, joint.child, self._origins.get(joint.name) or joint.T_parent_child)
        T_link_anchor = tree.lookup(link, anchor.link)
        assert T_link_anchor is not None
        return T_link_anchor @ anchor.T_link_frame

    def _tree_pose(self, mount: Mount) -> Pose:
        link, T_link_parent, _ = self._anchors.require(mount.parent)
        return T_link_parent.motion_to(self._between(mount, link, mount.child))

    def _target(self, mount: Mount) -> Pose:
        """The result, with the URDF's own values in the directions that are kept."""
        kept, target = mount.held if self._keep_held else mount.placeholders, mount.pose
        if kept.size and self._keep_held is False:
            self._notes.append(f"{mount.name}: placeholders replaced the URDF's own values.")
        elif kept.size:
            drawn = self._tree_pose(mount)
            for _ in range(_PROJECTIONS):
                target = target.plus(kept @ kept.T @ drawn.minus(target))
            self._notes.append(f"{mount.name}: kept the URDF's values for {'; '.join(describe(kept))}.")
        return self._with_drawn_tilt(mount, target) if mount.result.assumed_level else target

    def _with_drawn_tilt(self, mount: Mount, level: Pose) -> Pose:
        """Flat odometries show which way up a sensor is, but not how it leans."""
        ours, drawn = level.rotation[:, 2], self._tree_pose(mount).rotation[:, 2]
        axis = rotations.cross(ours, drawn)
        if self._keep_held is False or ours @ drawn <= 0.0 or (sine := float(rotations.norm(axis))) < _LEVEL:
            return level
        angle = math.atan2(sine, ours @ drawn)
        self._notes.append(
            f"{mount.name}: kept the URDF's tilt of {math.degrees(angle):.2f} degrees, which was not measured."
        )
        return level.plus(np.r_[0.0, 0.0, 0.0, axis * angle / sine])

    def _correct(self, mount: Mount, target: Pose, joint: Joint) -> None:
        near, far = mount.parent, mount.child
        if joint not in self._lineage(mount.child):
            near, far, target = far, near, target.inverse()
        origin = self._between(mount, joint.parent, near) @ target @ self._between(mount, joint.child, far).inverse()
        self._origins[joint.name] = origin
        metres, radians = origin.distance_to(joint.T_parent_child)
        self._notes += [
            f"{mount.name}: changed joint '{joint.name}' (parent '{joint.parent}', child '{joint.child}') "
            f"by {1e3 * metres:.1f} mm and {math.degrees(radians):.2f} degrees, to:",
            f"  <origin {origin_attributes(origin)}/>",
        ]
        if along := [each.child for each in self._urdf.carried(joint) if each.child != self._link(far)]:
            self._notes.append(f"{mount.name}: these links move along: {', '.join(along)}.")
