"""Every kind of sensor, and which of a pair's two brings the equation."""

from __future__ import annotations

from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu.kind import IMU
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.model import Model
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.kind import PLANAR, WHEELS

__all__ = ["IMU", "KINDS", "ODOMETRY", "PLANAR", "WHEELS", "leading_kind", "model_of"]

KINDS = {kind.name: kind for kind in (ODOMETRY, IMU, PLANAR, WHEELS)}


def leading_kind(reference: SensorKind, sensor: SensorKind) -> SensorKind:
    return reference if sensor.gives_poses and not reference.gives_poses else sensor


def model_of(reference: SensorKind, sensor: SensorKind, config: SensorConfig) -> Model:
    """`config` is the sensor's."""
    leader = leading_kind(reference, sensor)
    return sensor.adapt(reference.adapt(leader.model(config, leader is not sensor), 0), 1)
