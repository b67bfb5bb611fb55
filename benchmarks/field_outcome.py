"""One drive of the field benchmark, judged against its truth."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

import numpy as np

from benchmarks.field_kinds import KINDS, Kind
from fastcal_ros.estimation.result import WHEEL_FACTORS, Result, SensorResult
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.drives import Drive

NEGLIGIBLE = np.repeat([0.003, np.radians(0.1)], 3)  # An error below this matters to nobody, whatever its sigma.
_CHANGE_WINDOW = (-30.0, 90.0)  # Seconds around a bump, within which a reported change is that bump.


@dataclass(frozen=True)
class Accuracy:
    """Six-vectors are in the order of the covariance, in metres and radians."""

    error: Array
    in_sigmas: Array
    shown: tuple[float, float]  # Metres and degrees, without the held directions.
    worst_sigmas: float  # Of the axes whose error is not negligible; 0 if there is none.
    sigma_ratios: list[float]  # Sigma over error, for each axis that is not held.


@dataclass(frozen=True)
class Outcome:
    kind: str
    seed: int
    drive: Drive = field(repr=False)
    result: SensorResult = field(repr=False)
    accuracy: Accuracy | None  # None unless the result is usable and some mount is right.
    false_changes: int
    noticed: bool  # The notices are those that this kind should draw.
    wheel_errors: dict[str, float | None]  # Relative for the scales, in rad/m for the third; None where not shown.
    seconds: float  # Of the engine's CPU time.

    @property
    def converged(self) -> bool:
        return self.result.status == "converged"

    @property
    def codes(self) -> list[str]:
        return [notice["code"] for notice in self.result.notices]


def run(kind: str, seed: int) -> Outcome:
    drive = KINDS[kind].drive(seed)
    start = time.process_time()
    whole = trials.calibrate(drive.streams, **drive.parameters)
    seconds, result = time.process_time() - start, whole.sensors[drive.sensor.name]
    return Outcome(
        kind=kind,
        seed=seed,
        drive=drive,
        result=result,
        accuracy=_accuracy(drive, result),
        false_changes=0 if KINDS[kind].may_change else _false_changes(drive, result),
        noticed=_noticed(KINDS[kind], result),
        wheel_errors=_wheel_errors(drive, whole),
        seconds=seconds,
    )


def _accuracy(drive: Drive, result: SensorResult) -> Accuracy | None:
    if drive.mount is None or result.pose is None or not result.usable:
        return None
    error = Pose(drive.mount.translation / drive.unit, drive.mount.quaternion).minus(result.pose)
    in_sigmas = np.abs(error) / np.array(result.sigmas)
    counted = np.abs(error) > NEGLIGIBLE
    if any(notice["code"] == "guess_only" for notice in result.notices):
        counted[:3] = False
    held = np.reshape(result.unobservable, (-1, 6))
    onto_shown = np.eye(6) - np.linalg.pinv(held) @ held
    shown, unheld = onto_shown @ error, np.diag(onto_shown) > 0.5
    variances = np.diag(onto_shown @ np.array(result.covariance) @ onto_shown)
    return Accuracy(
        error=error,
        in_sigmas=in_sigmas,
        shown=(float(np.linalg.norm(shown[:3])), float(np.degrees(np.linalg.norm(shown[3:])))),
        worst_sigmas=float(in_sigmas[counted].max(initial=0.0)),
        sigma_ratios=(np.sqrt(variances[unheld]) / np.maximum(np.abs(shown[unheld]), 1e-12)).tolist(),
    )


def _false_changes(drive: Drive, result: SensorResult) -> int:
    early, late = _CHANGE_WINDOW
    found = sum(any(early <= change - bump <= late for change in result.changes) for bump in drive.changes)
    return len(result.changes) - found


def _noticed(kind: Kind, result: SensorResult) -> bool:
    if kind.codes:
        return any(notice["code"] in kind.codes for notice in result.notices)
    allowed = ("note", "warning") if kind.may_warn else ("note",)
    return all(notice["level"] in allowed for notice in result.notices)


def _wheel_errors(drive: Drive, result: Result) -> dict[str, float | None]:
    if drive.wheels is None or drive.mount is None:
        return {}
    errors: dict[str, float | None] = {}
    for factor in WHEEL_FACTORS:
        found = result.odometry.get("wheels", {}).get(factor)
        true = getattr(drive.wheels, factor) / (drive.unit if factor == "distance_scale" else 1.0)
        errors[factor] = None if found is None else (found - true) / (1.0 if factor == "turn_per_metre" else true)
    return errors
