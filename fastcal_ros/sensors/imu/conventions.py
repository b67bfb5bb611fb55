"""The usual ways to get an IMU wrong: its units, and the signs of its axes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, error, note
from fastcal_ros.sensors.imu import symptoms
from fastcal_ros.sensors.imu.cleaning import RATE, SAMPLE
from fastcal_ros.sensors.imu.preintegration import orientations
from fastcal_ros.streams.history import Trajectory

_RATE_SECONDS = 0.1  # Over which the odometry's rate of turning is measured.
_RECENT_SECONDS = 30.0  # Of samples in which gravity is looked for.
_ALL = -np.ones(3)
_NONE = np.ones(3)
# Signs for the rates and the forces, and what it means if they make the streams fit.
FLIPS = (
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
class Correction:
    """From an IMU's own numbers to rad/s and m/s², for three rates and then three forces."""

    factors: Array = field(default_factory=lambda: np.ones(6))
    biases: Array = field(default_factory=lambda: np.zeros(6))

    def applied(self, rows: Array) -> tuple[Array, Array]:
        samples = rows[:, SAMPLE] * self.factors - self.biases
        return samples[:, :3], samples[:, 3:]

    def turning(self, imu: Trajectory) -> Trajectory:
        """The IMU as an odometry that only turns, which is enough to align the clocks."""
        return imu.with_poses(Pose(np.zeros((len(imu), 3)), orientations(imu.stamps, self.applied(imu.rows)[0])))


def find_units(imu: Trajectory, odometry: Trajectory, name: str) -> tuple[Array, list[Notice]]:
    """The factors that convert the samples of the IMU `name`, and the notices of that."""
    step = max(int(_RATE_SECONDS / max(odometry.period, 1e-3)), 1)
    poses, stamps = odometry.poses[::step], odometry.stamps[::step]
    turning = rotations.angle_between(poses.quaternion[1:], poses.quaternion[:-1]) / np.diff(stamps)
    factors, notices = np.ones(6), []
    if len(turning) and symptoms.in_degrees(rotations.norm(imu.rows[:, RATE]), turning):
        factors[:3] /= symptoms.DEGREES_PER_RADIAN
        notices.append(_converted(f"gyroscope's rates of {name}", "degrees per second", "rad/s"))
    recent = imu.between(imu.stamps[-1] - _RECENT_SECONDS)
    unit = symptoms.force_unit(recent.stamps, *Correction(factors).applied(recent.rows))
    if unit == "g":
        factors[3:] = symptoms.STANDARD_GRAVITY
        notices.append(_converted(f"accelerations of {name}", "units of g", "m/s²"))
    elif unit == "no gravity":
        cause = "have had gravity removed: use the raw topic, or turn that off in the driver"
        notices = [error("gravity_removed", f"The accelerations of {name} {cause}.")]
    elif unit == "unknown":
        cause = "are neither in m/s² nor in g: at rest they must come to 9.81"
        notices = [error("unknown_unit", f"The accelerations of {name} {cause}.")]
    return factors, notices


def _converted(what: str, wrong: str, right: str) -> Notice:
    return note("unit_converted", f"The {what} are in {wrong}, and were converted: ROS expects {right}.")
