"""One bundle's normal equations, reduced to the lens by the Schur complement."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.bundle import Bundle, Jacobians
from fastcal_ros.intrinsic.lens import Lens

_HUBER_SIGMAS = 3.0  # The length of a residual, in sigmas, within which 99 % of the sound ones stay.
_TAILS = 6.0  # Degrees of freedom of Student's t: few enough for a stray track to lose its pull.
_LEAST_SIGMA = 0.02  # Pixels. It keeps the weights finite for tracks with no noise.
_MEDIAN_LENGTH = 1.177  # Of a standard normal vector in two dimensions.
# The information, per pixel squared, that keeps a depth with no parallax and a pose with few landmarks in place.
_DAMPING = 1e-2


def noise_sigma(bundle: Bundle, residuals: Array) -> float:
    """Pixels per axis, allowing for what the landmarks and the poses have absorbed."""
    count = 2 * np.count_nonzero(bundle.seen)
    left = max(1.0 - (3 * len(bundle.tracks) + 6 * len(bundle.frames) - 7) / count, 0.1)
    return max(float(median(rotations.norm(residuals)[bundle.seen])) / _MEDIAN_LENGTH / left**0.5, _LEAST_SIGMA)


class Loss:
    """Huber's for each measurement, and Student's t over each track.

    Huber's alone lets every stray track pull for ever, as those on a moving thing or along an edge do.
    """

    def __init__(self, bundle: Bundle, residuals: Array, sigma: float) -> None:
        self._sigma, self._lengths = sigma, rotations.norm(residuals) / sigma
        inner = np.minimum(self._lengths, _HUBER_SIGMAS)
        self._squares = (inner * (2.0 * self._lengths - inner)).sum(axis=1)
        self._freedom = np.maximum(2.0 * bundle.seen.sum(axis=1) - 3.0, 0.0)

    @property
    def cost(self) -> float:
        return 0.5 * float((_TAILS + self._freedom) @ np.log1p(self._squares / _TAILS))

    @property
    def trust(self) -> Array:
        """Each track's weight, about 1 for a sound one."""
        return np.asarray((_TAILS + self._freedom) / (_TAILS + self._squares))

    @property
    def weights(self) -> Array:
        return np.asarray(self.trust[:, None] / np.maximum(self._lengths / _HUBER_SIGMAS, 1.0) / self._sigma**2)


@dataclass(frozen=True)
class Step:
    poses: Array
    landmarks: Array


class BundleEquations:
    """The first pose and one inverse depth are left out: they fix the seven freedoms of the gauge."""

    def __init__(self, bundle: Bundle, lens: Lens, sigma: float, jacobians: Jacobians | None = None) -> None:
        residuals, jacobians = bundle.residuals(lens), jacobians or bundle.jacobians(lens)
        roots = np.sqrt(Loss(bundle, residuals, sigma).weights)[..., None]
        self.residuals = residuals * roots
        self.jacobians = whitened = Jacobians(*(part * roots[..., None] for part in vars(jacobians).values()))
        whitened.pose[:, 0] = 0.0
        whitened.landmark[_scale_landmark(bundle), :, :, 2] = 0.0
        count, keyframes = bundle.seen.shape

        # The lens's columns and the residual are eliminated alike, so they travel together.
        sides = np.concatenate([whitened.lens, self.residuals[..., None]], axis=3)
        by_landmark = whitened.landmark.reshape(count, -1, 3)
        by_pose = whitened.pose.transpose(1, 0, 2, 3).reshape(keyframes, -1, 6)
        own = by_landmark.transpose(0, 2, 1) @ by_landmark + _DAMPING / sigma**2 * np.eye(3)
        pose_blocks = by_pose.transpose(0, 2, 1) @ by_pose + _DAMPING / sigma**2 * np.eye(6)
        pose_sides = by_pose.transpose(0, 2, 1) @ sides.transpose(1, 0, 2, 3).reshape(keyframes, 2 * count, -1)
        landmark_sides = by_landmark.transpose(0, 2, 1) @ sides.reshape(count, 2 * keyframes, -1)
        shared = (whitened.landmark.transpose(0, 1, 3, 2) @ whitened.pose).transpose(0, 2, 1, 3).reshape(count, 3, -1)
        couplings = np.concatenate([shared, landmark_sides], axis=2)
        self._landmarks_follow = np.linalg.inv(own) @ couplings

        split, flat = 6 * keyframes, sides.reshape(-1, sides.shape[3])
        reduced = -couplings.reshape(3 * count, -1).T @ self._landmarks_follow.reshape(3 * count, -1)
        for index, block in enumerate(pose_blocks):
            reduced[6 * index : 6 * index + 6, 6 * index : 6 * index + 6] += block
        with_poses = reduced[:split, split:] + pose_sides.reshape(split, -1)
        self._poses_follow = np.linalg.solve(reduced[:split, :split], with_poses)
        direct = flat.T @ flat
        marginal = direct + reduced[split:, split:] - with_poses.T @ self._poses_follow
        self.information: Array = 0.5 * (marginal + marginal.T)[:-1, :-1]
        self.gradient: Array = marginal[:-1, -1]

        # Before any elimination, for the direction of steepest descent.
        self.slope = Step(pose_sides[:, :, -1], landmark_sides[:, :, -1])
        self.curvature = Step(pose_blocks.diagonal(0, 1, 2), own.diagonal(0, 1, 2))
        self.lens_slope, self.lens_curvature = direct[:-1, -1], direct.diagonal()[:-1]

    def step(self, lens_step: Array, own_share: float = 1.0) -> Step:
        """The Gauss-Newton step that goes with the lens's. With no `own_share`, only what the lens causes."""
        sides = np.append(lens_step, own_share)
        poses = -self._poses_follow @ sides
        return Step(poses.reshape(-1, 6), -self._landmarks_follow @ np.concatenate([poses, sides]))

    def change(self, step: Step, lens_step: Array) -> Array:
        """Of the whitened residuals, to first order."""
        jacobians = self.jacobians
        by_landmarks = np.einsum("lkij,lj->lki", jacobians.landmark, step.landmarks)
        return np.asarray(
            by_landmarks + np.einsum("lkij,kj->lki", jacobians.pose, step.poses) + jacobians.lens @ lens_step
        )

    def track_gradients(self) -> Array:
        """Each track's share of `gradient`. A track's errors hang together, so it counts as one measurement."""
        size = len(self.gradient)
        left = self.residuals + self.change(self.step(np.zeros(size)), np.zeros(size))
        return np.stack(
            [(self.change(self.step(axis, 0.0), axis) * left).sum(axis=(1, 2)) for axis in np.eye(size)], axis=1
        )


def _scale_landmark(bundle: Bundle) -> int:
    """Of those seen most often, a fairly near one: a distant point would pin the scale badly."""
    counts = bundle.seen.sum(axis=1)
    most = np.flatnonzero(counts == counts.max())
    return int(most[np.argsort(bundle.landmarks[most, 2])[len(most) * 2 // 3]])


def with_lens_columns(bundle: Bundle, lens: Lens, columns: Array) -> Jacobians:
    """The Jacobians, with more columns after the lens's own."""
    jacobians = bundle.jacobians(lens)
    return replace(jacobians, lens=np.concatenate([jacobians.lens, columns], axis=3))
