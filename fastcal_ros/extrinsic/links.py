"""What the sensors know of each other: in a rig of three or more, each is also calibrated against one hub.

That is one more pair for each sensor, so the cost stays in proportion to their number.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.extrinsic.snapshot import Snapshot
from fastcal_ros.notices import Notice, warning
from fastcal_ros.sensors.kind import SensorStream

_PATIENCE = 30.0  # Seconds of history after which a hub is chosen, though some pair has nothing to show yet.
_SILENCE = 10.0  # Seconds.


class Links:
    def __init__(self, new_pair: Callable[[SensorStream, SensorStream], Pair]) -> None:
        self.hub: str | None = None
        self.pairs: dict[str, Pair] = {}  # By the other sensor.
        self._new_pair = new_pair
        self._outvoted: set[str] = set()
        self._reference_latest = -math.inf
        self._latest_then: dict[str, float] = {}  # Each sensor's own stamp, when the reference was last heard.

    def advance(self, star: Mapping[str, Pair], final: bool) -> Iterator[None]:
        """`star` has each sensor's pair with the reference. The streams' histories make up for a late start."""
        if len(star) < 2:
            return
        if (latest := next(iter(star.values())).parent.latest) != self._reference_latest:
            self._reference_latest, self._latest_then = latest, {name: pair.own.latest for name, pair in star.items()}
        if self.hub is None or (self._is_odd(self.hub, star) and self.hub not in self._outvoted):
            self._outvoted |= {self.hub} if self.hub else set()
            self._choose(star, final)
        if self.hub is None:
            return
        hub = star[self.hub].own
        for name, pair in star.items():
            stream = pair.own
            if stream is hub or not stream.heard:
                continue
            if name not in self.pairs:
                self.pairs[name] = self._new_pair(hub, stream)
            yield
            yield from self.pairs[name].advance(final)

    def forget(self, name: str) -> None:
        """Its links start again from the histories, as when its guess has come late or its kind has changed."""
        self.pairs = {other: link for other, link in self.pairs.items() if name not in (other, self.hub)}
        self.hub = None if name == self.hub else self.hub

    def has_outlasted_reference(self, name: str, star: Mapping[str, Pair]) -> bool:
        """By the order of arrival, since clocks that have not been aligned may be far apart."""
        return name not in self._latest_then or star[name].own.latest > self._latest_then[name] + _SILENCE

    def snapshot(self, name: str) -> tuple[str, Snapshot] | None:
        return (self.hub, self.pairs[name].snapshot()) if self.hub and name in self.pairs else None

    def restore(self, saved: Mapping[str, tuple[str, Snapshot]], star: Mapping[str, Pair]) -> None:
        for name, (hub, snapshot) in saved.items():
            if self.hub in (None, hub) and _is_metric_odometry(star[hub].own):
                self.hub, self.pairs[name] = hub, self._new_pair(star[hub].own, star[name].own)
                self.pairs[name].restore(snapshot)

    def notices(self, name: str, star: Mapping[str, Pair]) -> list[Notice]:
        """For a sensor that does not fit the reference: which of the two is the odd one out."""
        if star[name].status != "inconsistent" or star[name].faults.blocking:
            return []
        if all(pair.status == "inconsistent" for pair in star.values()):
            if not any(link.is_usable for link in self.pairs.values()):
                return []
            name = star[name].config.reference.name
        elif not self._is_odd(name, star):
            return []
        text = f"{name} disagrees with the other sensors, which agree among themselves: check its odometry and mount."
        return [warning("odd_one_out", text)]

    def _is_odd(self, name: str, star: Mapping[str, Pair]) -> bool:
        if star[name].status != "inconsistent":
            return False
        others = [other for other in self.pairs if name in (self.hub, other)]
        return (
            bool(others)
            and all(self.pairs[other].status == "inconsistent" for other in others)
            and any(star[other if name == self.hub else str(self.hub)].is_usable for other in others)
        )

    def _choose(self, star: Mapping[str, Pair], final: bool) -> None:
        able = {
            name: pair
            for name, pair in star.items()
            if name not in self._outvoted and len(pair.own.trajectory) and _is_metric_odometry(pair.own)
        }
        is_known = all(pair.status != "waiting" for pair in star.values())
        is_late = any(np.ptp(pair.own.trajectory.stamps) > _PATIENCE for pair in able.values())
        if able and (final or is_known or is_late):
            self.hub, self.pairs = min(able, key=lambda name: _roughness(able[name])), {}


def _is_metric_odometry(stream: SensorStream) -> bool:
    return stream.acts_as.gives_poses and not stream.config.estimate_scale


def _roughness(pair: Pair) -> float:
    """Its pair's squared residuals for a second of motion. The reference's part is the same for every sensor."""
    if not pair.is_usable or pair.fit is None:
        return math.inf
    residuals = pair.fit.equations.residuals
    return float(median(residuals.squares.sum(axis=0) / (residuals.motions.end - residuals.motions.start)))
