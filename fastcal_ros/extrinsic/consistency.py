"""Why two streams do not fit one rigid body."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.estimation.rigidity import FAR_BETTER, MAX_SCALE_ERROR
from fastcal_ros.extrinsic.assessment import Assessment
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.solve import Fit, solve
from fastcal_ros.extrinsic.trial import ENOUGH, ENOUGH_TO_JUDGE, Trial, attempt, latest_motions
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.notices import Notice, error
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import SCALE, Names, Reading
from fastcal_ros.streams.clock import NEAR

# The factor on the mismatch by which an explanation must beat an earlier, likelier one.
_BETTER = 1.5
# Sigmas by which a scale must differ from 1, and from the limit, unless the streams fit only with it.
_PLAIN_SCALE, _BEYOND = 5.0, 2.0
_LEAST_TRAVEL = 0.002  # Metres in a motion.


@dataclass(frozen=True)
class Consistency:
    names: Names
    config: Config
    prior: MountPrior

    def explanation(self, trial: Trial) -> Notice | None:
        """The mistake in a stream that would make the streams fit much better, if there is one."""
        scale, mismatch = self._undeclared_scale(trial) or (None, trial.mismatch)
        return self._wrong_convention(trial, mismatch) or scale

    def unexplained(self) -> Notice:
        return error(
            "not_one_body",
            f"{self.names.reference} and {self.names.sensor} do not move as one rigid body, at any time offset and in "
            "any usual convention: check that both are on one robot and come from one run.",
        )

    def _undeclared_scale(self, trial: Trial) -> tuple[Notice, float] | None:
        """With the mismatch that it leaves."""
        (model, ours, theirs), (reference, sensor) = trial.reading, self.names
        name, remedy = sensor, f"set {sensor}.estimate_scale to true."
        scaled: Trial | None = trial
        if model.SCALES_REFERENCE:
            name, remedy = reference, f"set {reference}.estimate_scale to true, or give {sensor} in metres."
        elif all(model.unscaled):
            remedy += f" If it is {reference} that is not metric, put {sensor} first."
        elif model.unscaled[0]:  # Only a model's second sensor has a scale.
            name, remedy = reference, f"put {sensor} first, and set {reference}.estimate_scale."
            scaled = attempt(Reading(model.swapped(), theirs, ours), self.config, self.prior, -trial.offset)
        if model.scale or scaled is None or not (found := self._hidden_scale(scaled)):
            return None
        return error("undeclared_scale", f"The streams fit if {name} has a scale of {found[0]:.3g}: {remedy}"), found[1]

    def _hidden_scale(self, trial: Trial) -> tuple[float, float] | None:
        """The sensor's scale, if it clearly is too far from 1 and the streams fit with it, and the mismatch then."""
        fit = solve([trial.motions], replace(trial.reading.model, scale=True), self.prior)
        log_scale = float(median(fit.values[fit.problem.node, fit.problem.layout.index(SCALE.name)]))
        left = fit.residuals().mismatch()
        if abs(log_scale) < MAX_SCALE_ERROR or left > trial.limit or not _is_shown(fit):
            return None
        # With no guess, since a lever arm that is held would make the scale look better known than it is.
        sigma = Assessment(fit).estimate(MountPrior(), 0.0, 0.0).blocks[SCALE.name].sigmas[0]
        beyond = (abs(log_scale) - MAX_SCALE_ERROR) / sigma
        helps = left < trial.mismatch / _BETTER and not trial.fits
        return (
            (math.exp(log_scale), left)
            if helps or (abs(log_scale) / sigma > _PLAIN_SCALE and beyond > _BEYOND)
            else None
        )

    def _wrong_convention(self, trial: Trial, mismatch: float) -> Notice | None:
        """Of the convention that fits the latest motions best in closed form, and far better than `mismatch`."""
        model, reference, sensor = trial.reading
        if mismatch < model.innocent_mismatch:
            return None
        if all(model.unscaled) and not (
            trial.fits and mismatch == trial.mismatch
        ):  # A stream may be monocular and wrong in another way too.
            model = replace(model, scale=True)
        since = trial.motions.start[-2 * ENOUGH_TO_JUDGE :][0] - NEAR
        recent = reference.between(since), sensor.between(since - trial.offset)
        limit, best = min(mismatch / FAR_BETTER, trial.limit), None
        for reading, notice in model.conventions(*recent, self.names):
            motions = latest_motions(reading, self.config, trial.offset)
            if len(motions) >= ENOUGH:
                found = reading.model.rough_residuals(motions, reading.model.start(motions, Pose.identity())).mismatch()
                if found < limit:
                    limit, best = found / _BETTER, notice
        return best


def _is_shown(fit: Fit) -> bool:
    """Turning on the spot fits any scale with a lever arm to match, and best with one that shrinks both to nothing."""
    return bool(np.quantile(fit.equations.residuals.sizes[0], 0.9) > _LEAST_TRAVEL**2)
