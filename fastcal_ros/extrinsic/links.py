"""What the sensors know of each other: in a rig of three or more, each is also calibrated against one hub.

That is one more pair for each sensor, so the cost stays in proportion to their number.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.notices import Notice, warning
from fastcal_ros.sensors.kind import SensorStream

_PATIENCE = 30.0  # Seconds of history after which a hub is chosen, though some pair has nothing to show yet.


class Links:
    def __init__(self, new_pair: Callable[[SensorStream, SensorStream], Pair]) -> None:
        self.hub: str | None = None
        self.pairs: dict[str, Pair] = {}  # By the other sensor.
        self._new_pair = new_pair
        self._outvoted: set[str] = set()

    def advance(self, star: Mapping[str, Pair], final: bool) -> None:
        """`star` has each sensor's pair with the reference. The streams' histories make up for a late start."""
        if len(star) < 2:
            return
        if self.hub is not None and not _may_be_hub(star[self.hub].own):
            self.hub, self.pairs = None, {}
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
            if name not in self.pairs or not _is_alike(self.pairs[name], stream):
                self.pairs[name] = self._new_pair(hub, stream)
            self.pairs[name].advance(final)

    def forget(self, name: str) -> None:
        """Its links start again from the histories, as when its guess has come late."""
        self.pairs = {other: link for other, link in self.pairs.items() if name not in (other, self.hub)}

    def notices(self, name: str, star: Mapping[str, Pair]) -> list[Notice]:
        """For a sensor that does not fit the reference: which of the two is the odd one out."""
        if star[name].status != "inconsistent":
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
        able = {name: pair for name, pair in star.items() if name not in self._outvoted and _may_be_hub(pair.own)}
        is_known = all(pair.status != "waiting" for pair in star.values())
        is_late = any(np.ptp(pair.own.trajectory.stamps) > _PATIENCE for pair in able.values())
        if able and (final or is_known or is_late):
            self.hub, self.pairs = min(able, key=lambda name: _roughness(able[name])), {}


def _is_alike(link: Pair, stream: SensorStream) -> bool:
    """A sensor may turn out to give positions only, and then takes other motions."""
    return link.sensor is stream and link.synchroniser.kinds[1].motions is stream.acts_as.motions


def _may_be_hub(stream: SensorStream) -> bool:
    return len(stream.trajectory) > 0 and stream.acts_as.gives_poses and not stream.config.estimate_scale


def _roughness(pair: Pair) -> float:
    """Its pair's squared residuals for a second of motion. The reference's part is the same for every sensor."""
    if not pair.is_usable or pair.fit is None:
        return math.inf
    residuals = pair.fit.equations.residuals
    return float(median(residuals.squares.sum(axis=0) / (residuals.motions.end - residuals.motions.start)))
