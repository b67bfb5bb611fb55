"""What wrong wheel sizes do to a motion, after Censi et al.

*Simultaneous Calibration of Odometry and Sensor Parameters for Mobile Robots* has the two radii and the track. They
come to three factors that need no knowledge of the robot:

    true distance = distance_scale x reported distance
    true turn     = turn_scale x reported turn + turn_per_metre x reported distance
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.blocks import Block
from fastcal_ros.geometry.rotations import Array

# The scales are estimated as logs. Tyres wear and flatten by a few percent, and a skid-steer overstates its turning
# by up to half. A percent between two wheels that are 10 cm apart is 0.1 rad/m.
DISTANCE_SCALE = Block("distance_scale", 1, prior=0.05, leeway=0.005, follows_mount=True)
TURN_SCALE = Block("turn_scale", 1, prior=0.3, leeway=0.02)
TURN_PER_METRE = Block("turn_per_metre", 1, prior=0.1, leeway=0.005)
FACTORS = (DISTANCE_SCALE, TURN_SCALE, TURN_PER_METRE)


@dataclass(frozen=True)
class Corrected:
    """Motions as the wheels should have reported them. In the plane, x y is the complex number x + iy."""

    places: Array
    turns: Array
    places_per_factor: Array  # (motions, 3)
    turns_per_factor: Array


def _chord(turns: Array) -> Array:
    """From the start to the end of an arc of unit length."""
    return np.asarray(np.sinc(turns / (2.0 * np.pi)) * np.exp(0.5j * turns))


def arc_lengths(places: Array, turns: Array) -> Array:
    """The distance driven as the real part, and what went sideways as the imaginary one."""
    return np.asarray(places / _chord(turns))


def _turned(turns: Array, distances: Array, factors: Array) -> tuple[Array, Array]:
    scaled = np.exp(factors[1]) * turns
    return scaled + factors[2] * distances, np.column_stack([0.0 * turns, scaled, distances])


def corrected_strides(places: Array, turns: Array, factors: Array) -> Corrected:
    """Between two keyframes the curvature is taken as constant."""
    arcs = arc_lengths(places, turns)
    turns, turns_per_factor = _turned(turns, arcs.real, factors)
    places = np.exp(factors[0]) * arcs * _chord(turns)
    places_per_factor = (places * (0.5j - turns / 12.0))[:, None] * turns_per_factor
    places_per_factor[:, 0] = places
    return Corrected(places, turns, places_per_factor, turns_per_factor)


def corrected_bends(bends: Array, turns: Array, distances: Array, factors: Array) -> Corrected:
    """A bend's x is the change of speed, and its y the distance times the turn."""
    sideways, sideways_per_factor = _turned(bends.imag, distances**2, factors)
    bends = np.exp(factors[0]) * (bends.real + 1j * sideways)
    bends_per_factor = 1j * np.exp(factors[0]) * sideways_per_factor
    bends_per_factor[:, 0] = bends
    turns, turns_per_factor = _turned(turns, distances, factors)
    return Corrected(bends, turns, bends_per_factor, turns_per_factor)
