"""Finds a running node of ours by its diagnostics, and follows it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.exceptions import InvalidTopicNameException

from fastcal_ros.errors import InputError
from fastcal_ros.report.terminal.node_view import CameraReport, NodeReport
from fastcal_ros.ros.clients.observer import Observer

# Every node reports once a second, so by then the others have been heard too.
ROLL_CALL_SECONDS = 1.5
STALE_SECONDS = 3.0
# DDS lists a killed node for much longer than this.
GONE_SECONDS = 10.0

Report = TypeVar("Report", bound=NodeReport | CameraReport)


class NoNodeError(Exception):
    """The node is not there, or no longer."""


class Attachment(Generic[Report]):
    """Call `find`, then `next_report` again and again. `report` is the latest that `read` understood."""

    def __init__(self, observer: Observer, topic: str, read: Callable[[DiagnosticArray], Report | None]) -> None:
        self._observer, self._topic, self._read = observer, topic, read
        self._heard: dict[str, tuple[float, Report]] = {}
        self._name = ""
        try:
            observer.node.create_subscription(DiagnosticArray, topic, self._hear, 100)
        except (InvalidTopicNameException, ValueError) as error:
            raise InputError(f"{topic!r:.80} is no valid topic: give one such as /robot1/diagnostics") from error

    @property
    def report(self) -> Report:
        return self._heard[self._name][1]

    @property
    def silence(self) -> float:
        return time.monotonic() - self._heard[self._name][0]

    @property
    def notice(self) -> str:
        """Empty while the node keeps reporting."""
        return f"The node has not reported for {self.silence:.0f} s." if self.silence > STALE_SECONDS - 1.0 else ""

    def find(self, wanted: str | None, seconds: float, suits: Callable[[Report], bool] = lambda _: True) -> Report:
        """`wanted` is a node's full name, its own name or its namespace. None takes the only node.

        A node that `suits` goes before the others.
        """

        def suitable() -> list[str]:
            return [name for name in self._matches(wanted) if suits(self._heard[name][1])]

        self._observer.listen(seconds, until=suitable)
        if suitable():
            self._observer.listen(ROLL_CALL_SECONDS, until=lambda: wanted in self._heard)
        names = suitable() or self._matches(wanted)
        if len(names) > 1:
            raise InputError(f"several fastcal nodes are running: name one of {', '.join(names)}")
        if not names and self._heard:
            raise NoNodeError(f"no fastcal node is named {wanted!r:.80}: name one of {', '.join(sorted(self._heard))}")
        if not names:
            raise NoNodeError(
                f"no fastcal node reported on {self._topic} within {seconds:g} s: "
                "start fastcal_node, and check that ROS_DOMAIN_ID is the same here as there"
            )
        self._name = names[0]
        return self.report

    def next_report(self, seconds: float) -> Report | None:
        """None if none came in that time."""
        last = self.report
        if self._observer.listen(seconds, until=lambda: self.report is not last):
            return self.report
        if self.silence > (GONE_SECONDS if self._is_in_graph() else STALE_SECONDS):
            raise NoNodeError(f"the node {self._name} has gone: its last report came {self.silence:.0f} s ago")
        return None

    def _matches(self, wanted: str | None) -> list[str]:
        if wanted is None:
            return sorted(self._heard)
        path = "/" + wanted.strip("/")
        if wanted.startswith("/") and path in self._heard:
            return [path]
        return sorted(
            name for name in self._heard if name.startswith(f"{path}/") or wanted in (name[1:], name.split("/")[-1])
        )

    def _is_in_graph(self) -> bool:
        nodes = self._observer.node.get_node_names_and_namespaces()
        return any(f"{namespace.rstrip('/')}/{name}" == self._name for name, namespace in nodes)

    def _hear(self, message: DiagnosticArray) -> None:
        if report := self._read(message):
            self._heard[report.node] = (time.monotonic(), report)
