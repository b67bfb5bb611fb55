"""How far a calibration has come, direction by direction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.guess import UNKNOWN_SIGMAS
from fastcal_ros.estimation.moves import Move
from fastcal_ros.estimation.result import AXES, SensorResult, gives_positions_only
from fastcal_ros.extrinsic import advice as mount_advice
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic import advice as lens_advice
from fastcal_ros.intrinsic.estimate import guess_sigmas
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult

AnyResult = SensorResult | IntrinsicsResult

# A direction counts as seen once it is not held and has at most this sigma: metres and radians,
_MOUNT_SIGMAS = np.repeat([0.01, np.radians(0.5)], 3)
# or, in a lens's tangent, the focal length, the aspect, the centre and the first distortion term.
_LENS_SIGMAS = np.array([0.01, 0.005, 0.005, 0.005, 0.02])


@dataclass(frozen=True)
class Progress:
    """`shares` run from 0 for a held direction to 1 for one that is seen."""

    status: str
    names: tuple[str, ...]
    shares: Array
    unreachable: tuple[str, ...]  # What this rig's moves cannot show.
    turning: Array
    covariance: Array  # In the axes that the moves are in.
    lens: Lens | None = None

    @staticmethod
    def of(result: AnyResult, ground: bool, tolerance: float = 1.0) -> Progress:
        """`tolerance` multiplies the sigmas that count as seen."""
        if isinstance(result, IntrinsicsResult):
            return _of_lens(result, ground, tolerance)
        return _of_mount(result, ground, tolerance)

    @property
    def seen(self) -> tuple[bool, ...]:
        return tuple(bool(share >= 1.0) for share in self.shares)

    @property
    def state(self) -> str:
        """A digit per direction, 1 where it is seen: the state of the paper's decision process."""
        return "".join("01"[seen] for seen in self.seen)

    @property
    def done(self) -> bool:
        reached = (seen or name in self.unreachable for name, seen in zip(self.names, self.seen, strict=True))
        return self.status == "converged" and all(reached)

    def most_informative(self, moves: tuple[Move, ...]) -> Move:
        if self.lens is not None:
            return lens_advice.next_move(moves, self.lens, self.covariance)
        return mount_advice.next_move(moves, self.covariance)


def _shares(covariance: Array, held: Array, wanted: Array) -> Array:
    """`held` has a direction per row. One that is a little off its axis must not spoil the other axes."""
    free = np.eye(len(covariance)) - held.T @ held
    sigmas = np.sqrt(np.abs((free @ covariance @ free).diagonal()) + 1e-30)
    shares = np.minimum(wanted / sigmas[: len(wanted)], 1.0)
    axes = np.abs(held).argmax(axis=1)
    shares[axes[axes < len(shares)]] = 0.0
    return np.asarray(shares)


def _of_mount(result: SensorResult, ground: bool, tolerance: float) -> Progress:
    turning = np.array(result.turning)
    order = mount_advice.body_axes(turning) if ground else np.arange(6)
    covariance, shares = np.diag(UNKNOWN_SIGMAS**2), np.zeros(6)
    if result.usable:
        covariance = np.array(result.covariance)
        shares = _shares(covariance, np.array(result.unobservable).reshape(-1, 6), tolerance * _MOUNT_SIGMAS)
    names = tuple(AXES[axis] for axis in order)
    unreachable = names[2:3] * ground
    if gives_positions_only(result):
        unreachable, covariance = unreachable + names[3:], np.pad(covariance[:3, :3], (0, 3))
    return Progress(result.status, names, shares[order], unreachable, turning, covariance[order][:, order])


def _of_lens(result: IntrinsicsResult, ground: bool, tolerance: float) -> Progress:
    lens = result.lens or Lens.guessed(result.model, (max(result.width, 2), max(result.height, 2)), np.pi / 2)
    wanted = tolerance * _LENS_SIGMAS[: len(lens.values)]
    covariance, shares = np.diag(guess_sigmas(result.model) ** 2), np.zeros(len(wanted))
    if result.usable:
        per_value = np.linalg.inv(lens.values_per_tangent())
        covariance = per_value @ np.array(result.covariance) @ per_value.T
        held = np.array(result.unobservable).reshape(-1, len(lens.values)) @ per_value.T
        shares = _shares(covariance, held / np.linalg.norm(held, axis=1)[:, None], wanted)
    names = lens.names[: len(wanted)]
    return Progress(result.status, names, shares, ("fy",) * ground, np.array(result.turning), covariance, lens)
