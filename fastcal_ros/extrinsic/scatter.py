"""The covariance of a fit's gradient, from its own residuals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.covariance import Ratio, Scatter, following, measure_scatter, widening
from fastcal_ros.estimation.noise import robust_variance
from fastcal_ros.estimation.truncated import complement
from fastcal_ros.extrinsic.problem import Equations
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.geometry.rotations import Array


def reduced_jacobian(fit: Fit) -> Array:
    """The whitened columns of the mounts, once the blocks follow them."""
    rows, layout = fit.equations.rows, fit.problem.layout
    following_blocks = rows[:, :, layout.block_columns] @ fit.equations.blocks.follow[fit.problem.node]
    return np.asarray(rows[:, :, layout.mount_columns] - following_blocks)


def scatter_of(fit: Fit, jacobian: Array) -> Scatter:
    """`jacobian` is the reduced one."""
    equations, residuals = fit.equations, fit.equations.residuals
    whitened = equations.rows[:, None, :, -1]
    gradients = (whitened @ jacobian)[:, 0]
    factor, level = widening(equations.misfit, residuals.freedom)
    if residuals.has_stated_noise:
        # The messages' own variances stand, even where the residuals are smaller.
        factor /= np.sqrt(min(level, 1.0))
    flat, shared = jacobian.reshape(-1, jacobian.shape[2]), residuals.SHARED_ROWS
    measured = flat.T @ flat
    scatter = measure_scatter(
        (gradients - gradients.mean(axis=0)) * factor,
        measured * level * factor**2,
        fit.problem.run_starts,
        complement(fit.system.held),
        _systematic(equations),
        None if shared is None else (whitened[:, :, shared] @ jacobian[:, shared])[:, 0] * factor,
    )
    # The rest of the information comes from the blocks' walks and priors, and carries their noise.
    assumed = equations.blocks.prior_information
    walked = residuals.WALK_NOISE * (equations.information - measured - assumed)
    return replace(
        scatter,
        covariance=residuals.ABSORBED * scatter.covariance + walked,
        assumed=assumed + equations.blocks.considered_scatter,
    )


def block_excess(fit: Fit) -> Array:
    """For each value of the blocks, the factor on its variance where its own rows are noisier than their group.

    A group has one variance, but wheels are rough in the very row that shows their turn scale and their clock.
    """
    rows = fit.equations.rows
    columns = rows[:, :, fit.problem.layout.block_columns]
    gradients = (rows[:, None, :, -1] @ columns)[:, 0]
    level = (gradients**2).sum(axis=0) / (np.einsum("nij,nij->j", columns, columns) + 1e-300)
    return np.maximum(robust_variance(level, fit.equations.residuals.freedom), 1.0)


def _systematic(equations: Equations) -> Ratio:
    """How far the residuals follow the motion."""
    regressors, regressor_noise = equations.residuals.regressors()
    groups = np.split(equations.rows[:, :, -1], np.cumsum(equations.residuals.GROUPS[:-1], dtype=int), axis=1)
    parts = [
        following(group, regressors * weights[:, None], regressor_noise * weights[:, None])
        for group, weights in zip(groups, np.sqrt(equations.precision), strict=True)
    ]
    freedom = sum(part.freedom for part in parts)
    return Ratio(sum(part.value * part.freedom for part in parts) / freedom, freedom)
