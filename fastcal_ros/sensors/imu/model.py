"""An IMU and an odometry, in either order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fastcal_ros.estimation.blocks import BlockEstimate, Layout
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, error
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.imu.blocks import ACCEL_BIAS, GAINS, GRAVITY_VECTOR, GYRO_BIAS, MOUNT
from fastcal_ros.sensors.imu.conventions import FLIPS, Correction, find_units
from fastcal_ros.sensors.imu.keyframes import InertialKeyframer
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.imu.preintegration import GRAVITY
from fastcal_ros.sensors.imu.residuals import InertialResiduals, inertial_residuals
from fastcal_ros.sensors.imu.start import ClosedForm
from fastcal_ros.sensors.model import NO_VALUES, SCALE, Model, Names, Reading, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.odometry.conventions import CONVENTIONS, LEFT_HANDED
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.keyframes import KeyframeRule

Side = TypeVar("Side")

_GRAVITY_SIGMA = 0.05  # M/s²: its size differs by about this over the Earth.
# The log of the factor by which another start must fit better than the mount in hand.
_PREFERENCE = 0.4
# A quarter of the three residuals. It matters where gravity's walk hides gentle accelerations.
_SCALE_PULL = 0.75
# Radians of misalignment per share of gain error, as on data sheets: 3 mrad to 2 %.
_TURN_PER_GAIN = 0.15


@dataclass(frozen=True)
class InertialModel(Model):
    imu_first: bool
    factors: tuple[float, ...] = (1.0,) * 6  # From the IMU's own numbers to rad/s and m/s².

    @cached_property
    def layout(self) -> Layout:
        offset, scale = self._common_blocks()
        scale = replace(scale, noise_pull=_SCALE_PULL)
        # A chassis that rocks adds gravity to the accelerations, and the gains would shrink to be rid of it.
        gains = (replace(block, solved=not self.on_floor) for block in GAINS)
        return Layout((offset, GYRO_BIAS, ACCEL_BIAS, GRAVITY_VECTOR, scale, *gains), (MOUNT,))

    def _sides(self, first: Side, second: Side) -> tuple[Side, Side]:
        """The IMU's and the odometry's from the reference's and the sensor's, and so also the other way round."""
        return (first, second) if self.imu_first else (second, first)

    def _in_imu(self, mount: Pose) -> Pose:
        """The odometry's pose in the IMU's frame from the mount, and so also the other way round."""
        return mount if self.imu_first else mount.inverse()

    def _closed_form(self, motions: Motions) -> ClosedForm:
        assert isinstance(motions, InertialMotions)
        return ClosedForm(motions, *self._sides(motions.reference, motions.sensor), self.scale)

    def keyframer(self, config: Config, cursor: float = -np.inf) -> InertialKeyframer:
        # A monocular sensor's unit is unknown, so only its turning makes keyframes.
        rule = KeyframeRule(np.inf if self.scale else config.keyframe_translation, config.keyframe_rotation, cursor)
        return InertialKeyframer(rule, self.imu_first, Correction(np.array(self.factors)))

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        options = [self._in_imu(pose) for pose in self._closed_form(motions).poses(self._in_imu(preferred))]
        costs = [self._rough_cost(motions, each) for each in options]
        costs[0] -= _PREFERENCE
        return options[int(np.argmin(costs))]

    def _rough_cost(self, motions: Motions, mount: Pose) -> float:
        """In a steady turn an upside-down mount fits as well, but only with a bias of twice the turning rate."""
        values = self.rough_values(motions, mount)
        squares = median(self.residuals(motions, mount, values).squares)
        bias = values[-1, self.layout.places[GYRO_BIAS.name]] / GYRO_BIAS.prior
        return float(np.log(squares + 1e-12).sum() + 0.2 * bias @ bias)

    def rough_values(self, motions: Motions, mount: Pose, known: Values = NO_VALUES) -> Array:
        closed, pose, layout = self._closed_form(motions), self._in_imu(mount), self.layout
        values = self._sampled_values(motions, known)
        values[:, layout.places[GYRO_BIAS.name]] = closed.gyro_biases(pose)
        values[:, layout.places[ACCEL_BIAS.name]] = closed.motions.biases[:, 3:]
        log_scales, gravity = closed.log_scales_and_gravity(pose)
        values[:, layout.places[GRAVITY_VECTOR.name]] = gravity
        values[:, layout.index(SCALE.name)] += log_scales
        return values

    def residuals(self, motions: Motions, mount: Pose, values: Array) -> InertialResiduals:
        assert isinstance(motions, InertialMotions)
        return inertial_residuals(motions, mount, values, self.layout, self.imu_first)

    def add_constraints(self, values: Array, information: Array, gradient: Array) -> None:
        """Gravity has its usual size. On a level floor only that and the biases' priors part it from them."""
        place = self.layout.places[GRAVITY_VECTOR.name]  # The same among the walking values, which come first.
        size = rotations.norm(values[:, place])[:, None] + 1e-9
        down = values[:, place] / size / _GRAVITY_SIGMA
        information[:, place, place] += down[:, :, None] * down[:, None, :]
        gradient[:, place] += down * (size - GRAVITY) / _GRAVITY_SIGMA

    def assumed_covariance(self, mount: Pose, blocks: Mapping[str, BlockEstimate]) -> Array:
        """Where gains or angles are off, the axes are turned as a whole too, which looks just like the mount."""
        gains, axes = (
            max(float(np.mean([blocks[each.name].values ** 2 - blocks[each.name].sigmas ** 2 for each in pair])), 0.0)
            for pair in (GAINS[::2], GAINS[1::2])
        )
        return np.diag(np.repeat([0.0, 0.5 * axes + _TURN_PER_GAIN**2 * gains], 3))

    def result_fields(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, Any]:
        fields = {**super().result_fields(blocks, names), "imu": self._sides(*names)[0]}
        for name in blocks.keys() & {GYRO_BIAS.name, ACCEL_BIAS.name}:
            fields[name], fields[f"{name}_sigma"] = blocks[name].values.tolist(), blocks[name].sigmas.tolist()
        return fields

    @property
    def unscaled(self) -> tuple[bool, bool]:
        return self._sides(False, True)

    @property
    def innocent_mismatch(self) -> float:
        """Turns dominate the mismatch, so that a fault of the accelerations shows in it only faintly."""
        return 0.012

    def swapped(self) -> InertialModel:
        return replace(self, imu_first=not self.imu_first)

    def prepared(self, reference: Trajectory, sensor: Trajectory, names: Names) -> tuple[Model, list[Notice]]:
        factors, notices = find_units(*self._sides(reference, sensor), self._sides(*names)[0])
        return replace(self, factors=tuple(factors.tolist())), notices

    def speed_matches(self, reference: Trajectory, sensor: Trajectory) -> list[clock.Match]:
        imu, odometry = self._sides(reference, sensor)
        return clock.match_speeds(*self._sides(Correction(np.array(self.factors)).turning(imu), odometry))[:1]

    def conventions(self, reference: Trajectory, sensor: Trajectory, names: Names) -> Iterator[tuple[Reading, Notice]]:
        (imu, odometry), (imu_name, odometry_name) = self._sides(reference, sensor), self._sides(*names)
        for signs, cause in FLIPS:
            flipped = replace(self, factors=tuple((signs * self.factors).tolist()))
            remedy = "correct the driver, since the mount depends on which."
            text = f"The streams fit if {cause.format(imu=imu_name)}: {remedy}"
            yield Reading(flipped, reference, sensor), error("flipped_axis", text)
        # The flips cover a left-handed frame.
        for convention in (each for each in CONVENTIONS if each is not LEFT_HANDED):
            notice = error(convention.code, convention.words(odometry_name, imu_name))
            yield Reading(self, *self._sides(imu, convention.undone(odometry))), notice
