"""The options and outputs that the commands on recordings share."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from fastcal_ros.errors import InputError
from fastcal_ros.notices import Notice, distinct
from fastcal_ros.report.text import printable

if TYPE_CHECKING:
    from fastcal_ros.estimation.result import Result


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a bag and, to choose them yourself, NAME=TOPIC for each sensor; or FILE or NAME=FILE for each sensor",
    )
    parser.add_argument(
        "--params-file", action="append", default=[], type=Path, metavar="FILE", help="the node's parameter file"
    )
    parser.add_argument(
        "-p", "--param", action="append", default=[], metavar="KEY:=VALUE", help="one parameter; wins over the file"
    )
    parser.add_argument("--node", metavar="NAME", help="whose parameters to read, if the file is for several nodes")


def add_result_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the result, as JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="RESULT.yaml", help="also write the result to this file")
    parser.add_argument("--report", type=Path, metavar="PAGE.html", help="also write a self-contained page with plots")


def deliver(args: argparse.Namespace, result: Result, inputs: list[Path], page: Callable[[], str]) -> int:
    """Prints and writes the result, and gives the exit status."""
    from fastcal_ros.documents.files import write_atomically
    from fastcal_ros.documents.results import write_result

    with ExitStack() as copies:  # Neither a closed pipe nor a full disk may cost another copy of the result.
        if args.report:
            copies.callback(lambda: write_atomically(args.report, page(), inputs))
        if args.output:
            copies.callback(write_result, result, args.output, inputs)
        _print(result, args.json)
    return 0 if all(sensor.usable for sensor in result.sensors.values()) else 1


def warn(text: str) -> None:
    print(f"fastcal: warning: {printable(text)}", file=sys.stderr)


def tell(notices: Iterable[Notice]) -> None:
    """Each text once. An error is said as a warning, since the command goes on to give its result."""
    for notice in distinct(notices):
        if notice["level"] == "note":
            print(f"fastcal: note: {printable(notice['text'])}", file=sys.stderr)
        else:
            warn(notice["text"])


def check_outputs(args: argparse.Namespace, inputs: list[Path]) -> None:
    from fastcal_ros.documents.files import check_output

    for path in filter(None, [args.output, args.report]):
        check_output(path, inputs)
    if args.output and args.report and os.path.realpath(args.output) == os.path.realpath(args.report):
        raise InputError(f"-o and --report both name '{args.report}': give each a file of its own")
    if args.report and find_spec("matplotlib") is None:
        raise InputError("--report needs matplotlib: run 'pip install matplotlib', or install python3-matplotlib")


def _print(result: Result, as_json: bool) -> None:
    from fastcal_ros.documents.results import to_json
    from fastcal_ros.report.terminal.table import print_result

    if as_json:
        tell(notice for sensor in result.sensors.values() for notice in sensor.notices)
        print(to_json(result.to_dict()), end="")
    else:
        print_result(result, sys.stdout)
