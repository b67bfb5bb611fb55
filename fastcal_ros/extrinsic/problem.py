"""FastCal's Eq. (3) over a set of segments, as the normal equations of Eq. (4) for the mounts alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import noise
from fastcal_ros.estimation.covariance import RUN
from fastcal_ros.estimation.elimination import EliminatedBlocks, reduce_to_mounts
from fastcal_ros.estimation.random_walks import EliminatedWalks, choose_walks
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.model import TIME_OFFSET, Model, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.residuals import Residuals

# The precision of a link that is cut: next to none, but enough to keep the system definite.
_UNLINKED = 1e-6
# Seconds that a walk is given between two nodes at the least, since restored segments may overlap new ones.
_LEAST_WAIT = 0.1
_JITTERY = 0.1  # Drift's share of the noise, at the most.


@dataclass(frozen=True)
class Equations:
    """One Gauss-Newton step's worth of the problem."""

    residuals: Residuals
    noise_coefficients: Array
    misfit: Array
    precision: Array  # (groups, motions), with the robust and the decay weights.
    rows: Array  # (motions, rows, columns): the whitened Jacobian, and the whitened residual as last column.
    alone: Array  # The whitened columns of the mounts, as each motion would have them without its neighbours.
    timing: Array  # The time offset's column of `rows`, also where it is held.
    jittery: list[bool]  # For each group, whether nearly all of its noise is jitter. Empty if that was not asked.
    information: Array
    noise_information: Array  # What the noise in the Jacobian would give alone.
    gradient: Array
    blocks: EliminatedBlocks
    shown_at: Array  # (nodes, values): whether the node is solved for that value.
    wandering: Array  # For each value, whether the data chose a looser walk than the stiffest.

    @property
    def shown(self) -> Array:
        """For each value, whether any node shows it. The others are held."""
        return np.asarray(self.shown_at.any(axis=0))


class Problem:
    """Segments, cut into nodes that each have one value of each block."""

    def __init__(self, segments: Sequence[Motions], weights: Array, model: Model) -> None:
        self.model, self.layout = model, model.layout
        self.motions = motions = Motions.join(segments)
        lengths = [len(segment) for segment in segments]
        self.segment_starts: Array = np.cumsum([0, *lengths[:-1]])
        self.run_starts = _cut(lengths, RUN)
        self.decay = np.repeat(weights, lengths)

        blocks = [self.layout.block_of_value[index] for index in self.layout.walking]
        leapt, broke = np.zeros((2, len(motions), 1), dtype=bool)
        leapt[1:, 0], broke[1:, 0] = motions.clock[1:] != motions.clock[:-1], motions.chain[1:] != motions.chain[:-1]
        restarts = np.where([each.restarts_with == "chain" for each in blocks], broke, leapt)
        first = np.asarray(restarts.any(axis=1))
        first[_cut(lengths, min(each.node_motions for each in blocks))] = True
        self.node_starts = np.flatnonzero(first)
        self.node = np.cumsum(first) - 1
        self._counts = np.bincount(self.node)
        self.node_times = np.add.reduceat(motions.end, self.node_starts) / self._counts
        waits = np.maximum(np.abs(np.diff(self.node_times)), _LEAST_WAIT)
        # A block with fewer options than another repeats its last.
        most = max(len(block.walks) for block in blocks)
        walks = np.array([block.walks + block.walks[-1:] * (most - len(block.walks)) for block in blocks])
        self._link_options = np.where(
            restarts[self.node_starts[1:], :, None], _UNLINKED, walks**-2 / waits[:, None, None]
        )

    def first_values(self, mount: Pose, known: Values) -> Array:
        return self.model.rough_values(self.motions, mount, known)[self.node_starts + self._counts - 1]

    def residuals(self, mount: Pose, values: Array) -> Residuals:
        return self.model.residuals(self.motions, mount, values[self.node])

    def equations(self, mount: Pose, values: Array, slack: float) -> Equations:
        """`values` has a row for each node. `slack` is the share of a motion by which a rough mount may miss it."""
        layout = self.layout
        residuals = self.residuals(mount, values)

        # G of Eq. (4) is learned from the residuals, and L whitens by it.
        coefficients = residuals.learn_noise()
        variances = residuals.variances(coefficients)
        misfit = residuals.misfit(variances + slack**2 * residuals.reach())
        precision = noise.robust_weights(misfit, residuals.freedom) * self.decay / variances
        rows = np.concatenate([residuals.jacobian(precision), residuals.values[:, :, None]], axis=2)
        shown = self._shown(residuals, precision)
        alone = rows[:, :, layout.mount_columns] * residuals.by_row(variances**-0.5)[:, :, None]
        if any(jitters := () if slack else residuals.jitters(variances)):
            for group, jitter in enumerate(jitters):
                if jitter is not None:
                    rows[:, 3 * group : 3 * group + 3] = jitter.innovations(rows[:, 3 * group : 3 * group + 3])
                    variances[group] = jitter.variances
            misfit = (residuals.by_group(rows[:, :, -1] ** 2) / variances).sum(axis=0) / residuals.freedom
            precision = noise.robust_weights(misfit, residuals.freedom) * self.decay / variances
        rows *= residuals.by_row(np.sqrt(precision))[:, :, None]
        timing = rows[:, :, layout.mount_size + layout.index(TIME_OFFSET.name)].copy()
        rows[:, :, layout.block_columns] *= shown[self.node, None, :]
        active = np.asarray(shown.any(axis=0))

        # Eq. (4), reduced by Schur complements: first the walks go, and then the constants.
        walking, kept = layout.mount_size + layout.walking, layout.unwalking_columns
        sums = np.add.reduceat(rows[:, :, walking].transpose(0, 2, 1) @ rows, self.node_starts)
        coupling = sums[:, :, kept]
        walks, wandering = self._eliminate(values, active, sums[:, :, walking], coupling, sums[:, :, -1])
        flat = rows.reshape(-1, rows.shape[2])
        products = flat[:, kept].T @ flat
        information, gradient, blocks = reduce_to_mounts(
            layout, products[:, kept], products[:, -1], coupling, walks, values
        )
        return Equations(
            residuals,
            coefficients,
            misfit,
            precision,
            rows,
            alone,
            timing,
            [jitter is not None and jitter.drift <= _JITTERY for jitter in jitters],
            information,
            residuals.noise_information(precision, jitters),
            gradient,
            blocks,
            shown,
            wandering,
        )

    def _shown(self, residuals: Residuals, precision: Array) -> Array:
        """Which values each node is solved for: those of estimated blocks, where its run has evidence of them."""
        shown = np.tile(self.layout.estimated, (len(self.node_starts), 1))
        for name, evidence in residuals.evidence(precision).items():
            runs = np.add.reduceat(evidence, self.run_starts) > 1.0
            shown[:, self.layout.places[name]] &= runs[
                self.run_starts.searchsorted(self.node_starts, "right") - 1, None
            ]
        return shown

    def _eliminate(
        self, values: Array, active: Array, information: Array, coupling: Array, gradient: Array
    ) -> tuple[EliminatedWalks, Array]:
        """From each node's own equations for the values that walk. The nodes share a block's prior evenly."""
        nodes, layout, walking = len(values), self.layout, self.layout.walking
        values, wandering, active = values[:, walking], np.zeros_like(active), active[walking]
        precision = layout.priors[walking] ** -2 / nodes
        information += np.diag(layout.steps[walking] ** -2 / nodes + precision)
        gradient += precision * values
        self.model.add_constraints(values, information, gradient)
        links = np.full((nodes - 1, len(walking)), _UNLINKED)
        options, own = self._link_options[:, active], information.diagonal(0, 1, 2)
        choices = choose_walks(options, values[:, active], own[:, active], gradient[:, active])
        links[:, active], wandering[walking[active]] = options[:, np.arange(len(choices)), choices], choices > 0
        return EliminatedWalks.of(values * active, links, information, coupling, gradient), wandering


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
