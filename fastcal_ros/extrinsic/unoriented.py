"""Which streams of poses give positions only."""

from __future__ import annotations

from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.sensors.kinds import ODOMETRY, unoriented


def recast(pair: Pair) -> bool:
    """True if the sensor has just turned out to give positions only, or to have an orientation after all.

    One that has had an orientation has only lost it, and waits for it to come back.
    """
    stream, fault = pair.own, pair.faults.blocking
    if stream.config.kind != "auto" or stream.kind is not ODOMETRY or not (fault or stream.acts_as.is_point):
        return False
    has_turned = stream.cleaner.parts["orientation"].has_changed
    if stream.acts_as.is_point:
        if has_turned:
            stream.forget_until(stream.latest)
            stream.act_as(ODOMETRY)
        return has_turned
    is_bare = fault is not None and (fault["code"], fault["level"]) == ("no_orientation", "note")
    # With no orientation, the world's place in the sensor cannot be turned into the sensor's in the world.
    if not is_bare or has_turned or stream.config.invert or not pair.parent.kind.gives_poses:
        return False
    stream.act_as(unoriented())
    return True
