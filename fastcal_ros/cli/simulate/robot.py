"""`fastcal simulate --robot`."""

from __future__ import annotations

import argparse
import shlex
from typing import TYPE_CHECKING, Any

from fastcal_ros.cli.simulate import bag
from fastcal_ros.errors import InputError
from fastcal_ros.report.text import printable

if TYPE_CHECKING:
    from fastcal_ros.simulation.drives import Drive

_MOST_RATE = 250.0  # Messages per second: an arm's encoders, and two IMUs on one topic.


def add_arguments(parser: argparse._ArgumentGroup) -> None:
    parser.add_argument(
        "--robot", metavar="NAME", help="diff-drive, skid-steer, car, highway, ship, drone, arm or arm-stations"
    )
    parser.add_argument(
        "--carrying",
        metavar="SENSOR",
        help="lidar (default), scanner, stereo, mono, smoothed, late, imu, cheap-imu or marker (an arm's default); "
        "or a lidar's own messages: scan or cloud",
    )
    parser.add_argument(
        "--fault", metavar="NAME", help="such as bump, creep, slip or copy; a wrong name lists them all"
    )


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.documents.results import to_json

    if args.carrying in ("scan", "cloud"):
        from fastcal_ros.cli.simulate import lidar

        made = lidar.write(args)
    else:
        made = _write(args)
    print(to_json(_truth(args, made)) if args.json else _truth_table(args, made), end="")
    return 0


def _write(args: argparse.Namespace) -> Drive:
    from fastcal_ros.messages.samples import Edge
    from fastcal_ros.simulation.drives import drive

    if args.duration is not None and args.duration * _MOST_RATE > bag.MAX_MESSAGES:
        raise InputError(f"that may be more than the limit of {bag.MAX_MESSAGES} messages: lower --duration")
    made = drive(args.robot, args.seed, sensor=args.carrying, fault=args.fault, duration=args.duration)
    pair = made.reference, made.sensor
    topics, frames = {each.name: each.topic for each in pair}, {each.name: each.frame for each in pair}
    bag.write(args, made.streams, topics, frames, [Edge(made.reference.frame, made.sensor.frame, made.guess)])
    return made


def _factors(drive: Drive) -> dict[str, float]:
    from fastcal_ros.estimation.result import WHEEL_FACTORS

    return {factor: getattr(drive.wheels, factor) for factor in WHEEL_FACTORS} if drive.wheels else {}


def _truth(args: argparse.Namespace, drive: Drive) -> dict[str, Any]:
    """Under the keys of a result, so that the two compare directly."""
    sensor = {
        "parent_frame": drive.reference.frame,
        "child_frame": drive.sensor.frame,
        "translation": drive.mount.translation if drive.mount else None,
        "rotation_xyzw": drive.mount.quaternion if drive.mount else None,
        "scale": drive.sensor.scale,
        "changes": drive.changes,
    }
    return {
        "bag": str(args.bag),
        "robot": args.robot,
        "fault": args.fault,
        "duration": drive.duration,
        "seed": args.seed,
        "reference": drive.reference.name,
        "sensors": {drive.sensor.name: sensor},
        "odometry": {drive.reference.name: _factors(drive)} if drive.wheels else {},
    }


def _truth_table(args: argparse.Namespace, drive: Drive) -> str:
    from fastcal_ros.report.terminal.table import entry, pose_lines

    reference, sensor = drive.reference, drive.sensor
    what = args.robot + (f" with the fault {args.fault}" if args.fault else "")
    lines = [f"Wrote '{args.bag}': {drive.duration:g} s of {what} on {reference.topic}, {sensor.topic}"]
    lines += ["", f"{sensor.name} against {reference.name}: the truth at the end"]
    if drive.mount is None:
        lines.append("  these streams show no mount that is right")
    else:
        lines += [*pose_lines(reference.frame, sensor.frame, drive.mount), entry("scale", f"{sensor.scale:g}")]
    lines += [entry("moved at", f"{stamp:.1f}") for stamp in drive.changes]
    if factors := _factors(drive):
        lines += ["", f"{reference.name}: the true factors"]
        lines += [f"  {factor:<16}{value:.4f}" for factor, value in factors.items()]
    command = ["fastcal", "calibrate", str(args.bag), *(f"{each.name}={each.topic}" for each in (reference, sensor))]
    command += [word for key, value in drive.parameters.items() for word in ("-p", f"{key}:={str(value).lower()}")]
    lines += ["", f"To calibrate it: {shlex.join(command)}"]
    return "".join(f"{printable(line)}\n" for line in lines)
