"""A camera's state in words, for /diagnostics and the log."""

from __future__ import annotations

import json

from fastcal_ros.intrinsic.lens import DISTORTION_NAMES
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.ros.diagnostics import counts_text
from fastcal_ros.ros.intrinsics.driver_check import Verdict
from fastcal_ros.ros.intrinsics.live import Progress


def camera_warnings(progress: Progress, verdict: Verdict, driver_topic: str) -> tuple[list[str], list[str]]:
    """The alerts, which raise the level, and the remarks, which do not."""
    result = progress.result
    alerts, remarks = list(result.warnings), list[str]()
    if verdict.state == "disagrees":
        alerts.append(f"the driver's {driver_topic} {verdict.reason}: check which calibration it loads")
    elif verdict.reason:
        remarks.append(f"the driver's {driver_topic} {verdict.reason}")
    if progress.unreadable:
        alerts.append(f"the latest image was left out: {progress.unreadable}")
    if progress.resized:
        (remarks if result.status == "converged" else alerts).append(f"{progress.resized}, so calibration started over")
    return alerts, remarks


def camera_values(progress: Progress, verdict: Verdict, queue_size: int) -> dict[str, str]:
    result = progress.result
    values = {"model": result.model, "size": f"{result.width}x{result.height}", "frame_id": progress.frame_id}
    for index, name in enumerate(("fx", "fy", "cx", "cy", *DISTORTION_NAMES[result.model])):
        values[name] = f"{result.lens.values[index]:.6g}" if result.lens else ""
        values[f"sigma_{name}"] = f"{result.sigmas[index]:.3g}" if result.sigmas else ""
    return {
        **values,
        "residual_px": _number(result.residual),
        "held": "\n".join(result.held),
        "advice": result.advice,
        "driver": verdict.state,
        "driver_displacement_px": _number(verdict.displacement),
        "frames": str(result.frames),
        "skipped": str(result.dropped.get("skipped_image", 0)),
        "thinned": str(result.dropped.get("thinned_frame", 0)),
        "damaged": str(result.dropped.get("damaged_image", 0)),
        "dropped": counts_text(result.dropped),
        "keyframes": str(result.keyframes),
        "queue_segments": str(result.queue_segments),
        "queue_size": str(queue_size),
        "queue_solves": str(result.queue_solves),
        "entropy": _number(result.entropy),
        "result": json.dumps({"kind": "intrinsics", **result.to_dict()}),
    }


def lens_summary(result: IntrinsicsResult) -> str:
    lens = result.lens
    if lens is None or not result.usable:
        return result.status
    numbers = ", ".join(f"{name} {value:.5g}" for name, value in zip(lens.names, lens.values, strict=True))
    held = f"; held: {'; '.join(result.held)}" if result.held else ""
    return f"{result.status}; {lens.model} {result.width}x{result.height}: {numbers}{held}"


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"
