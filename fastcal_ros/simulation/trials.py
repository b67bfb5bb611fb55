"""Runs the engine on simulated odometry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.parameters import Config
from fastcal_ros.simulation.rig import Odometry, messages


def calibrator_for(streams: Mapping[str, Odometry], batch: bool = False, **parameters: Any) -> Calibrator:
    return Calibrator(Config.from_parameters({"sensors": list(streams), **parameters}), batch=batch)


def updates(calibrator: Calibrator, streams: Mapping[str, Odometry]) -> Iterator[float]:
    """Feed every message, and yield the true time of each new result."""
    time = 0.0
    for time, sensor, stamp, pose in messages(streams):
        if calibrator.add(sensor, stamp, pose, None, streams[sensor].kind):
            yield time
    if calibrator.flush():
        yield time


def calibrate(streams: Mapping[str, Odometry], batch: bool = False, **parameters: Any) -> Result:
    calibrator = calibrator_for(streams, batch, **parameters)
    for _ in updates(calibrator, streams):
        pass
    return calibrator.result()
