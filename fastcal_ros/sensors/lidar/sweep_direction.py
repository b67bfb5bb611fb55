"""Which way a 2D lidar sweeps. Some drivers list their beams against the order in which they were measured."""

from __future__ import annotations

from collections import deque

from fastcal_ros.sensors.lidar.scan_map import ScanMap
from fastcal_ros.sensors.lidar.scans import Outline, Place

_EARLIER = 8  # Keyframes, which still share much of a view.
_DIFFERENT = 0.15  # Rad/s.
_WIDTHS = (0.02, 0.02)
_SHARED = 0.35
_PRIOR = 2.0  # The information of the start at zero.
_MEMORY = 0.98  # The first comparisons were made with a wrong direction, and lean towards it.


class SweepDirection:
    """Two scans at different turning rates fit each other only if both are de-skewed the right way.

    A whole map would not tell, since its keyframes have been placed to suit the direction in hand.
    """

    def __init__(self) -> None:
        self.value = 0.0  # 1 if the beams come in the order that the message implies, -1 if against it, 0 if at once.
        self._information = self._sum = 0.0
        self.forget_scans()

    def forget_scans(self) -> None:
        self._earlier: deque[tuple[float, Outline, Place]] = deque(maxlen=_EARLIER)

    def learn(self, outline: Outline, place: Place, turn_rate: float) -> None:
        latest = turn_rate, outline, place
        rate, other, other_place = max(self._earlier, key=lambda each: abs(each[0] - turn_rate), default=latest)
        self._earlier.append(latest)
        if abs(rate - turn_rate) < _DIFFERENT:
            return
        single = ScanMap()
        single.add(other, other_place, self.value)
        match = single.match(outline, place, self.value, _WIDTHS)
        if match.share > _SHARED:
            self._information = _MEMORY * self._information + match.skew_information
            self._sum = _MEMORY * self._sum + match.skew_information * self.value - match.skew_gradient
            self.value = min(max(self._sum / (self._information + _PRIOR), -1.0), 1.0)
