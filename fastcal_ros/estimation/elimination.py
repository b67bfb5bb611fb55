"""The blocks solved for in terms of the mounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.blocks import Layout
from fastcal_ros.estimation.random_walks import EliminatedWalks
from fastcal_ros.geometry.rotations import Array


@dataclass(frozen=True)
class EliminatedBlocks:
    follow: Array  # (nodes, values, mounts' columns): the values move by -follow @ step.
    own_step: Array  # (nodes, values): their step when the mounts stay.
    last_variance: Array  # (values,): at the last node, given the mounts.
    prior_share: Array  # (values,): of that variance, what comes from the constants' priors.
    constant_covariance: Array  # Of the constants together, given the mounts.
    prior_information: Array  # What the constants' priors say of the mounts.
    considered_scatter: Array  # What the considered values' priors add to the covariance of the mounts' gradient.

    def step(self, mount_step: Array) -> Array:
        return self.own_step - self.follow @ mount_step

    def last_sigmas(self, mount_covariance: Array, inflation: Array | float) -> Array:
        """`inflation` is for what the data say. A prior is as good as it was."""
        follow, factors = self.follow[-1], self.prior_share + (1.0 - self.prior_share) * inflation
        return np.sqrt(factors * self.last_variance + (follow @ mount_covariance * follow).sum(axis=1))


def reduce_to_mounts(
    layout: Layout, information: Array, gradient: Array, coupling: Array, walks: EliminatedWalks, values: Array
) -> tuple[Array, Array, EliminatedBlocks]:
    """The mounts' information and gradient, from those of the layout's `unwalking_columns`.

    `coupling`, of shape (nodes, walking values, the same columns), ties them to the `walks`.
    """
    mounts, size = layout.mount_columns, layout.mount_size + len(layout.considered)
    walking, constant, precision = layout.walking, layout.constant, layout.priors[layout.constant] ** -2
    coupling = coupling.reshape(-1, len(gradient))
    information = information - coupling.T @ walks.follow.reshape(coupling.shape)
    information, gradient = 0.5 * (information + information.T), gradient + coupling.T @ walks.own_step.ravel()

    covariance = np.linalg.inv(information[size:, size:] + np.diag(precision))
    constants_follow = covariance @ information[size:, :size]
    step = -covariance @ (gradient[size:] + precision * values[0, constant])
    gradient = gradient[:size] + information[:size, size:] @ step
    information = information[:size, :size] - information[:size, size:] @ constants_follow

    through = walks.follow[:, :, size:]
    follow, own_step = np.zeros((*values.shape, size)), np.zeros(values.shape)
    follow[:, constant], follow[:, walking] = constants_follow, walks.follow[:, :, :size] - through @ constants_follow
    own_step[:, constant], own_step[:, walking] = step, walks.own_step - through @ step

    variance, from_priors = np.zeros((2, layout.value_count))
    variance[constant], from_priors[constant] = covariance.diagonal(), covariance**2 @ precision
    variance[walking] = walks.last_variance + (through[-1] @ covariance * through[-1]).sum(axis=1)
    from_priors[walking] = (through[-1] @ covariance) ** 2 @ precision
    doubts = layout.priors[layout.considered] ** 2
    from_considered = follow[-1, :, mounts.stop :] ** 2 @ doubts
    from_considered[layout.considered] = doubts
    blocks = EliminatedBlocks(
        follow[:, :, mounts],
        own_step,
        variance + from_considered,
        (from_priors + from_considered) / (variance + from_considered + 1e-300),
        covariance,
        constants_follow[:, mounts].T * precision @ constants_follow[:, mounts],
        information[mounts, mounts.stop :] * doubts @ information[mounts.stop :, mounts],
    )
    return information[mounts, mounts], gradient[mounts], blocks
