"""Flat odometry and wheels as kinds of sensor. Their samples are any odometry's."""

from dataclasses import replace
from functools import partial

from fastcal_ros.geometry.rotations import Z_AXIS
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.model import FlatModel

PLANAR = replace(ODOMETRY, name="planar", refines=ODOMETRY, adapt=partial(FlatModel.around, wheels=False))
WHEELS = replace(
    ODOMETRY,
    name="wheels",
    refines=ODOMETRY,
    adapt=partial(FlatModel.around, wheels=True),
    up=lambda _: Z_AXIS,
)
