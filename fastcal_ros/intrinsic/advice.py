"""The motion that would tell most about a lens."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fastcal_ros.estimation.moves import Drive, Move, keyframes_of, most_informative
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.bundle import Bundle
from fastcal_ros.intrinsic.equations import BundleEquations
from fastcal_ros.intrinsic.lens import T_BODY_OPTICAL, Lens

_NOISE = 0.5  # Pixels per axis, as from a usual tracker.


def next_move(moves: tuple[Move, ...], lens: Lens, covariance: Array) -> Move:
    """`covariance` is of the lens's tangent. A hand-held move is in the camera's optical axes."""
    return most_informative(moves, _informations(moves, lens.model, lens.size), covariance)


@lru_cache(maxsize=8)
def _informations(moves: tuple[Move, ...], model: str, size: tuple[int, int]) -> Array:
    """For a usual lens and scene, from a few keyframes in the middle of each move."""
    lens, rng, count = Lens.guessed(model, size, np.radians(75.0)), np.random.default_rng(0), 40
    landmarks = np.column_stack([lens.unproject(rng.uniform(0, 1, (count, 2)) * size), rng.uniform(0.15, 0.5, count)])
    informations = []
    for move in moves:
        poses = (
            keyframes_of(move, 41)[19:22] @ T_BODY_OPTICAL if isinstance(move, Drive) else keyframes_of(move, 11)[4:7]
        )
        homes = np.tile(poses[1].rotation, (count, 1, 1)), np.tile(poses[1].translation, (count, 1))
        views = np.zeros((count, 3, 2)), np.ones((count, 3), dtype=bool)
        bundle = Bundle((0, 1, 2), poses, np.arange(count), *views, landmarks, *homes)
        bundle.pixels[:] = bundle.residuals(lens)
        informations.append(BundleEquations(bundle, lens, _NOISE).information)
    return np.array(informations)
