"""The robust, truncated solve for the mounts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.noise import OUTLIER
from fastcal_ros.estimation.truncated import TruncatedSystem, hidden_directions
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.problem import Equations, Problem
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import NO_VALUES, TIME_OFFSET, Model, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.residuals import Residuals

# From a closed form, the first steps excuse residuals of these shares of each motion. Otherwise the
# few turns of a straight drive would be taken for outliers before they had shown the lever arm.
_COLD_SLACK = (0.1, 0.03, 0.01)
_MAX_ITERATIONS = 14  # It takes two or three from the last solve, and about six from a closed form.
# The Jacobian leans on the quieter sensor, and so keeps at most a quarter of the noise. Only jitter tells for sure
# which that is.
_JITTER_IN_JACOBIAN = 0.35
_MAX_TURN = 0.3  # Radians per step, within which the linearisation holds.
# The iteration ends with a step that is under all of these: radians, squared sigmas of the mounts, and
# squared sigmas by which the blocks move a residual. That step is still taken.
_SETTLED_TURN, _SETTLED_MOUNT, _SETTLED_BLOCKS = 0.01, 1.0, 0.05


@dataclass(frozen=True)
class Fit:
    """The state that explains the motions best. Only what is pure noise is held in it."""

    problem: Problem
    equations: Equations  # Of the last step.
    system: TruncatedSystem
    mount: Pose  # A batch, if the model has several.
    values: Array  # Of the blocks, with a row for each node.

    @property
    def model(self) -> Model:
        return self.problem.model

    @cached_property
    def latest(self) -> dict[str, Array]:
        """Each block's values at the last node."""
        return {name: self.values[-1, place] for name, place in self.problem.layout.places.items()}

    @property
    def offset(self) -> float:
        return float(self.values[-1, self.problem.layout.index(TIME_OFFSET.name)])

    @property
    def shows_offset(self) -> bool:
        return bool(self.equations.shown[self.problem.layout.index(TIME_OFFSET.name)])

    @cached_property
    def formal_covariance(self) -> Array:
        """If the noise were white, and with no guess."""
        unknown = np.resize(UNKNOWN_SIGMAS, self.problem.layout.mount_size)
        return self.system.covariance(self.system.information, np.diag(unknown**2))

    @cached_property
    def rejects_turns(self) -> bool:
        rejected = self.equations.misfit[self.problem.motions.turns()] > OUTLIER
        return 2 * int(np.count_nonzero(rejected)) > len(rejected)

    @property
    def doubtful(self) -> bool:
        """Whether it may be far from the truth: few turns bear it out, or it has rejected most of them."""
        return self.system.held.shape[1] > len(self.problem.layout.mounts) or self.rejects_turns

    def residuals(self) -> Residuals:
        return self.problem.residuals(self.mount, self.values)

    def residuals_of(self, motions: Motions, offset: float | None = None) -> Residuals:
        return self.model.rough_residuals(motions, self.mount, self.latest, offset)


def solve(
    segments: Sequence[Motions],
    model: Model,
    prior: MountPrior,
    weights: Array | None = None,
    previous: Pose | None = None,
    afresh: bool = True,
    known: Values = NO_VALUES,
) -> Fit:
    """Gauss-Newton from `previous` and the `known` constants, or `afresh` from a closed form that stays near it."""
    problem, layout = Problem(segments, np.ones(len(segments)) if weights is None else weights, model), model.layout
    mount = previous or prior.guess or Pose.identity()
    slacks = _COLD_SLACK if afresh else ()
    if afresh:
        mount = model.start(problem.motions, mount)
    values = problem.first_values(mount, NO_VALUES if afresh else known)
    for iteration in range(_MAX_ITERATIONS):
        rough = iteration < len(slacks)
        # Eq. (4)
        equations = problem.equations(mount, values, slacks[iteration] if rough else 0.0)
        information = equations.information
        # Eqs. (5) and (6)
        share = _JITTER_IN_JACOBIAN if any(equations.jittery) else 1.0
        hidden = hidden_directions(information, equations.noise_information * share, layout.triples, 0.0)
        system = TruncatedSystem.of(information, hidden)
        # Eq. (8). Until the mount fits, its residuals are not noise, and what looks hidden may not be.
        to_prior = np.zeros(layout.mount_size) if rough else mount.step_to(prior.at_guess(mount)[0])
        step = system.step(equations.gradient, to_prior)
        turn = float(rotations.norm(step.reshape(-1, 6)[:, ROTATION]).max())
        step *= min(1.0, _MAX_TURN / (turn + 1e-12))
        block_step = np.clip(equations.blocks.step(step), -1.0, 1.0)
        mount, values = mount.stepped(step), values + block_step
        moved = (equations.rows[:, :, layout.block_columns] @ block_step[problem.node, :, None]).ravel()
        settled = step @ information @ step < _SETTLED_MOUNT and moved @ moved < _SETTLED_BLOCKS * len(moved)
        if settled and turn < _SETTLED_TURN and not rough:
            break
    return Fit(problem, equations, system, mount, values)
