"""`fastcal inspect`."""

from __future__ import annotations

import argparse
import os
import shlex
import shutil
import sys
import threading
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.errors import InputError
from fastcal_ros.report.text import printable

if TYPE_CHECKING:
    from fastcal_ros.recordings.survey.findings import Findings

EXAMPLES = """\
examples:
  fastcal inspect run.mcap                  what is in the bag, and what its motion can show
  fastcal inspect run.mcap -o robot.yaml    also write the parameters for the node and for calibrate
  fastcal inspect --duration 30             listen to the running robot while you drive it
  fastcal inspect run.mcap --json           for scripts

exit status:
  0  something was found
  1  there is no pose topic, IMU topic, lidar topic, GNSS topic or moving TF edge
  2  bad usage, unreadable input, or too few sensors for -o
"""

FORMAT = 1
_LISTEN_SECONDS = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="*", type=Path, metavar="BAG", help="a bag; without one, the live ROS graph")
    parser.add_argument("-o", "--output", type=Path, metavar="PARAMS.yaml", help="write a parameter file")
    parser.add_argument("--json", action="store_true", help="print only the findings, as JSON")
    parser.add_argument(
        "--duration", type=float, metavar="SECONDS", help=f"how long to listen to the live graph ({_LISTEN_SECONDS:g})"
    )


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.documents.files import write_atomically
    from fastcal_ros.documents.results import to_json
    from fastcal_ros.recordings.survey.proposal import parameter_file
    from fastcal_ros.report.terminal.inspection import inspection_text

    findings, inputs = _from_bag(args) if args.bags else (_from_graph(args), [])
    try:
        if args.json:
            print(to_json({"format": FORMAT, **asdict(findings)}), end="", flush=True)
        else:
            print(inspection_text(findings, shutil.get_terminal_size((120, 24)).columns), flush=True)
    finally:  # A closed pipe must not cost the file.
        if args.output:
            write_atomically(args.output, parameter_file(findings.sensors, findings.left_out), inputs)
    if not findings.sources and not args.bags:
        domain = printable(os.environ.get("ROS_DOMAIN_ID", "0"))
        print(f"fastcal: nothing heard in ROS domain {domain}: start the robot, or name a bag", file=sys.stderr)
    elif len(findings.sensors) > 1 and not args.json:
        print(f"\n{printable(_next_step(args))}")
    return 0 if findings.sources else 1


def _from_bag(args: argparse.Namespace) -> tuple[Findings, list[Path]]:
    from fastcal_ros.documents.files import check_output, reading
    from fastcal_ros.recordings.bags.parts import is_bag
    from fastcal_ros.recordings.bags.reader import Bag
    from fastcal_ros.recordings.survey.surveyor import survey_bag

    if args.duration is not None:
        raise InputError("--duration is for the live graph, and a bag is read whole: leave out one of the two")
    for path in args.bags:
        with reading(path):
            if not path.exists():
                raise InputError(f"there is no file or folder '{path}': name a bag, or nothing for the live graph")
            if not is_bag(path):
                raise InputError(f"'{path}' is not a bag: name one, or give trajectory files to 'fastcal calibrate'")
    with closing(Bag(args.bags)) as bag:
        if args.output:
            check_output(args.output, bag.files)
        return survey_bag(bag), bag.files


def _from_graph(args: argparse.Namespace) -> Findings:
    from fastcal_ros.documents.files import check_output
    from fastcal_ros.ros.environment import require_ros

    seconds = _LISTEN_SECONDS if args.duration is None else args.duration
    if not seconds > 0.0:
        raise InputError(f"--duration is {seconds:g}: give a number of seconds above 0")
    if args.output:
        check_output(args.output)
    try:
        require_ros()
    except InputError as error:
        raise InputError(f"with no bag named, inspect listens to the live graph; {error}") from error
    from fastcal_ros.ros.clients.graph_survey import survey_graph

    print(f"Listening to the ROS graph for {seconds:g} s; Ctrl-C ends it early.", file=sys.stderr, flush=True)
    stop = threading.Event()
    with stopping_on_ctrl_c(stop.set):  # A KeyboardInterrupt inside rclpy comes out as a RuntimeError.
        return survey_graph(seconds, stop.is_set)


def _next_step(args: argparse.Namespace) -> str:
    bags = [str(bag) for bag in args.bags]
    if not args.output:
        return "Next: " + shlex.join(["fastcal", "inspect", *bags, "-o", "robot.yaml"])
    if bags:
        command = ["fastcal", "calibrate", *bags, "--params-file", str(args.output)]
    else:
        command = ["ros2", "launch", "fastcal_ros", "fastcal.launch.py", f"params_file:={args.output}"]
    return f"Wrote {args.output}. Next: {shlex.join(command)}"
