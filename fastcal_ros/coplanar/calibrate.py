"""From two planar paths to the mount between them. One stage a line."""

from __future__ import annotations

import numpy as np

from fastcal_ros.coplanar import clock, degeneracy, se2
from fastcal_ros.coplanar.covariance import gradient_covariance, mismatch
from fastcal_ros.coplanar.likelihood import Linearisation, Observations, maximise
from fastcal_ros.coplanar.noise import Floors, learn, observe
from fastcal_ros.coplanar.pairing import Pairing
from fastcal_ros.coplanar.start import ClosedForm, is_mirrored
from fastcal_ros.coplanar.types import PlanarEstimate, PlanarPath
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.noise import OUTLIER, outlier_gate, robust_weights
from fastcal_ros.estimation.truncated import tidy
from fastcal_ros.geometry.rotations import Array

_REWEIGHTINGS = 3


def calibrate(
    first: PlanarPath,
    second: PlanarPath,
    *,
    offset: float,
    estimate_offset: bool,
    guess: Array | None,
    guess_sigmas: Array,
    floors: Floors,
    keyframe_translation: float,
    keyframe_rotation: float,
    svd_threshold: float,
) -> PlanarEstimate | None:
    """`T_first_second`, or None if the paths share too little motion."""
    if min(len(np.unique(first.stamps)), len(np.unique(second.stamps))) <= clock.MIN_INCREMENTS:
        return None
    pairing = Pairing.of(first, second, offset, keyframe_translation, keyframe_rotation)
    if len(pairing.whole()) < clock.MIN_INCREMENTS:
        return None
    if upside_down := is_mirrored(*pairing.increments()):
        pairing, floors = pairing.mirrored(), (floors[0], floors[1] and floors[1].mirrored())
    timing = clock.refine(pairing, floors) if estimate_offset else clock.Clock(pairing)
    pairing = timing.pairing
    ours, theirs = pairing.increments()
    times, whole = pairing.times(0), pairing.whole()
    durations = np.diff(times)[whole]
    prior = np.zeros(3) if guess is None else np.asarray(guess, dtype=float)
    prior_covariance = np.diag(np.square(UNKNOWN_SIGMAS[[0, 1, 5]] if guess is None else guess_sigmas))

    start, held, scores = _start(ours, theirs, prior, floors, svd_threshold)
    seen = observe(pairing, learn(ours, theirs, start, floors), floors)
    fit = _fit_robustly(seen, start, held)
    misfit = seen.misfit(fit.mount)

    # The bound is that of Gaussian noise on the inliers.
    gaussian = Linearisation(seen.weighted(outlier_gate(misfit)), fit.mount, fit.latent, held)
    covariance = fit.system.covariance(gradient_covariance(fit, misfit, durations), prior_covariance)
    covariance = covariance + degeneracy.bend(held, covariance[2, 2])
    if timing.sigma is not None and timing.mount_per_second is not None:
        moved = timing.sigma * fit.system.inverse @ fit.information @ timing.mount_per_second
        covariance = covariance + np.outer(moved, moved)
    crlb = _definite(gaussian.system.covariance(gaussian.information, prior_covariance))
    residuals = se2.residuals(fit.mount, ours, theirs)
    degenerate, advice = degeneracy.name(held, ours, durations)
    return PlanarEstimate(
        pose=np.append(fit.mount[:2], se2.wrap(fit.mount[2])),
        crlb=crlb,
        covariance=_at_least(covariance, crlb),
        bias=gaussian.bias(),
        time_offset=pairing.offset,
        time_offset_sigma=timing.sigma,
        held=tidy(held),
        degenerate=degenerate,
        advice=advice,
        scores=scores,
        increments=len(whole),
        outliers=int(np.count_nonzero(misfit > OUTLIER)),
        mismatch=mismatch(residuals, ours, theirs),
        upside_down=upside_down,
        stamps=times[1:][whole],
        residuals_before=se2.residuals(prior, ours, theirs),
        residuals_after=residuals,
    )


def _start(first: Array, second: Array, prior: Array, floors: Floors, threshold: float) -> tuple[Array, Array, Array]:
    """A mount whose hidden directions are at the prior, those directions, and each axis's score."""
    closed = ClosedForm.of(first, second)
    learned = learn(first, second, closed.mount, floors)
    held, scores = degeneracy.hidden(first, second, closed.mount, learned, threshold)
    if not held.shape[1]:
        return closed.mount, held, scores
    if held.shape[1] == 3:
        return prior, held, scores
    if degeneracy.hides_lever(held):
        return np.append(prior[:2], closed.yaw), np.eye(3)[:, :2], scores
    # The mounts that fit lie on a helix about the centre of the turns, so the hidden direction is its tangent.
    start = closed.nearest(prior)
    tangent = se2.join(1j * (se2.position(start) - closed.centre), 1.0)
    return start, (tangent / np.linalg.norm(tangent))[:, None], scores


def _fit_robustly(seen: Observations, mount: Array, held: Array) -> Linearisation:
    for _ in range(_REWEIGHTINGS):
        fit = maximise(seen.weighted(robust_weights(seen.misfit(mount), 3)), mount, held)
        mount = fit.mount
    return fit


def _definite(covariance: Array) -> Array:
    """Beside a held direction, rounding could leave an exact one with a negative variance."""
    return covariance + 1e-13 * np.trace(covariance) * np.eye(3)


def _at_least(covariance: Array, bound: Array) -> Array:
    root = np.linalg.cholesky(bound)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, covariance).T))
    columns = root @ axes * np.sqrt(np.maximum(ratios, 1.0))
    return columns @ columns.T
