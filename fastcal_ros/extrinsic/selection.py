"""The sliding candidate window, and what it offers to the queue."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.queue import Segment, SegmentQueue, entropy, spectrum
from fastcal_ros.estimation.window import LocalMinimum
from fastcal_ros.extrinsic.problem import BLOCK
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.odometry.hand_eye import ENTROPY_UNITS, MOUNT
from fastcal_ros.sensors.odometry.motions import Motions

_SHORTEST_TAIL = 2


@dataclass(frozen=True)
class Scored:
    """Motions, each seen from the fit that was in hand when it came."""

    motions: Motions
    products: Array  # (motions, columns, columns): of the whitened Jacobian and residual with themselves.
    misfit: Array
    # The misfit that is left once the fit's own uncertainty has been allowed for.
    surprise: Array

    @staticmethod
    def by(fit: Fit, motions: Motions, offset: float | None = None) -> Scored:
        residuals = fit.residuals_of(motions, offset)
        variances = residuals.variances(fit.equations.noise_coefficients)
        jacobian = residuals.jacobian()
        doubt = fit.system.covariance(fit.system.information, np.diag(UNKNOWN_SIGMAS**2))
        leverage = (jacobian[:, :, MOUNT] @ doubt * jacobian[:, :, MOUNT]).reshape(-1, 2, 18).sum(axis=2).T
        # No mount excuses two sensors that turn by different angles.
        angles = rotations.norm(motions.reference[:, 3:]) - rotations.norm(motions.sensor[:, 3:])
        surprise = np.maximum(residuals.misfit(variances + leverage), angles**2 / (6.0 * variances[1]))
        rows = np.concatenate([jacobian, residuals.values[:, :, None]], axis=2)
        rows /= np.repeat(np.sqrt(variances).T, 3, axis=1)[:, :, None]
        return Scored(motions, rows.transpose(0, 2, 1) @ rows, residuals.misfit(variances), surprise)

    @property
    def information(self) -> Array:
        """What each motion says of the mount. A jump, which would seem to say most, says nothing."""
        return self.products[:, MOUNT, MOUNT] * noise.outlier_gate(self.surprise)[:, None, None]


class Selection:
    """While the queue has room, it takes the motion window after window, so a short run wastes none.

    Once it is full, the window slides by one keyframe and has to win its place.
    """

    def __init__(self, config: Config, batch: bool) -> None:
        self.queue: SegmentQueue[Motions] = SegmentQueue(
            math.inf if batch else config.queue_size, config.max_entropy, 0.0 if batch else config.decay_rate
        )
        self._length = config.segment_length
        self._patience = 0 if config.swap_policy == "immediate" else config.segment_length // 2
        self.forget_window()

    def forget_window(self) -> None:
        self._minimum: LocalMinimum[tuple[Motions, Array]] = LocalMinimum(self._patience)
        self._motions = Motions.blank()
        self._information = np.empty((0, 6, 6))
        self._unused = 0  # Motions since the last one in a segment.

    def admissions(self, scored: Scored, eager: bool) -> Iterator[Segment[Motions]]:
        """Slide the window over new motions. Yields each segment as it enters the queue.

        If `eager`, a window that is still filling enters block by block, each time in its own place.
        """
        length, kept = self._length, min(len(self._motions), self._length - 1)
        self._motions = Motions.join([self._motions[len(self._motions) - kept :], scored.motions])
        self._information = np.concatenate([self._information[len(self._information) - kept :], scored.information])
        sums = np.cumsum(np.concatenate([np.zeros((1, 6, 6)), self._information]), axis=0)
        spectra = spectrum(sums[length:] - sums[:-length], ENTROPY_UNITS)
        scores = entropy(spectra).tolist()
        self.queue.advance(float(scored.motions.age[-1]))
        for end in range(kept + 1, len(self._motions) + 1):
            self._unused += 1
            filling = self._unused < length and not self.queue.full
            if filling and eager and self._unused % BLOCK == 0 and self._offer(part := self._tail(end)):
                yield part
            if filling or end < length:
                continue
            candidate: tuple[Motions, Array] | None = self._motions[end - length : end], spectra[end - length]
            if candidate is not None and self.queue.full:
                candidate = self._minimum.push(candidate, scores[end - length])
            if candidate is not None and self._offer(window := segment_of(*candidate)):
                self._unused = int(np.count_nonzero(self._motions.start[:end] >= window.end))
                yield window

    def flush(self) -> bool:
        """Offer the candidate that is held back, or the motions since the last segment."""
        if (candidate := self._minimum.flush()) is not None:
            return self._offer(segment_of(*candidate))
        return not self.queue.full and self._unused >= _SHORTEST_TAIL and self._offer(self._tail(len(self._motions)))

    def rescore(self, fit: Fit) -> None:
        """Rank the queue by the noise that its own solve has just learned, as new windows will be."""
        equations = fit.equations
        rows = equations.rows[:, :, MOUNT]
        plain = noise.outlier_gate(equations.misfit) / (
            noise.robust_weights(equations.misfit, 6) * fit.problem.decay + 1e-300
        )
        sums = np.add.reduceat(rows.transpose(0, 2, 1) @ (rows * plain[:, None, None]), fit.problem.segment_starts)
        for segment, eigenvalues in zip(self.queue.segments, spectrum(sums, ENTROPY_UNITS), strict=True):
            segment.spectrum = eigenvalues

    def _tail(self, end: int) -> Segment[Motions]:
        first = end - min(self._unused, self._length, end)
        return segment_of(self._motions[first:end], spectrum(self._information[first:end].sum(axis=0), ENTROPY_UNITS))

    def _offer(self, window: Segment[Motions]) -> bool:
        admitted = self.queue.offer(window)
        if admitted:
            window.data = window.data.copy()  # A view would keep the whole chunk alive.
        return admitted


def segment_of(motions: Motions, eigenvalues: Array) -> Segment[Motions]:
    # The ends are pulled in because a keyframe's time moves a little as the offset is refined.
    start, first_end, last_start, end = motions.start[0], motions.end[0], motions.start[-1], motions.end[-1]
    inner = float(0.75 * start + 0.25 * first_end), float(0.75 * end + 0.25 * last_start)
    return Segment(*inner, float(motions.age[-1]), eigenvalues, motions)
