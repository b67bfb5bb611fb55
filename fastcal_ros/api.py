"""The public API: a narrow front for the engine, so that the engine stays free to change."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.extrinsic import calibrator
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.front_end import LONGEST_SWEEP, FrontEnd, Sweep
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.kinds import IMU, position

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
    """The node's engine, for poses, IMU readings and sweeps from anywhere. The first of `sensors` is the reference."""

    def __init__(
        self, sensors: Sequence[str], parameters: Mapping[str, Any] | None = None, *, batch: bool = False
    ) -> None:
        config = Config.from_parameters({**(parameters or {}), "sensors": sensors})
        self._engine = calibrator.Calibrator(config, batch=batch)
        self._lidars: dict[str, tuple[SensorKind, FrontEnd]] = {}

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
        if sensor in self._lidars:
            raise self._is_a_lidar(sensor)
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
        if sensor in self._lidars:
            raise self._is_a_lidar(sensor)
        if (known := self._engine.kind(sensor)) is not None and known.gives_poses:
            raise InputError(f"{sensor!r} has given poses, so it is no IMU: list the IMU as a sensor of its own")
        return self._engine.add(sensor, seconds, (wx, wy, wz, ax, ay, az), None, IMU)

    def add_position(self, sensor: str, stamp: float, xyz: Sequence[float]) -> bool:
        """Take where a point of the rig is, in metres in a right-handed world. True when there is a new result."""
        try:
            seconds = float(stamp)
            x, y, z = map(float, xyz)
        except (TypeError, ValueError):
            raise InputError(f"a stamp of {sensor!r} must be seconds, and its position three numbers") from None
        if sensor in self._lidars:
            raise self._is_a_lidar(sensor)
        return self._engine.add(sensor, seconds, (x, y, z), None, position())

    def add_fix(self, sensor: str, stamp: float, latitude: float, longitude: float, altitude: float) -> bool:
        """As `add_position`, for a GNSS fix: degrees, and metres above the WGS 84 ellipsoid. NaN is no fix."""
        from fastcal_ros.sensors.position.wgs84 import earth_centred

        try:
            xyz = earth_centred(float(latitude), float(longitude), float(altitude))
        except (TypeError, ValueError):
            raise InputError(f"a fix of {sensor!r} must be a latitude, a longitude and an altitude") from None
        return self.add_position(sensor, stamp, xyz)

    def add_scan(
        self,
        sensor: str,
        stamp: float,
        ranges: Any,
        angle_min: float,
        angle_increment: float,
        time_increment: float = 0.0,
        range_min: float = 0.0,
        range_max: float = math.inf,
    ) -> bool:
        """Take a 2D lidar's scan, as in a LaserScan. Invalid ranges are left out. True when there is a new result."""
        from fastcal_ros.sensors.lidar.kind import SCAN
        from fastcal_ros.sensors.lidar.sweeps import scan_sweep

        try:
            seconds, beams = float(stamp), _reals(ranges)
            settings = [float(value) for value in (angle_min, angle_increment, time_increment, range_min, range_max)]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"a scan of {sensor!r} must be a row of ranges, and its other values numbers") from None
        return self._add_sweep(sensor, seconds, scan_sweep(beams, *settings), SCAN)

    def add_cloud(self, sensor: str, stamp: float, points: Any, times: Any = None) -> bool:
        """Take a 3D lidar's rows of x y z, and each one's seconds from the stamp. True when there is a new result."""
        from fastcal_ros.sensors.lidar.kind import CLOUD
        from fastcal_ros.sensors.lidar.sweeps import cloud_sweep

        try:
            seconds, rows, offsets = float(stamp), _reals(points), None if times is None else _reals(times)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"a cloud of {sensor!r} must be rows of x y z, and its stamp and times seconds") from None
        sweep = cloud_sweep(rows, offsets)
        if offsets is not None and (np.abs(offsets[np.isfinite(offsets)]) > LONGEST_SWEEP).any():
            raise InputError(f"the times of a cloud of {sensor!r} must be seconds from its stamp, and within one")
        return self._add_sweep(sensor, seconds, sweep, CLOUD)

    def flush(self) -> bool:
        """Use the last few seconds too, as at the end of a recording. True when there is a new result."""
        changes = [
            self._engine.add_tracked(sensor, tracked, kind)
            for sensor, (kind, front_end) in self._lidars.items()
            for tracked in front_end.flush()
        ]
        return self._engine.flush() or any(changes)

    def result(self) -> Result:
        return self._engine.result()

    def _add_sweep(self, sensor: str, stamp: float, sweep: Sweep, kind: SensorKind) -> bool:
        if sensor not in self._lidars:
            if (known := self._engine.kind(sensor)) is not None:
                raise InputError(f"{sensor!r} is {known.noun}, not {kind.noun}: list each as a sensor of its own")
            assert kind.front_end
            self._lidars[sensor] = kind, kind.front_end()
        known, front_end = self._lidars[sensor]
        if known is not kind:
            raise self._is_a_lidar(sensor)
        changes = [self._engine.add_tracked(sensor, tracked, kind) for tracked in front_end.add(stamp, sweep)]
        return any(changes)

    def _is_a_lidar(self, sensor: str) -> InputError:
        kind = self._lidars[sensor][0]
        return InputError(f"{sensor!r} is {kind.noun}: give its sweeps to add_{kind.name}")


def _reals(values: Any) -> Any:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError
    return array
