"""Bundle adjustment of several bundles that share one lens, by Powell's dog-leg."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.bundle import Bundle
from fastcal_ros.intrinsic.equations import BundleEquations, Loss, Step, noise_sigma
from fastcal_ros.intrinsic.lens import Lens

# An iteration that gains less than this share of the cost is the last.
_SETTLED = 1e-3
# On any axis of the lens's tangent, so about 30 % of the focal length. The linear model does not reach further.
_MAX_LENS_STEP = 0.3


@dataclass(frozen=True)
class Prior:
    """Keeps the directions that the bundles do not show from running away."""

    lens: Lens
    sigmas: Array


@dataclass(frozen=True)
class Adjusted:
    bundles: list[Bundle]
    lens: Lens

    def sigmas(self) -> list[float]:
        return [noise_sigma(bundle, bundle.residuals(self.lens)) for bundle in self.bundles]

    def cost(self, sigmas: Sequence[float], prior: Prior | None = None) -> float:
        costs = (
            Loss(each, each.residuals(self.lens), sigma).cost for each, sigma in zip(self.bundles, sigmas, strict=True)
        )
        return sum(costs) + (0.5 * float(((self.lens.minus(prior.lens) / prior.sigmas) ** 2).sum()) if prior else 0.0)


def best_of(options: Sequence[Adjusted]) -> Adjusted:
    """Of fits to the same measurements. The first is kept unless another is clearly better."""
    sigmas = np.min([option.sigmas() for option in options], axis=0).tolist()
    return options[int(np.argmin([each.cost(sigmas) * (1.0 + 0.01 * bool(i)) for i, each in enumerate(options)]))]


def adjust(bundles: Sequence[Bundle], lens: Lens, prior: Prior | None = None, iterations: int = 10) -> Adjusted:
    """Without a prior the lens stays as it is."""
    state, radius = Adjusted(list(bundles), lens), math.inf
    for _ in range(iterations):
        sigmas = state.sigmas()
        model, cost = _Quadratic(state, sigmas, prior), state.cost(sigmas, prior)
        for _ in range(8):
            step = model.dog_leg(radius)
            trial, length = model.taken(step), model.length(step)
            gain = cost - trial.cost(sigmas, prior)
            expected = max(model.expected_gain(step), 1e-12)
            if prior and gain < 0.5 * expected:
                # The valley along the lens is curved: let the scene catch up before judging the step.
                trial = adjust(trial.bundles, trial.lens, iterations=1)
                gain = cost - trial.cost(sigmas, prior)
            agreement = gain / expected
            radius = max(radius, 3.0 * length) if agreement > 0.75 else radius if agreement > 0.25 else length / 3.0
            if gain > 0.0:
                state = trial
                break
        if not gain > _SETTLED * cost and (agreement > 0.25 or not gain > 0.0):
            break
    return state


class _Quadratic:
    """The cost around a state. A step is one vector: the lens, then each bundle's poses and landmarks."""

    def __init__(self, state: Adjusted, sigmas: Sequence[float], prior: Prior | None) -> None:
        self._state, self._size = state, len(state.lens.values)
        self._equations = equations = [
            BundleEquations(bundle, state.lens, sigma) for bundle, sigma in zip(state.bundles, sigmas, strict=True)
        ]
        self._precision = prior.sigmas**-2 if prior else np.zeros(self._size)
        pull = self._precision * state.lens.minus(prior.lens) if prior else np.zeros(self._size)
        lens_step: Array = np.zeros(self._size)
        lens_slope: Array = np.zeros(self._size)
        if prior:
            information = np.diag(self._precision) + sum(each.information for each in equations)
            lens_step = -np.linalg.solve(information, pull + sum(each.gradient for each in equations))
            lens_step *= min(1.0, _MAX_LENS_STEP / (np.abs(lens_step).max() + 1e-12))
            lens_slope = pull + sum(each.lens_slope for each in equations)
        self._newton = _packed(lens_step, [each.step(lens_step) for each in equations])
        self._slope = _packed(lens_slope, [each.slope for each in equations])
        lens_curvature = 1.0 + sum(each.lens_curvature for each in equations)
        self._metric = _packed(np.asarray(lens_curvature), [each.curvature for each in equations])

    def length(self, step: Array) -> float:
        return math.sqrt(step @ (self._metric * step))

    def dog_leg(self, radius: float) -> Array:
        if self.length(self._newton) <= radius:
            return self._newton
        downhill = -self._slope / self._metric
        cauchy = downhill * -(self._slope @ downhill) / (self._curvature(downhill) + 1e-30)
        if self.length(cauchy) >= radius:
            return np.asarray(cauchy * radius / self.length(cauchy))
        leg = self._newton - cauchy
        a, b = self.length(leg) ** 2, cauchy @ (self._metric * leg)
        return np.asarray(cauchy + leg * (math.sqrt(b * b + a * (radius**2 - self.length(cauchy) ** 2)) - b) / a)

    def expected_gain(self, step: Array) -> float:
        return float(-self._slope @ step - 0.5 * self._curvature(step))

    def taken(self, step: Array) -> Adjusted:
        parts = zip(self._state.bundles, self._unpacked(step), strict=True)
        lens, lens_step = self._state.lens, step[: self._size]
        moved = [bundle.moved(part.poses, part.landmarks, lens, lens_step) for bundle, part in parts]
        return Adjusted(moved, lens.plus(lens_step))

    def _curvature(self, step: Array) -> float:
        lens_step, parts = step[: self._size], zip(self._equations, self._unpacked(step), strict=True)
        return float(
            sum((each.change(part, lens_step) ** 2).sum() for each, part in parts) + self._precision @ lens_step**2
        )

    def _unpacked(self, step: Array) -> list[Step]:
        sizes = [size for each in self._equations for size in (each.slope.poses.size, each.slope.landmarks.size)]
        parts = np.split(step[self._size :], np.cumsum(sizes)[:-1])
        return [
            Step(poses.reshape(-1, 6), points.reshape(-1, 3))
            for poses, points in zip(parts[::2], parts[1::2], strict=True)
        ]


def _packed(lens: Array, steps: Sequence[Step]) -> Array:
    return np.concatenate([lens, *(values.ravel() for step in steps for values in (step.poses, step.landmarks))])
