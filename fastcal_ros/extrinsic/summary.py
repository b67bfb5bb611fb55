"""One pair's state as a result, with its notices in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS, refuted_notice
from fastcal_ros.estimation.result import WHEEL_FACTORS, SensorResult
from fastcal_ros.extrinsic import advice
from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice, note, warning, with_notices
from fastcal_ros.sensors.wheels.model import FlatModel

_MIRRORED = " On a floor, a left-handed frame or a flipped axis looks like this too."
_MIRRORED_ANGLE = 0.5  # Radians from the guess, which no slip of a tape measure explains.
_WORLD_FRAMES = ("world", "map", "odom", "earth")
# Two pairs' changes within this many seconds of each other are one event.
_SAME_EVENT = 15.0
_ONE_SWING = 50  # Keyframes.
_CHANGES_WORDED = 3


class Finding(NamedTuple):
    estimate: Estimate  # In the pair's own order, and with the floor's height.
    notices: list[Notice]  # Of the floor.
    mount: Estimate  # What is reported: in the rig's reference, and as the other sensors have it too.


def summarise(
    pair: Pair,
    others: Sequence[Pair],
    frames: Mapping[str, str],
    announced: Mapping[str, str],
    finding: Finding | None,
) -> SensorResult:
    """`frames` are the sensors' frames, and `announced` what their messages call them."""
    synchroniser, guess = pair.synchroniser, pair.estimator.prior.guess
    guess = guess and pair.oriented(guess)
    moved = [_who_moved(pair, change, others) for change in pair.log.changes]
    notices = [
        *(() if pair.faults.blocking else [*filter(None, [pair.trouble]), *synchroniser.corrections]),
        *_frame_notices(pair, frames, announced),
        *pair.faults.notices(),
        *pair.lapses.notices,
        *[_change_notice(pair, *each) for each in list(zip(pair.log.changes, moved, strict=True))[-_CHANGES_WORDED:]],
    ]
    result = SensorResult(
        status=pair.status,
        parent_frame=frames[pair.parent.config.name],
        child_frame=frames[pair.own.config.name],
        time_offset=pair.time_offset,
        keyframes=pair.keyframing.count,
        queue_solves=pair.estimator.solves,
        changes=[pair.reference_time(change.time) for change in pair.log.changes],
        moved=moved,
        dropped=dict(pair.reference.dropped + pair.sensor.dropped),
        turning=pair.keyframing.turning.tolist(),
        guess=None if guess is None else guess.values().tolist(),
        queue_segments=len(pair.queue.segments),
        **synchroniser.model.result_fields({}, synchroniser.names),
    )
    if pair.faults.blocking:
        unknown = _numbers(guess or Pose.identity(), np.diag(UNKNOWN_SIGMAS**2))
        result = replace(
            result, **(unknown if pair.status == "inconsistent" else {}), advice=pair.faults.blocking["text"]
        )
    elif synchroniser.failed is not None and synchroniser.trouble:
        # The best fit shows what was tried; its covariance says that it is not to be used.
        numbers = _numbers(pair.oriented(synchroniser.failed.fit.mount), np.diag(UNKNOWN_SIGMAS**2))
        offset = synchroniser.failed.offset * (-1.0 if pair.is_flipped else 1.0)
        result = replace(result, **numbers, time_offset=offset, advice=synchroniser.trouble["text"])
    elif pair.trouble and finding is not None:
        result = replace(
            result, **_numbers(finding.mount.pose, np.diag(UNKNOWN_SIGMAS**2)), advice=pair.trouble["text"]
        )
    elif not synchroniser.possible:
        notices.append(_no_odometry(pair))
        result = replace(result, advice=notices[-1]["text"])
    elif finding is None:
        result = replace(result, advice=_why_waiting(pair))
    else:
        notices += [
            *finding.notices,
            *synchroniser.model.notices(finding.estimate.blocks, synchroniser.names),
            *_estimate_notices(pair, finding.estimate),
        ]
        result = replace(result, **_estimate_fields(pair, finding))
    if pair.is_flipped:  # That scale is the reference's.
        result = replace(result, scale=1.0, scale_sigma=None)
    return with_notices(result, notices)


def learned_odometry(pairs: Sequence[Pair]) -> dict[str, dict[str, float | None]]:
    """Of a reference's wheels or scale, each factor comes from the pair that knows it best."""
    merged: dict[str, dict[str, float | None]] = {}
    for pair in pairs:
        blocks = pair.estimate.blocks if pair.estimate and pair.is_usable else {}
        model, names = pair.synchroniser.model, pair.synchroniser.names
        learned = list(model.odometry(blocks, names).items())
        if pair.is_flipped:
            fields = model.result_fields(blocks, names)
            sigma = fields.get("scale_sigma") or None
            learned.append((pair.parent.config.name, {"scale": sigma and fields["scale"], "scale_sigma": sigma}))
        for name, values in learned:
            best = merged.setdefault(name, values)
            for key in (*WHEEL_FACTORS, "scale"):
                if (values.get(f"{key}_sigma") or math.inf) < (best.get(f"{key}_sigma") or math.inf):
                    best.update({key: values[key], f"{key}_sigma": values[f"{key}_sigma"]})
    return merged


def _estimate_fields(pair: Pair, finding: Finding) -> dict[str, Any]:
    model, estimate, turning = pair.synchroniser.model, finding.mount, pair.keyframing.turning
    if pair.reference.config is not pair.config.reference:
        first = estimate.pose if pair.is_flipped else estimate.pose @ finding.estimate.pose.inverse()
        turning = np.abs(first.rotation) @ turning
    estimated = [block.name for block in model.layout.blocks if block.estimated and block.reported]
    biases = np.hypot(pair.reference.kind.bias, pair.sensor.acts_as.bias)
    covariance = estimate.covariance + np.diag(np.repeat(biases, 3) ** 2)
    return {
        # A copy agrees with its original whatever the mount, so their agreement measures nothing.
        **_numbers(estimate.pose, np.diag(UNKNOWN_SIGMAS**2) if pair.synchroniser.dependent else covariance),
        "unobservable": (estimate.held.T + 0.0).tolist(),
        "held": describe(estimate.held),
        "held_parameters": [name for name, block in estimate.blocks.items() if name in estimated and block.held.any()],
        "advice": own_advice
        if (own_advice := model.advice(estimate.held)) is not None
        else advice.advise(
            estimate.held,
            estimate.covariance,
            turning,
            not all(model.unscaled),
            pair.keyframing.count > _ONE_SWING or isinstance(model, FlatModel),
        ),
        "turning": turning.tolist(),
        "observability": estimate.scores.tolist(),
        "entropy": estimate.entropy,
        **model.result_fields(estimate.blocks, pair.synchroniser.names),
    }


def _numbers(pose: Pose, covariance: rotations.Array) -> dict[str, Any]:
    return {
        "translation": pose.translation.tolist(),
        "rotation_xyzw": rotations.canonical(pose.quaternion).tolist(),
        "covariance": covariance.tolist(),
    }


def _estimate_notices(pair: Pair, estimate: Estimate) -> list[Notice]:
    reference, sensor = pair.synchroniser.names
    if pair.synchroniser.dependent:
        text = (
            f"{reference} and {sensor} agree even in their noise, so one is computed from the other, and the result is "
            "only the mount that was used for that: choose odometries that each come from their own sensor."
        )
        return [warning("dependent", text)]
    notices = _guess_notices(pair, estimate)
    if estimate.creeps:
        text = (
            f"{sensor} is creeping against {reference}, and the estimate follows with wider sigmas: check the mounts."
        )
        notices.append(warning("drifting", text))
    # An IMU's residuals follow gravity's tilt as they would a turned mount.
    if pair.steadiness.mount_wobbles and all(pair.synchroniser.model.unscaled):
        text = f"{sensor} swings to and fro against {reference}, and this is its mean: tighten or lock it."
        notices.append(warning("wobbling", text))
    if pair.steadiness.offset_wanders:
        text = (
            f"The time offset between {reference} and {sensor} wanders by {pair.steadiness.wander:.1f} s: check that "
            "both are on one robot, and not on two that follow one route, and that each stamps its own measurements."
        )
        notices.append(warning("offset_wanders", text))
    return notices


def _guess_notices(pair: Pair, estimate: Estimate) -> list[Notice]:
    prior, name = pair.estimator.prior, pair.own.config.name
    if prior.guess is not None and estimate.refutes_guess:
        mirrored = estimate.held.size and estimate.pose.distance_to(prior.guess)[1] > _MIRRORED_ANGLE
        return [refuted_notice(name, estimate.pose, prior.guess, _MIRRORED if mirrored else "")]
    remembered = prior.learned is not None and prior.learned.rank == 6
    learned_rank = prior.learned.rank if prior.learned else 0
    if prior.guess is not None and learned_rank <= 6 - estimate.held.shape[1] and (estimate.held[:3] ** 2).sum() > 2.5:
        text = (
            f"The motion shows nothing of where {name} sits, so its translation is only the guess, unchecked: "
            "make tighter turns, or measure it."
        )
        return [note("guess_only", text)]
    if prior.guess is None and estimate.held.size and not remembered:
        text = f"With no guess, the held directions are placeholders: measure them, and set {name}.initial_guess."
        return [note("placeholders", text)]
    return []


def _no_odometry(pair: Pair) -> Notice:
    if all(stream.config.estimate_scale for stream in pair.streams):
        text = (
            f"{' and '.join(pair.synchroniser.names)} are both monocular, so this waits for a metric sensor of the rig."
        )
        return warning("no_odometry", text)
    ours, theirs = (stream.acts_as.noun for stream in pair.streams)
    both = f"Two {theirs.partition(' ')[2]}s" if ours == theirs else f"A{ours[1:]} and {theirs}"
    return warning(
        "no_odometry", f"{both} cannot be calibrated against each other: put an odometry first, as the reference."
    )


def _why_waiting(pair: Pair) -> str:
    streams = (pair.reference, pair.sensor)
    if silent := [stream.config.name for stream in streams if len(stream.trajectory) < 2]:
        what = "poses" if all(stream.kind.gives_poses for stream in streams) else "samples"
        return f"No usable {what} from {' or '.join(silent)} yet."
    ours, theirs = pair.reference.trajectory.stamps, pair.sensor.trajectory.stamps + pair.clock.offset
    if ours[0] > theirs[-1] or theirs[0] > ours[-1]:
        apart = ours[-1] - theirs[-1] + pair.clock.offset
        return (
            f"The streams do not overlap in time: their clocks differ by about {apart:.6g} s. "
            f"Keep moving and turning so that the offset can be found, or set {pair.own.config.name}.time_offset."
        )
    if pair.keyframing.count > pair.config.segment_length:
        return "No segment has been informative enough: turn the rig more, or raise max_entropy."
    return "Too little motion so far: move the rig a few metres, and turn it about at least two axes."


def _frame_notices(pair: Pair, frames: Mapping[str, str], announced: Mapping[str, str]) -> list[Notice]:
    notices = []
    for stream in (pair.reference, pair.sensor):
        name = stream.config.name
        said = None if stream.config.frame else announced.get(name)
        if said == "" or said in _WORLD_FRAMES:
            found = f"is '{said}', which is no sensor's frame" if said else "is empty"
            text = f"The {stream.kind.frame_field} of {name} {found}: set {name}.frame to the sensor's frame."
            notices.append(warning("unnamed_frame", text))
    reference, name = pair.synchroniser.names
    if frames[name] == frames[reference]:
        text = (
            f"{reference} and {name} both describe '{frames[name]}', so the result is only the leftover "
            f"error between two odometries of one frame. If {name} really reports its own motion, set {name}.frame; "
            "otherwise have its odometry node publish the sensor's frame."
        )
        notices.append(warning("same_frame", text))
    return notices


def _who_moved(pair: Pair, change: Change, others: Sequence[Pair]) -> str | None:
    """The reference if every sensor saw the change, this sensor if another that was watching did not."""
    witnesses = [other for other in others if other.estimate is not None]
    untouched = [
        other for other in witnesses if all(abs(c.time - change.time) > _SAME_EVENT for c in other.log.changes)
    ]
    if witnesses and not untouched:
        return pair.config.reference.name
    if any(other.keyframing.covers(change.time, change.found + _SAME_EVENT) for other in untouched):
        return pair.own.config.name
    return None


def _change_notice(pair: Pair, change: Change, name: str | None) -> Notice:
    who = name or f"{pair.sensor.config.name} or {pair.reference.config.name}"
    # A part that the motion could not see is zero.
    sizes = (round(1e3 * change.shift[0]), "mm"), (round(np.degrees(change.shift[1]), 1), "degrees")
    size = " and ".join(f"{value} {unit}" for value, unit in sizes if value)
    return warning("moved", f"{who} moved at time {change.time:.1f}, by about {size}: the older motion was dropped.")
