"""An odometry as the reference, and a sensor that gives positions only."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastcal_ros.estimation.blocks import Block, BlockEstimate, Layout
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Z_AXIS, Array, norm
from fastcal_ros.notices import Notice, error, note
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import NO_VALUES, NOTABLE_SCALE, SCALE, TIME_OFFSET, Model, Names, Reading, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.position.keyframes import WindowKeyframer
from fastcal_ros.sensors.position.motions import POINTS, Windows, centred, points
from fastcal_ros.sensors.position.residuals import WindowResiduals
from fastcal_ros.streams import clock
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.keyframes import KeyframeRule

# What a flat odometry's heading lacks: a share of its turning, and radians per metre.
_TURN_ERRORS = (
    Block("turn_error", 1, prior=0.2, leeway=0.01, follows_mount=True, reported=False),
    Block("veer", 1, prior=0.05, leeway=0.002, follows_mount=True, reported=False),
)
# At a steady speed a late clock looks like a lever arm along the way, and only the velocities' noise seems to part
# them. That noise holds the offset about as a pull of this size would move it by 0.1 s.
_OFFSET_PULL = 4.0
_PREFERENCE = 2.0  # The factor by which another start must fit better than the mount in hand.


@dataclass(frozen=True)
class PositionModel(Model):
    """The positions are in true metres."""

    BLIND = 3
    SCALES_REFERENCE = True

    @cached_property
    def layout(self) -> Layout:
        offset, scale = self._common_blocks()
        return Layout((replace(offset, noise_pull=_OFFSET_PULL), scale, *(_TURN_ERRORS if self.on_floor else ())))

    def keyframer(self, config: Config, cursor: float = -np.inf) -> WindowKeyframer:
        # A monocular odometry's unit is unknown, so only its turning counts as motion.
        return WindowKeyframer(
            KeyframeRule(np.inf if self.scale else config.keyframe_translation, config.keyframe_rotation, cursor)
        )

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        assert isinstance(motions, Windows)
        if self.scale:
            return preferred
        options = [preferred, Pose(_from_distances(motions, preferred.translation), preferred.quaternion)]
        costs = [median(self.rough_residuals(motions, each).squares.sum(axis=0)) for each in options]
        return options[int(_PREFERENCE * costs[1] < costs[0])]

    def rough_values(self, motions: Motions, mount: Pose, known: Values = NO_VALUES) -> Array:
        assert isinstance(motions, Windows)
        values = self._sampled_values(motions, known)
        if self.scale:
            theirs, ours = (norm(centred(points(each))).sum(axis=1) + 1e-9 for each in (motions.fixes, motions.path))
            for chain in np.unique(motions.chain):
                rows = motions.chain == chain
                values[rows, self.layout.index(SCALE.name)] = np.log(median(theirs[rows] / ours[rows]))
        return values

    def residuals(self, motions: Motions, mount: Pose, values: Array) -> WindowResiduals:
        assert isinstance(motions, Windows)
        value = {name: values[:, place, None] for name, place in self.layout.places.items()}
        scales = np.exp(value[SCALE.name])
        path, velocities, axes = scales * points(motions.path), scales * points(motions.velocities), _axes(motions)
        per_block: dict[str, Array] = {}
        if self.on_floor:
            path, axes, velocities, per_block = _steered(path, axes, velocities, mount.translation, value)
            motions = motions.copy()
            motions.axes = axes.reshape(len(motions), -1)
        arms = axes @ mount.translation
        rate = velocities + rotations.cross(points(motions.turn_rates), arms)
        point = path + arms + rate * (value[TIME_OFFSET.name] - motions.offset[:, None, None])
        per_block |= {TIME_OFFSET.name: rate, SCALE.name: path}
        return WindowResiduals.of(motions, self.layout, point, points(motions.fixes), per_block)

    def assumed_covariance(self, mount: Pose, blocks: Mapping[str, BlockEstimate]) -> Array:
        return np.zeros((6, 6))

    def result_fields(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, Any]:
        return {"time_offset_sigma": blocks[TIME_OFFSET.name].shown_sigma()} if blocks else {}

    def odometry(self, blocks: Mapping[str, BlockEstimate], names: Names) -> dict[str, dict[str, float | None]]:
        if not self.scale or not blocks:
            return {}
        fields = super().result_fields(blocks, names)
        return {names.reference: {key: fields[key] for key in ("scale", "scale_sigma")}}

    def notices(self, blocks: Mapping[str, BlockEstimate], names: Names) -> list[Notice]:
        if self.scale or not blocks[SCALE.name].is_clear(NOTABLE_SCALE):
            return []
        text = (
            f"{names.reference} reports {np.exp(-blocks[SCALE.name].values[0]):.3f} times the distances that "
            f"{names.sensor} does, and that was corrected for, taking {names.sensor} as true."
        )
        return [note("odometry_error", text)]

    def advice(self, held: Array) -> str | None:
        shifts = round(float((held[:3] ** 2).sum()))
        if shifts > 1:
            return "Turn left and right, tightly and at changing speeds, to make the lever arm observable."
        if shifts:
            return (
                "One direction of the lever arm is held. If it is the height, tilt the rig or measure it; "
                "if it is along the way, speed up and brake between turns."
            )
        return ""

    def speed_matches(self, reference: Trajectory, sensor: Trajectory) -> list[clock.Match]:
        return clock.match_speeds(reference, sensor)[1:]

    def conventions(self, reference: Trajectory, sensor: Trajectory, names: Names) -> Iterator[tuple[Reading, Notice]]:
        mirrored = sensor.with_poses(Pose(-sensor.poses.translation, sensor.poses.quaternion))
        text = f"The streams fit if the world of {names.sensor} is left-handed, as north-east-up is: swap its x and y."
        yield Reading(self, reference, mirrored), error("left_handed", text)


def _axes(windows: Windows) -> Array:
    return windows.axes.reshape(-1, POINTS, 3, 3)


def _steered(
    path: Array, axes: Array, velocities: Array, lever_arm: Array, value: Values
) -> tuple[Array, Array, Array, dict[str, Array]]:
    """A flat odometry's windows with the errors of its heading undone, and how each error moves the point."""

    def summed(steps: Array) -> Array:
        return np.concatenate([0.0 * steps[:, :1], np.cumsum(steps, axis=1)], axis=1)

    def between(values: Array) -> Array:
        return 0.5 * (values[:, 1:] + values[:, :-1])

    steps, headings = np.diff(path, axis=1), np.unwrap(np.arctan2(axes[..., 1, :1], axes[..., 0, :1]), axis=1)
    distances = summed((steps * between(axes[..., 0])).sum(axis=2, keepdims=True))
    causes = {block.name: centred(cause) for block, cause in zip(_TURN_ERRORS, (headings, distances), strict=True)}
    turns = np.sum([value[name] * cause for name, cause in causes.items()], axis=0) * Z_AXIS
    steps, turned = rotations.rotate(rotations.exp(between(turns)), steps), rotations.exp(turns)
    axes = rotations.to_matrix(turned) @ axes
    changes = {
        name: rotations.cross(Z_AXIS, summed(between(cause) * steps) + cause * (axes @ lever_arm))
        for name, cause in causes.items()
    }
    return summed(steps), axes, rotations.rotate(turned, velocities), changes


def _from_distances(windows: Windows, preferred: Array) -> Array:
    """Distances between points need no alignment, and their squares are linear in the lever arm and its products."""
    path, axes, fixes = points(windows.path), _axes(windows), points(windows.fixes)
    half = POINTS // 2
    swings = (axes[:, half:] - axes[:, :-half]).reshape(-1, 3, 3)
    steps = (path[:, half:] - path[:, :-half]).reshape(-1, 3) + swings @ preferred
    lengths, ours = norm(fixes[:, half:] - fixes[:, :-half]).ravel(), norm(steps)
    products = (swings.transpose(0, 2, 1) @ swings).reshape(-1, 9)
    rows = np.column_stack([2.0 * (steps[:, None] @ swings)[:, 0], products, ours**2]) / (ours + 0.3)[:, None]
    normal = rows.T @ rows
    normal += (1e-2 * np.trace(normal[:3, :3]) + 1e-6) * np.diag([1.0] * 3 + [0.01] * 10)
    return np.asarray(preferred + np.linalg.solve(normal, rows.T @ ((lengths**2 - ours**2) / (ours + 0.3)))[:3])
