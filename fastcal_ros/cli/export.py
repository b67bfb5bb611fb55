"""`fastcal export`."""

from __future__ import annotations

import argparse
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
  fastcal export result.yaml --to static-tf
  fastcal export result.yaml --to params -o guess.yaml
  fastcal export result.yaml --to diff-drive --wheel-separation 0.43 -o wheels.yaml
"""
_FORMS = ("urdf", "xacro", "static-tf", "launch", "params", "kalibr", "diff-drive")
_MULTIPLIERS = ("wheel_separation_multiplier", "left_wheel_radius_multiplier", "right_wheel_radius_multiplier")
_CONTROLLER = "diff_drive_controller"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.yaml", help="from 'fastcal calibrate -o'")
    parser.add_argument("--to", required=True, type=str.lower, choices=_FORMS)
    parser.add_argument("--sensor", action="append", default=[], metavar="NAME", help="only this one; may be repeated")
    parser.add_argument("--urdf", type=Path, metavar="ROBOT.urdf", help="write a corrected copy of this robot")
    parser.add_argument(
        "--joint",
        action="append",
        default=[],
        metavar="NAME",
        help="the joint to change, in place of the topmost that moves the sensor alone; may be repeated",
    )
    parser.add_argument("--keep-held", action="store_true", help="keep the URDF's values in the held directions")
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

    _check_options(args)
    result = read_result(args.result)
    text, notes = _wheels(args, result) if args.to == "diff-drive" else _mounts(args, result)
    if args.output:
        write_atomically(args.output, text, filter(None, [args.result, args.urdf]))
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


def _mounts(args: argparse.Namespace, result: Result) -> tuple[str, list[str]]:
    from fastcal_ros.documents.exports import forms
    from fastcal_ros.documents.exports.mounts import exportable
    from fastcal_ros.documents.exports.robot import RobotCorrection
    from fastcal_ros.documents.urdf import Urdf

    mounts = exportable(result, args.sensor)
    notes = [f"{mount.name}: {caveat}" for mount in mounts for caveat in mount.caveats()]
    if args.urdf:
        calibrated = [sensor.child_frame.removeprefix("/") for sensor in result.sensors.values()]
        correction = RobotCorrection(Urdf(args.urdf), calibrated, args.keep_held)
        text = correction.corrected(mounts, args.joint)
        notes += correction.notes
    elif args.to == "params":
        text = forms.params(result.reference, mounts, result.odometry)
    elif args.to == "kalibr":
        text = forms.kalibr(result.reference, mounts, args.imu)
    else:
        form = {"urdf": forms.urdf, "xacro": forms.xacro, "static-tf": forms.static_tf, "launch": forms.launch}
        text = form[args.to](mounts)
    return text, notes


def _check_options(args: argparse.Namespace) -> None:
    if args.urdf and args.to not in ("urdf", "xacro"):
        raise InputError("--urdf writes a copy of the robot: use it with --to urdf")
    if (args.joint or args.keep_held) and not args.urdf:
        raise InputError("--joint and --keep-held apply to a robot: add --urdf ROBOT.urdf")
    if args.imu and args.to != "kalibr":
        raise InputError("--imu applies to --to kalibr only")
    if args.to == "diff-drive" and args.wheel_separation is None:
        raise InputError("--to diff-drive needs the controller's wheel_separation: add --wheel-separation METRES")
    for name in ("wheel_separation", *_MULTIPLIERS, "controller"):
        if args.to != "diff-drive" and getattr(args, name) is not None:
            raise InputError(f"{_flag(name)} applies to --to diff-drive only")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
