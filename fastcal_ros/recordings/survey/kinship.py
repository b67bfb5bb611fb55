"""What the data tell of a stream of poses: that it is a copy, is computed from another, or is a command.

Two good sensors agree in their motion, so agreement proves nothing. Only a copy also agrees in the noise.
Streams are rows of `t x y z qx qy qz qw`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcal_ros.extrinsic.dependence import sample_noise
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.streams.history import Trajectory

_FEWEST, _MOST = 30, 300  # Motions that are compared.
_THINNED = 6  # For the wide search of the delay, and wherever poses are interpolated.
_MAX_DELAY, _FINEST_GRID, _ZOOMS = 2.0, 0.004, 5
# A copy leaves only rounding: under this share of the noise's variance, where independent streams leave a half or more.
_COPY_SHARE, _COPY_METRES, _COPY_RADIANS = 0.01, 5e-5, 2e-5
_SAME_METRES = 1e-6
_SPARSE_SECONDS = 0.5  # Between samples further apart, motion itself looks like noise.
_HOLD_SECONDS, _LEAD_SECONDS = 1.5, 0.15


class Kinship(NamedTuple):
    is_copy: bool = False
    shared_noise: float = 0.0  # A correlation, which means something only between streams of one frame.


def kinship(stream: Array, source: Array) -> Kinship:
    """How `stream` comes from `source`: through any fixed transform, at any rate, and delayed or not."""
    if min(len(stream), len(source)) <= _FEWEST:
        return Kinship()
    noise, own_noise, shared = _noise(source), _noise(stream), 0.0
    for stamps, ours, theirs in _pairings(stream, source, noise > 0.0):
        if np.median(rotations.norm(ours.translation - theirs.translation)) < _SAME_METRES < _spread(ours.translation):
            return Kinship(is_copy=True)
        our_steps, their_steps = _steps(ours), _steps(theirs)
        # Interpolation spreads one sample's noise over several steps.
        finer = min(float(np.median(np.diff(stamps))) / _period(source), 1.0)
        limit = min(_COPY_SHARE * min(noise, own_noise or noise) * finer**2, _COPY_METRES**2)
        turns_alike = np.median(np.abs(_turns(ours) - _turns(theirs))) < _COPY_RADIANS
        if turns_alike and _misfit(our_steps, their_steps) < limit:
            return Kinship(is_copy=True)
        if noise and own_noise:
            shared = max(shared, _shared_roughness(stamps, our_steps, their_steps))
    return Kinship(shared_noise=shared)


def is_stepwise(stream: Array, repeats: int) -> bool:
    """Whether it holds one pose for seconds and then leaps to the next, as no body does."""
    waits = np.diff(stream[:, 0])
    return repeats > 3 * len(stream) and (not len(waits) or bool(np.median(waits) > _HOLD_SECONDS))


def leads(stream: Array, follower: Array) -> bool:
    """Whether `stream` is a path with no noise, which the measured `follower` traces a moment later."""
    if min(len(stream), len(follower)) <= _FEWEST or _noise(stream) or not _noise(follower):
        return False
    rows = stream[(stream[:, 0] > follower[0, 0]) & (stream[:, 0] < follower[-1, 0] - _MAX_DELAY)]
    if len(rows) <= _FEWEST:
        return False
    rows, lags = rows[:: len(rows) // _MOST + 1], np.linspace(0.0, _MAX_DELAY, 41)
    later = _at(follower, rows[:, 0] + lags[:, None], True).translation
    errors = rotations.norm(later - rows[:, 1:4]).mean(axis=1)
    is_close = errors.min() < min(0.7 * errors[0], 0.25 * _spread(rows[:, 1:4]))
    return bool(is_close and lags[errors.argmin()] >= _LEAD_SECONDS)


def _noise(rows: Array) -> float:
    period = _period(rows)
    return sample_noise(Trajectory(rows, rows[:, 0], period)) if period < _SPARSE_SECONDS else 0.0


def _period(rows: Array) -> float:
    return float(np.median(np.diff(rows[:, 0])))


def _turns(poses: Pose) -> Array:
    return rotations.angle_between(poses.quaternion[..., :-1, :], poses.quaternion[..., 1:, :])


def _spread(positions: Array) -> float:
    return float(rotations.norm(positions.std(axis=0)))


def _steps(poses: Pose) -> Pose:
    return poses[:-1].motion_to(poses[1:])


def _at(rows: Array, stamps: Array, between: bool) -> Pose:
    """The nearest poses, or those interpolated between two."""
    after = np.clip(rows[:, 0].searchsorted(stamps.ravel()), 1, len(rows) - 1)
    share = np.clip((stamps.ravel() - rows[after - 1, 0]) / (rows[after, 0] - rows[after - 1, 0]), 0.0, 1.0)
    if between:
        values = Pose.from_values(rows[after - 1, 1:]).interpolate(Pose.from_values(rows[after, 1:]), share).values()
    else:
        values = rows[after - (share < 0.5), 1:]
    return Pose.from_values(values.reshape(*stamps.shape, 7))


def _pairings(stream: Array, source: Array, is_noisy: bool) -> Iterator[tuple[Array, Pose, Pose]]:
    """Stamps and the two streams' poses at them, for each way in which a copy may be stamped and resampled."""
    grid = max(_period(source) / 2.0, _FINEST_GRID)
    reach = np.ceil(_MAX_DELAY / grid)
    apart = source[1, 0] - stream[1, 0]  # Both excerpts start as the rig sets off, whatever their clocks.
    for centre in [0.0, apart] if abs(apart) > _MAX_DELAY / 2.0 else [0.0]:
        rows = stream[(stream[:, 0] + centre >= source[0, 0]) & (stream[:, 0] + centre <= source[-1, 0])]
        if len(rows) <= _FEWEST:
            continue
        rows = rows[max(len(rows) - _MOST, 0) // 2 :][:_MOST]
        stamps, ours = rows[:, 0], Pose.from_values(rows[:, 1:])
        for between in (False, True) if is_noisy else (False,):
            delay = _best_delay(rows[::_THINNED], source, centre + grid * np.arange(-reach, reach + 1), between)
            for zoom in range(_ZOOMS if between else 1):
                near = delay + grid / 4**zoom * np.linspace(-2.0, 2.0, 17)
                delay = _best_delay(rows[:: _THINNED if between else 1], source, near, between)
            yield stamps, ours, _at(source, stamps + delay, between)


def _best_delay(rows: Array, source: Array, delays: Array, between: bool) -> float:
    """By the angle of each motion, which no mount changes; with no turning, by its length."""
    ours, theirs = Pose.from_values(rows[None, :, 1:]), _at(source, rows[:, 0] + delays[:, None], between)
    turns = [_turns(ours), _turns(theirs)]
    lengths = [rotations.norm(np.diff(each.translation, axis=1)) for each in (ours, theirs)]
    sizes = turns if turns[0].mean() > 1e-6 else lengths
    costs = np.sqrt(np.abs(sizes[0] - sizes[1])).mean(axis=1)  # The root lets no gap or leap decide.
    return float(np.median(delays[costs == costs.min()]))


def _misfit(ours: Pose, theirs: Pose) -> float:
    """The variance that `t_theirs = R t_ours - (R_theirs - I) t` leaves, with any matrix R and lever arm t."""
    turned = np.einsum("ij,nk->nijk", np.eye(3), ours.translation).reshape(-1, 3, 9)
    design, wanted = np.concatenate([turned, np.eye(3) - theirs.rotation], axis=2), theirs.translation
    kept = np.ones(len(wanted), dtype=bool)
    for _ in range(3):
        fit = np.linalg.lstsq(design[kept].reshape(-1, 12), wanted[kept].ravel(), rcond=None)[0]
        squares = ((design @ fit - wanted) ** 2).mean(axis=1)
        kept = squares <= np.quantile(squares, 0.8)
    # Where the source has no motion, as past its end, a fit of zero would be perfect.
    moving = squares[rotations.norm(wanted) > 0.0]
    return float(np.median(moving)) if len(moving) >= _FEWEST else np.inf


def _shared_roughness(stamps: Array, ours: Pose, theirs: Pose) -> float:
    """Uneven samples look alike by their index, and stamps that jitter by their times. Shared noise does by both."""
    correlations = []
    for waits in (1.0, np.diff(stamps)[:, None]):
        a, b = (np.diff(steps.translation / waits, 3, axis=0) for steps in (ours, theirs))
        cosines = (a * b).sum(axis=1) / np.maximum(rotations.norm(a) * rotations.norm(b), 1e-30)
        correlations.append(float(cosines.mean()))
    return min(correlations)
