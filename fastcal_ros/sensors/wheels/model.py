"""Another model, with one side or both flat by construction, and perhaps one of them wheels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastcal_ros.estimation.blocks import BlockEstimate, Layout
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Z_AXIS, Array
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.model import NO_VALUES, Keyframer, Lapse, Model, Names, Reading, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.odometry.hand_eye import HandEyeResiduals, Term, Threshold
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.sensors.wheels.factors import (
    DISTANCE_SCALE,
    FACTORS,
    TURN_PER_METRE,
    TURN_SCALE,
    Corrected,
    corrected_bends,
    corrected_strides,
)
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory

# Radians by which a sensor that is taken as level, such as a 2D lidar, usually is not.
_UNSEEN_TILT = 0.008
# Shares of the lever arm, by which the metre that measures it may be off: another odometry's, which the wheels take the
# blame for, and the wheels' own beside a monocular camera.
_OTHER_METRE, _OWN_METRE = 0.005, 0.02
_NOTABLE = 0.005  # As a share, or in radians per metre: less moves no mount by much.
_TURN_MARGIN = 9.0  # Three sigmas, which a turn clears even while its scale is half wrong.
_MOST_TURN_SCALE = 2.0  # For a start. Beyond it the turns are no longer the same turns.


@dataclass(frozen=True)
class FlatModel(Model):
    """Flatness is an assumption, so what the other sensor feels of the chassis's rocking says nothing of the height."""

    around_model: Model
    flat: tuple[bool, bool]  # The reference, and the sensor.
    wheels: int | None  # 0 for the reference, 1 for the sensor.

    @staticmethod
    def around(model: Model, side: int, wheels: bool) -> FlatModel:
        if not isinstance(model, FlatModel):
            model = FlatModel(model.offset, model.scale, model, (False, False), None, on_floor=True)
        blamed = side if wheels and model.wheels is None else model.wheels
        return replace(model, flat=(model.flat[0] or side == 0, model.flat[1] or side == 1), wheels=blamed)

    @cached_property
    def inner(self) -> Model:
        inner = replace(self.around_model, offset=self.offset, scale=self.scale)
        return replace(inner, scale_may_err=self.wheels is None and all(inner.unscaled), on_floor=True)

    @cached_property
    def layout(self) -> Layout:
        if self.wheels is None:
            return self.inner.layout
        # A monocular camera cannot show it. Nor can an IMU: a chassis leans as it accelerates, and so adds some
        # gravity to every acceleration.
        distance = replace(DISTANCE_SCALE, estimated=all(self.unscaled) and not self.scale)
        return replace(self.inner.layout, blocks=(*self.inner.layout.blocks, distance, TURN_SCALE, TURN_PER_METRE))

    def keyframer(self, config: Config, cursor: float = -np.inf) -> Keyframer:
        return self.inner.keyframer(config, cursor)

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        return self.inner.start(self._corrected(motions, self._rough_factors(motions, NO_VALUES))[0], preferred)

    def rough_values(self, motions: Motions, mount: Pose, known: Values = NO_VALUES) -> Array:
        factors = self._rough_factors(motions, known)
        values = self.inner.rough_values(self._corrected(motions, factors)[0], mount, known)
        return np.concatenate([values, np.tile(factors, (len(values), 1))], axis=1)

    def residuals(self, motions: Motions, mount: Pose, values: Array) -> HandEyeResiduals:
        count = self.inner.layout.value_count
        corrected, wheels = self._corrected(motions, values[0, count:])
        residuals = self.inner.residuals(corrected, mount, values[:, :count])
        assert isinstance(residuals, HandEyeResiduals)
        residuals = replace(residuals, layout=self.layout, up=self.up(mount), both_flat=all(self.flat))
        if wheels is None:
            return residuals
        columns = slice(self.inner.layout.block_columns.stop, self.layout.block_columns.stop)

        def terms(inner: HandEyeResiduals = residuals) -> list[Term]:
            return [*inner.terms(), Term(slice(None), columns, self._per_factor(wheels, inner))]

        # On a straight the wheels report only their own noise as turning, which would shrink the turn scale.
        return replace(residuals, terms=terms, thresholds=(Threshold(TURN_SCALE.name, 1, _TURN_MARGIN),))

    def up(self, mount: Pose) -> Array:
        """The floor's normal in the reference's axes."""
        return Z_AXIS if self.flat[0] else mount.rotation[:, 2]

    def _rough_factors(self, motions: Motions, known: Values) -> Array:
        """The ratio of the two sensors' angles does not depend on the mount."""
        if self.wheels is None:
            return np.zeros(0)
        if TURN_SCALE.name in known:
            return np.concatenate([known[block.name] for block in FACTORS])
        angles = motions.angles()[:, motions.turns()] + 1e-9
        ratio = median(angles[1 - self.wheels] / angles[self.wheels]) if angles.shape[1] >= 3 else 1.0
        return np.array([0.0, np.log(np.clip(ratio, 1.0 / _MOST_TURN_SCALE, _MOST_TURN_SCALE)), 0.0])

    def _corrected(self, motions: Motions, factors: Array) -> tuple[Motions, Corrected | None]:
        if self.wheels is None:
            return motions, None
        assert isinstance(motions, RigidMotions)
        motions = motions.copy()
        own, rate = ((motions.reference, motions.reference_rate), (motions.sensor, motions.sensor_rate))[self.wheels]
        places, turns = own[:, 0] + 1j * own[:, 1], own[:, 5].copy()
        if isinstance(motions, InertialMotions):
            wheels = corrected_bends(places, turns, motions.travel, factors)
        else:
            wheels = corrected_strides(places, turns, factors)
        own[:, 0], own[:, 1], own[:, 5] = wheels.places.real, wheels.places.imag, wheels.turns
        rate[:, 5] *= np.exp(factors[1])
        if self.wheels == 0 and not isinstance(motions, InertialMotions):
            motions.swing = (rotations.to_matrix(rotations.exp(own[:, 3:])) - np.eye(3)).reshape(-1, 9)
        return motions, wheels

    def _per_factor(self, wheels: Corrected, residuals: HandEyeResiduals) -> Array:
        axes = np.eye(3) if self.wheels == 0 else -residuals.mount.rotation
        places = np.stack([wheels.places_per_factor.real, wheels.places_per_factor.imag], axis=1)
        columns = np.zeros((len(places), 6, 3))
        columns[:, TRANSLATION] = axes[:, :2] @ places * (residuals.scales[:, None, None] if self.wheels else 1.0)
        columns[:, ROTATION] = axes[:, 2:] @ wheels.turns_per_factor[:, None]
        if self.wheels == 0 and not isinstance(residuals.motions, InertialMotions):
            arms = residuals.mount.translation + residuals.swing @ residuals.mount.translation
            columns[:, TRANSLATION] += rotations.cross(Z_AXIS, arms)[:, :, None] * wheels.turns_per_factor[:, None]
        if not all(self.unscaled):  # A gyroscope's account of the turn has less noise to shrink the scale.
            up = self.up(residuals.mount)
            columns[:, ROTATION, 1] -= np.outer(residuals.values[:, ROTATION] @ up, up)
        return columns

    def add_constraints(self, values: Array, information: Array, gradient: Array) -> None:
        self.inner.add_constraints(values, information, gradient)

    def assumed_covariance(self, mount: Pose, blocks: Mapping[str, BlockEstimate]) -> Array:
        covariance, level = (
            self.inner.assumed_covariance(mount, blocks),
            np.eye(3) - np.outer(self.up(mount), self.up(mount)),
        )
        if all(self.flat):
            covariance[ROTATION, ROTATION] += _UNSEEN_TILT**2 * level
        if self.wheels is not None and all(self.unscaled):
            arm = (_OWN_METRE if self.scale else _OTHER_METRE) * level @ mount.translation
            covariance[TRANSLATION, TRANSLATION] += np.outer(arm, arm)
        return covariance

    def lapses(self, names: Names) -> list[Lapse]:
        if self.wheels is None or not all(self.unscaled):  # An IMU feels no steady speed, and so no direction.
            return []
        text = (
            f"{names[self.wheels]} seems to count reversing as driving forward, and those stretches were left out: "
            "give its encoders a direction."
        )
        return [Lapse(self._reversed, warning("reversing_left_out", text))]

    def _reversed(self, motions: Motions) -> Motions:
        assert isinstance(motions, RigidMotions)
        motions = motions.copy()
        sides = (motions.reference, motions.reference_rate), (motions.sensor, motions.sensor_rate)
        for columns in sides[self.wheels or 0]:
            columns[:, :2] *= -1.0
        return motions

    def result_fields(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, Any]:
        return {**self.inner.result_fields(blocks, names), "assumed_level": all(self.flat) and bool(blocks)}

    def odometry(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, dict[str, float | None]]:
        if self.wheels is None:
            return {}
        values: dict[str, float | None] = {}
        for block in FACTORS:
            value = sigma = None
            if block.name in blocks and (sigma := blocks[block.name].shown_sigma()) is not None:
                value = float(blocks[block.name].values[0])
                value, sigma = (
                    (value, sigma) if block is TURN_PER_METRE else (float(np.exp(value)), float(np.exp(value)) * sigma)
                )
            values.update({block.name: value, f"{block.name}_sigma": sigma})
        return {names[self.wheels]: values}

    def notices(self, blocks: Mapping[str, BlockEstimate], names: Names) -> list[Notice]:
        found = [block for block in FACTORS if block.name in blocks and blocks[block.name].is_clear(_NOTABLE)]
        if self.wheels is None or not found:
            return self.inner.notices(blocks, names)
        name = names[self.wheels]
        factors = self.odometry(blocks, names)[name]
        listed = ", ".join(f"{block.name.replace('_', ' ')} {factors[block.name]:.3f}" for block in found)
        text = (
            f"The wheels of {name} are off ({listed}), and that was corrected for: "
            "'fastcal export --to diff-drive' gives the controller's multipliers."
        )
        return [note("odometry_error", text), *self.inner.notices(blocks, names)]

    @property
    def unscaled(self) -> tuple[bool, bool]:
        return self.inner.unscaled

    @property
    def innocent_mismatch(self) -> float:
        return self.inner.innocent_mismatch

    def swapped(self) -> FlatModel:
        wheels = None if self.wheels is None else 1 - self.wheels
        return replace(self, around_model=self.around_model.swapped(), flat=self.flat[::-1], wheels=wheels)

    def prepared(self, reference: Trajectory, sensor: Trajectory, names: Names) -> tuple[Model, list[Notice]]:
        inner, notices = self.around_model.prepared(reference, sensor, names)
        return replace(self, around_model=inner), notices

    def speed_matches(self, reference: Trajectory, sensor: Trajectory) -> list[clock.Match]:
        return self.inner.speed_matches(reference, sensor)

    def conventions(self, reference: Trajectory, sensor: Trajectory, names: Names) -> Iterator[tuple[Reading, Notice]]:
        """A stream that moves as wheels do, ahead along x and about z, is in the right convention."""
        for reading, notice in self.inner.conventions(reference, sensor, names):
            if self.wheels is None or reading[1 + self.wheels] is (reference, sensor)[self.wheels]:
                yield reading._replace(model=replace(self, around_model=reading.model)), notice
