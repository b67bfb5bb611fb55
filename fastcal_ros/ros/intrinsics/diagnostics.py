"""A camera's state in words, for /diagnostics and the log."""

from __future__ import annotations

import json

from fastcal_ros.intrinsic.lens import DISTORTION_NAMES
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.ros.diagnostics import counts_text
from fastcal_ros.ros.intrinsics.driver_check import Verdict
from fastcal_ros.ros.intrinsics.live import Progress


def camera_notices(progress: Progress, verdict: Verdict, driver_topic: str) -> tuple[list[Notice], list[Notice]]:
    """The alerts, which raise the level, and the remarks, which do not."""
    notices = list(progress.result.notices)
    driver = f"the driver's {driver_topic} {verdict.reason}"
    if verdict.state == "disagrees":
        notices.append(warning("driver_disagrees", f"{driver}: check which calibration it loads"))
    elif verdict.reason:
        notices.append(note("driver_uncalibrated" if verdict.state == "uncalibrated" else "driver_unchecked", driver))
    if progress.unreadable:
        notices.append(warning("unreadable_image", f"the latest image was left out: {progress.unreadable}"))
    if progress.resized:
        notice = note if progress.result.status == "converged" else warning
        notices.append(notice("image_resized", f"{progress.resized}, so calibration started over"))
    alerts = [each for each in notices if each["level"] != "note"]
    remarks = [each for each in notices if each["level"] == "note"]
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
