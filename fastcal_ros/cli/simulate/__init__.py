"""`fastcal simulate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from fastcal_ros.cli.simulate import bag, rig, robot
from fastcal_ros.errors import InputError

EXAMPLES = """\
examples:
  fastcal simulate run1                                 a hand-held rig with a front and a rear sensor
  fastcal simulate floor.mcap --motion planar --tf-guess
  fastcal simulate run2 --mount rear=-0.5,0,0.2,0,0,3.14 --time-offset rear=0.05
  fastcal simulate run3 --sensors lidar,left,mono --scale mono=2.5 --json
  fastcal simulate run4 --sensors imu,camera --imu imu
  fastcal simulate run5 --robot skid-steer --seed 3     wheels that overstate their turning, and a lidar
  fastcal simulate run6 --robot diff-drive --carrying cheap-imu --fault carried --tf-guess
  fastcal simulate run7 --robot diff-drive --carrying scan     wheels and a LaserScan; or cloud
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a new folder, or a lone file ending in .mcap or .db3")
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="default: 90, or 120 to 600 for a robot")
    parser.add_argument("--seed", type=int, default=0, help="of the path, the noise and random mounts; default: 0")
    parser.add_argument("--tf-guess", action="store_true", help="put rough mounts on /tf_static, as a URDF would")
    parser.add_argument("--storage", choices=("mcap", "sqlite3"), help="default: mcap, or sqlite3 for a .db3 file")
    parser.add_argument("--json", action="store_true", help="print the truth as JSON")
    rig.add_arguments(parser.add_argument_group("a rig of your own design"))
    robot.add_arguments(parser.add_argument_group("or a real robot, whose sizes and errors the seed chooses"))


def run(args: argparse.Namespace) -> int:
    bag.storage(args)  # A bad name is refused before the work is done.
    if args.duration is not None and not args.duration >= 2.0:
        raise InputError(f"--duration is {args.duration:g}: give 2 seconds or more")
    if args.seed < 0:
        raise InputError(f"--seed is {args.seed}: give 0 or more")
    if args.robot is None:
        if args.carrying is not None or args.fault is not None:
            raise InputError("--carrying and --fault describe a robot: add one, such as --robot diff-drive")
        return rig.run(args)
    if flags := rig.flags_given(args):
        raise InputError(f"{flags[0]} does not go with --robot, which brings its own motion and sensors: leave one out")
    return robot.run(args)
