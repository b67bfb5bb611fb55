"""The whole rig's result, from its pairs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fastcal_ros.estimation.result import WHEEL_FACTORS, Result, SensorResult
from fastcal_ros.extrinsic.blame import move_words
from fastcal_ros.extrinsic.chaining import inverted
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.links import Links
from fastcal_ros.extrinsic.loops import closed_offsets
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.placing import UnseenMove, place
from fastcal_ros.extrinsic.summary import Outcome, held_fields, pose_fields, summarise
from fastcal_ros.notices import Notice, warning, with_notices
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.sensors.model import TIME_OFFSET

if TYPE_CHECKING:
    from fastcal_ros.sensors.lidar.floor import Level


def rig_result(
    streams: Mapping[str, SensorStream], star: Mapping[str, Pair], links: Links, announced: Mapping[str, str]
) -> Result:
    """`star` has each sensor's pair with the reference. `announced` are the frames that the messages name."""
    frames = {name: stream.config.frame_given(announced.get(name)) for name, stream in streams.items()}
    pairs, floors = list(star.values()), {}
    if any(stream.kind.sees_planes for stream in streams.values()):
        from fastcal_ros.extrinsic.heights import find_floors

        floors = find_floors(streams, pairs)
    outcomes = {name: _outcome(pair, floors) for name, pair in star.items()}
    linked = _trusted(links.pairs, {name: _outcome(link, floors) for name, link in links.pairs.items()})
    placement = place(star, links, _trusted(star, outcomes), linked)
    sensors = {}
    for name, pair in star.items():
        if outcome := outcomes[name]:
            outcome = outcome._replace(mount=placement.mounts.get(name, outcome.mount))
        sensors[name] = summarise(pair, [other for other in pairs if other is not pair], frames, announced, outcome)
    for name, offset in _agreed_offsets(star, links).items():
        sensors[name] = replace(sensors[name], time_offset=offset)
    if links.hub and placement.is_afloat:
        sensors[links.hub] = _afloat(sensors[links.hub], placement.mounts[links.hub], links.hub, pairs[0])
    for name, move in placement.moves.items():
        sensors[name] = _after(move, sensors[name])
    for name in placement.through_hub:
        own = summarise(links.pairs[name], [], frames, announced, Outcome(linked[name], [], placement.mounts[name]))
        sensors[name] = _through_hub(own, sensors[str(links.hub)], sensors[name])
    for name, result in sensors.items():
        if more := links.notices(name, star):
            sensors[name] = with_notices(result, [*result.notices, *more])
    heights = {
        name: {"height": floor.height if floor else None, "height_sigma": floor.sigma if floor else None}
        for name, floor in floors.items()
    }
    return Result(next(iter(streams)), sensors, _learned_odometry(pairs), heights)


def _outcome(pair: Pair, floors: Mapping[str, Level | None]) -> Outcome | None:
    estimate, notices = pair.estimate, list[Notice]()
    if estimate is None:
        return None
    if floors:
        from fastcal_ros.extrinsic.heights import with_height

        estimate, notices = with_height(pair, estimate, floors)
    return Outcome(estimate, notices, inverted(estimate) if pair.is_flipped else estimate)


def _trusted(pairs: Mapping[str, Pair], outcomes: Mapping[str, Outcome | None]) -> dict[str, Estimate]:
    return {
        name: outcome.mount
        for name, outcome in outcomes.items()
        if outcome and pairs[name].is_usable and not pairs[name].synchroniser.dependent
    }


def _agreed_offsets(star: Mapping[str, Pair], links: Links) -> dict[str, float]:
    if links.hub is None or links.hub not in (direct := _measured_offsets(star)):
        return {}
    linked = _measured_offsets(links.pairs)
    return closed_offsets(direct, links.hub, {name: each for name, each in linked.items() if name in direct})


def _measured_offsets(pairs: Mapping[str, Pair]) -> dict[str, tuple[float, float]]:
    return {
        name: (pair.time_offset, sigma)
        for name, pair in pairs.items()
        if pair.estimate and pair.is_usable and (sigma := pair.estimate.blocks[TIME_OFFSET.name].shown_sigma())
    }


def _afloat(result: SensorResult, mount: Estimate, hub: str, pair: Pair) -> SensorResult:
    reference = pair.parent.config.name
    text = (
        f"{reference} is silent, so the other sensors are calibrated only among themselves, around {hub} at "
        f"{'its guess' if result.guess else 'a placeholder'}: start {reference}, or put another sensor first."
    )
    numbers = {**pose_fields(mount.pose, mount.covariance), **held_fields(mount)}
    result = replace(result, status="estimating", **numbers, advice=text)
    return with_notices(result, [*result.notices, warning("silent_reference", text)])


def _after(move: UnseenMove, result: SensorResult) -> SensorResult:
    link, reference = move.link, move.link.config.reference.name
    words = move_words(link, move.change, move.who, move.time)
    text = f"{words}, while {reference} was silent: the others place it until {reference} is back."
    status = link.status if move.who and result.status == "converged" else "estimating"
    result = replace(result, status=status, changes=[*result.changes, move.time], moved=[*result.moved, move.who])
    return with_notices(result, [*result.notices, warning("moved", text)])


def _through_hub(link: SensorResult, hub: SensorResult, direct: SensorResult) -> SensorResult:
    """For a sensor that cannot be compared with the reference, or never moved together with it."""
    sigmas = link.time_offset_sigma, hub.time_offset_sigma
    if direct.guess:
        link = with_notices(link, [notice for notice in link.notices if notice["code"] != "placeholders"])
    if silent := [notice for notice in hub.notices if notice["code"] == "silent_reference"]:
        link = with_notices(replace(link, advice=hub.advice), [*silent, *link.notices])
    return replace(
        link,
        status=link.status if hub.status == "converged" else hub.status,
        parent_frame=hub.parent_frame,
        time_offset=link.time_offset + hub.time_offset,
        time_offset_sigma=sigmas[0] and sigmas[1] and (sigmas[0] ** 2 + sigmas[1] ** 2) ** 0.5,
        changes=[time + hub.time_offset for time in link.changes],
        guess=direct.guess,
        dropped=direct.dropped,
        assumed_level=link.assumed_level and hub.assumed_level,
    )


def _learned_odometry(pairs: Sequence[Pair]) -> dict[str, dict[str, float | None]]:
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
