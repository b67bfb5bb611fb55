"""Where each sensor is in the reference, by its own pair and by its link to the hub."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fastcal_ros.extrinsic.blame import SAME_EVENT, who_moved
from fastcal_ros.extrinsic.chaining import chained, in_axes, inverted
from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.links import Links
from fastcal_ros.extrinsic.loops import closed
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array


class UnseenMove(NamedTuple):
    """A change of a link, of which the reference has seen nothing."""

    link: Pair
    change: Change
    time: float  # By the reference's clock.
    who: str | None


@dataclass
class Placement:
    """All by sensor."""

    mounts: dict[str, Estimate]
    through_hub: list[str] = field(default_factory=list)  # Those that only their link places.
    is_afloat: bool = False  # Whether the hub is only at its guess, since the reference has been silent throughout.
    moves: dict[str, UnseenMove] = field(default_factory=dict)


def place(
    star: Mapping[str, Pair], links: Links, direct: Mapping[str, Estimate], linked: Mapping[str, Estimate]
) -> Placement:
    """`direct` has the usable estimates of the `star`, and `linked` those of the links."""
    placement, hub = Placement(dict(direct)), links.hub
    if hub is None or not linked:
        return placement
    if hub not in direct:
        if not (links.has_outlasted_reference(hub, star) and _never_met(star[hub], star[hub].time_offset)):
            return placement
        placement.mounts[hub], placement.is_afloat = _at_guess(star[hub], next(iter(linked.values()))), True
    looped = {name: link for name, link in linked.items() if name in direct and hub in direct}
    moves = {name: move for name in looped if (move := _unseen_move(star[hub], star[name], links.pairs, name))}
    if of_hub := next((name for name, move in moves.items() if move.who == hub), None):
        placement.mounts[hub] = _moved(direct[hub], chained(direct[of_hub], inverted(looped[of_hub])))
        placement.moves, moves = {hub: moves[of_hub]}, {}
    mounts = placement.mounts = closed(placement.mounts, hub, {n: link for n, link in looped.items() if n not in moves})
    for name, move in moves.items():
        mounts[name], placement.moves[name] = _moved(direct[name], chained(mounts[hub], linked[name])), move
        if move.who is None:  # The two agree with each other, but either may be where it was.
            placement.moves[hub], shift = move, mounts[name].pose.minus(direct[name].pose)
            back = chained(direct[name], inverted(linked[name])).pose.minus(mounts[hub].pose)
            for each, step in ((name, shift), (hub, back)):
                mounts[each] = replace(mounts[each], covariance=mounts[each].covariance + np.outer(step, step))
    for name, link in linked.items():
        if _never_met(star[name], links.pairs[name].time_offset + star[hub].time_offset):
            mounts[name] = chained(mounts[hub], link)
            if links.pairs[name].estimator.prior.guess is None:  # As it is when only the hub lacks one.
                unseen = in_axes(mounts[hub].pose.rotation) @ link.held
                mounts[name] = _held_at_guess(mounts[name], unseen, star[name])
            placement.through_hub.append(name)
    return placement


def _never_met(pair: Pair, offset: float) -> bool:
    """Streams that do not overlap are tried at other offsets, and may have been found not to fit there."""
    if pair.estimate is not None or pair.faults.blocking:
        return False
    stamps = pair.own.trajectory.stamps
    return pair.status == "waiting" or not len(stamps) or pair.parent.latest < stamps[0] + offset


def _at_guess(pair: Pair, like: Estimate) -> Estimate:
    prior = pair.estimator.prior
    pose = Pose.identity() if prior.guess is None else pair.oriented(prior.guess)
    return replace(like, pose=pose, covariance=np.diag(prior.sigmas(6) ** 2), held=np.eye(6), scores=np.zeros(6))


def _held_at_guess(mount: Estimate, directions: Array, pair: Pair) -> Estimate:
    if pair.estimator.prior.guess is None:
        return mount
    guess, along = _at_guess(pair, mount), directions @ directions.T
    across = np.eye(6) - along
    covariance = across @ mount.covariance @ across + along @ guess.covariance @ along
    return replace(mount, pose=mount.pose.plus(along @ guess.pose.minus(mount.pose)), covariance=covariance)


def _moved(old: Estimate, new: Estimate) -> Estimate:
    return replace(old, pose=new.pose, covariance=new.covariance, held=new.held, scores=new.scores)


def _unseen_move(hub: Pair, own: Pair, links: Mapping[str, Pair], name: str) -> UnseenMove | None:
    """The link's last change, unless the pairs of both its sensors have gone on past it, or one has found it too."""
    link = links[name]
    if not link.log.changes:
        return None
    change = link.log.changes[-1]
    time = change.time + hub.time_offset
    if min(map(_last_seen, (hub, own))) > time or any(
        t > time - SAME_EVENT for t in hub.change_times + own.change_times
    ):
        return None
    return UnseenMove(
        link, change, time, who_moved(link, change, [each for each in links.values() if each is not link])
    )


def _last_seen(pair: Pair) -> float:
    """After a restart, only its estimate tells."""
    assert pair.estimate is not None
    return pair.parent_time(max(pair.keyframing.cursor, pair.estimate.offset_time))
