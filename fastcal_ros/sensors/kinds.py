"""Every kind of sensor, and which of a pair's two brings the equation."""

from __future__ import annotations

from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu.kind import IMU
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.model import Model
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.kind import PLANAR, WHEELS

__all__ = ["IMU", "ODOMETRY", "PLANAR", "WHEELS", "kind_named", "leading_kind", "model_of"]


def kind_named(name: str) -> SensorKind | None:
    kinds = [ODOMETRY, IMU, PLANAR, WHEELS]
    if name in ("scan", "cloud"):  # A rig with no lidar imports none of their code.
        from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN

        kinds += [SCAN, CLOUD]
    return next((kind for kind in kinds if kind.name == name), None)


def leading_kind(reference: SensorKind, sensor: SensorKind) -> SensorKind:
    return reference if sensor.gives_poses and not reference.gives_poses else sensor


def model_of(reference: SensorKind, sensor: SensorKind, config: SensorConfig) -> Model:
    """`config` is the sensor's."""
    leader = leading_kind(reference, sensor)
    return sensor.adapt(reference.adapt(leader.model(config, leader is not sensor), 0), 1)
