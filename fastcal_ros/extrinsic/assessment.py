"""From the best fit to what is reported: weak directions held, and a covariance that covers real errors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fastcal_ros.estimation.blocks import BlockEstimate
from fastcal_ros.estimation.guess import REFUTING_SIGMAS, refutes
from fastcal_ros.estimation.queue import entropy
from fastcal_ros.estimation.truncated import TruncatedSystem, axis_scores, complement, hidden_directions, tidy, union
from fastcal_ros.extrinsic.estimate import DRIFT_MEMORY, Estimate
from fastcal_ros.extrinsic.prior import Knowledge, MountPrior
from fastcal_ros.extrinsic.scatter import block_excess, reduced_jacobian, scatter_of
from fastcal_ros.extrinsic.scoring import mount_spectra
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.extrinsic.trend import trend_of
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import TIME_OFFSET

# To be remembered, a direction must clear the threshold by this factor, and beat the guess by it.
_CLEARLY = 2.0
# The share of the Jacobian's noise that is left in it, and so shrinks the lever arm.
_SHRINKING = 0.25
_HELD_OFFSET_SIGMA = 0.1  # Seconds.
_DRIFT_NODES = 5  # The fewest from which a clock's rate is taken.
_MOSTLY_PRIOR = 0.5  # A value that keeps this share of its prior's variance counts as held.


class Assessment:
    """What a fit's data can and cannot say. Use it with one guess only, since it remembers its answers."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self._layout = fit, fit.problem.layout
        self._jacobian = jacobian = reduced_jacobian(fit)
        self.scatter = scatter_of(fit, jacobian)
        self._is_rotation = np.arange(self._layout.mount_size) % 6 >= 3
        self._balanced = self._balance(jacobian[:, fit.equations.residuals.TURN_ROWS])
        pulls = np.array([block.noise_pull for block in self._layout.block_of_value]) * self._layout.estimated
        self._pulls = pulls * (fit.problem.decay @ fit.equations.shown_at[fit.problem.node])
        self._systems: dict[tuple[float, float], TruncatedSystem] = {}

    def estimate(self, prior: MountPrior, threshold: float, now: float) -> Estimate:
        fit = self.fit
        system = self._system(prior, threshold, 1.0)
        step, covariance = self._held_at(system, *prior.best(fit.mount, self.rank(prior, threshold), now))
        trend = trend_of(fit, self._jacobian, complement(system.held))
        blocks = self._blocks(step, covariance)
        pose = fit.mount.stepped(step + trend.step + self._without_doubtful(blocks, system))
        covariance = covariance + trend.covariance + fit.model.assumed_covariance(pose, blocks)
        covariance = covariance + fit.equations.residuals.arc_covariance(covariance)
        return Estimate(
            pose=pose,
            covariance=covariance,
            held=tidy(system.held),
            scores=axis_scores(self._balanced, fit.system.held, self._layout.triples),
            entropy=float(entropy(mount_spectra(fit.equations.information))),
            refutes_guess=self._refutes_guess(system, prior, pose, covariance),
            creeps=trend.is_certain,
            blocks=blocks,
            offset_time=float(fit.problem.node_times[-1]),
            offset_rate=_offset_rate(fit),
        )

    def rank(self, prior: MountPrior, threshold: float) -> int:
        return self._layout.mount_size - int(self._system(prior, threshold, 1.0).held.shape[1])

    def clearly_seen(self, prior: MountPrior, threshold: float, now: float) -> Knowledge:
        """The part of the fit that is worth remembering after its segments have gone."""
        system = self._system(prior, _CLEARLY * threshold, _CLEARLY)
        step, covariance = self._held_at(system, *prior.at_guess(self.fit.mount))
        free = complement(system.held)
        values, vectors = np.linalg.eigh(free.T @ system.information @ free)
        yardstick = free @ vectors / np.sqrt(values)
        return Knowledge(self.fit.mount.stepped(step), covariance, len(values), now, system.information, yardstick)

    def _balance(self, turn_rows: Array) -> Array:
        """The information, with the rows of turning counting no more than the others.

        A good gyroscope beside rough wheels must not make the yaw, which only the wheels show, look weak.
        """
        information, flat = self.fit.equations.information, turn_rows.reshape(-1, turn_rows.shape[2])
        of_turns = flat.T @ flat
        total, part = (float(each.diagonal()[self._is_rotation].sum()) for each in (information, of_turns))
        excess = 1.0 - min(max((total - part) / (part + 1e-30), 1e-4), 1.0)
        return np.asarray(information - excess * of_turns)

    def _system(self, prior: MountPrior, threshold: float, advantage: float) -> TruncatedSystem:
        """Holds what is under `threshold`, or not `advantage` times better known than the guess."""
        if (threshold, advantage) in self._systems:
            return self._systems[threshold, advantage]
        fit = self.fit
        held = union(fit.system.held, self._weak(threshold))
        system = fit.system if held.shape == fit.system.held.shape else TruncatedSystem.of(fit.system.information, held)
        vague, _ = self._against_guess(system, prior, advantage)
        if vague.size:
            system = TruncatedSystem.of(system.information, np.concatenate([held, vague], axis=1))
        return self._systems.setdefault((threshold, advantage), system)

    def _weak(self, threshold: float) -> Array:
        """The directions beyond the numerical rank of FastCal's section 2.3."""
        judged = np.repeat([[True, mount.thresholds_rotation] for mount in self._layout.mounts], 3)
        part = self._balanced[np.ix_(judged, judged)]
        weak = hidden_directions(part, 0.0 * part, self._layout.triples[: len(part) // 3], threshold)
        return np.asarray(np.eye(len(judged))[:, judged] @ weak)

    def _against_guess(self, system: TruncatedSystem, prior: MountPrior, advantage: float) -> tuple[Array, bool]:
        to_guess = self.fit.mount.step_to(prior.at_guess(self.fit.mount)[0])
        useless = np.repeat([mount.useless_sigmas for mount in self._layout.mounts], 3)
        sigmas = useless if prior.guess is None else prior.sigmas(len(useless))
        return system.against_guess(
            advantage**2 * self.scatter.widened, system.from_prior @ to_guess - to_guess, sigmas
        )

    def _refutes_guess(self, system: TruncatedSystem, prior: MountPrior, pose: Pose, covariance: Array) -> bool:
        """Along a principal direction of the data, or along an axis."""
        if prior.guess is None:
            return False
        on_axes = refutes(prior.guess.step_to(pose), covariance.diagonal(), prior.sigmas(len(covariance)) ** 2)
        return bool(on_axes.any()) or self._against_guess(system, prior, 1.0)[1]

    def _held_at(self, system: TruncatedSystem, prior_pose: Pose, prior_covariance: Array) -> tuple[Array, Array]:
        """The step from the fit to the reported pose, and that pose's covariance."""
        equations = self.fit.equations
        step = system.from_prior @ self.fit.mount.step_to(prior_pose)
        pull = _SHRINKING * equations.noise_information[:, ~self._is_rotation] @ self.fit.mount.translation.ravel()
        through_blocks = self._pulls[:, None] * equations.blocks.follow.mean(axis=0)
        biases = np.outer(pull, pull) + through_blocks.T @ through_blocks
        if self.fit.model.offset and not self.fit.shows_offset:  # Noise may hide a change of speed that still pulls.
            late = _HELD_OFFSET_SIGMA * np.einsum("nr,nri->i", equations.timing, self._jacobian)
            biases += np.outer(late, late)
        covariance = system.covariance(self.scatter.widened + biases, prior_covariance)
        for first in range(0, len(covariance), 6):
            _allow_for_arc(covariance[first : first + 6, first : first + 6])
        return step, covariance + 1e-12 * np.diag(1.0 + covariance.diagonal())

    def _without_doubtful(self, blocks: Mapping[str, BlockEstimate], system: TruncatedSystem) -> Array:
        """The step to the mount that goes with zero for the constants presumed so, as far as that is likely."""
        layout, eliminated = self._layout, self.fit.equations.blocks
        presumed = np.array([layout.block_of_value[index].presumed_zero for index in layout.constant], dtype=bool)
        values, sigmas = (
            np.concatenate([getattr(each, key) for each in blocks.values()])[layout.constant[presumed]]
            for key in ("values", "sigmas")
        )
        # The chance that all are zero, by the density ratio of Savage and Dickey. The odds are even to begin with, but
        # less so for sensors that show other systematic errors.
        evidence = np.sum(0.5 * (values / sigmas) ** 2 + np.log(sigmas / layout.priors[layout.constant[presumed]]))
        doubt = 0.5 - 0.5 * np.tanh(0.5 * (evidence + np.log(self.scatter.inflation)))
        follow = eliminated.follow[-1, layout.constant[presumed]]
        together = eliminated.constant_covariance[np.ix_(presumed, presumed)] + follow @ system.inverse @ follow.T
        step = system.inverse @ follow.T @ np.linalg.solve(together, values)
        # The lever arm's length only says whose metre is used, and none is preferred until a difference is clear.
        unclear = np.clip(REFUTING_SIGMAS - np.abs(values / sigmas).max(initial=0.0), doubt, 1.0)
        arm = np.pad(self.fit.mount.translation.reshape(-1, 3), ((0, 0), (0, 3))).ravel()
        arm -= system.held @ np.linalg.lstsq(system.held, arm, rcond=None)[0]
        return np.asarray(doubt * step + (unclear - doubt) * arm * (arm @ step) / (arm @ arm + 1e-12))

    def _blocks(self, step: Array, covariance: Array) -> dict[str, BlockEstimate]:
        equations, layout = self.fit.equations, self._layout
        follows = np.array([block.follows_mount for block in layout.block_of_value])
        values = self.fit.values[-1] - follows * np.clip(equations.blocks.follow[-1] @ step, -1.0, 1.0)
        sigmas = equations.blocks.last_sigmas(covariance, self.scatter.inflation * block_excess(self.fit))
        sigmas = np.hypot(sigmas, self._pulls * equations.blocks.last_variance)
        held = ~equations.shown
        held |= equations.blocks.last_sigmas(self.fit.formal_covariance, 1.0) ** 2 > _MOSTLY_PRIOR * layout.priors**2
        sigmas = np.minimum(sigmas, layout.priors)
        return {name: BlockEstimate(values[at], sigmas[at], held[at]) for name, at in layout.places.items()}


def _offset_rate(fit: Fit) -> float:
    """Seconds per second, lately."""
    problem, index = fit.problem, fit.problem.layout.index(TIME_OFFSET.name)
    clocks = problem.motions.clock[problem.node_starts]
    ages = problem.node_times - problem.node_times[-1]
    recent = (clocks == clocks[-1]) & (np.abs(ages) < DRIFT_MEMORY)
    if not fit.equations.wandering[index] or np.count_nonzero(recent) < _DRIFT_NODES:
        return 0.0
    centred = ages[recent] - ages[recent].mean()
    return float(centred @ (fit.values[recent, index] - fit.offset) / (centred @ centred + 1.0))


def _allow_for_arc(covariance: Array) -> None:
    """A held turn about a distant axis moves the sensor along an arc, not along its tangent."""
    variances, axes = np.linalg.eigh(covariance[ROTATION, ROTATION])
    axis, variance = axes[:, -1], max(variances[-1], 1e-30)
    radius = rotations.norm(rotations.cross(axis, covariance[TRANSLATION, ROTATION] @ axis)) / variance
    covariance[TRANSLATION, TRANSLATION] += (radius * min(variance, 2.0)) ** 2 * (np.eye(3) - np.outer(axis, axis))
