"""Flat odometry and wheels as kinds of sensor. Their samples are any odometry's."""

from dataclasses import replace
from functools import partial

from fastcal_ros.geometry.rotations import Z_AXIS
from fastcal_ros.sensors.model import Model
from fastcal_ros.sensors.odometry.kind import ODOMETRY


def _around(model: Model, side: int, wheels: bool) -> Model:
    from fastcal_ros.sensors.wheels.model import FlatModel  # A rig that is not flat does without it.

    return FlatModel.around(model, side, wheels)


PLANAR = replace(ODOMETRY, name="planar", refines=ODOMETRY, adapt=partial(_around, wheels=False))
WHEELS = replace(
    ODOMETRY,
    name="wheels",
    refines=ODOMETRY,
    adapt=partial(_around, wheels=True),
    up=lambda _: Z_AXIS,
)
