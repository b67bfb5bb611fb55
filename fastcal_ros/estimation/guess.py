"""How an estimate stands to a guess."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, warning
from fastcal_ros.parameters import SensorConfig

# Metres and radians: the sigmas of a mount that nothing is known about.
UNKNOWN_SIGMAS = np.repeat([3.0, 1.8], 3)
# Sigmas, the estimate's and the guess's together, that chance leaves one value in 370 beyond.
REFUTING_SIGMAS = 3.0


def refutes(difference: Array, variances: Array, guess_variances: Array | float) -> Array:
    """For each value, whether an estimate is too far from the guess for both to be right."""
    return np.asarray(difference**2 > REFUTING_SIGMAS**2 * (variances + guess_variances))


def guess_sigmas(sensor: SensorConfig) -> Array:
    """For x y z rx ry rz."""
    return np.repeat(sensor.initial_guess_sigma, 6 // len(sensor.initial_guess_sigma))


def refuted_notice(sensor: str, mount: Pose, guess: Pose, hint: str = "") -> Notice:
    metres, radians = mount.distance_to(guess)
    return warning(
        "guess_refuted",
        f"The motion refutes the guess, which is {1e3 * metres:.0f} mm and {np.degrees(radians):.1f} degrees "
        f"away: check the URDF or {sensor}.initial_guess, and which way it points.{hint}",
    )
