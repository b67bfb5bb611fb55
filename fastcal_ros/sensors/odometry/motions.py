"""Keyframed motions of two sensors that each tell how they travelled and turned."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry.rotations import Array, norm
from fastcal_ros.sensors.motions import Column, Motions


class RigidMotions(Motions):
    """A motion is a translation and a rotation vector, in the frame that the sensor had at its start.

    Pairs of values are for the translation and the rotation.
    """

    reference = Column(6)
    sensor = Column(6)
    reference_rate = Column(6)  # Change per second of time offset.
    sensor_rate = Column(6)
    reference_roughness = Column(2)  # The squared noise of those rates.
    sensor_roughness = Column(2)
    reference_variance = Column(2)  # As the messages state it, else zero.
    sensor_variance = Column(2)
    swing = Column(9)  # The reference's rotation matrix less the identity, by rows.

    def rotation_vectors(self) -> Array:
        return self.reference[:, 3:]

    def angles(self) -> Array:
        return np.array([norm(self.reference[:, 3:]), norm(self.sensor[:, 3:])])
