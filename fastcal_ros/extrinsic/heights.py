"""Heights above the floor, which give a ground robot's mounts the direction that no motion shows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastcal_ros.estimation.guess import refutes
from fastcal_ros.estimation.truncated import complement, tidy
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION
from fastcal_ros.geometry.rotations import Z_AXIS, Array
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.sensors.lidar.floor import Level, floor_of, levels

_STATED_SIGMA = 0.005  # Metres, of a height that was measured with a tape or drawn in a URDF.
_SLOPE_SIGMA = 0.01  # Radians between the floor as it is seen and the plane under the wheels.
_KNOWN_TILT = 0.15  # Radians: the sigma under which a mount may carry up from one sensor to another.


class _Height(NamedTuple):
    height: float
    sigma: float


def latest_change(stream: SensorStream, pairs: Sequence[Pair]) -> float:
    """What a lidar saw of the floor holds until a mount moves."""
    return max((pair.log.changes[-1].found for pair in pairs if pair.log.changes and stream in pair.streams), default=0)


def find_floors(streams: Mapping[str, SensorStream], pairs: Sequence[Pair]) -> dict[str, Level | None]:
    """For each sensor that has planes in view."""
    floors: dict[str, Level | None] = {}
    for name, stream in streams.items():
        if stream.kind.sees_planes:
            since = latest_change(stream, pairs)
            found = levels([view for view in stream.views if view.since == since])
            floors[name] = None
            for up, is_sure in _ups(stream, pairs, floors) if found else ():
                if any(abs(level.normal @ up) > 0.5 for level in found):  # Not so for a camera's z, which looks ahead.
                    floors[name] = floor_of(found, up, is_sure)
                    break
    return floors


def _ups(
    stream: SensorStream, pairs: Sequence[Pair], floors: Mapping[str, Level | None]
) -> Iterator[tuple[Array, bool]]:
    """In the stream's frame, the most reliable first, and whether each is more than a presumption."""
    reference = pairs[0].parent
    turns = {reference: np.eye(3)}
    for pair in pairs:
        estimate = pair.estimate if pair.is_usable else None
        if estimate and np.linalg.eigvalsh(estimate.covariance[ROTATION, ROTATION])[1] < _KNOWN_TILT**2:
            turns[pair.own] = pair.oriented(estimate.pose).rotation
    turns = {other: turns[stream].T @ turn for other, turn in turns.items()} if stream in turns else {stream: np.eye(3)}
    for other, turn in turns.items():
        if other.footprint is not None:
            yield turn @ other.footprint.rotation[2], True
        if (up := other.acts_as.up(other.trajectory)) is not None:
            yield turn @ up, True
    for other, turn in turns.items():
        if (floor := floors.get(other.config.name)) is not None:
            yield turn @ floor.normal, True
    for other in (reference, stream):
        if other in turns:
            yield turns[other] @ Z_AXIS, False


def _height(stream: SensorStream, floor: Level | None) -> _Height | None:
    if floor is not None:
        return _Height(floor.height, floor.sigma)
    if stream.config.height >= 0.0:
        return _Height(stream.config.height, _STATED_SIGMA)
    # TF's height of a lidar is just the guess that the floor is to replace.
    if stream.footprint is not None and not stream.kind.sees_planes:
        return _Height(float(stream.footprint.translation[2]), _STATED_SIGMA)
    return None


def with_height(pair: Pair, estimate: Estimate, floors: Mapping[str, Level | None]) -> tuple[Estimate, list[Notice]]:
    """Moves the mount to the height that the floor gives, and leaves its rotation to the motion."""
    seen = [floors.get(stream.config.name) for stream in pair.streams]
    reference, sensor = (_height(stream, floor) for stream, floor in zip(pair.streams, seen, strict=True))
    names, is_held = pair.synchroniser.names, bool(estimate.held.size)
    if not any(seen):
        blind = [name for name in names if name in floors]
        text = (
            f"No floor is sure in the clouds of {' or '.join(blind)}, so it gives no height: "
            "drive and turn on level ground that is in view, and have base_footprint in TF to say which way is up."
        )
        return estimate, [note("no_floor", text)] * (is_held and bool(blind))
    if reference is None or sensor is None:
        unknown = names[reference is not None]
        text = f"The floor gives the height of the mount too, once that of {unknown} is known: set {unknown}.height."
        return estimate, [note("height_unknown", text)] * is_held

    pose, covariance = estimate.pose, estimate.covariance
    up = np.zeros(6)
    up[TRANSLATION] = next(
        turn @ floor.normal for turn, floor in zip((np.eye(3), pose.rotation), seen, strict=True) if floor
    )
    height = up[TRANSLATION] @ pose.translation
    surprise = sensor.height - reference.height - height
    variance = sensor.sigma**2 + reference.sigma**2
    variance += _SLOPE_SIGMA**2 * float(pose.translation @ pose.translation - height**2)

    held, along = estimate.held, estimate.held.T @ up
    if along @ along > 0.8:
        gain = held @ along / (along @ along)
        held = tidy(held @ complement(along[:, None] / math.sqrt(along @ along)))
    elif refutes(surprise, up @ covariance @ up, variance):
        text = (
            f"The floor puts {names.sensor} {1e3 * abs(surprise):.0f} mm from the height that the motion shows, and "
            "was not used: check the heights in the parameters and the URDF, and that the ground is level."
        )
        return estimate, [warning("floor_refuted", text)]
    else:
        gain = covariance @ up / (up @ covariance @ up + variance)
    gain[ROTATION] = 0.0
    rest = np.eye(6) - np.outer(gain, up)
    pose, covariance = pose.plus(gain * surprise), rest @ covariance @ rest.T + variance * np.outer(gain, gain)

    prior = pair.estimator.prior
    is_refuted = prior.guess is not None and bool(
        refutes(up @ pose.minus(prior.guess), up @ covariance @ up, up**2 @ prior.sigmas(6) ** 2)
    )
    measured = replace(estimate, pose=pose, covariance=covariance, held=held)
    return replace(measured, refutes_guess=estimate.refutes_guess or is_refuted), []
