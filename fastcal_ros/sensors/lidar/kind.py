"""2D and 3D lidars as kinds of sensor."""

from __future__ import annotations

from dataclasses import replace

from fastcal_ros.sensors.front_end import FrontEnd
from fastcal_ros.sensors.lidar.cleaning import LidarCleaner
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.kind import PLANAR


def _scan_odometry() -> FrontEnd:
    from fastcal_ros.sensors.lidar.scan_odometry import ScanOdometry

    return ScanOdometry()


def _cloud_odometry() -> FrontEnd:
    from fastcal_ros.sensors.lidar.cloud_odometry import CloudOdometry

    return CloudOdometry()


_BIAS = (0.002, 3e-4)  # Of its ranges and its beams' angles, and from de-skewing at a constant velocity.
_LIDAR = replace(ODOMETRY, frame_field="header.frame_id", cleaner=LidarCleaner, bias=_BIAS)
SCAN = replace(_LIDAR, name="scan", noun="a 2D lidar", front_end=_scan_odometry, adapt=PLANAR.adapt)
CLOUD = replace(_LIDAR, name="cloud", noun="a 3D lidar", front_end=_cloud_odometry, sees_planes=True)
