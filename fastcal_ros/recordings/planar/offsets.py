"""The coarse time offsets that are worth a solve."""

from __future__ import annotations

import numpy as np

from fastcal_ros.parameters import SensorConfig
from fastcal_ros.streams.clock import NEAR, match_speeds
from fastcal_ros.streams.history import Trajectory

_LEAST_OVERLAP = 0.25  # Of the shorter stream: the ends of any two look alike.
_CLEARLY_BETTER = 1.25  # Motion that repeats matches at every lap, so a far offset must beat a near one.
_SAME = 0.1  # Seconds.


def overlap(reference: Trajectory, sensor: Trajectory, offset: float) -> float:
    ours, theirs = reference.stamps, sensor.stamps
    return float(min(ours[-1], theirs[-1] + offset) - max(ours[0], theirs[0] + offset))


def coarse_offsets(reference: Trajectory, sensor: Trajectory, config: SensorConfig) -> list[float]:
    """The likeliest first. The parameter is what remains when the motion shows none."""
    found: list[float] = []
    least = _LEAST_OVERLAP * min(np.ptp(reference.stamps), np.ptp(sensor.stamps))
    for match in match_speeds(reference, sensor) if config.estimate_time_offset else []:
        near, anywhere = match.best(config.time_offset), match.best()
        nearby = match.evidence[np.abs(match.offsets - config.time_offset) <= NEAR].max(initial=0.0)
        ranked = [anywhere, near] if match.evidence.max() > _CLEARLY_BETTER * nearby else [near, anywhere]
        found += [each for each in ranked if each is not None and overlap(reference, sensor, each) >= least]
    found.append(config.time_offset)
    return [each for index, each in enumerate(found) if all(abs(each - other) > _SAME for other in found[:index])]
