"""A node's reports as what the guide needs: one result at a time, and whether the rig has paused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.guide.progress import AnyResult, Progress
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.report.terminal.guide_view import axes_line
from fastcal_ros.report.terminal.node_view import CameraReport, Line, NodeReport

AnyReport = NodeReport | CameraReport

# In reports, which come once a second. A converged engine takes in its motion only every 6 s.
_PAUSE, _CALM_PAUSE, _IDLE = 2, 7, 12


def tasks_of(report: AnyReport) -> dict[str, tuple[str, ...]]:
    """What each sensor may be guided as. A topic that has sent nothing may yet prove to be an IMU's."""
    if isinstance(report, CameraReport):
        return dict.fromkeys(report.health, ("intrinsics",))
    tasks: dict[str, tuple[str, ...]] = {}
    for name, result in report.result.sensors.items():
        heard = report.health[name].messages and report.health[report.result.reference].messages
        tasks[name] = ("imu",) if result.imu else ("odometry",) if heard else ("odometry", "imu")
    return tasks


def choose_sensors(report: AnyReport, task: str | None, wanted: list[str] | None) -> tuple[str, list[str]]:
    """The task, and the sensors to guide."""
    tasks = tasks_of(report)
    for name in wanted or ():
        if name not in tasks:
            raise InputError(f"{report.node} calibrates no sensor {name!r:.80}: choose from {', '.join(tasks)}")
    names = list(dict.fromkeys(wanted or tasks))
    present = sorted({tasks[name][0] for name in names})
    if task is None:
        return "imu" if "imu" in present else next(iter(present), "odometry"), names
    if not (suited := [name for name in names if task in tasks[name]]):
        raise InputError(
            f"{report.node} calibrates {', '.join(names)} as {' and '.join(present)}, not as {task}: "
            "leave out --task, or name another node"
        )
    return task, suited


class Feed:
    """`result` is that of `sensor`, the one that is furthest behind."""

    def __init__(self, report: AnyReport, names: list[str], ground: bool, tolerance: float) -> None:
        self._names, self._ground, self._tolerance = names, ground, tolerance
        self._report, self._still_reports = report, 0
        self._start = self._turnings()
        self._turning = self._earlier = self._start.max(axis=0)
        self.take(report)

    def take(self, report: AnyReport) -> None:
        if missing := set(self._names) - tasks_of(report).keys():
            raise InputError(f"{report.node} no longer calibrates {', '.join(sorted(missing))}: start the guide again")
        self._flowing = _messages(report) != _messages(self._report)
        self._report = report
        # Each pair counts from its own start, and a change of sensor must not look like a motion.
        self._start = np.minimum(self._start, self._turnings())
        turning = self._earlier + (self._turnings() - self._start).max(axis=0)
        self._still_reports = self._still_reports + 1 if np.array_equal(turning, self._turning) else 0
        self._turning = turning
        self.sensor = min(self._names, key=self._standing)
        self.result = replace(self._results()[self.sensor], turning=turning.tolist())

    @property
    def paused(self) -> bool:
        # The node catches up at once when its topics fall silent.
        calm = self._flowing and isinstance(self._report, NodeReport) and self.result.status == "converged"
        return self._still_reports >= (_CALM_PAUSE if calm else _PAUSE)

    @property
    def axes(self) -> Line:
        if isinstance(self._report, CameraReport):
            return axes_line(self._report.frame, is_camera=True)
        return axes_line(self._report.result.sensors[self.sensor].parent_frame, is_camera=False)

    @property
    def whole_result(self) -> Result | IntrinsicsResult:
        result = self._report.result
        if isinstance(result, IntrinsicsResult):
            return result
        return replace(result, sensors={name: result.sensors[name] for name in self._names})

    def alerts(self) -> list[Line]:
        """The reference's trouble is every sensor's."""
        others = self._results().keys() - self._names
        return [
            Line("warning", f"{name}: {alert}", "error" if health.level == "error" else "warn")
            for name, health in self._report.health.items()
            for alert in health.alerts
            if name not in others
        ]

    def notices(self) -> list[Line]:
        """The alerts, and a reminder when the rig stands idle."""
        lines = self.alerts()
        if self._still_reports >= _IDLE:
            advice = self.result.advice if self.result.status == "waiting" else ""
            text = f"The node has counted no turning for a while: make the motion, or make it again. {advice}"
            lines.append(Line("waiting", text.rstrip(), "warn"))
        return lines

    def _results(self) -> dict[str, AnyResult]:
        result = self._report.result
        return dict.fromkeys(self._names, result) if isinstance(result, IntrinsicsResult) else {**result.sensors}

    def _turnings(self) -> Array:
        return np.array([self._results()[name].turning for name in self._names])

    def _standing(self, name: str) -> tuple[bool, bool, float]:
        """An inconsistent sensor ends the run, so it waits until the others are done."""
        progress = Progress.of(self._results()[name], self._ground, self._tolerance)
        return progress.done, progress.status == "inconsistent", float(progress.shares.sum())


def _messages(report: AnyReport) -> int:
    return sum(health.messages for health in report.health.values())
