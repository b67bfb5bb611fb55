"""One pair's state as a result, with its warnings in plain words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.extrinsic import advice
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.snapshot import Change
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.sensors.imu.stream import ImuStream
from fastcal_ros.streams.stream import Stream

# Words by which the node tells these warnings from the ones that call for attention.
MOVED = "the older motion was dropped."
REFUTED = "The motion refutes the guess"
PLACEHOLDERS = "the held directions are placeholders"
REWOUND = "Time ran backwards on"
THINNED = "and is thinned to it"

_MIRRORED = " On a floor, a left-handed frame or a flipped axis looks like this too."
_WORLD_FRAMES = ("world", "map", "odom", "earth")
# Two pairs' changes within this many seconds of each other are one event.
_SAME_EVENT = 15.0
_CHANGES_WORDED = 3


def summarise(
    pair: Pair, others: Sequence[Pair], frames: Mapping[str, str], announced: Mapping[str, str]
) -> SensorResult:
    """`frames` are the sensors' frames, and `announced` what their messages call them."""
    gate, estimate = pair.gate, pair.estimate
    reference, sensor = gate.reference, gate.sensor
    moved = [_who_moved(pair, change, others) for change in pair.changes]
    warnings = [
        *filter(None, [gate.trouble]),
        *gate.notes,
        *gate.remarks,
        *_frame_warnings(reference, sensor, frames, announced),
        *_stream_warnings(reference),
        *_stream_warnings(sensor),
        *[_change_warning(pair, change, name) for change, name in zip(pair.changes, moved, strict=True)][
            -_CHANGES_WORDED:
        ],
    ]
    result = SensorResult(
        status=pair.status,
        parent_frame=frames[reference.config.name],
        child_frame=frames[sensor.config.name],
        time_offset=gate.offset,
        keyframes=pair.keyframes,
        queue_solves=pair.solves,
        changes=[change.time for change in pair.changes],
        moved=moved,
        dropped=dict(reference.dropped + sensor.dropped),
        warnings=warnings,
        turning=pair.turning.tolist(),
        imu=gate.imus[0].config.name if gate.imus else None,
        guess=None if pair.anchor.guess is None else pair.anchor.guess.values().tolist(),
        queue_segments=len(pair.selection.queue.segments),
    )
    if gate.failed is not None:
        # The best fit shows what was tried; its covariance says that it is not to be used.
        numbers = _numbers(gate.failed.fit.mount, np.diag(UNKNOWN_SIGMAS**2))
        return replace(result, **numbers, time_offset=gate.failed.offset, advice=gate.trouble)
    if estimate is None:
        return replace(result, advice=_why_waiting(pair))
    if estimate.refutes_guess and pair.anchor.guess is not None:
        metres, radians = estimate.pose.distance_to(pair.anchor.guess)
        warnings.append(
            f"{REFUTED}, which is {1e3 * metres:.0f} mm and {np.degrees(radians):.1f} degrees "
            f"away: check the URDF or {sensor.config.name}.initial_guess, and which way it points."
            + _MIRRORED
            * bool(estimate.held.size and radians > 0.5)
        )
    if estimate.held.shape[1] and pair.anchor.guess is None and not pair.remembers_held:
        warnings.append(f"With no guess, {PLACEHOLDERS}: measure them, and set {sensor.config.name}.initial_guess.")
    return replace(
        result,
        **_numbers(estimate.pose, estimate.covariance),
        unobservable=(estimate.held.T + 0.0).tolist(),
        held=describe(estimate.held),
        advice=advice.advise(estimate.held, estimate.covariance, pair.turning),
        observability=estimate.scores.tolist(),
        time_offset_sigma=estimate.offset_sigma,
        scale=estimate.scale,
        scale_sigma=estimate.scale_sigma,
        entropy=estimate.entropy,
        **_biases(estimate),
    )


def _numbers(pose: Pose, covariance: rotations.Array) -> dict[str, Any]:
    return {
        "translation": pose.translation.tolist(),
        "rotation_xyzw": rotations.canonical(pose.quaternion).tolist(),
        "covariance": covariance.tolist(),
    }


def _biases(estimate: Estimate) -> dict[str, Any]:
    values = np.array([estimate.biases, estimate.bias_sigmas]).reshape(-1, 3).tolist()
    return dict(zip(("gyro_bias", "accel_bias", "gyro_bias_sigma", "accel_bias_sigma"), values, strict=False))


def _why_waiting(pair: Pair) -> str:
    gate = pair.gate
    if len(gate.imus) == 2:
        return "Two IMUs cannot be calibrated against each other: put an odometry first, as the reference."
    streams = (gate.reference, gate.sensor)
    if silent := [stream.config.name for stream in streams if len(stream.trajectory) < 2]:
        return f"No usable {'samples' if gate.imus else 'poses'} from {' or '.join(silent)} yet."
    ours, theirs = gate.reference.trajectory.stamps, gate.sensor.trajectory.stamps + gate.offset
    if ours[0] > theirs[-1] or theirs[0] > ours[-1]:
        apart = ours[-1] - theirs[-1] + gate.offset
        return (
            f"The streams do not overlap in time: their clocks differ by about {apart:.6g} s. "
            f"Keep moving and turning so that the offset can be found, or set {gate.sensor.config.name}.time_offset."
        )
    if pair.keyframes > pair.config.segment_length:
        return "No segment has been informative enough: turn the rig more, or raise max_entropy."
    return "Too little motion so far: move the rig a few metres, and turn it about at least two axes."


def _frame_warnings(
    reference: Stream, sensor: Stream, frames: Mapping[str, str], announced: Mapping[str, str]
) -> list[str]:
    warnings = []
    for stream in (reference, sensor):
        config, field = stream.config, "header.frame_id" if isinstance(stream, ImuStream) else "child_frame_id"
        said = None if config.frame else announced.get(config.name)
        if said == "" or said in _WORLD_FRAMES:
            found = f"is '{said}', which is no sensor's frame" if said else "is empty"
            warnings.append(f"The {field} of {config.name} {found}: set {config.name}.frame to the sensor's frame.")
    name = sensor.config.name
    if frames[name] == frames[reference.config.name]:
        warnings.append(
            f"{reference.config.name} and {name} both describe '{frames[name]}', so the result is only the leftover "
            f"error between two odometries of one frame. If {name} really reports its own motion, set {name}.frame; "
            "otherwise have its odometry node publish the sensor's frame."
        )
    return warnings


def _stream_warnings(stream: Stream) -> list[str]:
    name, warnings = stream.config.name, []
    if stream.dropped["zero_stamp"] >= 3 and len(stream.trajectory) < 2:
        warnings.append(f"The stamps of {name} are all zero: its publisher must fill in header.stamp.")
    if stream.dropped["replayed"]:
        warnings.append(f"{REWOUND} {name} and the same poses came again: they were not counted twice.")
    elif stream.rewinds:
        warnings.append(f"{REWOUND} {name}: the stream was restarted, and the estimate kept.")
    if stream.dropped["saturated"]:
        warnings.append(
            f"{name} is saturated at times, and those moments are left out: widen its range, or move more gently."
        )
    if isinstance(stream, ImuStream) and stream.bursts:
        warnings.append(
            f"The samples of {name} are stamped in bursts, and were spaced evenly: have the driver stamp each one."
        )
    if isinstance(stream, ImuStream) and stream.config.estimate_scale:
        warnings.append(f"{name}.estimate_scale is ignored, since an IMU is metric.")
    if stream.thinned_to:
        warnings.append(
            f"{name} is faster than the limit of {stream.thinned_to:g} Hz, {THINNED}: throttle it to save CPU."
        )
    return warnings


def _who_moved(pair: Pair, change: Change, others: Sequence[Pair]) -> str | None:
    """The reference if every sensor saw the change, this sensor if another that was watching did not."""
    witnesses = [other for other in others if other.estimate is not None]
    untouched = [other for other in witnesses if all(abs(c.time - change.time) > _SAME_EVENT for c in other.changes)]
    if witnesses and not untouched:
        return pair.gate.reference.config.name
    if any(other.gate.watched(change.time, change.found + _SAME_EVENT) for other in untouched):
        return pair.gate.sensor.config.name
    return None


def _change_warning(pair: Pair, change: Change, name: str | None) -> str:
    who = name or f"{pair.gate.sensor.config.name} or {pair.gate.reference.config.name}"
    metres, radians = change.shift
    return (
        f"{who} moved at time {change.time:.1f}, by about {1e3 * metres:.0f} mm and {np.degrees(radians):.1f} degrees: "
        f"{MOVED}"
    )
