"""For a kind whose samples are too raw for the engine: what turns them into poses, and what is kept beside those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from fastcal_ros.geometry.rotations import Array

LONGEST_SWEEP = 1.0  # Seconds. Times that span more are in another unit, or no times at all.


class Sweep(NamedTuple):
    """One scan or cloud, with its valid points only."""

    points: Array  # (points, 2) or (points, 3), in the sensor's frame. A scan's are in the order of its beams.
    # Each point's seconds from the stamp. None for a cloud that has none. For a scan they are what the message
    # implies, which may be backwards; if it implies nothing they run from 0 to 1, and `timed` is false.
    times: Array | None = None
    timed: bool = True


class Tracked(NamedTuple):
    """What a front end made of one sweep."""

    stamp: float
    pose: Sequence[float] | None  # x y z qx qy qz qw in a world of its own. None if it is left out,
    reason: str = ""  # and then why, as a key of `dropped`.
    # With some poses: the planes in view, largest first, as rows of a normal towards the sensor and the distance.
    planes: Sequence[Sequence[float]] | None = None


class View(NamedTuple):
    """The planes of one sweep, as the engine keeps them."""

    since: float  # When a mount was last found to have moved, or zero.
    quaternion: Sequence[float]
    planes: Sequence[Sequence[float]]


class FrontEnd(Protocol):
    """It sees one sensor's sweeps and nothing else, so it cannot lean on the answer."""

    def add(self, stamp: float, sweep: Sweep) -> list[Tracked]:
        """A sweep's pose may come only with the next sweep."""

    def flush(self) -> list[Tracked]:
        """The pose that is held back. More sweeps may follow."""
