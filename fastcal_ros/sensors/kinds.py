"""Every kind of sensor, and which of a pair's two brings the equation."""

from __future__ import annotations

from dataclasses import replace

from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu.kind import IMU
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.model import Model
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.kind import PLANAR, WHEELS

__all__ = ["IMU", "ODOMETRY", "PLANAR", "WHEELS", "as_configured", "kind_named", "leading_kind", "model_of"]


def kind_named(name: str) -> SensorKind | None:
    kinds = [ODOMETRY, IMU, PLANAR, WHEELS]
    if name in ("scan", "cloud"):  # A rig with no lidar imports none of their code.
        from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN

        kinds += [SCAN, CLOUD]
    if name in ("position", "unoriented"):
        kinds += [position(), unoriented()]
    return next((kind for kind in kinds if kind.name == name), None)


def position() -> SensorKind:
    """A rig with no such sensor imports none of its code."""
    from fastcal_ros.sensors.position.kind import POSITION

    return POSITION


def unoriented() -> SensorKind:
    from fastcal_ros.sensors.position.kind import UNORIENTED

    return UNORIENTED


def as_configured(kind: SensorKind, config: SensorConfig) -> SensorKind:
    """Whether poses count as positions only, where the parameter `kind` says so."""
    if config.kind == "auto" or (kind.refines or kind) is not ODOMETRY:
        return kind
    return unoriented() if config.kind == "position" else ODOMETRY if kind.is_point else kind


def leading_kind(reference: SensorKind, sensor: SensorKind) -> SensorKind:
    return reference if sensor.gives_poses and not reference.gives_poses else sensor


def model_of(reference: SensorKind, sensor: SensorKind, config: SensorConfig) -> Model:
    """`config` is the sensor's."""
    leader = leading_kind(reference, sensor)
    if leader.is_point:  # Its own equation allows for a flat odometry's errors.
        return replace(leader.model(config, leader is not sensor), on_floor=reference in (PLANAR, WHEELS))
    return sensor.adapt(reference.adapt(leader.model(config, leader is not sensor), 0), 1)
