"""From the best fit to what is reported: weak directions held, and an honest covariance."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from fastcal_ros.estimation import noise, queue
from fastcal_ros.estimation.covariance import Ratio, following, measure_scatter
from fastcal_ros.estimation.truncated import TruncatedSystem, axis_scores, complement, hidden_directions, tidy
from fastcal_ros.extrinsic.prior import Anchor, Knowledge
from fastcal_ros.extrinsic.problem import Equations
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import BLOCKS, ENTROPY_UNITS, MOUNT, ROTATION, TRACKS, TRANSLATION

# To be remembered, a direction must clear the threshold by this factor, and beat the guess by it.
_CLEARLY = 2.0
# Seconds over which a drifting clock's rate is measured.
_DRIFT_MEMORY = 300.0


@dataclass(frozen=True)
class Estimate:
    """One queue solve's answer."""

    pose: Pose
    covariance: Array
    held: Array  # One direction per column.
    scores: Array
    entropy: float
    refutes_guess: bool
    offset: float  # At the reference time `offset_time`, from where it changes at `offset_rate`.
    offset_time: float
    offset_rate: float
    offset_sigma: float | None
    scale: float
    scale_sigma: float | None
    # Of an IMU: three for the gyroscope, then three for the accelerometer.
    biases: Array = field(default_factory=lambda: np.empty(0))
    bias_sigmas: Array = field(default_factory=lambda: np.empty(0))

    def offset_at(self, time: float) -> float:
        return self.offset + self.offset_rate * min(max(time - self.offset_time, 0.0), _DRIFT_MEMORY)


class Assessment:
    """What a fit's data can and cannot say. Use it with one guess only, since it remembers its answers."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        problem, equations = fit.problem, fit.equations
        rows = equations.rows
        jacobian = rows[:, :, MOUNT] - rows[:, :, TRACKS] @ equations.tracks.follow[problem.node]
        gradients = (rows[:, None, :, -1] @ jacobian)[:, 0]
        gradients -= gradients.mean(axis=0)

        count = len(rows)
        weights = noise.robust_weights(equations.misfit, 6)
        # A fit absorbs part of its residuals, and robust weights flatten the cost.
        widening = np.sqrt((count + 2.0) / max(count - 2.0, 1.0)) / noise.robust_slope(equations.misfit, 6)
        level = float((weights**2 * equations.misfit).sum() / weights.sum())
        if equations.residuals.noise_terms[0][:, 3].any():
            # The messages' own variances stand, even where the residuals are smaller.
            widening /= np.sqrt(min(level, 1.0) + 1e-12)
        flat = jacobian.reshape(-1, 6)
        measured = flat.T @ flat
        scatter = measure_scatter(
            gradients * widening,
            measured * max(level, 1e-6) * widening**2,
            problem.block_starts,
            complement(fit.system.held),
            _systematic(equations),
            (rows[:, None, :3, -1] @ jacobian[:, :3])[:, 0] * widening if problem.model.SHARED_NOISE else None,
        )
        # The rest of the information comes from the tracks' walks and priors, and carries their noise.
        walked = problem.model.WALK_NOISE * (equations.information - measured)
        self.scatter = replace(scatter, covariance=scatter.covariance + walked)
        self._scale_pull = problem.model.SCALE_PULL * problem.model.scale * float(problem.decay.sum())
        self._systems: dict[tuple[float, float], TruncatedSystem] = {}
        self._balanced = self._balance(equations.information, jacobian[:, 3:].reshape(-1, 6))

    def _balance(self, information: Array, rotation_rows: Array) -> Array:
        """The information, with rotation residuals counting no more than translation ones.

        A good gyroscope beside rough wheels must not make the yaw, which only the wheels show, look weak.
        """
        of_rotations = rotation_rows.T @ rotation_rows
        total, part = np.trace(information[ROTATION, ROTATION]), np.trace(of_rotations[ROTATION, ROTATION])
        excess = 1.0 - min(max((total - part) / (part + 1e-30), 1e-4), 1.0)
        return information - excess * of_rotations

    def _system(self, anchor: Anchor, threshold: float, advantage: float) -> TruncatedSystem:
        """Holds what is under `threshold`, or not `advantage` times better known than the guess."""
        if (threshold, advantage) in self._systems:
            return self._systems[threshold, advantage]
        fit = self.fit
        part = self._balanced[fit.problem.model.THRESHOLDED, fit.problem.model.THRESHOLDED]
        weak = hidden_directions(part, 0.0 * part, BLOCKS[: len(part) // 3], threshold)
        held = _union(fit.system.held, np.eye(6)[:, fit.problem.model.THRESHOLDED] @ weak)
        system = fit.system if held.shape == fit.system.held.shape else TruncatedSystem.of(fit.system.information, held)
        vague, _ = self._against_guess(system, anchor, advantage)
        if vague.size:
            system = TruncatedSystem.of(system.information, np.concatenate([held, vague], axis=1))
        return self._systems.setdefault((threshold, advantage), system)

    def rank(self, anchor: Anchor, threshold: float) -> int:
        return 6 - self._system(anchor, threshold, 1.0).held.shape[1]

    def _against_guess(self, system: TruncatedSystem, anchor: Anchor, advantage: float) -> tuple[Array, bool]:
        to_guess = anchor.at_guess(self.fit.mount)[0].minus(self.fit.mount)
        sigmas = self.fit.problem.model.USELESS_SIGMAS if anchor.guess is None else anchor.sigmas
        return system.against_guess(
            advantage**2 * self.scatter.honest, system.from_anchor @ to_guess - to_guess, sigmas
        )

    def _anchored(self, system: TruncatedSystem, anchor_pose: Pose, anchor_covariance: Array) -> tuple[Array, Array]:
        """The step from the fit to the reported pose, and that pose's covariance."""
        step = system.from_anchor @ anchor_pose.minus(self.fit.mount)
        # Noise that is left in the Jacobian shrinks the lever arm, by up to about this pull.
        pull = 0.25 * self.fit.equations.noise_information[:, TRANSLATION] @ self.fit.mount.translation
        through_scale = self._scale_pull * self.fit.equations.tracks.follow[:, 1].mean(axis=0)
        biases = np.outer(pull, pull) + np.outer(through_scale, through_scale)
        covariance = system.covariance(self.scatter.honest + biases, anchor_covariance)
        # A held turn about a distant axis moves the sensor along an arc, not along its tangent.
        variances, axes = np.linalg.eigh(covariance[ROTATION, ROTATION])
        axis, variance = axes[:, -1], max(variances[-1], 1e-30)
        radius = rotations.norm(rotations.cross(axis, covariance[TRANSLATION, ROTATION] @ axis)) / variance
        covariance[TRANSLATION, TRANSLATION] += (radius * min(variance, 2.0)) ** 2 * (np.eye(3) - np.outer(axis, axis))
        return step, covariance + 1e-12 * np.diag(1.0 + covariance.diagonal())

    def estimate(self, anchor: Anchor, threshold: float, now: float) -> Estimate:
        fit, equations = self.fit, self.fit.equations
        system = self._system(anchor, threshold, 1.0)
        step, covariance = self._anchored(system, *anchor.best(fit.mount, self.rank(anchor, threshold), now))
        log_scale = fit.tracks[-1, 1] - np.clip(equations.tracks.follow[-1, 1] @ step, -1.0, 1.0)
        track_sigmas = equations.tracks.last_sigmas(covariance, self.scatter.inflation)
        offset_sigma, scale_sigma = track_sigmas[:2].tolist()
        scale_sigma = float(np.hypot(scale_sigma, self._scale_pull * equations.tracks.last_variance[1]))
        scale = float(np.exp(log_scale))
        return Estimate(
            pose=fit.mount.plus(step),
            covariance=covariance,
            held=tidy(system.held),
            scores=axis_scores(self._balanced, fit.system.held, BLOCKS),
            entropy=float(queue.entropy(queue.spectrum(equations.information, ENTROPY_UNITS))),
            refutes_guess=anchor.guess is not None and self._against_guess(system, anchor, 1.0)[1],
            offset=fit.offset,
            offset_time=float(fit.problem.node_times[-1]),
            offset_rate=self._offset_rate(),
            offset_sigma=offset_sigma if equations.shows_offset else None,
            scale=scale,
            scale_sigma=scale * scale_sigma if fit.problem.model.scale else None,
            biases=fit.problem.model.biases(fit.tracks[-1]),
            bias_sigmas=fit.problem.model.biases(track_sigmas),
        )

    def clearly_seen(self, anchor: Anchor, threshold: float, now: float) -> Knowledge:
        """The part of the fit that is worth remembering after its segments have gone."""
        system = self._system(anchor, _CLEARLY * threshold, _CLEARLY)
        step, covariance = self._anchored(system, *anchor.at_guess(self.fit.mount))
        free = complement(system.held)
        values, vectors = np.linalg.eigh(free.T @ system.information @ free)
        yardstick = free @ vectors / np.sqrt(values)
        return Knowledge(self.fit.mount.plus(step), covariance, len(values), now, system.information, yardstick)

    def _offset_rate(self) -> float:
        problem = self.fit.problem
        clocks = problem.motions.clock[problem.node_starts]
        ages = problem.node_times - problem.node_times[-1]
        recent = (clocks == clocks[-1]) & (np.abs(ages) < _DRIFT_MEMORY)
        if not self.fit.equations.offset_drifts or np.count_nonzero(recent) < 5:
            return 0.0
        centred = ages[recent] - ages[recent].mean()
        return float(centred @ (self.fit.tracks[recent, 0] - self.fit.offset) / (centred @ centred + 1.0))


def _systematic(equations: Equations) -> Ratio:
    """How far the residuals follow the motion and its duration: a scale error, a skew, a steady drift."""
    residuals = equations.residuals
    regressors = np.column_stack([residuals.mean_motion, residuals.motions.end - residuals.motions.start])
    regressor_noise = np.column_stack([residuals.values, np.zeros(len(regressors))])
    parts = [
        following(equations.rows[:, block, -1], regressors * weights[:, None], regressor_noise * weights[:, None])
        for block, weights in zip(BLOCKS, np.sqrt(equations.precision), strict=True)
    ]
    freedom = sum(part.freedom for part in parts)
    return Ratio(sum(part.value * part.freedom for part in parts) / freedom, freedom)


def _union(held: Array, more: Array) -> Array:
    """`held`, and the part of `more` that is not already mostly within it."""
    if not held.shape[1] or not more.shape[1]:
        return np.concatenate([held, more], axis=1)
    free = complement(held)
    directions, shares, _ = np.linalg.svd(free.T @ np.linalg.qr(more)[0], full_matrices=False)
    return np.concatenate([held, free @ directions[:, shares > 0.7]], axis=1)
