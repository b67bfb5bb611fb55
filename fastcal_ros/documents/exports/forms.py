"""Each form of export, as text."""

from __future__ import annotations

import re
import shlex
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from fastcal_ros.documents.exports.mounts import Mount, check_frames, decimals, origin_attributes
from fastcal_ros.documents.yaml_files import dump_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import gives_positions_only
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig


def urdf(mounts: Sequence[Mount]) -> str:
    """A robot of just the sensors' frames, from which to copy the joints."""
    check_frames(mounts)
    frames = dict.fromkeys(frame for mount in mounts for frame in (mount.parent, mount.child))
    links = [f"  <link name={quoteattr(frame)}/>" for frame in frames]
    joints = [line for mount in mounts for line in _joint(mount, mount.parent, mount.child)]
    return _lines('<?xml version="1.0"?>', '<robot name="fastcal">', *links, *joints, "</robot>")


def xacro(mounts: Sequence[Mount]) -> str:
    """Joints to include in a description that has the links."""

    def literal(name: str) -> str:
        return re.sub(r"(\$+[({])", r"$\1", name)

    check_frames(mounts)
    joints = [line for mount in mounts for line in _joint(mount, literal(mount.parent), literal(mount.child))]
    robot = '<robot name="fastcal" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    return _lines('<?xml version="1.0"?>', robot, *joints, "</robot>")


def static_tf(mounts: Sequence[Mount]) -> str:
    """One command per sensor. Each keeps running, so all but the last go to the background."""
    check_frames(mounts)
    commands = (shlex.join(["ros2", "run", "tf2_ros", "static_transform_publisher", *_flags(each)]) for each in mounts)
    return " &\n".join(commands) + "\n"


def launch(mounts: Sequence[Mount]) -> str:
    check_frames(mounts)
    nodes = []
    for mount in mounts:
        flags = _flags(mount)
        nodes += [
            *(f"        # {caveat}" for caveat in mount.caveats()),
            "        Node(",
            '            package="tf2_ros",',
            '            executable="static_transform_publisher",',
            "            arguments=[",
            *(f"                {flag!r}, {value!r}," for flag, value in zip(flags[::2], flags[1::2], strict=True)),
            "            ],",
            "        ),",
        ]
    head = "from launch import LaunchDescription\nfrom launch_ros.actions import Node\n\n"
    return _lines(head, "def generate_launch_description():", "    return LaunchDescription([", *nodes, "    ])")


def params(reference: str, mounts: Sequence[Mount], odometry: Mapping[str, Collection[str]]) -> str:
    """The result as the next run's guess. `odometry` has the keys of what was learned of each sensor alone."""
    values: dict[str, Any] = {"sensors": [reference, *(mount.name for mount in mounts)]}
    values[reference] = {"frame": mounts[0].parent}
    if "scale" in odometry.get(reference, ()):
        values[reference]["estimate_scale"] = True
    for mount in mounts:
        # A guess as tight as the result would hold every direction, and the mount may move.
        sigmas = np.maximum(mount.result.sigmas or 0.0, np.repeat(SensorConfig.initial_guess_sigma, 3))
        values[mount.name] = {
            "frame": mount.child,
            "initial_guess": mount.pose.values().tolist(),
            "initial_guess_sigma": np.minimum(sigmas, 100.0).round(4).tolist(),
            "time_offset": float(mount.result.time_offset),
            "estimate_scale": _is_unscaled(mount, reference in odometry or mount.name in odometry),
        }
    note = "# Topics are /NAME/odom, unless you add them or load this file after one that names them.\n"
    return note + dump_yaml({"/**": {"ros__parameters": values}})


def kalibr(reference: str, mounts: Sequence[Mount], imu: str | None = None) -> str:
    """A camera chain. Kalibr's `T_a_b` maps points from b to a as ours does, and t_imu = t_cam + shift."""
    T_reference = {reference: Pose.identity(), **{mount.name: mount.pose for mount in mounts}}
    offsets = {reference: 0.0, **{mount.name: float(mount.result.time_offset) for mount in mounts}}
    if imu is not None and imu not in T_reference:
        raise InputError(f"--imu names '{imu}', but the sensors are {', '.join(T_reference)}")
    imus = list(dict.fromkeys(mount.result.imu for mount in mounts if mount.result.imu))
    if imu is None and len(imus) > 1:
        raise InputError(f"a camera chain has one IMU, but the result has {', '.join(imus)}: choose one with --imu")
    imu = imu or next(iter(imus), None)
    points = [mount.name for mount in mounts if gives_positions_only(mount.result)]
    cameras = [name for name in T_reference if name not in (imu, *imus, *points)]
    if not cameras:
        raise InputError(f"with '{imu}' as the IMU, no sensor is left to be a camera: leave out --imu")
    chain: dict[str, dict[str, Any]] = {}
    for index, name in enumerate(cameras):
        entry = chain[f"cam{index}"] = {"name": name}
        if imu is not None:
            entry["T_cam_imu"] = T_reference[name].motion_to(T_reference[imu]).matrix().tolist()
            entry["timeshift_cam_imu"] = offsets[name] - offsets[imu]
        if index:
            entry["T_cn_cnm1"] = T_reference[name].motion_to(T_reference[cameras[index - 1]]).matrix().tolist()
    text = "# Extrinsics only: add each camera's model, intrinsics and topic.\n"
    for camera, entry in chain.items():
        # Block style, so that the user can add lines. A matrix keeps a row on each.
        keys = (dump_yaml({key: value}, block=not isinstance(value, list)) for key, value in entry.items())
        text += f"{camera}:\n" + textwrap.indent("".join(keys), "  ")
    return text


def _is_unscaled(mount: Mount, beside_wheels: bool) -> bool:
    """Metric odometry that is a little off has a scale too, but the next run finds that by itself."""
    is_off = not beside_wheels and any(notice["code"] == "odometry_error" for notice in mount.result.notices)
    return not is_off and (mount.result.scale_sigma is not None or mount.result.scale != 1.0)


def _joint(mount: Mount, parent: str, child: str) -> list[str]:
    return [
        *(f"  <!-- {caveat} -->" for caveat in mount.caveats()),
        f'  <joint name={quoteattr(child + "_joint")} type="fixed">',
        f"    <parent link={quoteattr(parent)}/>",
        f"    <child link={quoteattr(child)}/>",
        f"    <origin {origin_attributes(mount.pose)}/>",
        "  </joint>",
    ]


def _flags(mount: Mount) -> list[str]:
    names = ("x", "y", "z", "qx", "qy", "qz", "qw", "frame-id", "child-frame-id")
    values = [*decimals(mount.pose.values()), mount.parent, mount.child]
    return [word for name, value in zip(names, values, strict=True) for word in (f"--{name}", value)]


def _lines(*lines: str) -> str:
    return "\n".join(lines) + "\n"
