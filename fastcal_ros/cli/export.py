"""`fastcal export`."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fastcal_ros.cli.numbers import within
from fastcal_ros.errors import InputError
from fastcal_ros.report.text import printable

if TYPE_CHECKING:
    from fastcal_ros.estimation.result import Result

EXAMPLES = """\
examples:
  fastcal export result.yaml --to urdf --urdf robot.urdf -o robot_calibrated.urdf
  fastcal export result.yaml --to urdf --urdf robot.urdf --joint camera_joint --keep-held
  fastcal export result.yaml --to urdf --urdf robot.urdf.xacro lidar:=true
  fastcal export result.yaml --to static-tf
  fastcal export result.yaml --to params -o guess.yaml
  fastcal export result.yaml --to diff-drive --wheel-separation 0.43 -o wheels.yaml
"""
_FORMS = ("urdf", "xacro", "static-tf", "launch", "params", "kalibr", "diff-drive")
_MULTIPLIERS = ("wheel_separation_multiplier", "left_wheel_radius_multiplier", "right_wheel_radius_multiplier")
_CONTROLLER = "diff_drive_controller"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.yaml", help="from 'fastcal calibrate -o'")
    parser.add_argument("--to", type=str.lower, choices=_FORMS, help="with --urdf, urdf by default")
    parser.add_argument("--sensor", action="append", default=[], metavar="NAME", help="only this one; may be repeated")
    parser.add_argument("--urdf", type=Path, metavar="ROBOT.urdf", help="write a corrected copy of this URDF or xacro")
    parser.add_argument("arguments", nargs="*", default=[], metavar="NAME:=VALUE", help="the xacro's arguments")
    parser.add_argument(
        "--packages",
        type=Path,
        action="append",
        default=[],
        metavar="FOLDER",
        help="where to look first for the xacro's $(find PACKAGE); may be repeated",
    )
    parser.add_argument(
        "--joint",
        action="append",
        default=[],
        metavar="NAME",
        help="the joint to change, in place of the one that moves the sensor alone; may be repeated",
    )
    parser.add_argument(
        "--keep-held",
        action=argparse.BooleanOptionalAction,
        help="keep the URDF's values in every held direction, or in none; default: where the result has a placeholder",
    )
    parser.add_argument(
        "--imu", metavar="NAME", help="for kalibr: the sensor in the IMU's frame; default: the result's IMU"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write here instead of standard output")
    drive = parser.add_argument_group("for diff-drive", "the controller's parameters as they were while recording")
    drive.add_argument(
        "--wheel-separation", type=within(float, 0.01, 10), metavar="METRES", help="its wheel_separation; required"
    )
    for name in _MULTIPLIERS:
        drive.add_argument(_flag(name), type=within(float, 0.1, 10), metavar="FACTOR", help="default: 1.0")
    drive.add_argument("--controller", metavar="NAME", help=f"its node's name; default: {_CONTROLLER}")


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.documents.files import write_atomically
    from fastcal_ros.documents.results import read_result

    args.to = args.to or ("urdf" if args.urdf else None)
    _check_options(args)
    result = read_result(args.result)
    inputs: list[Path] = []
    if args.urdf:
        text, notes, inputs = _robot(args, result)
    else:
        text, notes = _wheels(args, result) if args.to == "diff-drive" else _mounts(args, result)
    if args.output:
        write_atomically(args.output, text, [args.result, *inputs])
    else:
        print(text, end="")
    for note in notes:
        print(printable(note), file=sys.stderr)
    return 0


def _wheels(args: argparse.Namespace, result: Result) -> tuple[str, list[str]]:
    from fastcal_ros.documents.exports import diff_drive

    wheels = diff_drive.exportable_wheels(result, args.sensor)
    in_use = diff_drive.Multipliers(**{name: getattr(args, name) or 1.0 for name in _MULTIPLIERS})
    multipliers = diff_drive.corrected(wheels, args.wheel_separation, in_use)
    notes = diff_drive.caveats(wheels, args.wheel_separation, in_use)
    return diff_drive.parameter_file(
        _CONTROLLER if args.controller is None else args.controller, multipliers, notes
    ), notes


def _robot(args: argparse.Namespace, result: Result) -> tuple[str, list[str], list[Path]]:
    from fastcal_ros.documents.exports.description import corrected_copy
    from fastcal_ros.documents.exports.mounts import exportable
    from fastcal_ros.documents.exports.robot import RobotCorrection

    mounts = exportable(result, args.sensor)
    text, notes, inputs = corrected_copy(
        args.urdf,
        lambda urdf: RobotCorrection(urdf, result, args.keep_held).corrected(mounts, args.joint),
        dict(argument.split(":=", 1) for argument in args.arguments),
        args.packages,
        stay_xacro=args.to == "xacro",
    )
    caveats = [
        f"{mount.name}: {caveat}"
        for mount in mounts
        for caveat in mount.caveats(writes_placeholders=args.keep_held is False)
    ]
    return text, [*caveats, *notes], inputs


def _mounts(args: argparse.Namespace, result: Result) -> tuple[str, list[str]]:
    from fastcal_ros.documents.exports import forms
    from fastcal_ros.documents.exports.mounts import exportable

    mounts = exportable(result, args.sensor)
    notes = [f"{mount.name}: {caveat}" for mount in mounts for caveat in mount.caveats()]
    if args.to == "params":
        text = forms.params(result.reference, mounts, result.odometry)
    elif args.to == "kalibr":
        text = forms.kalibr(result.reference, mounts, args.imu)
    else:
        form = {"urdf": forms.urdf, "xacro": forms.xacro, "static-tf": forms.static_tf, "launch": forms.launch}
        text = form[args.to](mounts)
    return text, notes


def _check_options(args: argparse.Namespace) -> None:
    if not args.to:
        raise InputError(f"say what to write with --to: one of {', '.join(_FORMS)}")
    if args.urdf and args.to not in ("urdf", "xacro"):
        raise InputError("--urdf writes a copy of the robot: use it with --to urdf")
    for argument in args.arguments:
        if argument.find(":=") < 1:
            raise InputError(f"{argument!r:.80} is not NAME:=VALUE: give one result, and the robot with --urdf")
    if (args.joint or args.keep_held is not None or args.packages or args.arguments) and not args.urdf:
        raise InputError("--joint, --keep-held, --packages and NAME:=VALUE apply to a robot: add --urdf ROBOT.urdf")
    for folder in args.packages:
        if not os.path.isdir(folder):
            raise InputError(f"--packages names '{folder}', which is no folder: give one that holds ROS packages")
    if args.imu and args.to != "kalibr":
        raise InputError("--imu applies to --to kalibr only")
    if args.to == "diff-drive" and args.wheel_separation is None:
        raise InputError("--to diff-drive needs the controller's wheel_separation: add --wheel-separation METRES")
    for name in ("wheel_separation", *_MULTIPLIERS, "controller"):
        if args.to != "diff-drive" and getattr(args, name) is not None:
            raise InputError(f"{_flag(name)} applies to --to diff-drive only")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
