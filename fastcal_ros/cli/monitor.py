"""Watch a running node, from its topics alone."""

from __future__ import annotations

import argparse
import json
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from fastcal_ros.cli import attaching
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.errors import InputError

if TYPE_CHECKING:
    from fastcal_ros.report.terminal.node_view import NodeReport
    from fastcal_ros.ros.clients.attachment import Attachment

EXAMPLES = """\
examples:
  fastcal monitor                         the only running node, until Ctrl-C
  fastcal monitor /robot1                 one of several, by namespace or name
  fastcal monitor --sensor rear           one sensor of a large rig
  fastcal monitor --once --json           the result so far, for a script

exit status: 1 with no node, or if it goes away; with --once also if a sensor
is waiting or inconsistent
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    attaching.add_arguments(parser)
    parser.add_argument("--once", action="store_true", help="print one report and exit")
    parser.add_argument("--json", action="store_true", help="print each report as one line of JSON")
    parser.add_argument("--sensor", action="append", metavar="NAME", help="show only this sensor; may be repeated")


def run(args: argparse.Namespace) -> int:
    with attaching.open_observer(args, "monitor") as observer:
        from fastcal_ros.ros.clients.attachment import Attachment, NoNodeError
        from fastcal_ros.ros.diagnostics import read_report

        attachment = Attachment(observer, args.diagnostics, read_report)
        try:
            report = _chosen(attachment.find(args.node, args.wait), args.sensor)
            if args.once:
                _print(report, args.json)
                return 0 if all(sensor.usable for sensor in report.result.sensors.values()) else 1
            stop = threading.Event()
            with stopping_on_ctrl_c(stop.set):  # A KeyboardInterrupt inside rclpy comes out as a RuntimeError.
                _follow(attachment, args, stop.is_set)
        except NoNodeError as error:
            attaching.complain(error)
            return 1
    return 0


def _follow(attachment: Attachment[NodeReport], args: argparse.Namespace, stopped: Callable[[], bool]) -> None:
    if not args.json and (screen := attaching.live_screen(sys.stdout)):
        with closing(screen):
            while not stopped():
                screen.show(_chosen(attachment.report, args.sensor), attachment.notice)
                attachment.next_report(0.5)
    report: NodeReport | None = attachment.report
    while not stopped():
        if report:
            _print(_chosen(report, args.sensor), args.json, end="\n" if args.json else "\n\n")
        report = attachment.next_report(0.5)


def _print(report: NodeReport, as_json: bool, end: str = "\n") -> None:
    from fastcal_ros.report.terminal.node_view import report_lines

    print(json.dumps(report.to_dict()) if as_json else "\n".join(map(str, report_lines(report))), end=end, flush=True)


def _chosen(report: NodeReport, names: list[str] | None) -> NodeReport:
    """The reference stays, as its trouble is every sensor's."""
    if not names:
        return report
    for name in names:
        if name not in report.health:
            raise InputError(f"{report.node} has no sensor {name!r:.80}: choose from {', '.join(report.health)}")
    health = {name: item for name, item in report.health.items() if name in (*names, report.result.reference)}
    sensors = {name: item for name, item in report.result.sensors.items() if name in names}
    odometry = {name: item for name, item in report.result.odometry.items() if name in health}
    floor = {name: item for name, item in report.result.floor.items() if name in health}
    result = replace(report.result, sensors=sensors, odometry=odometry, floor=floor)
    return replace(report, health=health, result=result)
