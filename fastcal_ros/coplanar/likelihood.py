"""Maximum likelihood over the mount and the true increments, with the Cramér-Rao bound and Box's bias.

The true increments are eliminated exactly. With A and B the Jacobians of the second sensor's
increments in the true ones and in the mount, the mount's information is B' S^-1 B, where
S = second_noise + A first_noise A' is a band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar import se2
from fastcal_ros.coplanar.banded import Band, Factor, transposed
from fastcal_ros.estimation.truncated import TruncatedSystem
from fastcal_ros.geometry.rotations import Array

NOTHING_HELD = np.zeros((3, 0))
_MAX_STEPS = 30
# A step of this many squared sigmas ends the solve.
_SETTLED = 1e-5


@dataclass(frozen=True)
class Observations:
    """Both sensors' increments over the same intervals."""

    first: Array
    second: Array
    first_noise: Band
    second_noise: Band

    def weighted(self, weights: Array) -> Observations:
        return replace(
            self, first_noise=self.first_noise.weighted(weights), second_noise=self.second_noise.weighted(weights)
        )

    def misfit(self, mount: Array) -> Array:
        """Each increment's mean squared residual in sigmas, judged without its neighbours."""
        residuals = se2.residuals(mount, self.first, self.second)
        noise = self.second_noise + self.first_noise.through(se2.by_increment(mount, self.first))
        return (residuals * np.linalg.solve(noise.own, residuals[..., None])[..., 0]).mean(axis=1)


class Linearisation:
    """The likelihood around a mount and the true increments `latent`."""

    def __init__(self, seen: Observations, mount: Array, latent: Array, held: Array = NOTHING_HELD) -> None:
        self.seen, self.mount, self.latent, self._held = seen, mount, latent, held
        self._by_latent = se2.by_increment(mount, latent)
        self.factor = Factor(seen.second_noise + seen.first_noise.through(self._by_latent))
        residuals = se2.residuals(mount, latent, seen.second)[..., None]
        residuals -= self._by_latent @ (seen.first - latent)[..., None]
        white = self.factor.whiten(np.concatenate([se2.by_mount(mount, latent), residuals], axis=2))
        self.jacobian, self.residuals = white[..., :3], white[..., 3]
        rows = white.reshape(-1, 4)
        normal = rows.T @ rows
        self.information, self.gradient = normal[:3, :3], -normal[:3, 3]

    @property
    def system(self) -> TruncatedSystem:
        """Its inverse is the Cramér-Rao bound on the free directions."""
        return TruncatedSystem.of(self.information, self._held)

    def _blamed_on_first(self, white: Array) -> Array:
        return self.seen.first_noise @ (transposed(self._by_latent) @ self.factor.solve_whitened(white))

    def latent_after(self, step: Array) -> Array:
        left = self.residuals - self.jacobian @ step
        return self.seen.first + self._blamed_on_first(left[..., None])[..., 0]

    def bias(self) -> Array:
        """Box's second-order estimate of the mount's expected error."""
        bound, noise, by_latent = self.system.inverse, self.seen.first_noise, self._by_latent
        follows = -self._blamed_on_first(self.jacobian)
        with_mount = follows @ bound
        explained = self.factor.local_forms(
            np.einsum("nij,nj->ni", by_latent[:-1], noise.below[:, 2, :]),
            np.einsum("nij,nj->ni", by_latent, noise.own[:, :, 2]),
            np.einsum("nij,nj->ni", by_latent[1:], noise.below[:, :, 2]),
        )
        turn_variance = noise.own[:, 2, 2] - explained + (with_mount[:, 2] * follows[:, 2]).sum(axis=1)
        # The trace of each Hessian times the covariance. Only the second sensor's translation curves.
        back, turn, lever = np.exp(-1j * self.mount[2]), np.exp(1j * self.latent[:, 2]), se2.position(self.mount)
        traces = (
            -back * turn * lever * turn_variance
            + 2j * back * turn * se2.position(with_mount[:, 2])
            - 2j * back * (se2.position(with_mount[:, :, 2]) + 1j * turn * lever * with_mount[:, 2, 2])
            - 2j * back * (turn - 1.0) * se2.position(bound[2])
            - se2.position(se2.seen_from(self.mount, self.latent)) * bound[2, 2]
        )
        white = self.factor.whiten(se2.join(traces, 0.0)[..., None])
        return -0.5 * bound @ np.einsum("nij,ni->j", self.jacobian, white[..., 0])


def maximise(seen: Observations, start: Array, held: Array = NOTHING_HELD) -> Linearisation:
    """Gauss-Newton from `start`, at which the held directions stay."""
    fit = Linearisation(seen, start, seen.first, held)
    for count in range(_MAX_STEPS):
        step = fit.system.step(fit.gradient, np.zeros(3))
        # The first step may be nil only because the true increments have not moved yet.
        if count and step @ fit.information @ step < _SETTLED:
            break
        fit = Linearisation(seen, fit.mount + step, fit.latent_after(step), held)
    return fit
