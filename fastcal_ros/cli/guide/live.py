"""`fastcal guide` beside a running node."""

from __future__ import annotations

import argparse
import threading
from contextlib import closing

from fastcal_ros.cli import attaching
from fastcal_ros.cli.guide.display import Display
from fastcal_ros.cli.guide.feed import AnyReport, Feed, choose_sensors, tasks_of
from fastcal_ros.cli.guide.outcome import deliver
from fastcal_ros.cli.guide.strategy import chosen_strategy
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.guide.guide import Guide
from fastcal_ros.report.terminal.guide_view import Ending, ending_of, stop_lines
from fastcal_ros.report.terminal.node_view import Line
from fastcal_ros.ros.clients.attachment import Attachment, NoNodeError
from fastcal_ros.ros.clients.observer import Observer
from fastcal_ros.ros.diagnostics import read_camera_report, read_report


def guide_live(args: argparse.Namespace, observer: Observer) -> int:
    def suits(report: AnyReport) -> bool:
        return args.task is None or any(args.task in tasks for tasks in tasks_of(report).values())

    attachment = Attachment[AnyReport](
        observer, args.diagnostics, lambda message: read_report(message) or read_camera_report(message)
    )
    try:
        report = attachment.find(args.node, args.wait, suits)
    except NoNodeError as error:
        attaching.complain(error)
        return 1
    task, names = choose_sensors(report, args.task, args.sensor)
    tolerance = args.tolerance or 1.0
    feed = Feed(report, names, args.ground, tolerance)
    guide = Guide(feed.result, args.ground, chosen_strategy(args, task), tolerance)
    with closing(Display(args.json)) as display:
        ending = _follow(attachment, feed, guide, display)
        alerts = [] if ending == "inconsistent" else feed.alerts()
        display.stop(guide, feed.sensor, [*stop_lines(guide, ending), *alerts])
    return deliver(guide, ending, feed.whole_result, args.json, task=task, node=report.node, sensor=feed.sensor)


def _follow(attachment: Attachment[AnyReport], feed: Feed, guide: Guide, display: Display) -> Ending:
    stop, verdict = threading.Event(), None
    with stopping_on_ctrl_c(stop.set):  # A KeyboardInterrupt inside rclpy comes out as a RuntimeError.
        while not stop.is_set():
            stale = [Line("STALE", notice, "stale")] if (notice := attachment.notice) else []
            display.show(guide, feed.sensor, feed.axes, verdict, [*stale, *feed.notices()])
            if guide.move is None:
                return ending_of(guide)
            try:
                report, verdict = attachment.next_report(0.5), None
            except NoNodeError:
                return "node_gone"
            if report:
                feed.take(report)
                verdict = guide.see(feed.result, feed.paused)
    return "interrupted"
