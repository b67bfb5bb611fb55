"""The public API: a narrow front for the engine, so that the engine stays free to change."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.extrinsic import calibrator
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.kinds import IMU

__all__ = ["Calibrator", "InputError", "Result", "SensorResult", "calibrate"]


def calibrate(
    *inputs: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None, batch: bool = False
) -> Result:
    """`fastcal calibrate` as a function: `calibrate("run.mcap")` or `calibrate("a=a.txt", "b=b.txt")`."""
    from fastcal_ros.recordings import replay  # Brings the bag library, which `Calibrator` does without.

    if not inputs or not all(isinstance(each, (str, os.PathLike)) for each in inputs):
        raise InputError("give calibrate() a bag or trajectory files, each as an argument of its own")
    return replay.calibrate(inputs, parameters, batch=batch)


class Calibrator:
    """The node's engine, for poses and IMU readings from any source. The first of `sensors` is the reference."""

    def __init__(
        self, sensors: Sequence[str], parameters: Mapping[str, Any] | None = None, *, batch: bool = False
    ) -> None:
        config = Config.from_parameters({**(parameters or {}), "sensors": sensors})
        self._engine = calibrator.Calibrator(config, batch=batch)

    def add(self, sensor: str, stamp: float, pose: Sequence[float], covariance: Sequence[float] | None = None) -> bool:
        """Take the sensor's pose in its own world, as x y z qx qy qz qw. True when there is a new result.

        Give poses in the order in which they arrive. `covariance` is 36 values in a row, as in ROS.
        """
        try:
            numbers = float(stamp), [float(value) for value in pose]
        except (TypeError, ValueError):
            raise InputError(f"a stamp of {sensor!r} must be seconds, and its pose seven numbers") from None
        if len(numbers[1]) == 6:
            raise InputError(f"a pose of {sensor!r} must be x y z qx qy qz qw, not six values; for an IMU, use add_imu")
        if self._engine.kind(sensor) is IMU:
            raise InputError(f"{sensor!r} is an IMU: give its readings to add_imu")
        return self._engine.add(sensor, *numbers, covariance)

    def add_imu(
        self, sensor: str, stamp: float, angular_velocity: Sequence[float], linear_acceleration: Sequence[float]
    ) -> bool:
        """Take an IMU's raw reading in its own axes: rad/s, and m/s² with gravity. True when there is a new result."""
        try:
            seconds = float(stamp)
            wx, wy, wz = map(float, angular_velocity)
            ax, ay, az = map(float, linear_acceleration)
        except (TypeError, ValueError):
            raise InputError(f"a stamp of {sensor!r} must be seconds, and each of its readings three numbers") from None
        if self._engine.kind(sensor) not in (None, IMU):
            raise InputError(f"{sensor!r} has given poses, so it is no IMU: list the IMU as a sensor of its own")
        return self._engine.add(sensor, seconds, (wx, wy, wz, ax, ay, az), None, IMU)

    def flush(self) -> bool:
        """Use the last few seconds too, as at the end of a recording. True when there is a new result."""
        return self._engine.flush()

    def result(self) -> Result:
        return self._engine.result()
