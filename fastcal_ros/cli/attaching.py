"""What the commands that attach to a running node share."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import closing
from typing import TYPE_CHECKING, TextIO

from fastcal_ros.errors import InputError
from fastcal_ros.report.terminal.colour import takes_colour
from fastcal_ros.report.text import printable
from fastcal_ros.ros.environment import require_ros

if TYPE_CHECKING:
    from fastcal_ros.report.terminal.live_screen import LiveScreen
    from fastcal_ros.ros.clients.observer import Observer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("node", nargs="?", metavar="NODE", help="the node's name or namespace, if there are several")
    add("--wait", type=float, default=4.0, metavar="SECONDS", help="how long to look for the node (default 4)")
    add("--diagnostics", default="/diagnostics", metavar="TOPIC", help="where the node reports, if that is remapped")


def open_observer(args: argparse.Namespace, command: str) -> closing[Observer]:
    """ROS can be imported once this has returned."""
    if not args.wait > 0.0:
        raise InputError(f"--wait is {args.wait:g}: give a number of seconds above 0")
    require_ros()
    from fastcal_ros.ros.clients.observer import Observer

    return closing(Observer(f"fastcal_{command}_{os.getpid()}"))


def complain(error: Exception) -> None:
    print(f"fastcal: {printable(str(error))}", file=sys.stderr)


def live_screen(stream: TextIO) -> LiveScreen | None:
    """None where plain text is wanted."""
    if not takes_colour(stream):
        return None
    try:
        from fastcal_ros.report.terminal.live_screen import LiveScreen
    except ImportError:
        print("fastcal: printing plain text; for a view that redraws in place, `pip install rich`", file=sys.stderr)
        return None
    return LiveScreen(stream)
