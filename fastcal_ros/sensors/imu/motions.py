"""Keyframed motions of an IMU and an odometry."""

from __future__ import annotations

from fastcal_ros.sensors.motions import Column
from fastcal_ros.sensors.odometry.motions import RigidMotions


class InertialMotions(RigidMotions):
    """The translations are bends over this motion and the one before it, in the frame at its start.

    See `preintegration`. `swing` is in the IMU's axes, whichever side that is on.
    """

    per_force = Column(9)
    per_gravity = Column(9)  # What gravity, in the odometry's world, adds to the odometry's bend.
    biases = Column(6)  # Of the gyroscope and the accelerometer, as they were taken off.
    swing_rate = Column(9)  # Per second of time offset.
    travel = Column()  # The odometry's, along its own x over one span. Wheels' errors go by it.
