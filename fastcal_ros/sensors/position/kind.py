"""Positions as kinds of sensor."""

from dataclasses import replace

import numpy as np

from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.position.cleaning import PositionCleaner
from fastcal_ros.sensors.position.model import PositionModel
from fastcal_ros.sensors.position.motions import Windows

POSITION = SensorKind(
    name="position",
    noun="a position sensor",
    sample="x y z",
    width=3,
    frame_field="header.frame_id",
    cleaner=PositionCleaner,
    rough_poses=lambda times, positions: np.column_stack([positions, np.zeros((len(times), 3)), np.ones(len(times))]),
    gives_poses=False,
    model=lambda sensor, is_first: PositionModel(sensor.estimate_time_offset, sensor.estimate_scale),
    motions=Windows,
    bias=(0.005, 0.0),  # An antenna's phase centre, or a prism's, moves by as much with the direction of view.
    is_point=True,
)
# Poses whose orientation says nothing.
UNORIENTED = replace(POSITION, name="unoriented", sample=ODOMETRY.sample, width=ODOMETRY.width, refines=ODOMETRY)
