"""What any node says: its diagnostics, and in the log whatever is new."""

from __future__ import annotations

import re
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from fastcal_ros.notices import Notice
from fastcal_ros.report.text import printable


class Announcer:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, set[tuple[str, str]]] = {}
        self._logged_states: dict[str, str] = {}

    def send(self, statuses: list[DiagnosticStatus]) -> None:
        report = DiagnosticArray(status=statuses)
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def log_state(self, name: str, state: str) -> None:
        """Unless the log has it already: sparse streams fall silent, and so end, again and again."""
        if state != self._logged_states.get(name):
            self._logged_states[name] = state
            self._node.get_logger().info(printable(f"{name}: {state}"))

    def log_new(self, name: str, notices: Sequence[Notice]) -> None:
        for notice in notices:
            if _gist(notice) not in self._logged.get(name, ()):
                self._node.get_logger().warning(printable(f"{name}: {notice['text']}"))
        self._logged[name] = set(map(_gist, notices))


def _gist(notice: Notice) -> tuple[str, str]:
    """A distance changes a little with every solve, and so does any number in a note, which is no news."""
    numbers = r"-?\d+\.\d+" if notice["level"] == "note" else r"[\d.]+ (mm|degrees|px)"
    return notice["code"], re.sub(numbers, "", notice["text"])
