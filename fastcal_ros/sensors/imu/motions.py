"""Keyframed motions of an IMU and an odometry."""

from __future__ import annotations

from fastcal_ros.sensors.odometry.motions import Column, Motions


class InertialMotions(Motions):
    """The translations are bends over this motion and the one before it, in the frame at its start.

    See `inertial.preintegration`. `swing` is in the IMU's axes, whichever side that is on.
    """

    per_force = Column(slice(47, 56))
    per_gravity = Column(slice(56, 65))  # What gravity, in the odometry's world, adds to the odometry's bend.
    biases = Column(slice(65, 71))  # Of the gyroscope and the accelerometer, as they were taken off.
    swing_rate = Column(slice(71, 80))  # Per second of time offset.
    COLUMNS = 80
