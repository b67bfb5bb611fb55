"""The robust, truncated solve for one sensor's mount."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastcal_ros.estimation.noise import OUTLIER
from fastcal_ros.estimation.truncated import TruncatedSystem, hidden_directions
from fastcal_ros.extrinsic.prior import Anchor
from fastcal_ros.extrinsic.problem import Equations, Problem
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import BLOCKS, TRACKS, Residuals
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions

# From a closed form, the first steps excuse residuals of these shares of each motion. Otherwise the
# few turns of a straight drive would be taken for outliers before they had shown the lever arm.
_COLD_SLACK = (0.1, 0.03, 0.01)
_MAX_ITERATIONS = 14
_MAX_TURN = 0.3  # Radians per step.
# A step of fewer squared sigmas than this ends the iteration. The step is still taken.
_SETTLED = 1.0


@dataclass(frozen=True)
class Fit:
    """The mount that explains the motions best. Only what is pure noise is held in it."""

    problem: Problem
    equations: Equations  # Of the last step.
    system: TruncatedSystem
    mount: Pose
    tracks: Array

    @property
    def offset(self) -> float:
        return float(self.tracks[-1, 0])

    @cached_property
    def doubtful(self) -> bool:
        """Whether it may be far from the truth: few turns bear it out, or it has rejected most of them."""
        rejected = self.equations.misfit[self.problem.motions.turns()] > OUTLIER
        return self.system.held.shape[1] > 1 or 2 * int(np.count_nonzero(rejected)) > len(rejected)

    def residuals(self) -> Residuals:
        return self.problem.residuals(self.mount, self.tracks)

    def residuals_of(self, motions: Motions, offset: float | None = None) -> Residuals:
        return self.problem.model.rough_residuals(motions, self.mount, offset)


def solve(
    segments: Sequence[Motions],
    model: Model,
    anchor: Anchor,
    weights: Array | None = None,
    previous: Pose | None = None,
    afresh: bool = True,
) -> Fit:
    """Gauss-Newton from `previous`, or `afresh` from a closed form that stays near it."""
    problem = Problem(segments, np.ones(len(segments)) if weights is None else weights, model)
    mount = previous or anchor.guess or Pose.identity()
    slacks = list(_COLD_SLACK) if afresh else []
    if afresh:
        mount = model.start(problem.motions, mount)
    tracks = problem.first_tracks(mount)
    for iteration in range(_MAX_ITERATIONS):
        rough = iteration < len(slacks)
        equations = problem.equations(mount, tracks, slacks[iteration] if rough else 0.0)
        information = equations.information
        system = TruncatedSystem.of(
            information, hidden_directions(information, equations.noise_information, BLOCKS, 0.0)
        )
        # Until the mount fits, its residuals are not noise, and what looks hidden may not be.
        to_anchor = np.zeros(6) if rough else anchor.at_guess(mount)[0].minus(mount)
        step = system.step(equations.gradient, to_anchor)
        turn = float(rotations.norm(step[3:]))
        step *= min(1.0, _MAX_TURN / (turn + 1e-12))
        track_step = np.clip(equations.tracks.step(step), -1.0, 1.0)
        mount, tracks = mount.plus(step), tracks + track_step
        moved = (equations.rows[:, :, TRACKS] @ track_step[problem.node, :, None]).ravel()
        if not rough and turn < 0.01 and step @ information @ step < _SETTLED and moved @ moved < 0.05 * len(moved):
            break
    return Fit(problem, equations, system, mount, tracks)
