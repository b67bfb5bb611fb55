"""The options of `fastcal guide`, and which of its three jobs they ask for."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from fastcal_ros.cli import attaching
from fastcal_ros.cli.numbers import within
from fastcal_ros.errors import InputError

EXAMPLES = """\
examples:
  fastcal guide                                    a hand-held rig, with the only running node
  fastcal guide /robot1 --ground                   a robot on wheels
  fastcal guide --task intrinsics                  a camera, with fastcal_intrinsics_node
  fastcal guide --task imu --simulate --seed 3     watch a simulated operator; needs no ROS
  fastcal guide --train mine.json --mount=-0.8,0,0.2,0,0,3.14 --noise 2
  fastcal guide --policy mine.json

exit status:
    0  there is an estimate
    1  waiting or inconsistent, and the result is still printed; or no node
    2  bad usage or unreadable input
  130  Ctrl-C; the result so far is printed
"""

_LIVE, _SIMULATE, _TRAIN = "a running node", "--simulate", "--train"
_JOBS_OF_OPTIONS = {
    **dict.fromkeys(("node", "sensor"), (_LIVE,)),
    **dict.fromkeys(("strategy", "policy", "tolerance"), (_LIVE, _SIMULATE)),
    **dict.fromkeys(("seed", "mount", "noise", "lens"), (_SIMULATE, _TRAIN)),
    "episodes": (_TRAIN,),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--task", choices=["odometry", "imu", "intrinsics"], help="default: what the node has; simulated, odometry")
    add("--ground", action="store_true", help="the rig is on wheels, not in your hands")
    add("--strategy", choices=["greedy", "policy"], help="by expected information (default), or as learned")
    add("--policy", type=Path, metavar="FILE", help="a policy from --train, instead of the shipped one")
    add("--tolerance", type=within(float, 0.01, 1000), metavar="X", help="stop at X times the usual sigmas (default 1)")
    add("--sensor", action="append", metavar="NAME", help="guide only this sensor; may be repeated")
    add("--json", action="store_true", help="print only the outcome, as JSON; instructions go to standard error")
    attaching.add_arguments(parser)
    group = parser.add_argument_group("with a simulated operator")
    job, add = group.add_mutually_exclusive_group(), group.add_argument
    job.add_argument("--simulate", action="store_true", help="play one guided calibration")
    job.add_argument("--train", type=Path, metavar="FILE", help="learn a policy, and write it to this file")
    add("--seed", type=within(int, 0, 2**63), metavar="N", help="default: 0")
    add("--episodes", type=within(int, 1, 100_000), metavar="N", help="default: as for the shipped policy")
    add("--mount", type=_mount, metavar="POSE", help="x,y,z,roll,pitch,yaw or x,y,z,qx,qy,qz,qw; default: random")
    add("--noise", type=within(float, 0.01, 100), metavar="X", help="X times the usual noise of odometry or features")
    add("--lens", type=Path, metavar="RESULT.yaml", help="the lens in a result of 'fastcal intrinsics'")


def run(args: argparse.Namespace) -> int:
    job = _TRAIN if args.train else _SIMULATE if args.simulate else _LIVE
    for option, jobs in _JOBS_OF_OPTIONS.items():
        if getattr(args, option) is not None and job not in jobs:
            name = "NODE" if option == "node" else f"--{option}"
            raise InputError(f"{name} is for {' or '.join(jobs)}, not for {job}: leave it out")
    if args.policy and args.strategy == "greedy":
        raise InputError("--strategy greedy uses no policy: leave out one of --strategy and --policy")
    if job == _LIVE:
        with attaching.open_observer(args, "guide") as observer:
            from fastcal_ros.cli.guide.live import guide_live

            return guide_live(args, observer)
    from fastcal_ros.cli.guide import simulated as guide_simulated

    return guide_simulated.train(args) if job == _TRAIN else guide_simulated.simulate(args)


def _mount(text: str) -> list[float]:
    values = [within(float, -1000, 1000)(part) for part in text.replace(",", " ").split()]
    if len(values) != 6 and (len(values) != 7 or abs(math.hypot(*values[3:]) - 1.0) > 0.05):
        raise argparse.ArgumentTypeError(
            f"{text!r:.60} is neither x,y,z,roll,pitch,yaw nor x,y,z and a unit quaternion"
        )
    return values
