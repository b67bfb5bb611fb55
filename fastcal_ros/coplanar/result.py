"""A planar estimate as a result with all six axes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar.plane import MAX_TILT
from fastcal_ros.coplanar.se2 import wrap
from fastcal_ros.coplanar.types import PlanarEstimate
from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS, guess_sigmas, refuted_notice, refutes
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import note, warning, with_notices
from fastcal_ros.parameters import SensorConfig

IN_PLANE, OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]
_ENOUGH_INCREMENTS = 30  # For the learned noise, and so the sigmas, to be trusted.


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


def planar_part(pose: Pose) -> Array:
    return np.array([*pose.translation[:2], rotations.to_rpy(pose.quaternion)[2]])


def with_estimate(
    blank: PlanarSensorResult, estimate: PlanarEstimate, guess: Pose | None, sensor: SensorConfig
) -> PlanarSensorResult:
    x, y, yaw = estimate.pose.tolist()
    z, roll, pitch, sigmas = 0.0, np.pi * estimate.upside_down, 0.0, UNKNOWN_SIGMAS.copy()
    notices = list(blank.notices)
    if estimate.upside_down:
        text = f"{sensor.name} is upside down against the reference: its result has a roll of 180 degrees."
        notices.append(note("upside_down", text))
    if guess is None:
        text = (
            "z, roll and pitch are not measured. With no guess, the held directions are placeholders: "
            f"measure them, and set {sensor.name}.initial_guess."
        )
        notices.append(note("placeholders", text))
    else:
        z, sigmas = float(guess.translation[2]), guess_sigmas(sensor)
        if guess.rotation[2, 2] * np.cos(roll) > np.cos(2.0 * MAX_TILT):
            roll, pitch, _ = rotations.to_rpy(guess.quaternion)
        else:
            text = f"The motion refutes the roll and pitch of the guess for {sensor.name}: they are not used."
            notices.append(warning("guess_refuted", text))
    pose = Pose.from_values([x, y, z, roll, pitch, yaw])
    if guess is not None:
        shift = estimate.pose - planar_part(guess)
        if refutes(np.append(shift[:2], wrap(shift[2])), estimate.covariance.diagonal(), sigmas[IN_PLANE] ** 2).any():
            notices.append(refuted_notice(sensor.name, pose, guess))
    covariance, scores = np.diag(sigmas**2.0), np.zeros(6)
    covariance[np.ix_(IN_PLANE, IN_PLANE)], scores[IN_PLANE] = estimate.covariance, estimate.scores
    held = np.hstack([np.eye(6)[:, IN_PLANE] @ estimate.held, np.eye(6)[:, OUT_OF_PLANE]])
    enough = estimate.increments >= _ENOUGH_INCREMENTS
    return replace(
        with_notices(blank, notices),
        status="converged" if enough and not estimate.degenerate else "estimating",
        translation=pose.translation.tolist(),
        rotation_xyzw=rotations.canonical(pose.quaternion).tolist(),
        covariance=covariance.tolist(),
        unobservable=(held.T + 0.0).tolist(),
        held=describe(held),
        observability=scores.tolist(),
        time_offset=float(estimate.time_offset),
        time_offset_sigma=estimate.time_offset_sigma,
        advice=estimate.advice or ("" if enough else "There is little motion: drive further, with turns both ways."),
        x=x,
        y=y,
        yaw=yaw,
        crlb=estimate.crlb.tolist(),
        bias=estimate.bias.tolist(),
        degenerate=estimate.degenerate,
        upside_down=bool(estimate.upside_down),
    )
