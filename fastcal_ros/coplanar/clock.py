"""Refines the time offset, where changes of speed show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.noise import Floors, learn
from fastcal_ros.coplanar.pairing import Pairing, period
from fastcal_ros.coplanar.resample import increments_at
from fastcal_ros.coplanar.start import ClosedForm
from fastcal_ros.estimation.covariance import RUN, Ratio, measure_scatter
from fastcal_ros.estimation.noise import outlier_gate
from fastcal_ros.geometry.rotations import Array

MIN_INCREMENTS = 10
_MAX_STEPS = 12
_MAX_STEP, _MAX_SIGMA, _MAX_CHANGE = 0.1, 0.05, 0.5  # Seconds.
# Both sensors must show the same changes of speed, or those are noise.
_LEAST_AGREEMENT = 0.4


@dataclass(frozen=True)
class Clock:
    pairing: Pairing
    sigma: float | None = None
    mount_per_second: Array | None = None  # How the mount follows an error of the offset.


def refine(coarse: Pairing, floors: Floors) -> Clock:
    """Newton's method on the offset, with the mount projected out. Keeps `coarse` unless it settles."""
    pairing = coarse
    for _ in range(_MAX_STEPS):
        first, second = pairing.increments()
        mount = ClosedForm.of(first, second).mount
        learned = learn(first, second, mount, floors)
        precision = np.sqrt(learned.weights[:, None] / learned.variances)
        ours = np.einsum("nij,nj->ni", se2.by_increment(mount, first), _rates(pairing, 0))
        columns = np.stack([ours, _rates(pairing, 1), se2.residuals(mount, first, second)], axis=-1)
        precision *= np.sqrt(_gate(columns / np.sqrt(learned.variances)[..., None]))[:, None]
        columns = (precision[..., None] * columns).reshape(-1, 3)
        by_mount = (precision[..., None] * se2.by_mount(mount, first)).reshape(-1, 3)
        absorbed = np.linalg.lstsq(by_mount, columns, rcond=1e-6)[0]
        ours, theirs, residuals = (columns - by_mount @ absorbed).T
        information = float(ours @ theirs)
        agreement = max(_LEAST_AGREEMENT, 2.5 / np.sqrt(len(first)))
        if information <= max(agreement * np.sqrt((ours @ ours) * (theirs @ theirs)), _MAX_SIGMA**-2):
            break
        slope = 0.5 * (ours + theirs)
        gradients = (slope * residuals).reshape(-1, 3).sum(axis=1, keepdims=True)
        starts = np.arange(0, len(first), RUN)
        scatter = measure_scatter(gradients, np.array([[slope @ slope]]), starts, np.eye(1), Ratio())
        sigma = float(np.sqrt(scatter.covariance[0, 0] * scatter.dispersion)) / information
        step = float(gradients.sum()) / information
        if abs(step) < max(0.2 * sigma, 1e-5):
            return Clock(pairing, sigma, absorbed[:, :2].mean(axis=1)) if sigma < _MAX_SIGMA else Clock(coarse)
        # Smoothed rates understate the slope of sharp motion, so a full step could overshoot.
        pairing = coarse.at(pairing.offset + float(np.clip(0.8 * step, -_MAX_STEP, _MAX_STEP)))
        if abs(pairing.offset - coarse.offset) > _MAX_CHANGE or len(pairing.whole()) < MIN_INCREMENTS:
            break
    return Clock(coarse)


def _rates(pairing: Pairing, sensor: int) -> Array:
    """How each increment changes when it is taken later.

    The difference is wide, so that it leaves out the poses whose jitter is in the residual.
    """
    path, times, whole = pairing.paths[sensor], pairing.times(sensor), pairing.whole()
    reach = period(pairing.paths[pairing.slow])
    rates = (increments_at(path, times + reach) - increments_at(path, times - reach)) / (2.0 * reach)
    breaks = np.interp([times[:-1] - reach, times[1:] + reach], path.stamps, path.chains)
    inside = (times[:-1] - reach >= path.stamps[0]) & (times[1:] + reach <= path.stamps[-1])
    return (rates * (inside & (breaks[0] == breaks[1]))[:, None])[whole]


def _gate(rates: Array) -> Array:
    """Weights that keep an outlier next door from passing for a sharp change of speed: only one sensor has it."""
    disagreement = ((rates[..., 0] - rates[..., 1]) ** 2).sum(axis=1)
    return outlier_gate(disagreement / (np.quantile(disagreement, 0.7) + 1e-12))
