"""The whole rig's result, from its pairs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.extrinsic.chaining import chained, inverted
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.links import Links
from fastcal_ros.extrinsic.loops import closed
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.summary import Finding, learned_odometry, summarise
from fastcal_ros.notices import Notice, warning, with_notices
from fastcal_ros.sensors.kind import SensorStream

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
    findings = {name: _finding(pair, floors) for name, pair in star.items()}
    of_links = {name: _finding(link, floors) for name, link in links.pairs.items()}

    mounts, linked = _trusted(star, findings), _trusted(links.pairs, of_links)
    if links.hub in mounts:
        mounts = closed(mounts, links.hub, {name: link for name, link in linked.items() if name in mounts})
    sensors = {}
    for name, pair in star.items():
        if finding := findings[name]:
            finding = finding._replace(mount=mounts.get(name, finding.mount))
        sensors[name] = summarise(pair, [other for other in pairs if other is not pair], frames, announced, finding)
    for name, link in linked.items():
        if links.hub in mounts and _never_met(star[name], links.pairs[name].time_offset + star[links.hub].time_offset):
            finding = Finding(link, [], chained(mounts[links.hub], link))
            own = summarise(links.pairs[name], [], frames, announced, finding)
            sensors[name] = _through_hub(own, sensors[links.hub], sensors[name])
    for name, result in sensors.items():
        unplaced = _unplaced_moves(name, star, links)
        status = "estimating" if unplaced and result.status == "converged" else result.status
        if more := [*links.notices(name, star), *unplaced]:
            sensors[name] = with_notices(replace(result, status=status), [*result.notices, *more])
    heights = {
        name: {"height": floor.height if floor else None, "height_sigma": floor.sigma if floor else None}
        for name, floor in floors.items()
    }
    return Result(next(iter(streams)), sensors, learned_odometry(pairs), heights)


def _finding(pair: Pair, floors: Mapping[str, Level | None]) -> Finding | None:
    estimate, notices = pair.estimate, list[Notice]()
    if estimate is None:
        return None
    if floors:
        from fastcal_ros.extrinsic.heights import with_height

        estimate, notices = with_height(pair, estimate, floors)
    return Finding(estimate, notices, inverted(estimate) if pair.is_flipped else estimate)


def _trusted(pairs: Mapping[str, Pair], findings: Mapping[str, Finding | None]) -> dict[str, Estimate]:
    return {
        name: finding.mount
        for name, finding in findings.items()
        if finding and pairs[name].is_usable and not pairs[name].synchroniser.dependent
    }


def _never_met(pair: Pair, offset: float) -> bool:
    """Streams that do not overlap are tried at other offsets, and may have been found not to fit there."""
    if pair.estimate is not None or pair.faults.blocking:
        return False
    stamps = pair.own.trajectory.stamps
    return pair.status == "waiting" or not len(stamps) or pair.parent.latest < stamps[0] + offset


def _through_hub(link: SensorResult, hub: SensorResult, direct: SensorResult) -> SensorResult:
    """For a sensor that cannot be compared with the reference, or never moved together with it."""
    sigmas = link.time_offset_sigma, hub.time_offset_sigma
    return replace(
        link,
        status=link.status if hub.status == "converged" else hub.status,
        parent_frame=hub.parent_frame,
        time_offset=link.time_offset + hub.time_offset,
        time_offset_sigma=sigmas[0] and sigmas[1] and (sigmas[0] ** 2 + sigmas[1] ** 2) ** 0.5,
        changes=[time + hub.time_offset for time in link.changes],
        guess=direct.guess,
        dropped=direct.dropped,
    )


def _unplaced_moves(name: str, star: Mapping[str, Pair], links: Links) -> list[Notice]:
    """A link has seen a bump that the reference has not, since it is silent."""
    pair = star[name]
    if pair.estimate is None:
        return []
    return [
        warning(
            "moved",
            f"{other} or {links.hub} has moved while {pair.config.reference.name} was silent, so this mount may be "
            "out of date: start that sensor again.",
        )
        for other, link in links.pairs.items()
        if name in (other, links.hub)
        and link.log.changes
        and pair.reference_time(pair.keyframing.cursor) < link.log.changes[-1].time + star[str(links.hub)].time_offset
    ]
