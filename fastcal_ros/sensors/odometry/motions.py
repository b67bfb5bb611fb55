"""Keyframed motions of two sensors that each tell how they travelled and turned."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fastcal_ros.geometry import rotations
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

    @cached_property
    def frames(self) -> tuple[tuple[Array, Array], Array]:
        """The axes of each motion's translation and rotation vector, and whether the next one starts at its end."""
        halves = rotations.exp(0.5 * self.reference[:, 3:])
        starts = rotations.running_product(rotations.multiply(halves, halves))[:-1]
        # A keyframe's time moves a little as the offset is refined.
        linked = np.abs(self.start[1:] - self.end[:-1]) < 0.2 * (self.end - self.start)[1:]
        return (rotations.to_matrix(starts), rotations.to_matrix(rotations.multiply(starts, halves))), linked

    def rotation_vectors(self) -> Array:
        return self.reference[:, 3:]

    def angles(self) -> Array:
        return np.array([norm(self.reference[:, 3:]), norm(self.sensor[:, 3:])])
