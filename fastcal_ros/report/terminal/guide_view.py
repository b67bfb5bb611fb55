"""The guide's instruction, verdict and progress, as lines for a terminal."""

from __future__ import annotations

from typing import Literal

from fastcal_ros.estimation.moves import Drive
from fastcal_ros.guide.guide import Guide, Verdict
from fastcal_ros.guide.progress import Progress
from fastcal_ros.report.terminal.move_drawings import drawing
from fastcal_ros.report.terminal.node_view import Line

Ending = Literal["done", "inconsistent", "not_helping", "interrupted", "node_gone"]
_BAR_CELLS = 12


def ending_of(guide: Guide) -> Ending:
    if guide.progress.done:
        return "done"
    return "inconsistent" if guide.progress.status == "inconsistent" else "not_helping"


def axes_line(frame: str, is_camera: bool) -> Line:
    if is_camera:
        named = f" '{frame}'" if frame else ""
        return Line("axes", f"the optical frame{named}: x right, y down, z ahead")
    return Line("axes", f"those of '{frame}', the reference's frame")


def verdict_lines(verdict: Verdict | None) -> list[Line]:
    if verdict is None:
        return []
    if verdict.kind == "made":
        return [Line("made", "That was the motion.", "ok")]
    return [Line("other", f"That was another motion, mostly about {verdict.axis}. It counts too.", "warn")]


def instruction_lines(guide: Guide) -> list[Line]:
    if (move := guide.move) is None:
        return []
    words = move.words if isinstance(move, Drive) else f"{move.words} Then hold still."
    return [Line(f"motion {len(guide.given)}", words), Line("", ""), *(Line("", row) for row in drawing(move))]


def progress_lines(progress: Progress, subject: str) -> list[Line]:
    """Two columns, so that a whole view fits 24 rows."""
    bars = [_bar(progress, index) for index in range(len(progress.names))]
    rows = [f"{left:<29}{right}".rstrip() for left, right in zip(bars[:3], [*bars[3:], "", ""], strict=False)]
    lines = [Line("progress", f"{subject}: {progress.status}"), *(Line("", row) for row in rows)]
    if "rz" in progress.unreachable:
        lines.append(Line("rotation", "It will stay unobservable: the sensor gives positions only.", "faint"))
    for name in (each for each in progress.unreachable if not each.startswith("r")):
        what = f"{name}, the vertical focal length," if progress.lens else f"The height, along {name},"
        lines.append(Line("ground", f"{what} will stay unobservable: wheels cannot tilt the rig.", "faint"))
    return lines


def stop_lines(guide: Guide, ending: Ending) -> list[Line]:
    progress, count = guide.progress, len(guide.given)
    if ending == "done":
        reach = " that this rig can show" if progress.unreachable else ""
        return [Line("stop", f"Done after {count} motion{'s' * (count != 1)}: every direction{reach} is known.", "ok")]
    if ending == "inconsistent":
        reasons = [Line("warning", text, "error") for text in guide.result.warnings]
        return [Line("stop", "The data are inconsistent, which no motion can mend.", "error"), *reasons]
    if ending != "not_helping":
        return [Line("stop", f"{'Interrupted' if ending == 'interrupted' else 'The node has gone'}.", "warn")]
    lacking = [
        name
        for name, seen in zip(progress.names, progress.seen, strict=True)
        if not seen and name not in progress.unreachable
    ]
    trouble = f"{', '.join(lacking)} stayed too uncertain" if lacking else "the estimate has not settled"
    hint = "If the sensors are noisy, accept larger sigmas with a larger --tolerance."
    return [Line("stop", f"More motion is not helping: {trouble}. {hint}", "warn")]


def _bar(progress: Progress, index: int) -> str:
    name, share = progress.names[index], float(progress.shares[index])
    figure = "held" if name in progress.unreachable and not share else f"{int(100 * share)}%"
    return f"{name:<2} [{'#' * int(_BAR_CELLS * share):.<{_BAR_CELLS}}] {figure:>4}"
