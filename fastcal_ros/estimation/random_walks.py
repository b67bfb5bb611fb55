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
    pull = np.zeros_like(values)
    pull[1:] = tension
    pull[:-1] -= tension
    return pull


def choose_walk(options: Array, values: Array, information: Array, gradient: Array) -> int:
    """Which row of link precisions explains one walk best. The first option is the stiffest."""
    if len(values) < 3:
        return 0
    # Scatter from one node to the next is no drift, so it must not count as evidence of one.
    alone = values - gradient / information
    scatter = median((alone[1:] - alone[:-1]) ** 2 / (1.0 / information[1:] + 1.0 / information[:-1]))
    temper = max(float(scatter) / _MEDIAN_SQUARE, 1.0)
    information, gradient = information / temper, gradient / temper
    evidence = []
    for links in options:
        diagonal = information.copy()
        diagonal[1:] += links
        diagonal[:-1] += links
        pivots, _, step, _ = lapack.dptsv(diagonal, -links, -gradient - _pull(links, values))
        moved = values + step
        cost = step @ (2.0 * gradient + information * step) + links @ (moved[1:] - moved[:-1]) ** 2
        evidence.append(np.log(links).sum() - np.log(pivots).sum() - cost)
    best = int(np.argmax(evidence))
    return best if evidence[best] - evidence[0] > 2.0 * _EVIDENCE else 0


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
        sides = np.zeros((nodes, walks, parameters + 1 + walks))
        sides[:, :, :parameters] = coupling
        sides[:, :, parameters] = -gradient - _pull(links, values)
        sides[-1, :, parameters + 1 :] = np.eye(walks)
        _, solved, failed = lapack.dpbsv(bands.reshape(walks + 1, -1), sides.reshape(nodes * walks, -1), lower=1)
        if failed:
            raise np.linalg.LinAlgError("the walks' information is not positive definite")
        solved = solved.reshape(sides.shape)
        return EliminatedWalks(
            solved[:, :, :parameters], solved[:, :, parameters], solved[-1, :, parameters + 1 :].diagonal()
        )
