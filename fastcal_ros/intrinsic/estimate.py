"""From the queue's fit to what is reported: hidden directions held, and an honest covariance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.covariance import Ratio, measure_scatter
from fastcal_ros.estimation.guess import refutes
from fastcal_ros.estimation.truncated import TruncatedSystem, complement, hidden_directions, tidy
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.adjust import Adjusted
from fastcal_ros.intrinsic.bundle import Bundle
from fastcal_ros.intrinsic.equations import BundleEquations, with_lens_columns
from fastcal_ros.intrinsic.lens import Lens

# How far a lens of which nothing is known may be from the start, in the order of its tangent:
# focal length, aspect, centre, and then each model's distortion.
_GUESS_SIGMAS = {"pinhole": (), "fov": (0.5,), "radtan": (0.3, 0.15, 0.002, 0.002, 0.03)}
_COMMON_SIGMAS = (0.6, 0.01, 0.025, 0.025)
# A focal length that is known no better than this share is held.
_USELESS_FOCAL = 0.15
# Noise in one keyframe's rotation looks like about this much information on each parameter.
_NOISE_PER_KEYFRAME = 3.0
# Powers of the squared radius with which to probe for distortion that a model lacks.
_SPARE_POWERS = {"pinhole": (1, 2), "fov": (1, 2), "radtan": (4,)}


def guess_sigmas(model: str) -> Array:
    return np.array([*_COMMON_SIGMAS, *_GUESS_SIGMAS[model]])


@dataclass(frozen=True)
class LensEstimate:
    """The covariance and the held directions are of the lens's tangent."""

    lens: Lens
    covariance: Array
    held: Array
    informations: Array  # Each segment's.
    residual: float
    # How much of the squared residuals another radial term would take away.
    unmodelled: float


def assess(fit: Adjusted, guess: Lens) -> LensEstimate:
    lens, size, sigmas = fit.lens, len(guess.values), fit.sigmas()
    equations = [
        BundleEquations(bundle, lens, sigma, with_lens_columns(bundle, lens, _spare_columns(bundle, lens)))
        for bundle, sigma in zip(fit.bundles, sigmas, strict=True)
    ]
    informations = np.array([each.information for each in equations])
    wide, wide_gradient = informations.sum(axis=0), np.sum([each.gradient for each in equations], axis=0)
    information, gradient = wide[:size, :size], wide_gradient[:size]
    keyframes = sum(len(bundle.frames) for bundle in fit.bundles)
    noise = _NOISE_PER_KEYFRAME * keyframes * np.diag(np.arange(size) < 4)
    hidden = hidden_directions(information, noise, [slice(0, size)], 0.0)
    system = TruncatedSystem.of(information, hidden)

    # Each track's gradient is taken at the data's own optimum, where they sum to zero.
    own_step = system.step(gradient, np.zeros(size))
    gradients = []
    for each in equations:
        tracks = each.track_gradients()[:, :size]
        gradients.append(tracks + each.information[:size, :size] @ own_step / len(tracks))
    starts = np.cumsum([0, *map(len, gradients[:-1])])
    drift = _drift(fit.bundles, equations)
    scatter = measure_scatter(np.concatenate(gradients), information, starts, complement(system.held), drift)

    to_guess = guess.minus(lens)
    system = _holding_vague(information, gradient, scatter.widened, to_guess, hidden, lens.model)
    step = system.step(gradient, to_guess)
    covariance = system.covariance(scatter.widened, np.diag(guess_sigmas(lens.model) ** 2))

    # What the lens would do if the model had more terms is an error of this one.
    held = np.concatenate([system.held, np.zeros((len(wide) - size, system.held.shape[1]))])
    wider = TruncatedSystem.of(wide + np.diag(np.arange(len(wide)) >= size) * 100.0, held)
    shift = -wider.inverse @ (wide_gradient + wide[:, :size] @ step)
    gain = float(shift @ wide @ shift)
    covariance += max(1.0 - 4.0 * (len(wide) - size) / (gain + 1e-12), 0.0) * np.outer(shift[:size], shift[:size])
    squares = sum(float((each.residuals**2).sum()) for each in equations)
    return LensEstimate(
        lens.plus(step),
        covariance,
        tidy(system.held),
        informations[:, :size, :size],
        float(np.median(sigmas)),
        gain / (squares + 1.0),
    )


def _holding_vague(
    information: Array, gradient: Array, scatter: Array, to_guess: Array, hidden: Array, model: str
) -> TruncatedSystem:
    """Holds whole parameters, the vaguest first, until each of the rest is known better than beforehand.

    A parameter that refutes its guess stays free. Whole parameters have names, and their guesses a meaning.
    """
    sigmas = guess_sigmas(model)
    useful = np.minimum(sigmas, np.append(_USELESS_FOCAL, sigmas[1:]))
    axes = np.eye(len(sigmas))
    held: list[int] = []
    for direction in tidy(np.linalg.qr(hidden / useful[:, None])[0]).T if hidden.size else ():
        held.append(int(np.where(np.isin(np.arange(len(sigmas)), held), 0.0, np.abs(direction)).argmax()))
    while True:
        system = TruncatedSystem.of(information, axes[:, sorted(held)])
        variances = (system.inverse @ scatter @ system.inverse).diagonal()
        refuted = refutes(system.step(gradient, to_guess) - to_guess, variances, sigmas**2)
        vagueness = variances / useful**2 * ~refuted
        if not vagueness.max() >= 1.0:
            return system
        held.append(int(vagueness.argmax()))


def _spare_columns(bundle: Bundle, lens: Lens) -> Array:
    """Radial terms in the image, which stay bounded however wide the lens is."""
    # Of the predicted pixels: the measured ones carry the very noise that is in the residuals.
    offsets = lens.project(bundle.projected()[0]) - lens.values[2:4]
    squares = (offsets**2).sum(axis=-1, keepdims=True) / (0.5 * lens.diagonal) ** 2
    return np.stack([offsets * squares**power for power in _SPARE_POWERS[lens.model]], axis=-1)


def _drift(bundles: list[Bundle], equations: list[BundleEquations]) -> Ratio:
    """The variance of a residual over that of its change between keyframes: 1 unless the tracks drift."""
    levels = changes = 0.0
    count = 0
    for bundle, each in zip(bundles, equations, strict=True):
        both = (bundle.seen[:, 1:] & bundle.seen[:, :-1])[..., None]
        later, earlier = each.residuals[:, 1:] * both, each.residuals[:, :-1] * both
        levels, changes = levels + float((later**2 + earlier**2).sum()), changes + float(((later - earlier) ** 2).sum())
        count += int(both.sum())
    seen = Ratio(levels / (changes + 1e-30), max(count, 1))
    # Tracks drift alike in every segment, so more segments do not average it out.
    return Ratio(1.0 + seen.chance + len(bundles) * seen.excess(), seen.freedom)
