"""A planar estimate as a result with all six axes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar.types import PlanarEstimate
from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.planar.plane import MAX_TILT

IN_PLANE, OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]
_ENOUGH_INCREMENTS = 30
_REFUTING_SIGMAS = 4.0


@dataclass(frozen=True)
class PlanarSensorResult(SensorResult):
    """Three-vectors and the bound are ordered x y yaw. They are None with no usable estimate."""

    x: float | None = None
    y: float | None = None
    yaw: float | None = None
    crlb: list[list[float]] | None = None
    bias: list[float] | None = None
    degenerate: str | None = None
    upside_down: bool | None = None
    mismatch: float | None = None
    outliers: int = 0

    @property
    def bound_sigmas(self) -> list[float] | None:
        return None if self.crlb is None else [row[axis] ** 0.5 for axis, row in enumerate(self.crlb)]


def guess_sigmas(sensor: SensorConfig) -> Array:
    return np.repeat(sensor.initial_guess_sigma, 6 // len(sensor.initial_guess_sigma))


def planar_part(pose: Pose) -> Array:
    return np.array([*pose.translation[:2], rotations.to_rpy(pose.quaternion)[2]])


def with_estimate(
    blank: PlanarSensorResult, estimate: PlanarEstimate, guess: Pose | None, sensor: SensorConfig
) -> PlanarSensorResult:
    x, y, yaw = estimate.pose.tolist()
    z, roll, pitch, sigmas = 0.0, np.pi * estimate.upside_down, 0.0, UNKNOWN_SIGMAS.copy()
    warnings = list(blank.warnings)
    if estimate.upside_down:
        warnings.append(f"{sensor.name} is upside down against the reference: its result has a roll of 180 degrees.")
    if guess is None:
        warnings.append(
            "z, roll and pitch are not measured. With no guess, the held directions are placeholders: "
            f"measure them, and set {sensor.name}.initial_guess."
        )
    else:
        z, sigmas = float(guess.translation[2]), guess_sigmas(sensor)
        if guess.rotation[2, 2] * np.cos(roll) > np.cos(2.0 * MAX_TILT):
            roll, pitch, _ = rotations.to_rpy(guess.quaternion)
        else:
            warnings.append(f"The motion refutes the roll and pitch of the guess for {sensor.name}: they are not used.")
        warnings += _refutation(estimate, planar_part(guess), sigmas[IN_PLANE], sensor.name)
    pose = Pose.from_values([x, y, z, roll, pitch, yaw])
    covariance, scores = np.diag(sigmas**2.0), np.zeros(6)
    covariance[np.ix_(IN_PLANE, IN_PLANE)], scores[IN_PLANE] = estimate.covariance, estimate.scores
    held = np.hstack([np.eye(6)[:, IN_PLANE] @ estimate.held, np.eye(6)[:, OUT_OF_PLANE]])
    enough = estimate.increments >= _ENOUGH_INCREMENTS
    return replace(
        blank,
        status="converged" if enough and not estimate.degenerate else "estimating",
        translation=pose.translation.tolist(),
        rotation_xyzw=rotations.canonical(pose.quaternion).tolist(),
        covariance=covariance.tolist(),
        unobservable=(held.T + 0.0).tolist(),
        held=describe(held),
        observability=scores.tolist(),
        time_offset=float(estimate.time_offset),
        time_offset_sigma=estimate.time_offset_sigma,
        warnings=warnings,
        advice=estimate.advice or ("" if enough else "There is little motion: drive further, with turns both ways."),
        x=x,
        y=y,
        yaw=yaw,
        crlb=estimate.crlb.tolist(),
        bias=estimate.bias.tolist(),
        degenerate=estimate.degenerate,
        upside_down=bool(estimate.upside_down),
    )


def _refutation(estimate: PlanarEstimate, guess: Array, sigmas: Array, name: str) -> list[str]:
    shift = estimate.pose - guess
    shift[2] = np.angle(np.exp(1j * shift[2]))
    if np.all(shift**2 <= _REFUTING_SIGMAS**2 * (sigmas**2 + np.diag(estimate.covariance))):
        return []
    return [
        f"The motion refutes the guess, which is {1e3 * np.hypot(*shift[:2]):.0f} mm and "
        f"{abs(np.degrees(shift[2])):.1f} degrees away: check the URDF or {name}.initial_guess."
    ]
