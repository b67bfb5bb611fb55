"""The equation between an odometry and a point on the same rig. At each point of a window,

    residual = scale p + R t - (G fix + g)

where (R, p) is the odometry's pose and t the lever arm. (G, g) joins the two worlds. It is fitted to each window
alone, so that the odometry may drift, and is projected out of the Jacobian: Kaufman's variable projection.
The rows are modes: orthogonal polynomials in time. Drift and wandering fixes are in the first few, and so each group
of modes learns its own noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.jitter import Jitter
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import TRANSLATION
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.position.motions import POINTS, STRIDE, Windows, aligned, centred, points
from fastcal_ros.sensors.residuals import Residuals

_MODES = np.linalg.qr(np.vander(np.linspace(-1.0, 1.0, POINTS), increasing=True))[0].T[1:]
_WALK = np.repeat(((_MODES @ np.tri(POINTS)) ** 2).sum(axis=1), 3)  # Each row's variance under a walk of unit steps.
_IN_SHAPE = 1.0 / 3.0  # The share of the residuals' squares that a turn of one radian finds in the shape, at most.
_LEAST_SIGMA = 1e-4  # Metres.
# Any two short paths are alike in going somewhere, so that counts only by this share beside their bends.
_TRAVEL_SHARE = 0.2


@dataclass(frozen=True)
class WindowResiduals(Residuals):
    motions: Windows
    layout: Layout
    shape: Array  # (windows, modes, 3): the mean of both accounts of the point's path.
    per_block: dict[str, Array]  # (windows, points, 3): the change of the residual with each block.

    GROUPS = (3, 3, 3, 3 * (POINTS - 4))
    SHARED_ROWS = slice(None)  # Windows overlap.
    WALK_NOISE = POINTS / STRIDE
    ABSORBED = 2.0  # A car's lever arm rests on a handful of bends.

    @staticmethod
    def of(windows: Windows, layout: Layout, path: Array, fixes: Array, per_block: dict[str, Array]) -> WindowResiduals:
        """`path` is where the odometry puts the point."""
        ours, theirs = _MODES @ path, _MODES @ aligned(fixes, centred(path))
        values = (ours - theirs).reshape(len(windows), -1)
        return WindowResiduals(windows, values, layout, 0.5 * (ours + theirs), per_block)

    @property
    def freedoms(self) -> tuple[int, ...]:
        """The alignment takes two from the travel, and one from the bend."""
        return (1, 2, *self.GROUPS[2:])

    def jacobian(self, precision: Array | None = None) -> Array:
        return self._projected[0]

    @cached_property
    def _projected(self) -> tuple[Array, Array]:
        """The Jacobian, and how each window's alignment turns with the lever arm."""
        count = len(self.values)
        columns = np.zeros((count, POINTS, 3, self.layout.block_columns.stop))
        columns[..., TRANSLATION] = self.motions.axes.reshape(count, POINTS, 3, 3)
        for name, change in self.per_block.items():
            columns[..., self.layout.columns(name)] = change[..., None]
        rows = (_MODES @ columns.reshape(count, POINTS, -1)).reshape(count, self.values.shape[1], -1)
        per_turn = rotations.skew(self.shape).reshape(count, -1, 3)
        across = per_turn.transpose(0, 2, 1)
        turns = np.linalg.solve(across @ per_turn + 1e-8 * np.eye(3), across @ rows)
        return rows - per_turn @ turns, turns[:, :, TRANSLATION]

    @cached_property
    def sizes(self) -> Array:
        return self.by_group(self.shape.reshape(self.values.shape) ** 2)

    @cached_property
    def _swing(self) -> Array:
        """How far each window's turning moves a lever arm of a metre, squared."""
        return np.asarray(((_MODES @ self.motions.axes.reshape(-1, POINTS, 9)) ** 2).sum(axis=(1, 2)) / 2.0)

    @cached_property
    def noise_terms(self) -> tuple[Array, Array]:
        features = np.array([np.ones(len(self.values)), self.sizes.sum(axis=0), self._swing])
        return np.tile(features, (len(self.GROUPS), 1, 1)), np.full(self.sizes.shape, _LEAST_SIGMA**2)

    def losses(self, variances: Array, motions: slice = slice(None)) -> Array:
        """Each point is in several windows, and is evidence only once."""
        return super().losses(variances, motions) * STRIDE / POINTS

    def reach(self) -> Array:
        return np.tile(self._swing, (len(self.GROUPS), 1))

    def noise_information(self, precision: Array, jitters: Sequence[Jitter | None] = ()) -> Array:
        """The odometry's orientation walks, and that seems to swing the lever arm. So does the noise in a window's
        shape, as its alignment turns.
        """
        amount = 2.0 / 3.0 * self.motions.turn_noise @ self.by_row(precision) @ _WALK
        turns, squares = self._projected[1], np.dot(self.freedoms, precision * self.squares)
        # About a straight path the alignment turns at random, and that moves nothing.
        along = self.shape[:, 0] / (rotations.norm(self.shape[:, 0])[:, None] + 1e-12)
        turns = rotations.skew(along) @ turns
        information = np.zeros((6, 6))
        information[:3, :3] = amount * np.eye(3) + np.einsum("n,nij,nik->jk", _IN_SHAPE * squares, turns, turns)
        return information

    def arc_covariance(self, covariance: Array) -> Array:
        """On one circle only the distance from its centre shows, so a held direction is the tangent of an arc."""
        turn = median(self._projected[1].transpose(1, 2, 0))
        root = np.linalg.cholesky(covariance[:3, :3])
        shift = root @ np.linalg.svd(turn @ root)[2][0]
        inward = rotations.cross(turn @ shift, shift)
        inward /= max(float(rotations.norm(turn @ shift)), 1.0) ** 2  # No further than the radius.
        return np.pad(np.outer(inward, inward), (0, 3))

    def regressors(self) -> tuple[Array, Array]:
        """The travel, and the mean rate of turning with its change."""
        rates = points(self.motions.turn_rates)
        regressors = np.column_stack([self.shape[:, 0], rates.mean(axis=1), _MODES[0] @ rates])
        noise = np.sqrt(np.column_stack([self.squares[0], self.motions.turn_noise, self.motions.turn_noise]))
        # Alternating signs keep the noise of one regressor from passing for another's.
        signs = np.cos(np.outer(np.arange(len(rates)), np.arange(1.0, 10.0)))
        return regressors, np.sqrt(2.0) * signs * np.repeat(noise, 3, axis=1)

    def mismatch(self) -> float:
        """Of the slow modes, less the noise that the quick ones show."""
        slow = np.dot(self.freedoms[:3], np.maximum(self.squares[:3] - self.squares[3], 0.0))
        size = _TRAVEL_SHARE**2 * self.sizes[0] + self.sizes[1:].sum(axis=0)
        return float(np.sqrt(median(slow / (size + 1e-12))))
