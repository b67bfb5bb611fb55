"""Finds the subcommand, runs it, and turns its errors into an exit status."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from fastcal_ros import __version__
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.blas import use_one_blas_thread
from fastcal_ros.report.text import printable

# Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`, and its examples
# in `EXAMPLES` or the parser's epilog. Only the chosen one is imported, so that `--help` answers at once.
COMMANDS = {
    "inspect": "list the sensors of a bag or of the live graph, and write a parameter file",
    "calibrate": "find the sensors' mounts from a bag or from trajectory files",
    "coplanar": "find x, y and yaw of level sensors on a floor, with their lower bound",
    "noise": "measure the jitter of poses in pauses, for coplanar",
    "intrinsics": "find a camera's focal length, centre and distortion from images of any still scene",
    "monitor": "watch a running node in the terminal",
    "guide": "tell how to move the rig, one motion at a time, until it is calibrated",
    "export": "write a result as URDF, xacro, static TF, a launch file, parameters, wheel multipliers or for Kalibr",
    "simulate": "write a ROS 2 bag of a simulated rig, and print its true mounts",
    "demo": "watch the node calibrate a simulated robot over ROS 2",
}

EXAMPLES = """\
examples:
  fastcal simulate run1         make a recording to try
  fastcal calibrate run1        calibrate its sensors
  fastcal calibrate --help      the options of one command
"""

BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}: see '{self.prog} --help'")


def program() -> int:
    """`main` in a process of its own, where the garbage collector can be told to rest."""
    gc.set_threshold(10_000)  # A chunk of a bag is thousands of tuples, and no cycles.
    status = main()
    gc.freeze()  # Spares the last collection a walk through all that was imported.
    return status


def main(argv: Sequence[str] | None = None) -> int:
    use_one_blas_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A frame's name may not fit the locale.
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"fastcal: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more on exit.
        return PIPE_CLOSED


def _dispatch(arguments: list[str]) -> int:
    overview = _overview()
    if not arguments:
        overview.print_help(sys.stderr)
        return BAD_INPUT
    name = overview.parse_args(arguments[:1]).command
    command = importlib.import_module(f"fastcal_ros.cli.{name}")
    parser = _Parser(
        prog=f"fastcal {name}",
        description=f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}.",
        epilog=getattr(command, "EXAMPLES", None),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.add_arguments(parser)
    return int(command.run(parser.parse_intermixed_args(arguments[1:])))


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastcal",
        description="Target-free extrinsic calibration from odometry.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"fastcal {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
