"""Which streams of poses are flat by construction, and which of those come from wheels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.sensors.odometry.kind import ODOMETRY
from fastcal_ros.sensors.wheels.factors import arc_lengths
from fastcal_ros.sensors.wheels.kind import PLANAR, WHEELS
from fastcal_ros.streams.history import CHAIN

_STEP_SECONDS = 0.1  # Over which the curvature is still constant, and the motion outgrows a file's rounding.
_EXACT, _MOVING = 1e-5, 1e-3  # Metres or radians in a step.
_MEMORY = 20.0  # Metres and radians of motion.
# Before this many metres and radians nothing is decided, and wheels take this many radians of turning as well.
_ENOUGH_MOTION, _ENOUGH_TURNING = 0.3, 0.5
_MOSTLY_FLAT = 0.8  # A share of the motion, so that a few spikes do not count.
# The share of their travel that wheels may go sideways, and the metres per radian that stand for travel in a spin.
_SIDEWAYS, _SPIN_TRAVEL = 0.05, 0.02
_STICKY = 1.5  # The factor by which that must be exceeded, or another stream be better, to take wheels back.


class Footing:
    """Of one stream: how much of its recent motion was flat, and how much went sideways."""

    def __init__(self, stream: SensorStream) -> None:
        self.stream = stream
        self._flat = self._moved = self._turned = self._travelled = self._sideways = 0.0
        self._until, self._rewinds = -math.inf, 0

    @property
    def is_flat(self) -> bool | None:
        if self.stream.config.kind == WHEELS.name:
            return True
        return None if self._moved < _ENOUGH_MOTION else self._flat > _MOSTLY_FLAT * self._moved

    @property
    def sideways(self) -> float:
        """As a share of what wheels may have. A straight or standing start leaves it as it was."""
        is_wheels = self.stream.acts_as is WHEELS
        if self.stream.config.kind != "auto":
            return 0.0 if self.stream.config.kind == WHEELS.name else math.inf
        if self._turned < _ENOUGH_TURNING:
            return 0.5 if is_wheels else math.inf
        share = self._sideways / (self._travelled + _SPIN_TRAVEL * self._turned) / _SIDEWAYS
        return share / _STICKY if is_wheels else share

    def update(self) -> None:
        if self._moved > 0.5 * _MEMORY and not self._flat:  # For good, which spares every other stream the work.
            return
        if self._rewinds != self.stream.rewinds:
            self._until, self._rewinds = -math.inf, self.stream.rewinds
        recent = self.stream.trajectory.between(self._until)
        stride = max(round(_STEP_SECONDS / max(recent.period, 1e-3)), 1)
        poses, chains = recent.poses[::stride], recent.rows[::stride, CHAIN]
        if len(chains) < 2:
            return
        self._until = float(recent.stamps[::stride][-1])
        steps = poses[:-1].motion_to(poses[1:])[np.diff(chains) == 0]
        shifts, turns = steps.translation, rotations.log(steps.quaternion)
        sizes = rotations.norm(shifts) + rotations.norm(turns)
        sizes *= sizes > _MOVING
        flat = (np.abs(np.column_stack([shifts[:, 2], turns[:, :2]])).max(axis=1) < _EXACT) & (sizes > 0.0)
        arcs = arc_lengths(shifts[flat, 0] + 1j * shifts[flat, 1], turns[flat, 2])
        kept = math.exp(-sizes.sum() / _MEMORY)
        self._moved, self._flat = kept * self._moved + sizes.sum(), kept * self._flat + sizes[flat].sum()
        # Only turns tell wheels from a sensor ahead of the axle, so these are never forgotten on a straight.
        self._turned += np.abs(turns[flat, 2]).sum()
        self._travelled += np.abs(arcs.real).sum()
        self._sideways += np.abs(arcs.imag).sum()


def find_wheels(footings: Sequence[Footing]) -> None:
    """Sets what each stream acts as. A 2D lidar over the axle looks like wheels too, but less exactly."""
    footings = [each for each in footings if each.stream.kind is ODOMETRY and each.stream.acts_as.gives_poses]
    for footing in footings:
        footing.update()
    flat = {
        each: each.sideways
        for each in footings
        if each.is_flat or (each.is_flat is None and each.stream.acts_as is not ODOMETRY)
    }
    least = min(flat, key=flat.__getitem__, default=None)
    for footing in footings:
        named = footing.stream.config.kind == WHEELS.name
        is_wheels = named or (footing is least and flat[footing] < 1.0)
        footing.stream.acts_as = WHEELS if is_wheels else PLANAR if footing in flat else ODOMETRY
