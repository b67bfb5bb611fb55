"""The normal equations over a set of segments, with the model's tracks eliminated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.random_walks import EliminatedTracks, choose_walk
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.odometry.hand_eye import MOUNT, ROTATION, TRACKS, TRANSLATION, Residuals, block_squares
from fastcal_ros.sensors.odometry.model import Model
from fastcal_ros.sensors.odometry.motions import Motions

# Segments are cut into blocks of about this many motions, so that their length does not change the model.
BLOCK = 10
_UNLINKED = 1e-6
# A node shows the offset when the speed changes this many times more than its noise does.
_RATE_MARGIN = 4.0


@dataclass(frozen=True)
class Equations:
    """One Gauss-Newton step's worth of the problem."""

    residuals: Residuals
    noise_coefficients: Array
    misfit: Array
    precision: Array  # (2, motions), with the robust and the decay weights.
    rows: Array  # (motions, 6, columns): the whitened Jacobian, and the whitened residual as last column.
    information: Array
    noise_information: Array  # What the noise in the Jacobian would give alone.
    gradient: Array
    tracks: EliminatedTracks
    shows_offset: bool
    offset_drifts: bool


class Problem:
    """Segments, cut into nodes that each have one value of each track."""

    def __init__(self, segments: Sequence[Motions], weights: Array, model: Model) -> None:
        self.model = model
        self.motions = motions = Motions.join(segments)
        lengths = [len(segment) for segment in segments]
        self.segment_starts: Array = np.cumsum([0, *lengths[:-1]])
        self.block_starts = _cut(lengths, BLOCK)
        self.decay = np.repeat(weights, lengths)

        leapt, broke = np.zeros((2, len(motions), 1), dtype=bool)
        leapt[1:, 0], broke[1:, 0] = motions.clock[1:] != motions.clock[:-1], motions.chain[1:] != motions.chain[:-1]
        leaps = np.where(model.PER_CHAIN, broke & model.estimated, leapt)
        first = np.asarray(leaps.any(axis=1))
        first[_cut(lengths, model.NODE_MOTIONS)] = True
        self.node_starts = np.flatnonzero(first)
        self.node = np.cumsum(first) - 1
        self._counts = np.bincount(self.node)
        self.node_times = self._node_means(motions.end)
        waits = np.maximum(np.abs(np.diff(self.node_times)), 0.1)
        self._links = np.where(leaps[self.node_starts[1:]].T[:, None], _UNLINKED, model.WALKS[:, :, None] ** -2 / waits)
        self._walks = [0] * len(model.WALKS)

    def _node_means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.node_starts) / self._counts

    def first_tracks(self, mount: Pose) -> Array:
        return self.model.rough_tracks(self.motions, mount)[self.node_starts + self._counts - 1]

    def residuals(self, mount: Pose, tracks: Array) -> Residuals:
        return self.model.residuals(self.motions, mount, tracks[self.node])

    def equations(self, mount: Pose, tracks: Array, slack: float) -> Equations:
        """`slack` is the share of a motion's size by which a rough mount may still miss it."""
        residuals = self.residuals(mount, tracks)
        coefficients = residuals.learn_noise()
        variances = residuals.variances(coefficients)
        excused = variances + slack**2 * np.array([residuals.sizes.sum(axis=0), residuals.sizes[1]])
        misfit = residuals.misfit(excused)
        precision = noise.robust_weights(misfit, 6) * self.decay / variances
        whiten = np.repeat(np.sqrt(precision).T, 3, axis=1)
        jacobian = residuals.jacobian(residuals.reference_share(precision[1]))
        rows = np.concatenate([jacobian, residuals.values[:, :, None]], axis=2) * whiten[:, :, None]

        shown = np.tile(self.model.estimated, (len(tracks), 1))
        shown[:, 0] &= self._timed_nodes(residuals, precision)
        rows[:, :, TRACKS] *= shown[self.node, None, :]
        sums = np.add.reduceat(rows[:, :, TRACKS].transpose(0, 2, 1) @ rows, self.node_starts)
        coupling, own, pulls = sums[:, :, MOUNT], sums[:, :, TRACKS], sums[:, :, -1]
        own += np.diag(self.model.STEP_SIGMAS**-2 / len(own))
        self.model.add_priors(tracks, own, pulls)
        links = np.full((len(own) - 1, tracks.shape[1]), _UNLINKED)
        active = np.asarray(shown.any(axis=0))
        for track in np.flatnonzero(active):
            options = self._links[track]
            self._walks[track] = choose_walk(options, tracks[:, track], own[:, track, track], pulls[:, track])
            links[:, track] = options[self._walks[track]]
        eliminated = EliminatedTracks.of(tracks * active, links, own, coupling, pulls)

        flat = rows.reshape(-1, rows.shape[2])
        products = flat[:, MOUNT].T @ flat
        coupling = coupling.reshape(-1, 6)
        information = products[:, MOUNT] - coupling.T @ eliminated.follow.reshape(-1, 6)
        gradient = products[:, -1] + coupling.T @ eliminated.own_step.ravel()
        return Equations(
            residuals,
            coefficients,
            misfit,
            precision,
            rows,
            0.5 * (information + information.T),
            self.model.JACOBIAN_NOISE * _noise_information(residuals.values, precision),
            gradient,
            eliminated,
            shows_offset=bool(active[0]),
            offset_drifts=bool(active[0] and self._walks[0]),
        )

    def _timed_nodes(self, residuals: Residuals, precision: Array) -> Array:
        """The nodes in blocks whose changes of speed stand out from noise, and so show the time offset."""
        margin = (block_squares(residuals.rate) - _RATE_MARGIN * residuals.rate_noise()) * precision
        timed = np.add.reduceat(margin[0] + margin[1], self.block_starts) > 1.0
        return timed[self.block_starts.searchsorted(self.node_starts, side="right") - 1]


def _cut(lengths: list[int], size: int) -> Array:
    """Where pieces of about `size` motions start, in segments of these lengths."""
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    return np.array(
        [
            start + at
            for start, n in zip(starts, lengths, strict=True)
            for at in range(0, max(n - (size + 1) // 2 + 1, 1), size)
        ]
    )


def _noise_information(values: Array, precision: Array) -> Array:
    """The information of motions that are nothing but the residuals."""

    def of_cross_products(vectors: Array, weights: Array) -> Array:
        moments = vectors.T * weights @ vectors
        return np.trace(moments) * np.eye(3) - moments

    information = np.zeros((6, 6))
    information[TRANSLATION, TRANSLATION] = of_cross_products(values[:, 3:], precision[0])
    information[ROTATION, ROTATION] = of_cross_products(values.reshape(-1, 3), precision.T.ravel())
    return information
