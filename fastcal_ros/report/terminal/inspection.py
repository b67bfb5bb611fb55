"""A survey's findings as text for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.recordings.survey.findings import Findings, Motion, Source, Timing, TreeEdge
from fastcal_ros.report.text import printable

_LABEL_WIDTH = 14
_MAX_INDENT = 20
_CLOCKS = {"wall": "wall time", "relative": "time since a boot or a simulation's start", "zero": "all stamps are zero"}


def inspection_text(findings: Findings, width: int = 100) -> str:
    blocks = []
    for source in findings.sources:
        if not _is_joint(source):
            title = f"{source.argument}  ({source.type.replace('/msg/', '/')})"
            blocks.append([title, *(line for row in _rows(source) for line in _labelled(*row, width))])
    if joints := [source for source in findings.sources if _is_joint(source)]:
        blocks.append(["Other edges on TF, with no travel", *map(_joint_line, joints)])
    if not findings.sources:
        blocks.append(["No pose topic, IMU topic, lidar topic, GNSS topic or moving TF edge."])
    blocks.append(["Static TF", *_tree(findings.static_tf)] if findings.static_tf else ["Static TF: none"])
    blocks += [_sensor_lines(findings), _left_out_lines(findings, width)]
    blocks.append([line for warning in findings.warnings for line in _wrapped("Warning: ", warning, width)])
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def _is_joint(source: Source) -> bool:
    """Wheels and the like get one line, unless they have trouble to report."""
    stays = source.motion is None or source.motion.metres < 0.1
    return source.kind == "tf" and stays and not source.warnings and "odom" not in source.world_frame


def _joint_line(source: Source) -> str:
    return f"  {source.argument}  {_rate(source.timing)}; gaps: {_gaps(source.timing)}"


def _rows(source: Source) -> Iterator[tuple[str, str]]:
    timing = source.timing
    if not timing.messages:
        yield "messages", "none"
        return
    frame = source.frame or "(not named)"
    yield "frames", f"{source.world_frame or '(not named)'} -> {frame}" if source.kind in ("pose", "tf") else frame
    yield "rate", _rate(timing)
    if sweeps := source.sweeps:
        sizes = " to ".join(map(str, sorted({sweeps.fewest_points, sweeps.most_points})))
        times = "with their times" if sweeps.timed else "without times of their own"
        yield "beams" if source.kind == "scan" else "points", f"{sizes}, {times}"
    yield "gaps", _gaps(timing)
    resets = [_counted(source.resets, "leap") + " of the pose"] * bool(source.resets)
    resets += ["the clock ran backwards " + _counted(source.rewinds, "time")] * bool(source.rewinds)
    yield "resets", "; ".join(resets) or "none"
    yield "clock", _CLOCKS[timing.clock] + ("" if timing.delay is None else f", {_delay(timing.delay)}")
    if source.dropped:
        yield "unusable", ", ".join(f"{count} {reason.replace('_', ' ')}" for reason, count in source.dropped.items())
    if source.motion:
        yield from _motion_rows(source.motion)
    yield from (("warning", warning) for warning in source.warnings)


def _motion_rows(motion: Motion) -> Iterator[tuple[str, str]]:
    turning = f"{math.degrees(motion.radians):.0f} degrees of turning"
    yield "motion", f"{motion.metres:.1f} m and {turning}, in {_counted(motion.keyframes, 'keyframe')}"
    if motion.shown is not None:
        shifts, turns = [a for a in motion.shown if len(a) == 1], [a[1] for a in motion.shown if len(a) == 2]
        parts = [f"translation along {', '.join(shifts)}"] * bool(shifts)
        parts += [f"rotation about {', '.join(turns)}"] * bool(turns)
        yield "can show", ("; ".join(parts) or "no axis on its own") if motion.held else "all six directions of a mount"
    if motion.held:
        yield "cannot show", "; ".join(motion.held)
    if motion.advice:
        yield "advice", motion.advice


def _rate(timing: Timing) -> str:
    count = _counted(timing.messages, "message")
    return f"{timing.rate:.1f} Hz, {count}" if timing.rate else count


def _gaps(timing: Timing) -> str:
    return f"{timing.gaps}, the longest {timing.longest_gap:.2f} s" if timing.gaps else "none"


def _delay(seconds: float) -> str:
    amount = f"{abs(seconds) * 1e3:.0f} ms" if abs(seconds) < 1.0 else f"{abs(seconds):.1f} s"
    return f"stamped {amount} {'after' if seconds < -5e-4 else 'before'} arrival"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _labelled(label: str, text: str, width: int) -> list[str]:
    return _wrapped(f"  {label}".ljust(_LABEL_WIDTH + 1), text, width)


def _wrapped(prefix: str, text: str, width: int) -> list[str]:
    return textwrap.wrap(
        printable(text),
        max(width, 40),
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _tree(edges: Sequence[TreeEdge]) -> list[str]:
    """Each frame under its parent. A loop has no root, so one of its frames is listed twice."""
    below: dict[str, list[TreeEdge]] = {}
    for edge in edges:
        below.setdefault(edge.parent, []).append(edge)
    children = {edge.child for edge in edges}
    rows = []
    for root in sorted(below, key=lambda frame: (frame in children, frame)):
        stack = [(1, root, "")] if root in below else []
        while stack:
            depth, frame, pose = stack.pop()
            rows.append(("  " * min(depth, _MAX_INDENT) + printable(frame), pose))
            stack += [(depth + 1, edge.child, _pose(edge)) for edge in reversed(below.pop(frame, []))]
    column = min(max(len(name) for name, _ in rows), 48)
    return [f"{name:{column}}  {pose}".rstrip() for name, pose in rows]


def _pose(edge: TreeEdge) -> str:
    metres = np.round(edge.translation, 3) + 0.0
    degrees = np.round(np.degrees(rotations.to_rpy(np.array(edge.rotation_xyzw))), 1) + 0.0
    return "xyz {:6.3f} {:6.3f} {:6.3f} m  rpy {:6.1f} {:6.1f} {:6.1f} deg".format(*metres, *degrees)


def _sensor_lines(findings: Findings) -> list[str]:
    column = max((len(printable(name)) for name in findings.sensors), default=0)
    lines = ["Sensors"] if findings.sensors else []
    for index, (name, parameters) in enumerate(findings.sensors.items()):
        lines.append(f"  {printable(name):{column}}  {':'.join(parameters.values())}{'' if index else '  (reference)'}")
    if len(findings.sensors) > 1:
        return lines
    return [*lines, "Calibration needs the odometry of two sensors, or one and an IMU, a lidar or GNSS."]


def _left_out_lines(findings: Findings, width: int) -> list[str]:
    lines = [line for each in findings.left_out for line in _wrapped("  ", f"{each.argument}: {each.reason}", width)]
    return ["Left out; to use one, name it as NAME=TOPIC", *lines] if lines else []
