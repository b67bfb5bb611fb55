"""One pair's state as a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.extrinsic import advice, blame, wording
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice, with_notices

_ONE_SWING = 50  # Keyframes.
_CHANGES_WORDED = 3


class Outcome(NamedTuple):
    estimate: Estimate  # In the pair's own order, and with the floor's height.
    notices: list[Notice]  # Of the floor.
    mount: Estimate  # What is reported: in the rig's reference, and as the other sensors have it too.


def summarise(
    pair: Pair,
    others: Sequence[Pair],
    frames: Mapping[str, str],
    announced: Mapping[str, str],
    outcome: Outcome | None,
) -> SensorResult:
    """`frames` are the sensors' frames, and `announced` what their messages call them."""
    synchroniser, guess = pair.synchroniser, pair.estimator.prior.guess
    guess = guess and pair.oriented(guess)
    moved = [blame.who_moved(pair, change, others) for change in pair.log.changes]
    notices = [
        *(() if pair.faults.blocking else [*filter(None, [pair.trouble]), *synchroniser.corrections]),
        *wording.frame_notices(pair, frames, announced),
        *pair.faults.notices(),
        *pair.lapses.notices,
        *[
            blame.change_notice(pair, *each)
            for each in list(zip(pair.log.changes, moved, strict=True))[-_CHANGES_WORDED:]
        ],
    ]
    result = SensorResult(
        status=pair.status,
        parent_frame=frames[pair.parent.config.name],
        child_frame=frames[pair.own.config.name],
        time_offset=pair.time_offset,
        keyframes=pair.keyframing.count,
        queue_solves=pair.estimator.solves,
        changes=pair.change_times,
        moved=moved,
        dropped=dict(pair.reference.dropped + pair.sensor.dropped),
        turning=pair.keyframing.turning.tolist(),
        guess=None if guess is None else guess.values().tolist(),
        queue_segments=len(pair.queue.segments),
        **synchroniser.model.result_fields({}, synchroniser.names),
    )
    if pair.faults.blocking:
        unknown = pose_fields(guess or Pose.identity(), np.diag(UNKNOWN_SIGMAS**2))
        result = replace(
            result, **(unknown if pair.status == "inconsistent" else {}), advice=pair.faults.blocking["text"]
        )
    elif synchroniser.failed is not None and synchroniser.trouble:
        # The best fit shows what was tried; its covariance says that it is not to be used.
        numbers = pose_fields(pair.oriented(synchroniser.failed.fit.mount), np.diag(UNKNOWN_SIGMAS**2))
        offset = synchroniser.failed.offset * (-1.0 if pair.is_flipped else 1.0)
        result = replace(result, **numbers, time_offset=offset, advice=synchroniser.trouble["text"])
    elif pair.trouble and outcome is not None:
        result = replace(
            result, **pose_fields(outcome.mount.pose, np.diag(UNKNOWN_SIGMAS**2)), advice=pair.trouble["text"]
        )
    elif not synchroniser.possible:
        notices.append(wording.no_odometry(pair))
        result = replace(result, advice=notices[-1]["text"])
    elif outcome is None:
        result = replace(result, advice=wording.why_waiting(pair))
    else:
        notices += [
            *outcome.notices,
            *synchroniser.model.notices(outcome.estimate.blocks, synchroniser.names),
            *wording.estimate_notices(pair, outcome.estimate),
        ]
        result = replace(result, **_estimate_fields(pair, outcome))
    if pair.is_flipped:  # That scale is the reference's.
        result = replace(result, scale=1.0, scale_sigma=None)
    return with_notices(result, notices)


def _estimate_fields(pair: Pair, outcome: Outcome) -> dict[str, Any]:
    model, estimate, turning = pair.synchroniser.model, outcome.mount, pair.keyframing.turning
    if pair.reference.config is not pair.config.reference:
        first = estimate.pose if pair.is_flipped else estimate.pose @ outcome.estimate.pose.inverse()
        turning = np.abs(first.rotation) @ turning
    estimated = [block.name for block in model.layout.blocks if block.estimated and block.reported]
    covariance = estimate.covariance + pair.bias_covariance
    by_force, lasting = not all(model.unscaled), pair.keyframing.count > _ONE_SWING or model.on_floor
    own = model.advice(estimate.held)
    return {
        # A copy agrees with its original whatever the mount, so their agreement measures nothing.
        **pose_fields(estimate.pose, np.diag(UNKNOWN_SIGMAS**2) if pair.synchroniser.dependent else covariance),
        **held_fields(estimate),
        "held_parameters": [name for name, block in estimate.blocks.items() if name in estimated and block.held.any()],
        "advice": advice.advise(estimate.held, estimate.covariance, turning, by_force, lasting) if own is None else own,
        "turning": turning.tolist(),
        "entropy": estimate.entropy,
        **model.result_fields(estimate.blocks, pair.synchroniser.names),
    }


def pose_fields(pose: Pose, covariance: rotations.Array) -> dict[str, Any]:
    return {
        "translation": pose.translation.tolist(),
        "rotation_xyzw": rotations.canonical(pose.quaternion).tolist(),
        "covariance": covariance.tolist(),
    }


def held_fields(estimate: Estimate) -> dict[str, Any]:
    return {
        "unobservable": (estimate.held.T + 0.0).tolist(),
        "held": describe(estimate.held),
        "observability": estimate.scores.tolist(),
    }
