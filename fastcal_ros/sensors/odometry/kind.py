"""Odometry as a kind of sensor."""

from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.odometry.model import OdometryModel
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.streams.cleaning import PoseCleaner

ODOMETRY = SensorKind(
    name="odometry",
    noun="an odometry",
    sample="x y z qx qy qz qw",
    width=7,
    frame_field="child_frame_id",
    cleaner=PoseCleaner,
    rough_poses=lambda times, poses: poses,
    gives_poses=True,
    model=lambda sensor, is_first: OdometryModel(sensor.estimate_time_offset, sensor.estimate_scale),
    motions=RigidMotions,
)
