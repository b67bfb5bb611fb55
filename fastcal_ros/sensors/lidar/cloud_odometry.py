"""A 3D lidar's odometry."""

from fastcal_ros.sensors.lidar.scan_odometry import ScanOdometry as CloudOdometry

__all__ = ["CloudOdometry"]
