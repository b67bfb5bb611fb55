"""Nuisance parameters that wander slowly, such as a clock offset or a monocular scale.

A walk has one value per node, and a Gaussian step links each node to the next.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation import lapack
from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry.rotations import Array

# Log likelihood by which a looser walk must beat the stiffest one.
_EVIDENCE = 10.0
_MEDIAN_SQUARE = 0.455  # Of a standard normal variable.


def _pull(links: Array, values: Array) -> Array:
    """The gradient of the walk's cost. Both have nodes on the first axis."""
    tension = links * (values[1:] - values[:-1])
    pull = np.zeros(values.shape)
    pull[1:] = tension
    pull[:-1] -= tension
    return pull


def choose_walks(options: Array, values: Array, information: Array, gradient: Array) -> Array:
    """For each walk, which of its options explains it best. The first option is the stiffest.

    `options` are precisions of shape (links, walks, options), and the rest have shape (nodes, walks).
    """
    if len(values) < 3 or not values.size:
        return np.zeros(values.shape[1], dtype=int)
    # Scatter from one node to the next is no drift, so it must not count as evidence of one.
    alone = values - gradient / information
    scatter = median(((alone[1:] - alone[:-1]) ** 2 / (1.0 / information[1:] + 1.0 / information[:-1])).T)
    temper = np.maximum(scatter / _MEDIAN_SQUARE, 1.0)
    shape = (len(values), *options.shape[1:])
    values, information, gradient = (
        np.broadcast_to(each[..., None], shape) for each in (values, information / temper, gradient / temper)
    )
    diagonal, below = information.copy(), np.zeros(shape)
    diagonal[1:] += options
    diagonal[:-1] += options
    below[:-1] = -options
    # All of them end to end, as one tridiagonal system.
    sides = -gradient - _pull(options, values)
    pivots, _, step, _ = lapack.dptsv(diagonal.T.ravel(), below.T.ravel()[:-1], sides.T.ravel())
    pivots, step = pivots.reshape(shape[::-1]).T, step.reshape(shape[::-1]).T
    cost = (step * (2.0 * gradient + information * step)).sum(axis=0)
    cost += (options * np.diff(values + step, axis=0) ** 2).sum(axis=0)
    evidence = np.log(options).sum(axis=0) - np.log(pivots).sum(axis=0) - cost
    return np.asarray(evidence.argmax(axis=1) * (evidence.max(axis=1) - evidence[:, 0] > 2.0 * _EVIDENCE))


@dataclass(frozen=True)
class EliminatedWalks:
    """Walks solved for in terms of the main parameters, in time linear in the nodes."""

    follow: Array  # (nodes, walks, parameters): the walks move by -follow @ step.
    own_step: Array  # (nodes, walks): their step when the parameters stay.
    last_variance: Array  # (walks,): at the last node, given the parameters.

    @staticmethod
    def of(values: Array, links: Array, information: Array, coupling: Array, gradient: Array) -> EliminatedWalks:
        """Arguments have nodes first and walks second; `links` has one node fewer."""
        nodes, walks, parameters = coupling.shape
        bands = np.zeros((walks + 1, nodes, walks))
        for below in range(walks):
            bands[below, :, : walks - below] = information.diagonal(-below, 1, 2)
        bands[0, 1:] += links
        bands[0, :-1] += links
        bands[walks, :-1] = -links
        sides = np.concatenate([coupling, (-gradient - _pull(links, values))[..., None]], axis=2)
        factor, solved, failed = lapack.dpbsv(bands.reshape(walks + 1, -1), sides.reshape(nodes * walks, -1), lower=1)
        if failed:
            raise np.linalg.LinAlgError("the walks' information is not positive definite")
        solved = solved.reshape(sides.shape)
        # The last node's information is that of the factor's last block.
        back = lapack.dtbtrs(factor[:walks, -walks:], np.eye(walks), uplo="L")[0]
        return EliminatedWalks(solved[:, :, :parameters], solved[:, :, parameters], (back**2).sum(axis=0))
