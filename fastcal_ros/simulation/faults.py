"""What real odometry does wrong. Each fault takes a sensor's odometry and returns a changed copy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.rig import Odometry

Fault = Callable[[Odometry], Odometry]


def _during(odometry: Odometry, start: float, end: float) -> Array:
    return (odometry.times >= start) & (odometry.times < end)


def _rows(odometry: Odometry, rows: Array) -> Odometry:
    return Odometry(odometry.times[rows], odometry.stamps[rows], odometry.poses[rows], odometry.kind)


def overwritten(start: float, end: float, values: list[float]) -> Fault:
    """Lost tracking, during which the same seven values are sent."""
    return lambda odometry: replace(
        odometry, poses=np.where(_during(odometry, start, end)[:, None], values, odometry.poses)
    )


def frozen(start: float, end: float) -> Fault:
    return lambda odometry: overwritten(start, end, odometry.poses[odometry.times.searchsorted(start) - 1])(odometry)


def silent(start: float, end: float) -> Fault:
    return lambda odometry: _rows(odometry, ~_during(odometry, start, end))


def converted(convert: Callable[[Pose], Pose], start: float = 0.0, end: float = np.inf) -> Fault:
    """Poses that pass through `convert`, such as a change of the world frame or a wrong convention."""

    def fault(odometry: Odometry) -> Odometry:
        poses, rows = odometry.poses.copy(), _during(odometry, start, end)
        poses[rows] = convert(Pose.from_values(poses[rows])).values()
        return replace(odometry, poses=poses)

    return fault


def reset(at: float, scale: float = 1.0) -> Fault:
    """A restart at the origin, after which positions are `scale` times as large."""

    def from_origin(poses: Pose) -> Pose:
        moved = poses[0].motion_to(poses)
        return Pose(scale * moved.translation, moved.quaternion)

    return converted(from_origin, at)


def jump(at: float, T_new_old: Pose) -> Fault:
    """A loop closure."""
    return converted(lambda poses: T_new_old @ poses, at)


def spikes(every: int, tangent: list[float]) -> Fault:
    def fault(odometry: Odometry) -> Odometry:
        hit = np.arange(1, len(odometry.times) + 1) % every == 0
        return replace(odometry, poses=Pose.from_values(odometry.poses).plus(np.outer(hit, tangent)).values())

    return fault


def restamped(change: Callable[[Array, Array], Array]) -> Fault:
    """Stamps given by `change(true times, stamps)`."""
    return lambda odometry: replace(odometry, stamps=change(odometry.times, odometry.stamps))


def repeated(every: int) -> Fault:
    return lambda odometry: _rows(odometry, np.sort(np.r_[: len(odometry.times), : len(odometry.times) : every]))


def unordered(every: int) -> Fault:
    """Now and then two messages arrive in each other's place."""

    def fault(odometry: Odometry) -> Odometry:
        order = np.arange(len(odometry.times))
        order[every:-1:every] += 1
        order[every + 1 :: every] -= 1
        return replace(_rows(odometry, order), times=odometry.times)

    return fault


def looped(period: float, times: int) -> Fault:
    """A bag that is played again and again."""

    def fault(odometry: Odometry) -> Odometry:
        again = _rows(odometry, np.tile(np.arange(len(odometry.times)), times))
        return replace(again, times=again.times + np.repeat(period * np.arange(times), len(odometry.times)))

    return fault


def low_passed(seconds: float) -> Fault:
    """Poses behind a first-order filter with this time constant."""

    def fault(odometry: Odometry) -> Odometry:
        poses = odometry.poses.copy()
        poses[1:, 3:] *= np.cumprod(np.sign(np.sum(poses[1:, 3:] * poses[:-1, 3:], axis=1)))[:, None]
        kept = np.exp(-np.median(np.diff(odometry.times)) / seconds)
        filtered = poses[0] + lfilter([1.0 - kept], [1.0, -kept], poses - poses[0], axis=0)
        return replace(odometry, poses=Pose.from_values(filtered).values())

    return fault


def delayed(latency: Callable[[Array], Array]) -> Fault:
    """Messages that arrive `latency(true times)` late, and are stamped only then."""

    def fault(odometry: Odometry) -> Odometry:
        delays = latency(odometry.times)
        return replace(odometry, times=odometry.times + delays, stamps=odometry.stamps + delays)

    return fault


def stalled(starts: Array, seconds: Array) -> Fault:
    """Stamped on arrival, over a link that holds messages back at `starts` and then delivers them in a burst."""

    def latency(times: Array) -> Array:
        spacing = 1e-4 * np.arange(len(times))
        released = np.maximum.accumulate(np.r_[-np.inf, starts + seconds])[starts.searchsorted(times)]
        return np.asarray(np.maximum.accumulate(np.maximum(times, released) - spacing) + spacing - times)

    return delayed(latency)


def lost(starts: Array, seconds: Array) -> Fault:
    """Bursts of messages that never arrive."""
    ends = np.maximum.accumulate(np.r_[-np.inf, starts + seconds])
    return lambda odometry: _rows(odometry, odometry.times >= ends[starts.searchsorted(odometry.times)])


def constant(columns: slice, values: list[float]) -> Fault:
    """A part of the message that the driver never fills in."""

    def fault(odometry: Odometry) -> Odometry:
        poses = odometry.poses.copy()
        poses[:, columns] = values
        return replace(odometry, poses=poses)

    return fault


def shared_with(other: Odometry) -> Fault:
    """A second sender on the same topic."""

    def fault(odometry: Odometry) -> Odometry:
        times, stamps = np.r_[odometry.times, other.times], np.r_[odometry.stamps, other.stamps]
        return _rows(Odometry(times, stamps, np.r_[odometry.poses, other.poses], odometry.kind), np.argsort(times))

    return fault
