"""The first look at an IMU beside an odometry: its units, its axes, and the time offset."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from fastcal_ros.extrinsic import consistency
from fastcal_ros.extrinsic.alignment import BETTER, Aligner, Alignment, Trial
from fastcal_ros.geometry import rotations
from fastcal_ros.sensors.imu import symptoms
from fastcal_ros.sensors.imu.keyframes import InertialKeyframer
from fastcal_ros.sensors.imu.model import InertialModel
from fastcal_ros.sensors.imu.stream import RATE, Correction
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory

# Turns dominate the mismatch, so that a fault of the accelerations shows in it only faintly.
_CLEAN = 0.012
_ALL = -np.ones(3)
_NONE = np.ones(3)
# Signs for the rates and the forces, and what it means if they make the streams fit.
_FLIPS = (
    (np.r_[_ALL, _ALL], "one axis of {imu} is flipped, or all three, so that its axes are left-handed"),
    *(
        (np.r_[1.0 - 2.0 * np.eye(3)[i], _NONE], f"the {axis} axis of {{imu}}'s gyroscope is flipped")
        for i, axis in enumerate("xyz")
    ),
    *(
        (np.r_[_NONE, 1.0 - 2.0 * np.eye(3)[i]], f"the {axis} axis of {{imu}}'s accelerometer is flipped")
        for i, axis in enumerate("xyz")
    ),
    (np.r_[_ALL, _NONE], "all axes of {imu}'s gyroscope are flipped"),
    (np.r_[_NONE, _ALL], "all axes of {imu}'s accelerometer are flipped: at rest it must read +9.81 upwards"),
)


@dataclass(frozen=True)
class InertialAligner(Aligner):
    model: InertialModel
    correction: Correction = field(default_factory=Correction)

    @property
    def _imu(self) -> Trajectory:
        return self.reference if self.model.imu_first else self.sensor

    @property
    def _names(self) -> tuple[str, str]:
        """The IMU's and the odometry's."""
        names = self.config.reference.name, self.sensor_config.name
        return names if self.model.imu_first else (names[1], names[0])

    def keyframer(self, cursor: float = -np.inf) -> InertialKeyframer:
        # A monocular sensor's unit is unknown, so only its turning makes keyframes.
        translation = 1e9 if self.model.scale else self.config.keyframe_translation
        return InertialKeyframer(
            translation, self.config.keyframe_rotation, cursor, self.model.imu_first, self.correction
        )

    def align(self, expected: list[float], final: bool) -> Alignment:
        factors, unit = self._units()
        corrected = replace(self, correction=Correction(factors))
        alignment = Aligner.align(corrected, expected, final)
        imu = self._names[0]
        if alignment.trial is not None and unit in ("no gravity", "unknown"):
            cause = (
                "have had gravity removed: use the raw topic, or turn that off in the driver"
                if unit == "no gravity"
                else "are neither in m/s² nor in g: at rest they must come to 9.81"
            )
            return replace(alignment, trouble=f"The accelerations of {imu} {cause}.")
        notes = [
            f"The {what} of {imu} are in {wrong}, and were converted: ROS expects {right}."
            for factor, what, wrong, right in (
                (factors[0], "gyroscope's rates", "degrees per second", "rad/s"),
                (factors[3], "accelerations", "units of g", "m/s²"),
            )
            if factor != 1.0
        ]
        return replace(alignment, notes=tuple(notes))

    def _units(self) -> tuple[np.ndarray, str]:
        imu, odometry = self._imu, self.sensor if self.model.imu_first else self.reference
        step = max(int(0.1 / max(odometry.period, 1e-3)), 1)
        poses, stamps = odometry.poses[::step], odometry.stamps[::step]
        turning = rotations.angle_between(poses.quaternion[1:], poses.quaternion[:-1]) / np.diff(stamps)
        factors = np.ones(6)
        if len(turning) and symptoms.in_degrees(rotations.norm(imu.rows[:, RATE]), turning):
            factors[:3] /= symptoms.DEGREES_PER_RADIAN
        recent = imu.between(imu.stamps[-1] - 30.0)
        unit = symptoms.force_unit(recent.stamps, *Correction(factors).applied(recent.rows))
        if unit == "g":
            factors[3:] = symptoms.STANDARD_GRAVITY
        return factors, unit

    def _matches(self) -> list[clock.Match]:
        turning = self.correction.turning(self._imu)
        streams = (turning, self.sensor) if self.model.imu_first else (self.reference, turning)
        return clock.match_speeds(*streams)[:1]

    def explanation(self, trial: Trial) -> str:
        imu, odometry = self._names
        if self.model.imu_first and not self.model.scale and (scale := self._hidden_scale(trial)):
            return f"The streams fit if {odometry} has a scale of {scale:.3g}: set {odometry}.estimate_scale to true."
        if not self.model.imu_first and (scale := self._swapped(trial)):
            return (
                f"The streams fit if {odometry} has a scale of {scale:.3g}: "
                f"put {imu} first, and set {odometry}.estimate_scale."
            )
        if trial.mismatch < _CLEAN:
            return ""
        recent = self._recent(trial)
        options = [
            (
                replace(recent, correction=replace(self.correction, factors=self.correction.factors * signs)),
                f"The streams fit if {cause.format(imu=imu)}: correct the driver, since the mount depends on which.",
            )
            for signs, cause in _FLIPS
        ]
        side = "sensor" if self.model.imu_first else "reference"
        poses = getattr(recent, side)
        options += [
            (
                replace(recent, **{side: poses.with_poses(slip.undo(poses.poses))}),
                slip.message.format(name=odometry, other=imu),
            )
            for slip in consistency.SLIPS[:-1]
        ]
        return self._best_of(options, min(trial.mismatch / BETTER, trial.limit), trial.offset)

    def _swapped(self, trial: Trial) -> float | None:
        """The scale of a reference that is not metric, which only shows with the IMU first."""
        swapped = replace(self, reference=self.sensor, sensor=self.reference, model=replace(self.model, imu_first=True))
        mirrored = swapped.trial(-trial.offset)
        return swapped._hidden_scale(mirrored) if mirrored else None
